"""Programs on vectors and matrices, as a newcomer writes them, compile and agree with the interpreter."""

import networkx as nx
import numpy as np
import pytest

import bsp

PROJECTION = (np.arange(12).reshape(3, 4) / 7).T
COUPLING = np.array([[0.8, 0.2], [0.3, 0.7]])


class AlternatingLeastSquares(bsp.VertexProgram[np.ndarray, tuple]):
    rank: int = 3

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = np.array([vertex.random() for _ in range(self.rank)])
        elif messages:
            factors = np.array([factor for factor, _ in messages])
            ratings = np.array([rating for _, rating in messages])
            gram = factors.T @ factors + 0.1 * np.eye(self.rank)
            vertex.value = np.linalg.solve(gram, factors.T @ ratings)
        if vertex.superstep < 3:
            for edge in vertex.edges:
                vertex.send(edge.target, (vertex.value, edge.value))
        vertex.vote_to_halt()


class GraphSage(bsp.VertexProgram[np.ndarray, np.ndarray]):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = np.zeros(4, dtype=np.float32)
            vertex.value[vertex.id % 4] = 1
        else:
            pooled = np.mean(messages, axis=0) if messages else np.zeros_like(vertex.value)
            hidden = np.maximum(np.concatenate([vertex.value[:1], pooled @ PROJECTION]), 0)
            vertex.value = (hidden / (np.linalg.norm(hidden) + 1e-9)).astype(np.float32)
        if vertex.superstep < 3:
            vertex.send_to_neighbors(vertex.value)
        else:
            vertex.vote_to_halt()


class BeliefPropagation(bsp.VertexProgram[np.ndarray, np.ndarray]):
    def compute(self, vertex, messages):
        belief = np.array([0.9, 0.1]) if vertex.id % 5 == 0 else np.full(2, 0.5)
        for message in messages:
            belief *= message
        belief /= belief.sum()
        changed = vertex.value is None or not np.allclose(belief, vertex.value, atol=1e-3)
        vertex.value = belief
        if changed and vertex.superstep < 4:
            vertex.send_to_neighbors((COUPLING * belief[:, None]).sum(axis=0))
        vertex.vote_to_halt()


class MinHash(bsp.VertexProgram[np.ndarray, np.ndarray]):
    combiner = np.minimum

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            seeds = np.arange(1, 9, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
            vertex.value = (seeds * np.uint64(vertex.id + 1)) >> np.uint64(7)
        else:
            vertex.value = np.minimum.reduce([vertex.value, *messages])
        if vertex.superstep < 2:
            vertex.send_to_neighbors(vertex.value)
        vertex.vote_to_halt()


class LabelSpreading(bsp.VertexProgram[np.ndarray, np.ndarray]):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = np.eye(3)[vertex.id % 3]
        else:
            scores = 0.5 * vertex.value + 0.5 * np.sum(messages, axis=0) / max(len(messages), 1)
            scores[scores < 0.1] = 0
            vertex.value = np.where(scores == scores.max(), scores, scores / 2)
        if vertex.superstep < 3:
            vertex.send_to_neighbors(vertex.value)
        else:
            vertex.vote_to_halt()


class LongSums(bsp.VertexProgram[np.ndarray, int]):
    """NumPy adds in blocks, converts in chunks, and follows the order of a constant in memory."""

    def compute(self, vertex, messages):
        counts = np.arange(20_000 + vertex.id) ** 4
        reals = (1 / (counts + 3)).astype(np.float32)
        cube = np.sqrt(np.arange(24)).reshape(2, 3, 4)
        sums = [counts.mean(), reals.sum(), reals[::3].mean(), (PROJECTION * vertex.id).sum()]
        vertex.value = np.array([*sums, (cube[1:] - cube[0, 1] * vertex.id).sum(), cube[1, 2, 3]])
        vertex.vote_to_halt()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("program", "tolerance"),
    [
        (AlternatingLeastSquares, 1e-8),
        (GraphSage, 1e-5),
        (BeliefPropagation, 0),
        (MinHash, 0),
        (LabelSpreading, 0),
        (LongSums, 0),
    ],
)
def test_a_program_on_arrays_compiles_and_agrees(program, tolerance):
    network = nx.gnm_random_graph(30, 40, seed=1)
    nx.set_edge_attributes(network, {edge: 1.0 + sum(edge) % 5 for edge in network.edges}, "weight")
    graph = bsp.Graph.from_networkx(network)
    compiled, interpreted = (bsp.run(program(), graph, workers=0, compile=tier) for tier in (True, False))
    for vertex in network:
        got, expected = compiled[vertex], interpreted[vertex]
        if tolerance:
            np.testing.assert_allclose(got, expected, rtol=tolerance, atol=tolerance, strict=True)
        else:
            np.testing.assert_array_equal(got, expected, strict=True)
