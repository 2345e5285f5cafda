"""Knowledge graphs and program analysis."""

import operator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import ClassVar, NamedTuple

import networkx as nx
import numpy as np

import bsp


def control_flow(n, jumps, seed):
    rng = np.random.default_rng(seed)
    g = nx.path_graph(n, nx.DiGraph)
    for source in rng.choice(np.arange(4, n - 4), jumps, replace=False).tolist():
        g.add_edge(source, source + int(rng.choice([-3, -2, 2, 3])))
    return g


class Triple(NamedTuple):
    predicate: str


class RegularPathQuery(bsp.VertexProgram[dict[int, set[int]], tuple[int, frozenset[int]], Triple]):
    """A two-way regular path query for all pairs, by searching the product of the graph and an automaton."""

    transitions: dict[tuple[int, str], list[int]]
    accepting: int
    direction = "both"
    answers = bsp.Aggregator(bsp.SUM, int, persistent=True)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {}
            messages = [(0, frozenset([vertex.id]))]
        for state, origins in messages:
            seen = vertex.value.setdefault(state, set())
            fresh = origins - seen
            if not fresh:
                continue
            seen.update(fresh)
            if state == self.accepting:
                self.answers.add(len(fresh))
            for edge in vertex.edges:
                label = "^" + edge.data.predicate if edge.incoming else edge.data.predicate
                for following in self.transitions.get((state, label), ()):
                    vertex.send(edge, (following, fresh))
        vertex.vote_to_halt()


def case_regular_path_query():
    rng = np.random.default_rng(11)
    g = nx.gnm_random_graph(50, 150, seed=11, directed=True)
    for u, v in g.edges:
        g[u][v]["predicate"] = str(rng.choice(["knows", "worksAt", "livesIn"]))
    # knows+ / worksAt / ^worksAt
    transitions = {(0, "knows"): [0, 1], (1, "worksAt"): [2], (2, "^worksAt"): [3]}

    def judge(result):
        knows, works = np.zeros((2, 50, 50))
        for u, v, predicate in g.edges(data="predicate"):
            knows[u, v], works[u, v] = predicate == "knows", predicate == "worksAt"
        pairs = knows @ np.linalg.matrix_power(np.eye(50) + knows, 50) @ works @ works.T > 0
        assert result.aggregators["answers"] == pairs.sum() > 0
        for v in g:
            assert result[v].get(3, set()) == set(np.flatnonzero(pairs[:, v]).tolist())

    program = RegularPathQuery(transitions=transitions, accepting=3)
    return program, bsp.Graph.from_networkx(g, edge_columns=["predicate"]), judge


class Definition(NamedTuple):
    variable: str
    line: int


class ReachingDefinitions(bsp.VertexProgram[set[Definition], set[Definition]]):
    """Reaching definitions: the forward gen/kill dataflow analysis, which passes on only new facts."""

    assigns: dict[int, str]

    @staticmethod
    def combiner(a, b):
        return a | b

    def compute(self, vertex, messages):
        target = self.assigns.get(vertex.id)
        if vertex.superstep == 0:
            vertex.value = set()
            out = set() if target is None else {Definition(target, vertex.id)}
        else:
            fresh = set().union(*messages) - vertex.value
            vertex.value |= fresh
            out = {definition for definition in fresh if definition.variable != target}
        if out:
            vertex.send_to_neighbors(out)
        vertex.vote_to_halt()


def case_reaching_definitions():
    g = control_flow(60, 18, 12)
    rng = np.random.default_rng(12)
    assigns = {v: str(rng.choice(["i", "j", "total", "count"])) for v in g if rng.random() < 0.7}

    def judge(result):
        expected = {v: set() for v in g}
        for line, variable in assigns.items():
            clear = nx.DiGraph((u, v) for u, v in g.edges if assigns.get(u) != variable)
            clear.add_edges_from(("start", v) for v in g[line])
            clear.add_node("start")
            for v in nx.descendants(clear, "start"):
                expected[v].add((variable, line))
        assert result.to_dict() == expected

    return ReachingDefinitions(assigns=assigns), bsp.Graph.from_networkx(g), judge


class Fact(Enum):
    POINTS_TO = auto()
    FLOWS_TO = auto()


@dataclass
class Pointer:
    targets: set[int] = field(default_factory=set)
    successors: set[int] = field(default_factory=set)


class Constraint(NamedTuple):
    kind: str


class Andersen(bsp.VertexProgram[Pointer, tuple[Fact, int], Constraint]):
    """Andersen's inclusion-based points-to analysis. An edge from p to q is one of the statements
    p = &q (address), q = p (copy), q = *p (load) and *p = q (store)."""

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Pointer()
            facts = {"address": Fact.POINTS_TO, "copy": Fact.FLOWS_TO}
            messages = [(facts[e.data.kind], e.target) for e in vertex.edges if e.data.kind in facts]
        pointer = vertex.value
        for message in messages:
            match message:
                case (Fact.FLOWS_TO, successor) if successor not in pointer.successors:
                    pointer.successors.add(successor)
                    for target in sorted(pointer.targets):
                        vertex.send(successor, (Fact.POINTS_TO, target))
                case (Fact.POINTS_TO, target) if target not in pointer.targets:
                    pointer.targets.add(target)
                    for successor in sorted(pointer.successors):
                        vertex.send(successor, message)
                    for edge in vertex.edges:
                        if edge.data.kind == "load":
                            vertex.send(target, (Fact.FLOWS_TO, edge.target))
                        elif edge.data.kind == "store":
                            vertex.send(edge, (Fact.FLOWS_TO, target))
        vertex.vote_to_halt()


