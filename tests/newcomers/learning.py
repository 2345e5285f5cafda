"""Vertex programs that learn on graphs."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


class BeliefPropagation(bsp.VertexProgram[np.ndarray, tuple[int, np.ndarray]]):
    """Sum-product belief propagation (Pearl) on a pairwise Markov random field with a symmetric coupling."""

    priors: np.ndarray
    coupling: np.ndarray
    tolerance: float = 1e-12
    residual = bsp.Aggregator(bsp.MAX, float)

    def compute(self, vertex, messages):
        prior = self.priors[vertex.id]
        incoming = dict(messages)
        belief = prior.copy()
        for message in incoming.values():
            belief *= message
        belief /= belief.sum()
        previous, vertex.value = vertex.value, belief
        if vertex.superstep > 0:
            self.residual.add(np.abs(belief - previous).max())
        if vertex.superstep > 1 and self.residual.value < self.tolerance:
            vertex.vote_to_halt()
            return
        for edge in vertex.edges:
            message = self.coupling @ (belief / incoming.get(edge.target, np.ones_like(prior)))
            vertex.send(edge, (vertex.id, message / message.sum()))


def case_belief_propagation():
    rng = np.random.default_rng(1)
    tree = nx.from_prufer_sequence(rng.integers(0, 40, 38).tolist())
    priors = rng.dirichlet(np.ones(3), 40)
    coupling = np.array([[3.0, 1.0, 0.5], [1.0, 2.0, 1.0], [0.5, 1.0, 3.0]])

    def judge(result):
        def eliminate(node, parent):
            factors = [coupling @ eliminate(child, node) for child in tree[node] if child != parent]
            return np.prod([priors[node], *factors], axis=0)

        for node in tree:
            marginal = eliminate(node, None)
            assert np.allclose(result[node], marginal / marginal.sum())

    return BeliefPropagation(priors, coupling), bsp.Graph.from_networkx(tree), judge


@dataclass
class Prediction:
    scores: np.ndarray
    label: str | None = None


class LabelSpreading(bsp.VertexProgram[Prediction, np.ndarray]):
    """Label spreading, or learning with local and global consistency (Zhou et al.)."""

    classes: tuple[str, ...]
    known: dict[bsp.VertexId, str]
    alpha: float = 0.7
    rounds: int = 60
    combiner = bsp.SUM

    def compute(self, vertex, messages):
        seed = np.zeros(len(self.classes))
        if vertex.id in self.known:
            seed[self.classes.index(self.known[vertex.id])] = 1.0
        scale = np.sqrt(sum(edge.weight for edge in vertex.edges))
        scores = (1 - self.alpha) * seed + self.alpha * sum(messages) / scale
        vertex.value = Prediction(scores, self.classes[scores.argmax()] if scores.any() else None)
        if vertex.superstep == self.rounds:
            vertex.vote_to_halt()
        else:
            for edge in vertex.edges:
                vertex.send(edge, scores * edge.weight / scale)


def case_label_spreading():
    rng = np.random.default_rng(2)
    network = nx.Graph(nx.planted_partition_graph(3, 15, 0.4, 0.04, seed=2).edges)
    for _, _, data in network.edges(data=True):
        data["weight"] = rng.uniform(0.5, 2)
    classes = ("arts", "science", "sport")
    known = {node: classes[node // 15] for node in range(0, 45, 7)}

    def judge(result):
        weights = nx.to_numpy_array(network, nodelist=range(45))
        scale = np.sqrt(weights.sum(axis=1))
        seeds = np.array([[known.get(node) == name for name in classes] for node in range(45)])
        scores = np.linalg.solve(np.eye(45) - 0.7 * weights / np.outer(scale, scale), 0.3 * seeds)
        for node, row in enumerate(scores):
            assert np.allclose(result[node].scores, row)
            assert result[node].label == classes[row.argmax()]

    return LabelSpreading(classes, known), bsp.Graph.from_networkx(network), judge


class Embedding(NamedTuple):
    projection: np.ndarray
    vector: np.ndarray


class FastRP(bsp.VertexProgram[Embedding, np.ndarray]):
    """FastRP embeddings (Chen et al.): a weighted sum of ever smoother sparse random projections."""

    dimensions: int = 16
    weights: tuple[float, ...] = (0.5, 1.0, 1.0, 2.0)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            draws = np.array([vertex.random() for _ in range(self.dimensions)])
            signs = np.where(draws < 1 / 6, -1, np.where(draws > 5 / 6, 1, 0))
            current = (np.sqrt(3) * signs).astype(np.float32)
            vertex.value = Embedding(current, np.zeros(self.dimensions, dtype=np.float32))
        else:
            current = np.mean(messages, axis=0)
            unit = current / (np.linalg.norm(current) or 1.0)
            weight = self.weights[vertex.superstep - 1]
            vertex.value = vertex.value._replace(vector=vertex.value.vector + weight * unit)
        if vertex.superstep < len(self.weights):
            vertex.send_to_neighbors(current)
        vertex.vote_to_halt()


def case_fast_rp():
    network = nx.barabasi_albert_graph(50, 3, seed=3)
    program = FastRP()

    def judge(result):
        walk = nx.to_numpy_array(network, nodelist=range(50))
        walk /= walk.sum(axis=1, keepdims=True)
        current = np.array([result[node].projection for node in range(50)])
        assert 0.25 < (current != 0).mean() < 0.42
        expected = 0
        for weight in program.weights:
            current = walk @ current
            expected += weight * current / np.linalg.norm(current, axis=1, keepdims=True)
        assert np.allclose([result[node].vector for node in range(50)], expected, atol=1e-5)

    return program, bsp.Graph.from_networkx(network), judge


class Review(NamedTuple):
    stars: int


class AlternatingLeastSquares(bsp.VertexProgram[np.ndarray, tuple, Review]):
    """Matrix factorisation by alternating least squares with weighted regularisation (Zhou et al.)."""

    rank: int = 3
    penalty: float = 0.1
    sweeps: int = 10

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = np.cos(np.arange(self.rank) * (vertex.id + 1))
            if vertex.name.startswith("film"):
                vertex.send_to_neighbors((vertex.id, vertex.value))
        else:
            stars = {edge.target: edge.data.stars for edge in vertex.edges}
            senders, vectors = zip(*messages, strict=False)
            factors = np.stack(vectors)
            ratings = np.array([stars[sender] for sender in senders])
            gram = factors.T @ factors + self.penalty * len(senders) * np.eye(self.rank)
            vertex.value = np.linalg.solve(gram, factors.T @ ratings)
            if vertex.superstep < 2 * self.sweeps:
                vertex.send_to_neighbors((vertex.id, vertex.value))
        vertex.vote_to_halt()


def case_alternating_least_squares():
    rng = np.random.default_rng(4)
    network = nx.Graph()
    for user in range(30):
        for film in rng.choice(15, 6, replace=False):
            network.add_edge(f"user{user}", f"film{film}", stars=int(rng.integers(1, 6)))

    def judge(result):
        factors = {name: np.cos(np.arange(3) * (i + 1)) for i, name in enumerate(sorted(network))}
        for side in ["user", "film"] * 10:
            for name in network:
                if name.startswith(side):
                    rated = network[name]
                    rows = np.vstack([*(factors[o] for o in rated), np.sqrt(0.1 * len(rated)) * np.eye(3)])
                    stars = [data["stars"] for data in rated.values()] + [0, 0, 0]
                    factors[name] = np.linalg.lstsq(rows, stars, rcond=None)[0]
        assert all(np.allclose(result[name], factors[name]) for name in network)

    return AlternatingLeastSquares(), bsp.Graph.from_networkx(network, edge_columns=True), judge


class SubtreeFeatures(bsp.VertexProgram[list[str], str]):
    """The features of the Weisfeiler-Lehman subtree kernel (Shervashidze et al.), with readable labels."""

    depth: int = 2
    histogram = bsp.Aggregator(lambda a, b: a + b, Counter, initial=Counter(), persistent=True)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = []
            label = str(vertex.degree)
        else:
            label = f"{vertex.value[-1]}({','.join(sorted(messages))})"
        vertex.value.append(label)
        self.histogram.add(Counter([label]))
        if vertex.superstep < self.depth:
            vertex.send_to_neighbors(label)
        else:
            vertex.vote_to_halt()


def case_subtree_features():
    network = nx.barabasi_albert_graph(60, 1, seed=5)

    def judge(result):
        colours, sizes = dict(network.degree), []
        for level in range(3):
            pairs = {(colours[node], result[node][level]) for node in network}
            assert len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs})
            sizes.extend(Counter(colours.values()).values())
            colours = {n: (colours[n], tuple(sorted(colours[o] for o in network[n]))) for n in network}
        assert sorted(result.aggregators["histogram"].values()) == sorted(sizes)

    return SubtreeFeatures(), bsp.Graph.from_networkx(network), judge
