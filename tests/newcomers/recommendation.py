"""Recommendation: factorisation, neighbourhood methods and propagation."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


def ratings(seed, users=30, items=20):
    """A users-by-items matrix of stars, zero where unrated, and its graph. Users have the lower ids."""
    rng = np.random.default_rng(seed)
    rated = rng.random((users, items)) < 0.2
    rated[np.arange(users), np.arange(users) % items] = True
    matrix = rng.integers(1, 6, rated.shape) * rated
    g = nx.empty_graph(users + items)
    g.add_weighted_edges_from((int(u), users + int(i), float(matrix[u, i])) for u, i in np.argwhere(rated))
    return matrix, g


class AlternatingLeastSquares(bsp.VertexProgram[np.ndarray, tuple[int, np.ndarray]]):
    """ALS with weighted-lambda regularisation (Zhou, Wilkinson, Schreiber and Pan)."""

    users: int
    rank: int = 3
    penalty: float = 0.1
    sweeps: int = 5

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = np.cos(vertex.id * np.arange(self.rank))
            if vertex.id >= self.users:
                vertex.send_to_neighbors((vertex.id, vertex.value))
        else:
            stars = {edge.target: edge.weight for edge in vertex.edges}
            factors = np.array([vector for _, vector in messages])
            targets = np.array([stars[sender] for sender, _ in messages])
            gram = factors.T @ factors + self.penalty * len(messages) * np.eye(self.rank)
            vertex.value = np.linalg.solve(gram, factors.T @ targets)
            if vertex.superstep < 2 * self.sweeps:
                vertex.send_to_neighbors((vertex.id, vertex.value))
        vertex.vote_to_halt()


def case_alternating_least_squares():
    matrix, g = ratings(1)

    def judge(result):
        def fit(row, fixed):
            seen = row > 0
            design = np.vstack([fixed[seen], math.sqrt(0.1 * seen.sum()) * np.eye(3)])
            return np.linalg.lstsq(design, np.append(row[seen], np.zeros(3)), rcond=None)[0]

        items = np.cos(np.outer(np.arange(30, 50), np.arange(3)))
        for _ in range(5):
            users = np.array([fit(row, items) for row in matrix])
            items = np.array([fit(row, users) for row in matrix.T])
        assert np.allclose([result[v] for v in g], np.vstack([users, items]))

    return AlternatingLeastSquares(users=30), bsp.Graph.from_networkx(g), judge


class SimilarItems(bsp.VertexProgram):
    """Item-to-item collaborative filtering (Linden, Smith and York): the top items by cosine of buyers."""

    top: int = 3

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = []
            if vertex.name.startswith("item"):
                vertex.send_to_neighbors({vertex.name: vertex.degree})
        elif vertex.superstep == 1:
            vertex.send_to_neighbors({name: n for message in messages for name, n in message.items()})
        else:
            together, buyers = Counter(), {}
            for basket in messages:
                together.update(basket.keys())
                buyers.update(basket)
            del together[vertex.name]
            scores = [(name, n / math.sqrt(vertex.degree * buyers[name])) for name, n in together.items()]
            scores.sort(key=lambda pair: (-pair[1], pair[0]))
            vertex.value = scores[: self.top]
        vertex.vote_to_halt()


def case_similar_items():
    matrix, g = ratings(2)
    g = nx.relabel_nodes(g, lambda v: f"user{v}" if v < 30 else f"item{v - 30}")

    def judge(result):
        bought = (matrix > 0).astype(float)
        counts = bought.T @ bought
        cosine = counts / np.sqrt(np.outer(counts.diagonal(), counts.diagonal()))
        for i in range(20):
            best = sorted((-cosine[i, j], f"item{j}") for j in range(20) if j != i and counts[i, j])[:3]
            assert [name for name, _ in result[f"item{i}"]] == [name for _, name in best]
            assert np.allclose([score for _, score in result[f"item{i}"]], [-score for score, _ in best])

    return SimilarItems(), bsp.Graph.from_networkx(g), judge


class SlopeOne(bsp.VertexProgram[dict[int, float], object]):
    """Weighted Slope One (Lemire and Maclachlan): each user's predicted stars for the unrated items."""

    users: int

    def compute(self, vertex, messages):
        stars = {edge.target: edge.weight for edge in vertex.edges}
        if vertex.superstep == 0:
            vertex.value = {}
            if vertex.id < self.users:
                vertex.send_to_neighbors(stars)
        elif vertex.superstep == 1:
            gaps = defaultdict(list)
            for profile in messages:
                for item, rating in profile.items():
                    gaps[item].append(rating - profile[vertex.id])
            deviations = {item: (sum(found) / len(found), len(found)) for item, found in gaps.items()}
            vertex.send_to_neighbors((vertex.id, deviations))
        else:
            total, support = defaultdict(float), defaultdict(int)
            for rated, deviations in messages:
                for item, (deviation, count) in deviations.items():
                    if item not in stars:
                        total[item] += (stars[rated] + deviation) * count
                        support[item] += count
            vertex.value = {item: total[item] / support[item] for item in total}
        vertex.vote_to_halt()


