"""Vertex programs on organisations, taxonomies and dependency graphs."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


def random_dag(n, seed, most_parents=3):
    """Edges lead from smaller to larger ids, and 0 is the only source."""
    rng = np.random.default_rng(seed)
    dag = nx.DiGraph()
    for node in range(1, n):
        count = min(node, rng.integers(1, most_parents + 1))
        dag.add_edges_from((int(parent), node) for parent in rng.choice(node, count, replace=False))
    return dag


class Usage(NamedTuple):
    quantity: int


class BillOfMaterials(bsp.VertexProgram[Counter, Counter, Usage]):
    """Bill-of-materials explosion: how many of each raw part go into one unit of each assembly."""

    direction = "both"

    def compute(self, vertex, messages):
        gained = Counter()
        if vertex.superstep == 0:
            vertex.value = Counter()
            if all(edge.incoming for edge in vertex.edges):
                gained[vertex.name] = 1
        for parts in messages:
            gained.update(parts)
        if gained:
            vertex.value += gained
            for edge in vertex.edges:
                if edge.incoming:
                    vertex.send(edge, Counter({part: n * edge.data.quantity for part, n in gained.items()}))
        vertex.vote_to_halt()


def case_bill_of_materials():
    rng = np.random.default_rng(1)
    dag = nx.relabel_nodes(random_dag(45, 1), lambda node: f"part-{node}")
    for _, _, data in dag.edges(data=True):
        data["quantity"] = int(rng.integers(1, 5))

    def judge(result):
        parts = list(dag)
        total = np.linalg.inv(np.eye(len(parts)) - nx.to_numpy_array(dag, weight="quantity")).round()
        for part, row in zip(parts, total, strict=False):
            assert result[part] == {
                raw: n for raw, n in zip(parts, row, strict=False) if n and not dag.out_degree(raw)
            }

    return BillOfMaterials(), bsp.Graph.from_networkx(dag, edge_columns=["quantity"]), judge


@dataclass
class Task:
    earliest: int = 0
    latest: int | None = None
    critical: bool = False


class CriticalPath(bsp.VertexProgram[Task, int]):
    """The critical path method (Kelley and Walker): a forward and a backward pass over a project's tasks."""

    durations: dict[bsp.VertexId, int]
    direction = "both"
    finish = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=0)
    backward = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=0)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Task()
        task, duration = vertex.value, self.durations[vertex.id]
        if not self.backward.value:
            start = max(messages, default=0)
            if vertex.superstep == 0 or start > task.earliest:
                task.earliest = start
                self.finish.add(start + duration)
                for edge in vertex.edges:
                    if not edge.incoming:
                        vertex.send(edge, start + duration)
        else:
            start = min(messages, default=self.finish.value) - duration
            if task.latest is None or start < task.latest:
                task.latest = start
                task.critical = task.latest == task.earliest
                for edge in vertex.edges:
                    if edge.incoming:
                        vertex.send(edge, start)
        vertex.vote_to_halt()

    def master_compute(self, master):
        if master.quiet and not self.backward.value:
            self.backward.value = 1
            master.wake_all()


def case_critical_path():
    dag = random_dag(50, 2)
    durations = dict(enumerate(np.random.default_rng(2).integers(1, 15, 50).tolist()))

    def judge(result):
        early, late = {}, {}
        for task in range(50):
            early[task] = max((early[p] + durations[p] for p in dag.predecessors(task)), default=0)
        finish = max(early[task] + durations[task] for task in dag)
        for task in reversed(range(50)):
            late[task] = min((late[s] for s in dag.successors(task)), default=finish) - durations[task]
        assert result.aggregators["finish"] == finish
        for task in dag:
            assert result[task] == Task(early[task], late[task], early[task] == late[task])

    return CriticalPath(durations), bsp.Graph.from_networkx(dag), judge


class Linearization(bsp.VertexProgram):
    """C3 linearization of a class hierarchy; edges lead from base to subclass, weighted by position.
    A class with no consistent order gets an empty one."""

    direction = "both"

    @staticmethod
    def merge(sequences):
        merged = []
        while sequences := [sequence for sequence in sequences if sequence]:
            heads = (sequence[0] for sequence in sequences)
            head = next((h for h in heads if not any(h in other[1:] for other in sequences)), None)
            if head is None:
                return None
            merged.append(head)
            sequences = [sequence[1:] if sequence[0] == head else sequence for sequence in sequences]
        return merged

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {"bases": {}, "order": None}
        state = vertex.value
        state["bases"].update(messages)
        bases = sorted((edge for edge in vertex.edges if edge.incoming), key=lambda edge: edge.weight)
        if len(state["bases"]) == len(bases):
            orders = [state["bases"][edge.target] for edge in bases]
            tail = self.merge([*orders, [order[0] for order in orders]]) if all(orders) else None
            state["order"] = [] if tail is None else [vertex.name, *tail]
            for edge in vertex.edges:
                if not edge.incoming:
                    vertex.send(edge, (vertex.id, state["order"]))
        vertex.vote_to_halt()