def case_andersen():
    rng = np.random.default_rng(13)
    g = nx.gnm_random_graph(50, 100, seed=13, directed=True)
    for p, q in g.edges:
        g[p][q]["kind"] = str(rng.choice(["address", "copy", "load", "store"], p=[0.3, 0.4, 0.15, 0.15]))

    def judge(result):
        points, size = {v: set() for v in g}, -1
        while size != (size := sum(map(len, points.values()))):
            for p, q, kind in g.edges(data="kind"):
                if kind == "address":
                    points[p].add(q)
                elif kind == "copy":
                    points[q] |= points[p]
                else:
                    for cell in list(points[p]):
                        into, source = (q, cell) if kind == "load" else (cell, q)
                        points[into] |= points[source]
        assert {v: result[v].targets for v in g} == points

    return Andersen(), bsp.Graph.from_networkx(g, edge_columns=True), judge


class ConstantPropagation(bsp.VertexProgram):
    """Kildall's constant propagation over three-address code. None stands for "not a constant"."""

    code: list[tuple]
    variables: tuple[str, ...]
    entry: bsp.VertexId = 0
    operations: ClassVar = {"+": operator.add, "-": operator.sub, "*": operator.mul}

    @staticmethod
    def combiner(a, b):
        return {name: value if value == b[name] else None for name, value in a.items()}

    def transfer(self, line, environment):
        target, left, symbol, right = self.code[line]
        operands = [environment[x] if isinstance(x, str) else x for x in (left, right)]
        value = None if None in operands else self.operations[symbol](*operands)
        return {**environment, target: value}

    def compute(self, vertex, messages):
        before = vertex.value
        if vertex.superstep == 0 and vertex.id == self.entry:
            before = dict.fromkeys(self.variables)
        for environment in messages:
            before = environment if before is None else self.combiner(before, environment)
        if before != vertex.value:
            vertex.value = before
            vertex.send_to_neighbors(self.transfer(vertex.id, before))
        vertex.vote_to_halt()


def case_constant_propagation():
    g = control_flow(48, 7, 14)
    rng = np.random.default_rng(14)
    variables = ("a", "b", "c", "d")
    code = []
    for _ in g:
        left = str(rng.choice(variables)) if rng.random() < 0.55 else int(rng.integers(9))
        code.append((str(rng.choice(variables)), left, str(rng.choice(list("+-*"))), int(rng.integers(1, 4))))

    def judge(result):
        seen = {v: {name: set() for name in variables} for v in g}
        seen[0] = {name: {None} for name in variables}
        for _ in g:
            for u, v in sorted(g.edges):
                after = {name: next(iter(s)) if len(s) == 1 else None for name, s in seen[u].items()}
                target, left, symbol, right = code[u]
                x = after.get(left, left)
                after[target] = (
                    None if x is None else {"+": x + right, "-": x - right, "*": x * right}[symbol]
                )
                for name in variables:
                    seen[v][name].add(after[name])
        for v in g:
            assert result[v] == {name: next(iter(s)) if len(s) == 1 else None for name, s in seen[v].items()}
        assert any(value is not None for value in result[47].values())

    return ConstantPropagation(code=code, variables=variables), bsp.Graph.from_networkx(g), judge


class Flow(NamedTuple):
    label: str


@dataclass(frozen=True)
class Reached:
    origin: int
    opened: tuple[int, str] | None = None


class DyckReachability(bsp.VertexProgram[dict, object, Flow]):
    """Context-free reachability over matched calls "(site" and returns ")site", by summary edges."""

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            steps = {edge.target for edge in vertex.edges if not edge.data.label}
            vertex.value = {"facts": set(), "steps": steps}
            messages = [Reached(vertex.id)]
            for edge in vertex.edges:
                if edge.data.label.startswith("("):
                    vertex.send(edge, Reached(edge.target, (vertex.id, edge.data.label[1:])))
        facts, steps = vertex.value["facts"], vertex.value["steps"]
        for message in messages:
            if isinstance(message, Reached):
                if message in facts:
                    continue
                facts.add(message)
                for target in steps:
                    vertex.send(target, message)
                if message.opened is not None:
                    caller, site = message.opened
                    for edge in vertex.edges:
                        if edge.data.label == f"){site}":
                            vertex.send(caller, edge.target)
            elif message not in steps:
                steps.add(message)
                for fact in facts:
                    vertex.send(message, fact)
        vertex.vote_to_halt()


def case_dyck_reachability():
    n = 40
    rng = np.random.default_rng(15)
    g = nx.gnm_random_graph(n, 85, seed=15, directed=True)
    for u, v in g.edges:
        g[u][v]["label"] = str(rng.choice(["", "", "(f", ")f", "(g", ")g"]))

    def judge(result):
        step = {label: np.zeros((n, n), bool) for label in ["", "(f", ")f", "(g", ")g"]}
        for u, v, label in g.edges(data="label"):
            step[label][u, v] = True
        matched, previous = np.eye(n, dtype=bool) | step[""], None
        while not np.array_equal(matched, previous):
            previous, matched = matched, matched @ matched
            for site in "fg":
                matched |= step["(" + site] @ previous @ step[")" + site]
        for v in g:
            origins = {fact.origin for fact in result[v]["facts"] if fact.opened is None}
            assert origins == set(np.flatnonzero(matched[:, v]).tolist())

    return DyckReachability(), bsp.Graph.from_networkx(g, edge_columns=True), judge
