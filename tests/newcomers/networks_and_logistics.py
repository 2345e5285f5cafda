"""Network protocols and logistics."""

import heapq
import math
from dataclasses import dataclass, field
from datetime import date, timedelta
from enum import IntEnum
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

import bsp


def backbone(n, seed):
    rng = np.random.default_rng(seed)
    g = nx.connected_watts_strogatz_graph(n, 4, 0.2, seed=seed)
    for u, v in g.edges:
        g[u][v]["weight"] = int(rng.integers(1, 7))
    return g


class Route(NamedTuple):
    metric: int
    next_hop: bsp.VertexId


class DistanceVector(bsp.VertexProgram[dict[bsp.VertexId, Route], tuple]):
    """Distance-vector routing as in RIP, with triggered updates and split horizon with poisoned reverse."""

    infinity: int = 16

    def compute(self, vertex, messages):
        changed = set()
        if vertex.superstep == 0:
            vertex.value = {vertex.id: Route(0, vertex.id)}
            changed.add(vertex.id)
        table = vertex.value
        cost = {edge.target: int(edge.weight) for edge in vertex.edges}
        for neighbor, vector in messages:
            for destination, metric in vector.items():
                metric += cost[neighbor]
                known = table.get(destination)
                if metric < (known.metric if known else self.infinity):
                    table[destination] = Route(metric, neighbor)
                    changed.add(destination)
        if changed:
            for neighbor in cost:
                vector = {
                    d: self.infinity if table[d].next_hop == neighbor else table[d].metric for d in changed
                }
                vertex.send(neighbor, (vertex.id, vector))
        vertex.vote_to_halt()


def case_distance_vector():
    g = backbone(50, 1)

    def judge(result):
        distance = dict(nx.all_pairs_dijkstra_path_length(g, cutoff=15))
        for v in g:
            assert {d: route.metric for d, route in result[v].items()} == distance[v]
            for d, (metric, hop) in result[v].items():
                assert d == v or g[v][hop]["weight"] + distance[hop][d] == metric

    return DistanceVector(), bsp.Graph.from_networkx(g), judge


class Relation(IntEnum):
    CUSTOMER = 0
    PEER = 1
    PROVIDER = 2


class Peering(NamedTuple):
    relation: str


@dataclass
class Speaker:
    heard: dict[int, tuple[int, ...]] = field(default_factory=dict)
    path: tuple[int, ...] | None = None


class PathVector(bsp.VertexProgram[Speaker, tuple, Peering]):
    """BGP path-vector routing to one origin, with withdrawals, under the policies of Gao and Rexford."""

    origin: bsp.VertexId

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Speaker()
        state = vertex.value
        relation = {edge.target: Relation[edge.data.relation.upper()] for edge in vertex.edges}
        for neighbor, path in messages:
            if path is None or vertex.id in path:
                state.heard.pop(neighbor, None)
            else:
                state.heard[neighbor] = path
        best, export_to_all = None, False
        if vertex.id == self.origin:
            best, export_to_all = (vertex.id,), True
        elif state.heard:
            via = min(state.heard, key=lambda n: (relation[n], len(state.heard[n]), n))
            best = (vertex.id, *state.heard[via])
            export_to_all = relation[via] is Relation.CUSTOMER
        if best != state.path:
            state.path = best
            for neighbor, kind in relation.items():
                allowed = export_to_all or kind is Relation.CUSTOMER
                vertex.send(neighbor, (vertex.id, best if allowed else None))
        vertex.vote_to_halt()


def case_path_vector():
    n, origin = 60, 47
    rng = np.random.default_rng(2)
    g = nx.DiGraph()
    for a, b in nx.barabasi_albert_graph(n, 2, seed=2).edges:
        a, b = sorted((a, b))
        down, up = ("peer", "peer") if rng.random() < 0.25 else ("customer", "provider")
        g.add_edge(a, b, relation=down)
        g.add_edge(b, a, relation=up)

    def judge(result):
        def choose(v, relation, known):
            offers = [known[u] for u in g[v] if g[v][u]["relation"] == relation and u in known]
            return (v, *min(offers, key=lambda p: (len(p), p))) if offers else None

        uphill = {origin: (origin,)}
        for v in reversed(range(n)):
            if v != origin and (path := choose(v, "customer", uphill)):
                uphill[v] = path
        paths = dict(uphill)
        for v in range(n):
            if v not in paths and (path := choose(v, "peer", uphill) or choose(v, "provider", paths)):
                paths[v] = path
        assert len(paths) > n / 2
        assert all(result[v].path == paths.get(v) for v in g)

    return PathVector(origin=origin), bsp.Graph.from_networkx(g, edge_columns=True), judge


