"""Routes: routing tables, BGP policies, mode-constrained trips and turn penalties."""

import math
import random
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import networkx as nx

import bsp


class Entry(NamedTuple):
    cost: float
    next_hop: bsp.VertexId


class DistanceVector(
    bsp.VertexProgram[dict[bsp.VertexId, Entry], tuple[bsp.VertexId, dict[bsp.VertexId, float]]]
):
    """RIP's routing tables, with triggered updates and split horizon (Hedrick 1988)."""

    initial_value = {}  # noqa: RUF012

    def compute(self, vertex, messages):
        table = vertex.value
        changed = {}
        if vertex.superstep == 0:
            changed[vertex.id] = table[vertex.id] = Entry(0.0, vertex.id)
        for sender, costs in messages:
            for destination, cost in costs.items():
                if destination not in table or cost < table[destination].cost:
                    changed[destination] = table[destination] = Entry(cost, sender)
        for edge in vertex.edges:
            update = {
                d: entry.cost + edge.weight for d, entry in changed.items() if entry.next_hop != edge.target
            }
            if update:
                vertex.send(edge, (vertex.id, update))
        vertex.vote_to_halt()


def case_distance_vector():
    rng = random.Random(1)
    g = nx.connected_watts_strogatz_graph(30, 4, 0.3, seed=1)
    nx.set_edge_attributes(g, {e: rng.randint(1, 9) for e in g.edges}, "weight")
    sources, targets, weights = zip(*g.edges(data="weight"), strict=False)
    graph = bsp.Graph.from_edges(sources, targets, weights=weights, directed=False)

    def judge(result):
        distance = dict(nx.all_pairs_dijkstra_path_length(g))
        for v in g:
            assert {d: entry.cost for d, entry in result[v].items()} == distance[v]
            for d, (cost, hop) in result[v].items():
                assert d == v or cost == g[v][hop]["weight"] + distance[hop][d]

    return DistanceVector(), graph, judge


class Session(NamedTuple):
    relation: str  # What the target is to the source.


class Announcement(NamedTuple):
    learned_from: str
    path: tuple[bsp.VertexId, ...]


@dataclass
class Router:
    heard: dict[bsp.VertexId, Announcement] = field(default_factory=dict)
    best: Announcement | None = None


class ValleyFree(bsp.VertexProgram[Router, tuple[bsp.VertexId, Announcement | None], Session]):
    """BGP with the policies of Gao and Rexford (2001), withdrawals included."""

    origin: bsp.VertexId
    initial_value = Router()
    PREFERENCE: ClassVar[dict[str, int]] = {"customer": 0, "peer": 1, "provider": 2}
    OPPOSITE: ClassVar[dict[str, str]] = {"customer": "provider", "peer": "peer", "provider": "customer"}

    def compute(self, vertex, messages):
        router = vertex.value
        for sender, route in messages:
            if route is None or vertex.id in route.path:
                router.heard.pop(sender, None)
            else:
                router.heard[sender] = route
        if vertex.id == self.origin:
            best = Announcement("customer", ())
        else:
            best = min(
                router.heard.values(),
                key=lambda r: (self.PREFERENCE[r.learned_from], len(r.path), r.path),
                default=None,
            )
        if best != router.best:
            router.best = best
            for edge in vertex.edges:
                offer = None
                if best is not None and "customer" in (best.learned_from, edge.data.relation):
                    offer = Announcement(self.OPPOSITE[edge.data.relation], (vertex.id, *best.path))
                vertex.send(edge, (vertex.id, offer))
        vertex.vote_to_halt()


def case_valley_free():
    rng = random.Random(2)
    n, origin, links = 40, 33, {}
    for v in range(1, n):
        for p in rng.sample(range(v), min(v, 2)):
            links[v, p], links[p, v] = "provider", "customer"
    for _ in range(25):
        a, b = rng.sample(range(n), 2)
        if (a, b) not in links:
            links[a, b] = links[b, a] = "peer"
    graph = bsp.Graph.from_edges(*zip(*links, strict=False), edge_data={"relation": list(links.values())})

    def judge(result):
        paths = {origin: ()}
        for kind, order in [("customer", range(n - 1, -1, -1)), ("peer", range(n)), ("provider", range(n))]:
            known = dict(paths) if kind == "peer" else paths
            for v in order:
                offers = [(u, *known[u]) for u in known if links.get((v, u)) == kind]
                if v not in paths and offers:
                    paths[v] = min(offers, key=lambda p: (len(p), p))
        assert {v: result[v].best.path for v in range(n)} == paths

    return ValleyFree(origin), graph, judge


class Leg(NamedTuple):
    mode: str
    minutes: float


