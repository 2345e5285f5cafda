"""Sketches: heavy hitters, subtree hashes, quantiles and low-rank summaries."""

import hashlib
import math
import random
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


class HeavyHitters(bsp.VertexProgram[Counter[str], Counter[str]]):
    """Mergeable Misra-Gries summaries, passed up a tree (Agarwal et al. 2012)."""

    k: int = 4

    def shrink(self, counts):
        if len(counts) <= self.k:
            return counts
        cut = counts.most_common(self.k + 1)[-1][1]
        return Counter({word: n - cut for word, n in counts.items() if n > cut})

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            news = vertex.value = self.shrink(vertex.value)
        else:
            news = self.shrink(sum(messages, Counter()))
            vertex.value = self.shrink(vertex.value + news)
        if news:
            vertex.send_to_neighbors(news)
        vertex.vote_to_halt()


def case_heavy_hitters():
    rng = random.Random(8)
    tree = nx.DiGraph((v, rng.randrange(v)) for v in range(1, 40))
    pages = [f"/page/{i}" for i in range(12)]
    hits = {v: Counter(rng.choices(pages, [1 / (i + 1) ** 1.5 for i in range(12)], k=50)) for v in tree}

    def judge(result):
        for v in tree:
            exact = sum((hits[u] for u in nx.ancestors(tree, v) | {v}), Counter())
            slack = (exact.total() - result[v].total()) / 5
            assert 0 < len(result[v]) <= 4
            assert all(0 <= exact[page] - result[v][page] <= slack for page in pages)

    return HeavyHitters(), bsp.Graph.from_edges(*zip(*tree.edges, strict=False)).with_values(hits), judge


class Bond(NamedTuple):
    order: str


class SubtreeHashes(bsp.VertexProgram[list[str], str, Bond]):
    """Weisfeiler-Lehman hashes of each vertex's surroundings (Shervashidze et al. 2011)."""

    rounds: int = 3

    def compute(self, vertex, messages):
        if vertex.superstep > 0:
            signature = vertex.value[-1] + "".join(sorted(messages))
            vertex.value.append(hashlib.blake2b(signature.encode(), digest_size=8).hexdigest())
        if vertex.superstep < self.rounds:
            for edge in vertex.edges:
                vertex.send(edge, f"{edge.data.order}{vertex.value[-1]}")
        else:
            vertex.vote_to_halt()


def case_subtree_hashes():
    rng = random.Random(9)
    g = nx.connected_watts_strogatz_graph(30, 4, 0.2, seed=9)
    nx.set_node_attributes(g, {v: rng.choice("CCNO") for v in g}, "element")
    nx.set_edge_attributes(g, {e: rng.choice("--=") for e in g.edges}, "order")
    sources, targets, orders = zip(*g.edges(data="order"), strict=False)
    graph = bsp.Graph.from_edges(sources, targets, directed=False, edge_data={"order": orders})

    def judge(result):
        expected = nx.weisfeiler_lehman_subgraph_hashes(g, "order", "element", iterations=3, digest_size=8)
        assert {v: result[v][1:] for v in g} == expected

    return SubtreeHashes(), graph.with_values({v: [e] for v, e in g.nodes(data="element")}), judge


class Call(NamedTuple):
    milliseconds: float


@dataclass
class Buckets:
    counts: dict[int, int] = field(default_factory=dict)

    def add(self, x, gamma):
        index = math.ceil(math.log(x, gamma))
        self.counts[index] = self.counts.get(index, 0) + 1

    def merged(self, other):
        keys = self.counts.keys() | other.counts.keys()
        return Buckets({i: self.counts.get(i, 0) + other.counts.get(i, 0) for i in keys})

    def quantile(self, q, gamma):
        rank = q * (sum(self.counts.values()) - 1)
        seen = 0
        for index in sorted(self.counts):
            seen += self.counts[index]
            if seen > rank:
                return 2 * gamma**index / (gamma + 1)
        raise ValueError("an empty sketch has no quantiles")


class LatencyQuantiles(bsp.VertexProgram[dict[str, float], Buckets, Call]):
    """Quantiles of the latency of the calls of a service's neighbours, by DDSketch (Masson et al. 2019)."""

    accuracy: float = 0.02
    percents: tuple[int, ...] = (50, 75, 95)

    @staticmethod
    def combiner(a, b):
        return a.merged(b)

    def compute(self, vertex, messages):
        gamma = (1 + self.accuracy) / (1 - self.accuracy)
        if vertex.superstep == 0:
            sketch = Buckets()
            for edge in vertex.edges:
                sketch.add(edge.data.milliseconds, gamma)
            vertex.send_to_neighbors(sketch)
        else:
            (sketch,) = messages
            vertex.value = {f"p{p}": sketch.quantile(p / 100, gamma) for p in self.percents}
        vertex.vote_to_halt()


def case_latency_quantiles():
    rng = random.Random(10)
    g = nx.barabasi_albert_graph(40, 4, seed=10)
    nx.set_edge_attributes(g, {e: rng.lognormvariate(3, 1) for e in g.edges}, "ms")
    sources, targets, times = zip(*g.edges(data="ms"), strict=False)
    graph = bsp.Graph.from_edges(sources, targets, directed=False, edge_data={"milliseconds": times})

    def judge(result):
        for v in g:
            sample = [g[u][w]["ms"] for u in g[v] for w in g[u]]
            for p in (50, 75, 95):
                exact = np.percentile(sample, p, method="lower")
                assert abs(result[v][f"p{p}"] - exact) <= 0.020001 * exact

    return LatencyQuantiles(), graph, judge


class FrequentDirections(bsp.VertexProgram[np.ndarray, np.ndarray]):
    """A few rows that keep the covariance of the neighbours' features (Liberty 2013)."""

    rows: int = 3

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.send_to_neighbors(vertex.value)
        else:
            sketch = np.zeros((self.rows, len(vertex.value)))
            for features in messages:
                sketch[-1] = features
                _, s, vt = np.linalg.svd(sketch, full_matrices=False)
                sketch = np.sqrt(np.maximum(s**2 - s[-1] ** 2, 0))[:, None] * vt
            vertex.value = sketch
        vertex.vote_to_halt()


def case_frequent_directions():
    g = nx.barabasi_albert_graph(30, 5, seed=11)
    features = np.random.default_rng(11).normal(size=(30, 6)) * [5, 3, 1, 0.5, 0.2, 0.1]
    graph = bsp.Graph.from_edges(*zip(*g.edges, strict=False), directed=False).with_values(features)

    def judge(result):
        for v in g:
            a, b = features[list(g[v])], result[v]
            error = np.linalg.eigvalsh(a.T @ a - b.T @ b)
            tail = (np.linalg.svd(a, compute_uv=False)[2:] ** 2).sum()
            assert b.shape == (3, 6)
            assert error.min() > -1e-8
            assert error.max() <= tail + 1e-8

    return FrequentDirections(), graph, judge
