"""Routes: transport, temporal paths, k shortest paths and Pareto fronts."""

import heapq
import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum
from itertools import islice
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


class Road(NamedTuple):
    minutes: int
    toll: int


class ParetoRoutes(bsp.VertexProgram[list, tuple, Road]):
    """Bicriteria label correcting: every (minutes, toll) from the source that no other route dominates."""

    source: bsp.VertexId

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = []
            if vertex.id == self.source:
                messages = [(0, 0)]
        front = []
        for minutes, toll in sorted({*vertex.value, *messages}):
            if not front or toll < front[-1][1]:
                front.append((minutes, toll))
        fresh = [label for label in front if label not in vertex.value]
        vertex.value = front
        for edge in vertex.edges:
            for minutes, toll in fresh:
                vertex.send(edge, (minutes + edge.data.minutes, toll + edge.data.toll))
        vertex.vote_to_halt()


def case_pareto_routes():
    rng = np.random.default_rng(1)
    g = nx.gnm_random_graph(40, 160, seed=1, directed=True)
    for _, _, data in g.edges(data=True):
        data.update(minutes=int(rng.integers(1, 30)), toll=int(rng.integers(0, 12)))

    def judge(result):
        fronts = {v: [] for v in g}
        heap = [(0, 0, 0)]
        while heap:
            minutes, toll, v = heapq.heappop(heap)
            if all(toll < other for _, other in fronts[v]):
                fronts[v].append((minutes, toll))
                for w, data in g[v].items():
                    heapq.heappush(heap, (minutes + data["minutes"], toll + data["toll"], w))
        assert max(map(len, fronts.values())) > 2
        assert result.to_dict() == fronts

    return ParetoRoutes(source=0), bsp.Graph.from_networkx(g, edge_columns=True), judge


@dataclass(frozen=True, order=True)
class Route:
    length: float
    stops: tuple[bsp.VertexId, ...]


class KShortestPaths(bsp.VertexProgram[list[Route], list[Route]]):
    """The k shortest paths from a source in an acyclic network, by k-label correcting."""

    source: bsp.VertexId
    k: int = 4

    def compute(self, vertex, messages):
        offers = [Route(r.length, r.stops + (vertex.id,)) for batch in messages for r in batch]  # noqa: RUF005
        if vertex.superstep == 0:
            vertex.value = []
            if vertex.id == self.source:
                offers.append(Route(0.0, (vertex.id,)))
        best = heapq.nsmallest(self.k, vertex.value + offers)
        fresh = [route for route in best if route in offers]
        vertex.value = best
        if fresh:
            for edge in vertex.edges:
                vertex.send(edge, [Route(r.length + edge.weight, r.stops) for r in fresh])
        vertex.vote_to_halt()


def case_k_shortest_paths():
    rng = np.random.default_rng(2)
    g = nx.DiGraph()
    for u in range(39):
        for v in range(u + 1, min(u + 6, 40)):
            if v == u + 1 or rng.random() < 0.5:
                g.add_edge(f"s{u}", f"s{v}", weight=rng.uniform(1, 10))

    def judge(result):
        for v in g:
            paths = list(islice(nx.shortest_simple_paths(g, "s0", v, weight="weight"), 4))
            assert [list(route.stops) for route in result[v]] == paths
            assert np.allclose([r.length for r in result[v]], [nx.path_weight(g, p, "weight") for p in paths])

    return KShortestPaths(source="s0"), bsp.Graph.from_networkx(g), judge


class Connection(NamedTuple):
    departs: datetime
    arrives: datetime


class TimetableProfile(bsp.VertexProgram[dict[datetime, datetime], tuple[datetime, datetime], Connection]):
    """Profile search in a timetable: the earliest arrival for each departure from the origin."""

    origin: bsp.VertexId
    change_minutes: int = 5

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {}
            if vertex.id == self.origin:
                for edge in vertex.edges:
                    vertex.send(edge, (edge.data.departs, edge.data.arrives))
        if vertex.id != self.origin:
            change = timedelta(minutes=self.change_minutes)
            for left, arrived in sorted(messages):
                if arrived >= vertex.value.get(left, datetime.max):
                    continue
                vertex.value[left] = arrived
                for edge in vertex.edges:
                    if edge.data.departs - arrived >= change:
                        vertex.send(edge, (left, edge.data.arrives))
        vertex.vote_to_halt()


def case_timetable_profile():
    rng = np.random.default_rng(3)
    g = nx.MultiDiGraph()
    for u, v in nx.connected_watts_strogatz_graph(36, 4, 0.3, seed=3).to_directed().edges:
        for _ in range(3):
            departs = datetime(2024, 5, 6, 6) + timedelta(minutes=int(rng.integers(600)))
            g.add_edge(u, v, departs=departs, arrives=departs + timedelta(minutes=int(rng.integers(5, 40))))

    def judge(result):
        timetable = sorted((d["departs"], d["arrives"], u, v) for u, v, d in g.edges(data=True))
        expected = {v: {} for v in g}
        for left in {departs for departs, _, u, _ in timetable if u == 0}:
            earliest = {}
            for departs, arrives, u, v in timetable:
                caught = u in earliest and earliest[u] + timedelta(minutes=5) <= departs
                if v != 0 and (caught or (u == 0 and departs == left)):
                    earliest[v] = min(arrives, earliest.get(v, arrives))
            for v, arrives in earliest.items():
                expected[v][left] = arrives
        assert sum(map(len, expected.values())) > 50
        assert result.to_dict() == expected

    return TimetableProfile(origin=0), bsp.Graph.from_networkx(g, edge_columns=True), judge