class ModeConstrained(bsp.VertexProgram[dict[str, float], tuple[str, float], Leg]):
    """Shortest paths whose modes spell a word of a regular language (Barrett, Jacob and Marathe 2000)."""

    source: bsp.VertexId
    automaton: dict[str, dict[str, str]]
    initial_value = {}  # noqa: RUF012

    def compute(self, vertex, messages):
        offers = list(messages)
        if vertex.superstep == 0 and vertex.id == self.source:
            offers.append(("start", 0.0))
        for state, minutes in sorted(offers, key=lambda offer: offer[1]):
            if minutes >= vertex.value.get(state, math.inf):
                continue
            vertex.value[state] = minutes
            for edge in vertex.edges:
                if (following := self.automaton[state].get(edge.data.mode)) is not None:
                    vertex.send(edge, (following, minutes + edge.data.minutes))
        vertex.vote_to_halt()


def case_mode_constrained():
    rng = random.Random(3)
    automaton = {
        "start": {"car": "start", "walk": "parked", "rail": "riding"},
        "parked": {"walk": "parked", "rail": "riding"},
        "riding": {"rail": "riding", "walk": "done"},
        "done": {"walk": "done"},
    }
    rows = [
        (u, v, rng.choice(["car", "walk", "rail"]), float(rng.randint(1, 20)))
        for u, v in nx.gnm_random_graph(40, 220, seed=3, directed=True).edges
    ]
    sources, targets, modes, minutes = zip(*rows, strict=False)
    graph = bsp.Graph.from_edges(sources, targets, edge_data={"mode": modes, "minutes": minutes})

    def judge(result):
        product = nx.DiGraph()
        for u, v, mode, time in rows:
            for state, moves in automaton.items():
                if mode in moves:
                    product.add_edge((u, state), (v, moves[mode]), weight=time)
        expected = nx.single_source_dijkstra_path_length(product, (0, "start"))
        assert len(expected) > 40
        assert {(v, s): t for v in result for s, t in result[v].items()} == expected

    return ModeConstrained(0, automaton), graph, judge


class Street(NamedTuple):
    seconds: float
    bearing: float


class Arrival(NamedTuple):
    seconds: float
    came_from: bsp.VertexId
    bearing: float


@dataclass
class Junction:
    by_approach: dict[bsp.VertexId, float] = field(default_factory=dict)
    seconds: float = math.inf


class TurnPenalties(bsp.VertexProgram[Junction, Arrival, Street]):
    """Fastest routes where turns cost time and U-turns are banned (Caldwell 1961)."""

    source: bsp.VertexId
    left: float = 25.0
    right: float = 5.0
    initial_value = Junction()

    def penalty(self, before, after):
        angle = (after - before + 180) % 360 - 180
        if abs(angle) < 30:
            return 0.0
        return self.right if angle > 0 else self.left

    def compute(self, vertex, messages):
        junction = vertex.value
        if vertex.superstep == 0 and vertex.id == self.source:
            junction.seconds = 0.0
            for edge in vertex.edges:
                vertex.send(edge, Arrival(edge.data.seconds, vertex.id, edge.data.bearing))
        for seconds, came_from, bearing in sorted(messages):
            if seconds < junction.by_approach.get(came_from, math.inf):
                junction.by_approach[came_from] = seconds
                junction.seconds = min(junction.seconds, seconds)
                for edge in vertex.edges:
                    if edge.target != came_from:
                        total = seconds + self.penalty(bearing, edge.data.bearing) + edge.data.seconds
                        vertex.send(edge, Arrival(total, vertex.id, edge.data.bearing))
        vertex.vote_to_halt()


def case_turn_penalties():
    rng = random.Random(4)
    g = nx.DiGraph()
    for (x, y), (p, q) in nx.grid_2d_graph(6, 6).to_directed().edges:
        bearing = math.degrees(math.atan2(p - x, q - y)) % 360
        g.add_edge(
            6 * x + y, 6 * p + q, seconds=float(rng.randint(10, 60)), bearing=bearing, step=(p - x, q - y)
        )
    columns = {name: [g.edges[e][name] for e in g.edges] for name in Street._fields}
    graph = bsp.Graph.from_edges(*zip(*g.edges, strict=False), edge_data=columns)

    def judge(result):
        dual = nx.DiGraph()
        for e, f in nx.line_graph(g).edges:
            if e[0] != f[1]:
                (a, b), (c, d) = g.edges[e]["step"], g.edges[f]["step"]
                dual.add_edge(e, f, weight=g.edges[f]["seconds"] + {0: 0, 1: 25, -1: 5}[a * d - b * c])
        dual.add_weighted_edges_from(("start", e, g.edges[e]["seconds"]) for e in g.out_edges(0))
        distance = nx.single_source_dijkstra_path_length(dual, "start")
        for v in range(1, 36):
            assert result[v].seconds == min(distance.get(e, math.inf) for e in g.in_edges(v))

    return TurnPenalties(0), graph, judge