def case_linearization():
    rng = np.random.default_rng(3)
    shape = random_dag(40, 3)
    bases = {f"C{n}": [f"C{p}" for p in sorted(shape.predecessors(n), reverse=True)] for n in range(40)}
    dag = nx.DiGraph()
    for name in list(bases)[30:]:
        rng.shuffle(bases[name])
    for name, parents in bases.items():
        dag.add_weighted_edges_from((parent, name, i + 1) for i, parent in enumerate(parents))

    def judge(result):
        classes = {}
        for name, parents in bases.items():
            try:
                classes[name] = type(name, tuple(classes[parent] for parent in parents), {})
                expected = [cls.__name__ for cls in classes[name].__mro__[:-1]]
            except (TypeError, KeyError):
                expected = []
            assert result[name]["order"] == expected
        assert 10 < len(classes) < len(bases)

    return Linearization(), bsp.Graph.from_networkx(dag), judge


@dataclass
class Position:
    headcounts: dict[int, int] = field(default_factory=dict)
    left: int = 0
    right: int = 0
    outline: str = ""


class NestedSets(bsp.VertexProgram[Position, tuple]):
    """Nested-set intervals and outline numbers of an organisation chart: sizes go up, then labels go down."""

    direction = "both"

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Position()
        me = vertex.value
        boss = next((edge.target for edge in vertex.edges if edge.incoming), None)
        label = None
        for message in messages:
            match message:
                case ("size", report, size):
                    me.headcounts[report] = size
                case ("label", left, outline):
                    label = (left, outline)
        if label is None and len(me.headcounts) == sum(not edge.incoming for edge in vertex.edges):
            if boss is None:
                label = (1, "1")
            else:
                vertex.send(boss, ("size", vertex.id, 1 + sum(me.headcounts.values())))
        if label is not None:
            me.left, me.outline = label
            cursor = me.left + 1
            for number, (report, size) in enumerate(sorted(me.headcounts.items()), start=1):
                vertex.send(report, ("label", cursor, f"{me.outline}.{number}"))
                cursor += 2 * size
            me.right = cursor
        vertex.vote_to_halt()


def case_nested_sets():
    tree = random_dag(60, 4, most_parents=1)

    def judge(result):
        def visit(node, left, outline):
            right = left + 1
            for number, child in enumerate(sorted(tree[node]), start=1):
                right = visit(child, right, f"{outline}.{number}") + 1
            got = result[node]
            assert (got.left, got.right, got.outline) == (left, right, outline)
            return right

        assert visit(0, 1, "1") == 2 * len(tree)

    return NestedSets(), bsp.Graph.from_networkx(tree), judge


class Concept(NamedTuple):
    hyponyms: frozenset[bsp.VertexId]
    similarity: float


class ResnikSimilarity(bsp.VertexProgram[Concept, object]):
    """Resnik's similarity of each concept to a query: the most information in any common ancestor."""

    query: bsp.VertexId
    direction = "both"
    initial_value = Concept(frozenset(), -math.inf)
    descending = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=0)

    def compute(self, vertex, messages):
        hyponyms, similarity = vertex.value
        if not self.descending.value:
            new = frozenset({vertex.id}).union(*messages) - hyponyms
            if new:
                vertex.value = Concept(hyponyms | new, similarity)
                for edge in vertex.edges:
                    if edge.incoming:
                        vertex.send(edge, new)
        else:
            own = math.log(vertex.num_vertices / len(hyponyms)) if self.query in hyponyms else -math.inf
            best = max([own, *messages])
            if best > similarity:
                vertex.value = Concept(hyponyms, best)
                for edge in vertex.edges:
                    if not edge.incoming:
                        vertex.send(edge, best)
        vertex.vote_to_halt()

    def master_compute(self, master):
        if master.quiet and not self.descending.value:
            self.descending.value = 1
            master.wake_all()


def case_resnik_similarity():
    dag = nx.relabel_nodes(random_dag(55, 5, most_parents=2), lambda node: f"term{node}")
    query = "term48"

    def judge(result):
        below = {term: nx.descendants(dag, term) | {term} for term in dag}
        for term in dag:
            smallest = min(len(terms) for terms in below.values() if {term, query} <= terms)
            assert result[term].hyponyms == below[term]
            assert math.isclose(result[term].similarity, math.log(len(dag) / smallest))

    return ResnikSimilarity(query), bsp.Graph.from_networkx(dag), judge
