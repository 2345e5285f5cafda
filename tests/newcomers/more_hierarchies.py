"""Hierarchies: method resolution orders, inherited permissions and the likelihood of a phylogeny."""

import enum
import math
import random
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.linalg import expm

import bsp


class Base(NamedTuple):
    position: int


@dataclass
class Lineage:
    bases: dict[int, list[bsp.VertexId]] = field(default_factory=dict)
    order: list[bsp.VertexId] = field(default_factory=list)


def c3_merge(sequences):
    merged = []
    while sequences := [s for s in sequences if s]:
        head = next((s[0] for s in sequences if not any(s[0] in other[1:] for other in sequences)), None)
        if head is None:
            raise bsp.InputError("the hierarchy has no consistent order")
        merged.append(head)
        sequences = [s[1:] if s[0] == head else s for s in sequences]
    return merged


class Linearisation(bsp.VertexProgram[Lineage, tuple[int, list[bsp.VertexId]], Base]):
    """The C3 order of each class (Barrett et al. 1996). Edges go from a class to its bases."""

    direction = "both"
    initial_value = Lineage()

    def compute(self, vertex, messages):
        state = vertex.value
        state.bases.update(messages)
        if len(state.bases) == sum(not edge.incoming for edge in vertex.edges):
            orders = [order for _, order in sorted(state.bases.items())]
            state.order = [vertex.id, *c3_merge([*orders, [order[0] for order in orders]])]
            for edge in vertex.edges:
                if edge.incoming:
                    vertex.send(edge, (edge.data.position, state.order))
        vertex.vote_to_halt()


def case_linearisation():
    rng = random.Random(12)
    classes, rows = [type("0", (), {})], []
    while (n := len(classes)) < 30:
        bases = rng.sample(range(n), min(n, rng.randint(1, 3)))
        try:
            classes.append(type(str(n), tuple(classes[b] for b in bases), {}))
        except TypeError:
            continue
        rows += [(n, b, position) for position, b in enumerate(bases)]
    sources, targets, positions = zip(*rows, strict=False)

    def judge(result):
        for v, cls in enumerate(classes):
            assert result[v].order == [int(c.__name__) for c in cls.__mro__[:-1]]

    return Linearisation(), bsp.Graph.from_edges(sources, targets, edge_data={"position": positions}), judge


class Effect(enum.Enum):
    ALLOW = "allow"
    DENY = "deny"


@dataclass(frozen=True)
class Rule:
    group: str
    action: str
    effect: Effect


@dataclass
class Folder:
    rules: set[Rule]
    allowed: list[str] = field(default_factory=list)


class Link(NamedTuple):
    inherits: bool


class Permissions(bsp.VertexProgram[Folder, set[Rule], Link]):
    """Inherited access rules, where a denial overrides (Jajodia et al. 2001)."""

    def compute(self, vertex, messages):
        folder = vertex.value
        new = set().union(*messages) - folder.rules
        if new or vertex.superstep == 0:
            folder.rules |= new
            denied = {(r.group, r.action) for r in folder.rules if r.effect is Effect.DENY}
            folder.allowed = sorted(
                f"{r.group}:{r.action}" for r in folder.rules if (r.group, r.action) not in denied
            )
            for edge in vertex.edges:
                if edge.data.inherits:
                    vertex.send(edge, folder.rules)
        vertex.vote_to_halt()


def case_permissions():
    rng = random.Random(13)
    edges = [(p, v) for v in range(1, 40) for p in rng.sample(range(v), min(v, 2))]
    inherits = [rng.random() < 0.8 for _ in edges]
    own = {
        v: Rule(
            rng.choice(["sales", "legal", "audit", "ops"]),
            rng.choice(["read", "write"]),
            Effect.DENY if rng.random() < 0.25 else Effect.ALLOW,
        )
        for v in range(40)
    }
    graph = bsp.Graph.from_edges(*zip(*edges, strict=False), edge_data={"inherits": inherits})

    def judge(result):
        g = nx.DiGraph(e for e, on in zip(edges, inherits, strict=False) if on)
        g.add_nodes_from(own)
        for v in g:
            by_effect = {effect: set() for effect in Effect}
            for u in nx.ancestors(g, v) | {v}:
                by_effect[own[u].effect].add(own[u].group + ":" + own[u].action)
            assert result[v].allowed == sorted(by_effect[Effect.ALLOW] - by_effect[Effect.DENY])

    return Permissions(), graph.with_values({v: Folder({rule}) for v, rule in own.items()}), judge


class Branch(NamedTuple):
    length: float


@dataclass
class Clade:
    sequence: str = ""
    partial: np.ndarray | None = None
    heard: int = 0


class Pruning(bsp.VertexProgram[Clade, np.ndarray, Branch]):
    """The likelihood of DNA on a tree, by Jukes and Cantor's model (Felsenstein 1981).

    Edges go to the parent.
    """

    direction = "both"
    log_likelihood = bsp.Aggregator(bsp.SUM, float, persistent=True)

    def compute(self, vertex, messages):
        clade = vertex.value
        if clade.sequence:
            clade.partial = np.eye(4)[["ACGT".index(base) for base in clade.sequence]]
        for partial in messages:
            clade.partial = partial if clade.partial is None else clade.partial * partial
            clade.heard += 1
        parents = [edge for edge in vertex.edges if not edge.incoming]
        if clade.heard == len(vertex.edges) - len(parents):
            if parents:
                decay = math.exp(-4 / 3 * parents[0].data.length)
                transition = np.full((4, 4), (1 - decay) / 4) + decay * np.eye(4)
                vertex.send(parents[0], clade.partial @ transition.T)
            else:
                self.log_likelihood.add(np.log(clade.partial.mean(axis=1)).sum())
        vertex.vote_to_halt()


def case_pruning():
    rng = random.Random(14)
    parent = {v: (v - 1) // 2 for v in range(1, 11)}
    length = {v: rng.uniform(0.05, 0.5) for v in parent}
    dna = {v: "".join(rng.choices("ACGT", k=6)) for v in range(5, 11)}
    graph = bsp.Graph.from_edges(
        list(parent), list(parent.values()), edge_data={"length": list(length.values())}
    )

    def judge(result):
        p = {v: expm((np.ones((4, 4)) - 4 * np.eye(4)) / 3 * t) for v, t in length.items()}
        expected = 0.0
        for site in range(6):
            leaves = tuple("ACGT".index(s[site]) for s in dna.values())
            states = [inner + leaves for inner in np.ndindex(*[4] * 5)]
            expected += math.log(
                sum(math.prod(p[v][s[u], s[v]] for v, u in parent.items()) for s in states) / 4
            )
        assert math.isclose(result.aggregators["log_likelihood"], expected)

    return Pruning(), graph.with_values({v: Clade(dna.get(v, "")) for v in range(11)}), judge
