"""Centrality and motifs."""

import hashlib
import math
import operator
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import combinations, permutations
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


@dataclass(slots=True)
class Visit:
    depth: int
    paths: int
    parents: list[int]
    dependency: float = 0.0


class Betweenness(bsp.VertexProgram[tuple[float, dict[int, Visit]], tuple[int, int, float]]):
    """Brandes's betweenness centrality from all sources at once: count paths, then unwind level by level."""

    deepest = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=0)
    level = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=-1)

    def compute(self, vertex, messages):
        visits = vertex.value[1] if vertex.superstep else {vertex.id: Visit(0, 1, [])}
        if self.level.value < 0:
            for source, parent, paths in messages:
                visit = visits.setdefault(source, Visit(vertex.superstep, 0, []))
                if visit.depth == vertex.superstep:
                    visit.paths += int(paths)
                    visit.parents.append(parent)
            for source, visit in visits.items():
                if visit.depth == vertex.superstep:
                    self.deepest.add(visit.depth)
                    vertex.send_to_neighbors((source, vertex.id, float(visit.paths)))
        else:
            for source, _, share in messages:
                visits[source].dependency += visits[source].paths * share
            for source, visit in visits.items():
                if visit.depth == self.level.value:
                    for parent in visit.parents:
                        vertex.send(parent, (source, vertex.id, (1 + visit.dependency) / visit.paths))
        vertex.value = (sum((v.dependency for v in visits.values() if v.depth), 0.0), visits)
        vertex.vote_to_halt()

    def master_compute(self, master):
        if self.level.value > 0:
            self.level.value -= 1
            master.wake_all()
        elif self.level.value < 0 and master.quiet:
            self.level.value = self.deepest.value
            master.wake_all()


def case_betweenness():
    g = nx.gnm_random_graph(40, 130, seed=16, directed=True)

    def judge(result):
        for v, score in nx.betweenness_centrality(g, normalized=False).items():
            assert math.isclose(result[v][0], score, abs_tol=1e-9)

    return Betweenness(), bsp.Graph.from_networkx(g), judge


class Ball(NamedTuple):
    registers: np.ndarray
    harmonic: float


class HyperBall(bsp.VertexProgram[Ball, np.ndarray]):
    """HyperBall of Boldi and Vigna: harmonic centrality from HyperLogLog counters of growing balls."""

    bits: int = 8
    combiner = staticmethod(np.maximum)

    @staticmethod
    def size(registers):
        m = len(registers)
        estimate = 0.7213 / (1 + 1.079 / m) * m * m / np.sum(2.0 ** -registers.astype(float))
        empty = np.count_nonzero(registers == 0)
        return m * math.log(m / empty) if empty and estimate <= 2.5 * m else float(estimate)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            digest = hashlib.blake2b(str(vertex.name).encode(), digest_size=4).digest()
            rest, bucket = divmod(int.from_bytes(digest, "big"), 1 << self.bits)
            registers = np.zeros(1 << self.bits, dtype=np.uint8)
            registers[bucket] = 32 - self.bits - rest.bit_length() + 1
            vertex.value = Ball(registers, 0.0)
            vertex.send_to_neighbors(registers)
        else:
            old, harmonic = vertex.value
            registers = np.maximum.reduce([old, *messages])
            if (registers != old).any():
                gained = self.size(registers) - self.size(old)
                vertex.value = Ball(registers, harmonic + gained / vertex.superstep)
                vertex.send_to_neighbors(registers)
        vertex.vote_to_halt()


def case_hyper_ball():
    g = nx.gnm_random_graph(70, 200, seed=17, directed=True)

    def judge(result):
        bucket = {v: hashlib.blake2b(str(v).encode(), digest_size=4).digest()[-1] for v in g}
        for v, exact in nx.harmonic_centrality(g).items():
            distance = nx.shortest_path_length(g, target=v)
            radii = range(max(distance.values()) + 1)
            filled = [len({bucket[u] for u, d in distance.items() if d <= r}) for r in radii]
            sizes = [256 * math.log(256 / (256 - count)) for count in filled]
            expected = sum((sizes[r] - sizes[r - 1]) / r for r in radii[1:])
            assert math.isclose(result[v].harmonic, expected, abs_tol=1e-9)
            assert abs(result[v].harmonic - exact) <= 0.2 * exact + 1

    return HyperBall(), bsp.Graph.from_networkx(g), judge


class MaximalCliques(bsp.VertexProgram[list[frozenset[int]], tuple[int, set[int]]]):
    """Bron and Kerbosch's maximal cliques, with pivoting. A clique is kept by its smallest member."""

    largest = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=0)

    def compute(self, vertex, messages):
        neighbors = {edge.target for edge in vertex.edges}
        if vertex.superstep == 0:
            vertex.send_to_neighbors((vertex.id, neighbors))
            return
        adjacent = {sender: theirs & neighbors for sender, theirs in messages}

        def extend(clique, candidates, excluded):
            if not candidates and not excluded:
                yield frozenset(clique)
                return
            pivot = max(candidates | excluded, key=lambda u: (len(adjacent[u] & candidates), u))
            for u in sorted(candidates - adjacent[pivot]):
                yield from extend([*clique, u], candidates & adjacent[u], excluded & adjacent[u])
                candidates.remove(u)
                excluded.add(u)

        later = {u for u in neighbors if u > vertex.id}
        vertex.value = sorted(extend([vertex.id], later, neighbors - later), key=sorted)
        self.largest.add(max(map(len, vertex.value), default=0))
        vertex.vote_to_halt()