class Mode(Enum):
    WALK = "walk"
    BIKE = "bike"
    RAIL = "rail"


class Leg(NamedTuple):
    mode: Mode
    weight: float


# A bicycle may be ridden only before the train, and there is at most one stretch by train.
TRANSITIONS = {
    ("before", Mode.WALK): "before",
    ("before", Mode.BIKE): "before",
    ("before", Mode.RAIL): "aboard",
    ("aboard", Mode.RAIL): "aboard",
    ("aboard", Mode.WALK): "after",
    ("after", Mode.WALK): "after",
}


class MultimodalPaths(bsp.VertexProgram[dict[str, float], dict[str, float], Leg]):
    """Regular-language-constrained shortest paths (Barrett, Jacob and Marathe), by automaton state."""

    source: bsp.VertexId

    @staticmethod
    def combiner(a, b):
        return {state: min(a.get(state, math.inf), b.get(state, math.inf)) for state in sorted(a | b)}

    def compute(self, vertex, messages):
        offers = messages[0] if messages else {}
        if vertex.superstep == 0:
            vertex.value = {}
            if vertex.id == self.source:
                offers = {"before": 0.0}
        better = {state: cost for state, cost in offers.items() if cost < vertex.value.get(state, math.inf)}
        vertex.value.update(better)
        for edge in vertex.edges:
            for state, cost in better.items():
                if (following := TRANSITIONS.get((state, edge.data.mode))) is not None:
                    vertex.send(edge, {following: cost + edge.data.weight})
        vertex.vote_to_halt()


def case_multimodal_paths():
    rng = np.random.default_rng(4)
    g = nx.connected_watts_strogatz_graph(50, 6, 0.3, seed=4)
    for _, _, data in g.edges(data=True):
        data.update(mode=str(rng.choice(["walk", "bike", "rail"])), weight=float(rng.integers(1, 20)))

    def judge(result):
        product = nx.DiGraph()
        for u, v, data in g.to_directed().edges(data=True):
            for (state, mode), following in TRANSITIONS.items():
                if mode.value == data["mode"]:
                    product.add_edge((u, state), (v, following), weight=data["weight"])
        expected = {v: {} for v in g}
        for (v, state), cost in nx.single_source_dijkstra_path_length(product, (0, "before")).items():
            expected[v][state] = cost
        assert any(len(costs) == 3 for costs in expected.values())
        assert result.to_dict() == expected

    return MultimodalPaths(source=0), bsp.Graph.from_networkx(g, edge_columns=["mode", "weight"]), judge


@dataclass
class Table:
    distance: dict = field(default_factory=dict)
    next_hop: dict = field(default_factory=dict)
    load: float = 0.0


class TrafficAssignment(bsp.VertexProgram):
    """All-or-nothing traffic assignment: build distance-vector tables, then route the trips along them."""

    zones: tuple[bsp.VertexId, ...]
    trips: float = 10.0
    loading = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=0)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Table()
            if vertex.id in self.zones:
                vertex.value.distance[vertex.id] = 0.0
                vertex.send_to_neighbors((vertex.id, vertex.id, 0.0))
        elif not self.loading.value:
            table = vertex.value
            lengths = {edge.target: edge.weight for edge in vertex.edges}
            for sender, zone, distance in messages:
                distance += lengths[sender]
                if distance < table.distance.get(zone, math.inf):
                    table.distance[zone], table.next_hop[zone] = distance, sender
                    vertex.send_to_neighbors((vertex.id, zone, distance))
        else:
            table = vertex.value
            for zone, flow in messages or [(zone, self.trips) for zone in self.zones]:
                table.load += flow
                if zone != vertex.id:
                    vertex.send(table.next_hop[zone], (zone, flow))
        vertex.vote_to_halt()

    def master_compute(self, master):
        if master.quiet and not self.loading.value:
            self.loading.value = 1
            master.wake_all()


def case_traffic_assignment():
    rng = np.random.default_rng(5)
    g = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7))
    nx.set_edge_attributes(g, {e: rng.uniform(1, 5) for e in g.edges}, "weight")
    zones = (0, 24, 45)

    def judge(result):
        load = dict.fromkeys(g, 0.0)
        for zone in zones:
            distances, paths = nx.single_source_dijkstra(g, zone)
            for v, path in paths.items():
                assert math.isclose(result[v].distance[zone], distances[v])
                for stop in path:
                    load[stop] += 10.0
        assert {v: result[v].load for v in g} == load

    return TrafficAssignment(zones=zones), bsp.Graph.from_networkx(g), judge