def case_slope_one():
    matrix, g = ratings(3)

    def judge(result):
        seen = (matrix > 0).astype(int)
        counts, gaps = seen.T @ seen, seen.T @ matrix - matrix.T @ seen
        total, support = matrix @ counts + seen @ gaps, seen @ counts
        for u in range(30):
            wanted = [j for j in range(20) if support[u, j] and not seen[u, j]]
            assert sorted(result[u]) == [30 + j for j in wanted]
            assert all(math.isclose(result[u][30 + j], total[u, j] / support[u, j]) for j in wanted)

    return SlopeOne(users=30), bsp.Graph.from_networkx(g), judge


class LightGCN(bsp.VertexProgram[np.ndarray, np.ndarray]):
    """The forward pass of LightGCN (He and others): the mean of the layers, scaled to unit length."""

    embeddings: np.ndarray
    layers: int = 3

    @staticmethod
    def combiner(a, b):
        return a + b

    def compute(self, vertex, messages):
        scale = vertex.degree**-0.5
        if vertex.superstep == 0:
            layer = self.embeddings[vertex.id]
            vertex.value = np.zeros_like(layer)
        else:
            layer = scale * np.sum(messages, axis=0)
        vertex.value += layer / (self.layers + 1)
        if vertex.superstep < self.layers:
            vertex.send_to_neighbors(scale * layer)
        else:
            vertex.value /= np.linalg.norm(vertex.value)
            vertex.vote_to_halt()


def case_light_gcn():
    _, g = ratings(4)
    embeddings = np.random.default_rng(4).normal(size=(50, 8)).astype(np.float32)

    def judge(result):
        a = nx.to_numpy_array(g, weight=None)
        a /= np.sqrt(np.outer(a.sum(axis=0), a.sum(axis=0)))
        mean = sum(np.linalg.matrix_power(a, k) @ embeddings for k in range(4)) / 4
        assert np.allclose(result.to_numpy(), mean / np.linalg.norm(mean, axis=1, keepdims=True), atol=1e-5)

    return LightGCN(embeddings=embeddings), bsp.Graph.from_networkx(g), judge


class Walker(NamedTuple):
    query: bsp.VertexId
    steps_left: int


class Pixie(bsp.VertexProgram[Counter, Walker]):
    """Pixie random walks with restart (Eksombatchai and others): visits, counted by query item."""

    queries: tuple[bsp.VertexId, ...]
    walkers: int = 1500
    steps: int = 6
    restart: float = 0.2

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Counter()
            walkers = [Walker(vertex.id, self.steps)] * self.walkers if vertex.id in self.queries else []
        else:
            walkers = messages
            vertex.value.update(walker.query for walker in walkers)
        neighbors = [edge.target for edge in vertex.edges]
        for walker in walkers:
            if walker.steps_left == 0:
                continue
            if vertex.random() < self.restart:
                target = walker.query
            else:
                target = neighbors[int(vertex.random() * len(neighbors))]
            vertex.send(target, walker._replace(steps_left=walker.steps_left - 1))
        vertex.vote_to_halt()


def case_pixie():
    _, g = ratings(5)
    queries = (31, 44)

    def judge(result):
        a = nx.to_numpy_array(g, weight=None)
        for query in queries:
            step = 0.8 * a / a.sum(axis=1, keepdims=True)
            step[:, query] += 0.2
            expected = 1500 * sum(np.linalg.matrix_power(step, k)[query] for k in range(1, 7))
            visits = np.array([result[v][query] for v in g])
            assert visits.sum() == 1500 * 6
            assert np.all(np.abs(visits - expected) <= 6 * np.sqrt(expected) + 3)

    return Pixie(queries=queries), bsp.Graph.from_networkx(g), judge