class Auction(bsp.VertexProgram):
    """Bertsekas's auction for the assignment problem: trucks bid for loads, and loads raise their prices."""

    trucks: int
    epsilon: float = 0.05

    def compute(self, vertex, messages):
        if vertex.id < self.trucks:
            self.bid(vertex, messages)
        else:
            self.sell(vertex, messages)
        vertex.vote_to_halt()

    def bid(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {"partner": None, "price": 0.0}
        state = vertex.value
        news = {load: (price, owner) for load, price, owner in messages}
        for edge in vertex.edges:
            if edge.target in news:
                edge.value, owner = news[edge.target]
                if owner == vertex.id:
                    state.update(partner=edge.target, price=edge.value)
                elif state["partner"] == edge.target:
                    state["partner"] = None
        if state["partner"] is None:
            first, second = sorted(vertex.edges, key=lambda edge: edge.value - edge.weight)[:2]
            offer = first.weight - (second.weight - second.value) + self.epsilon
            vertex.send(first.target, (offer, vertex.id))

    def sell(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {"partner": None, "price": 0.0}
        if messages:
            price, winner = max(messages)
            vertex.value = {"partner": winner, "price": price}
            vertex.send_to_neighbors((vertex.id, price, winner))


def case_auction():
    n = 16
    rng = np.random.default_rng(3)
    profit = rng.integers(1, 100, (n, n))
    g = nx.Graph()
    g.add_weighted_edges_from((i, n + j, int(profit[i, j])) for i in range(n) for j in range(n))

    def judge(result):
        loads = [result[i]["partner"] for i in range(n)]
        assert [result[load]["partner"] for load in loads] == list(range(n))
        rows, columns = linear_sum_assignment(profit, maximize=True)
        assert sum(profit[i, load - n] for i, load in enumerate(loads)) == profit[rows, columns].sum()

    return Auction(trucks=n), bsp.Graph.from_networkx(g), judge


@dataclass
class Task:
    earliest_start: date
    latest_finish: date = date.max
    slack: timedelta | None = None


class CriticalPath(bsp.VertexProgram[Task, date]):
    """The critical path method of Kelley and Walker: a forward and a backward pass over calendar dates."""

    days: list[int]
    kickoff: str = "2024-02-01"
    direction = "both"
    backward = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=0)
    finish = bsp.Aggregator(bsp.MAX, date, persistent=True, initial=date.min)

    def compute(self, vertex, messages):
        duration = timedelta(days=self.days[vertex.id])
        if vertex.superstep == 0:
            vertex.value = Task(date.fromisoformat(self.kickoff))
        task = vertex.value
        if not self.backward.value:
            start = max(messages, default=task.earliest_start)
            if vertex.superstep == 0 or start > task.earliest_start:
                task.earliest_start = start
                self.finish.add(start + duration)
                for edge in vertex.edges:
                    if not edge.incoming:
                        vertex.send(edge, start + duration)
        elif (deadline := min(messages, default=self.finish.value)) < task.latest_finish:
            task.latest_finish = deadline
            task.slack = deadline - duration - task.earliest_start
            for edge in vertex.edges:
                if edge.incoming:
                    vertex.send(edge, deadline - duration)
        vertex.vote_to_halt()

    def master_compute(self, master):
        if master.quiet and not self.backward.value:
            self.backward.value = 1
            master.wake_all()


def case_critical_path():
    n = 45
    g = nx.empty_graph(n, nx.DiGraph)
    g.add_edges_from(sorted(edge) for edge in nx.gnm_random_graph(n, 90, seed=4).edges)
    days = np.random.default_rng(4).integers(1, 15, n).tolist()

    def judge(result):
        before, after = {}, {}
        for v in range(n):
            before[v] = max((before[u] + days[u] for u in g.pred[v]), default=0)
        for v in reversed(range(n)):
            after[v] = days[v] + max((after[u] for u in g[v]), default=0)
        total, kickoff = max(after.values()), date(2024, 2, 1)
        assert result.aggregators["finish"] == kickoff + timedelta(total)
        for v in g:
            assert result[v].earliest_start == kickoff + timedelta(before[v])
            assert result[v].slack == timedelta(total - before[v] - after[v])

    return CriticalPath(days=days), bsp.Graph.from_networkx(g), judge


class Advertisement(NamedTuple):
    router: int
    links: list[tuple[int, float]]


class LinkState(bsp.VertexProgram[dict, Advertisement]):
    """Link-state routing as in OSPF: flood advertisements, then run Dijkstra for all equal-cost next hops."""

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {"database": {}, "next_hops": {}}
            messages = [Advertisement(vertex.id, [(edge.target, edge.weight) for edge in vertex.edges])]
        database = vertex.value["database"]
        learned = False
        for advertisement in messages:
            if advertisement.router not in database:
                database[advertisement.router] = advertisement.links
                vertex.send_to_neighbors(advertisement)
                learned = True
        if learned and all(end in database for links in database.values() for end, _ in links):
            vertex.value["next_hops"] = self.shortest_path_first(vertex.id, database)
        vertex.vote_to_halt()

    @staticmethod
    def shortest_path_first(root, database):
        distance, hops, queue = {root: 0.0}, {}, [(0.0, root)]
        while queue:
            cost, router = heapq.heappop(queue)
            if cost > distance[router]:
                continue
            for end, metric in database[router]:
                via = {end} if router == root else hops[router]
                if cost + metric < distance.get(end, math.inf):
                    distance[end], hops[end] = cost + metric, set(via)
                    heapq.heappush(queue, (cost + metric, end))
                elif cost + metric == distance[end]:
                    hops[end] |= via
        return {router: sorted(via) for router, via in hops.items()}


def case_link_state():
    g = backbone(32, 5)

    def judge(result):
        for v in g:
            expected = {
                d: sorted({path[1] for path in nx.all_shortest_paths(g, v, d, weight="weight")})
                for d in g
                if d != v
            }
            assert result[v]["next_hops"] == expected

    return LinkState(), bsp.Graph.from_networkx(g), judge
