"""The main job on a real graph, against NetworkX and SciPy."""

import math

import networkx as nx
import numpy as np
import pytest

import bsp
import vertex_programs
from tests import textbook

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def case(shared_data):
    path = shared_data / "formats" / "snap_wiki-Vote.txt"
    oracle = nx.read_edgelist(path, nodetype=int, create_using=nx.DiGraph)
    ids = sorted(oracle)

    hops = nx.single_source_shortest_path_length(oracle, 30)
    distances = [hops.get(vertex, math.inf) for vertex in ids]

    ranks = nx.pagerank(oracle, tol=1e-15, max_iter=1000)
    matrix = nx.to_scipy_sparse_array(oracle, ids)
    degrees, after_20 = matrix.sum(axis=1), np.full(len(ids), 1 / len(ids))
    for _ in range(20):
        spread = (after_20 / np.maximum(degrees, 1)) @ matrix + after_20[degrees == 0].sum() / len(ids)
        after_20 = 0.15 / len(ids) + 0.85 * spread

    largest, unclaimed = {}, oracle.copy()
    for start in reversed(ids):
        if start not in largest:
            reached = [start, *nx.descendants(unclaimed, start)]
            largest |= dict.fromkeys(reached, start)
            unclaimed.remove_nodes_from(reached)

    expected = {
        "sssp": (vertex_programs.ShortestPaths(source=30), distances),
        "pagerank": (vertex_programs.PageRank(), [ranks[vertex] for vertex in ids]),
        "max-value": (vertex_programs.MaxValue(), [largest[vertex] for vertex in ids]),
        "textbook sssp": (textbook.ShortestPaths(source=30), distances),
        "textbook pagerank": (textbook.PageRank(), after_20),
    }
    return bsp.read_graph(path), ids, expected


@pytest.mark.parametrize("compile", [False, True], ids=["interpreted", "compiled"])
@pytest.mark.parametrize("name", ["sssp", "pagerank", "max-value", "textbook sssp", "textbook pagerank"])
def test_programs_agree_with_networkx_and_scipy(on, case, name, compile):
    graph, ids, expected = case
    program, values = expected[name]
    for workers in (0, 2, 3):
        result = bsp.run(program, graph, compile=compile, **on(workers))
        assert result.ids.tolist() == ids
        assert result.compiled == compile
        np.testing.assert_allclose(result.values, values, rtol=1e-6)
