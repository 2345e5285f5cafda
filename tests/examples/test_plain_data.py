import networkx as nx
import numpy as np
import pytest

import bsp
from examples.landmarks import Landmarks
from examples.smoothing import Smoothing
from examples.triangles import Triangles

pytestmark = [pytest.mark.sweep, pytest.mark.parametrize("compile", [False, True])]

NETWORK = nx.powerlaw_cluster_graph(90, 3, 0.4, seed=5)
for number, (*_, attributes) in enumerate(NETWORK.edges(data=True)):
    attributes["weight"] = 1.0 + number * 7 % 11
GRAPH = bsp.Graph.from_networkx(NETWORK)


def test_smoothing_is_a_matrix_product(on, compile):
    features = np.random.default_rng(0).random((len(NETWORK), 6))
    matrix = nx.to_numpy_array(NETWORK, range(len(NETWORK)), weight=None) + np.eye(len(NETWORK))
    matrix /= np.sqrt(np.outer(matrix.sum(axis=0), matrix.sum(axis=0)))
    result = bsp.run(Smoothing(2), GRAPH.with_values(features), compile=compile, **on(2))
    np.testing.assert_allclose(result.to_numpy(), matrix @ matrix @ features)


def test_landmarks_agree_with_dijkstra(on, compile):
    lengths = {each: nx.single_source_dijkstra_path_length(NETWORK, each) for each in (3, 50, 89)}
    result = bsp.run(Landmarks(tuple(lengths)), GRAPH, compile=compile, **on(2))
    assert result.to_dict() == {
        vertex: {each: lengths[each][vertex] for each in lengths} for vertex in NETWORK
    }


def test_triangles_agree_with_networkx(on, compile):
    assert bsp.run(Triangles(), GRAPH, compile=compile, **on(2)).to_dict() == nx.triangles(NETWORK)