def case_maximal_cliques():
    g = nx.gnp_random_graph(40, 0.28, seed=18)

    def judge(result):
        cliques = sorted(sorted(clique) for clique in nx.find_cliques(g))
        assert [sorted(clique) for v in sorted(g) for clique in result[v]] == cliques
        assert result.aggregators["largest"] == max(map(len, cliques))

    return MaximalCliques(), bsp.Graph.from_networkx(g), judge


class Payment(NamedTuple):
    time: datetime


class TemporalCycles(bsp.VertexProgram[list, tuple, Payment]):
    """Temporal cycle motifs: short simple cycles whose edges follow each other within a window of time."""

    hours: float = 36.0
    longest: int = 4
    by_length = bsp.Aggregator(bsp.SUM, np.ndarray, persistent=True, initial=np.zeros(8, dtype=np.int64))

    def compute(self, vertex, messages):
        payments = sorted((edge.data.time, edge.target) for edge in vertex.edges)
        if vertex.superstep == 0:
            vertex.value = []
            for time, payee in payments:
                vertex.send(payee, ([vertex.id], time, time + timedelta(hours=self.hours)))
        found = np.zeros(8, dtype=np.int64)
        for path, arrived, deadline in messages:
            if path[0] == vertex.id:
                vertex.value.append(tuple(path))
                found[len(path)] += 1
                continue
            path = path + [vertex.id]  # noqa: RUF005
            for time, payee in payments[bisect_right(payments, arrived, key=lambda p: p[0]) :]:
                if time > deadline:
                    break
                if payee == path[0] or (payee not in path and len(path) < self.longest):
                    vertex.send(payee, (path, time, deadline))
        vertex.value.sort()
        self.by_length.add(found)
        vertex.vote_to_halt()


def case_temporal_cycles():
    rng = np.random.default_rng(19)
    g = nx.gnm_random_graph(35, 240, seed=19, directed=True)
    for u, v in g.edges:
        g[u][v]["time"] = datetime(2024, 3, 1) + timedelta(minutes=int(rng.integers(72 * 60)))

    def judge(result):
        expected = []
        for cycle in nx.simple_cycles(g, length_bound=4):
            for i in range(len(cycle)):
                path = cycle[i:] + cycle[:i]
                times = [g[u][v]["time"] for u, v in nx.utils.pairwise(path, cyclic=True)]
                if times == sorted(set(times)) and times[-1] - times[0] <= timedelta(hours=36):
                    expected.append(tuple(path))
        assert expected
        assert [cycle for v in sorted(g) for cycle in result[v]] == sorted(expected)
        lengths = np.bincount([len(cycle) for cycle in expected], minlength=8)
        assert np.array_equal(result.aggregators["by_length"], lengths)

    return TemporalCycles(), bsp.Graph.from_networkx(g, edge_columns=["time"]), judge


class TriadProfile(bsp.VertexProgram[Counter, tuple[int, list[int]]]):
    """The census of connected directed triads, the three-vertex network motifs of Milo and others.
    A triad is named by its smallest adjacency code, and is counted at its centre or its smallest vertex."""

    direction = "both"
    census = bsp.Aggregator(operator.add, Counter, persistent=True, initial=Counter())

    @staticmethod
    def code(triad, successors):
        return min(
            sum(1 << bit for bit, (a, b) in enumerate(permutations(order, 2)) if b in successors[a])
            for order in permutations(triad)
        )

    def compute(self, vertex, messages):
        out = [edge.target for edge in vertex.edges if not edge.incoming]
        if vertex.superstep == 0:
            vertex.value = Counter()
            vertex.send_to_neighbors((vertex.id, out))
        else:
            successors = {sender: set(targets) for sender, targets in messages}
            neighbors = sorted(successors)
            successors[vertex.id] = set(out)
            for u, w in combinations(neighbors, 2):
                closed = w in successors[u] or u in successors[w]
                if not closed or vertex.id < u:
                    vertex.value[self.code((vertex.id, u, w), successors)] += 1
            self.census.add(vertex.value)
        vertex.vote_to_halt()


def case_triad_profile():
    g = nx.gnp_random_graph(36, 0.16, seed=20, directed=True)

    def judge(result):
        arcs = list(permutations(range(3), 2))
        named = {}
        for code, count in result.aggregators["census"].items():
            triad = nx.DiGraph([arc for bit, arc in enumerate(arcs) if code >> bit & 1])
            named[nx.triad_type(triad)] = count
        census = nx.triadic_census(g)
        assert named == {name: n for name, n in census.items() if n and name not in ("003", "012", "102")}
        assert sum((result[v] for v in g), Counter()) == result.aggregators["census"]

    return TriadProfile(), bsp.Graph.from_networkx(g), judge
