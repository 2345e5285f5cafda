"""The wiki-Vote graph of SNAP, on two workers. Shortest paths and ranks are in tests/test_wiki_vote.py."""

import networkx as nx
import pytest

import bsp
import vertex_programs as library
from tests.vertex_programs import oracles
from tests.vertex_programs.cases import Case

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def votes(shared_data):
    file = shared_data / "formats" / "snap_wiki-Vote.txt"
    edges = nx.read_edgelist(file, nodetype=int, create_using=nx.DiGraph).edges
    return Case.of((u, v, (u * v) % 97 + 1) for u, v in edges)


@pytest.fixture
def run(on):
    return lambda program, case: bsp.run(program, case.graph, compile=True, **on(2))


def test_components_agree_with_networkx(run, votes):
    weak = oracles.by_smallest(nx.weakly_connected_components(votes.networkx))
    strong = oracles.by_smallest(nx.strongly_connected_components(votes.networkx))
    assert run(library.ConnectedComponents(), votes).to_dict() == weak
    assert run(library.StronglyConnectedComponents(), votes).to_dict() == strong


def test_labels_agree_with_a_serial_count(run, votes):
    assert run(library.LabelPropagation(), votes).to_dict() == oracles.labels_by_counting(votes, 10)


def test_clustering_agrees_with_a_matrix_product(run, votes):
    arcs = nx.to_scipy_sparse_array(votes.networkx, votes.vertices, weight=None)
    neighbors = arcs.maximum(arcs.T)
    counts = neighbors.sum(axis=1)
    expected = ((neighbors @ arcs) * neighbors).sum(axis=1) / (counts * (counts - 1)).clip(1)
    assert run(library.LocalClustering(), votes).values == pytest.approx(expected)


def test_hubs_and_authorities_agree_with_networkx(run, votes):
    hubs, authorities = nx.hits(nx.DiGraph(edge[:2] for edge in votes.edges))
    scores = run(library.Hits(), votes).values
    assert scores["hub"] == pytest.approx([hubs[v] for v in votes.vertices], abs=1e-9)
    assert scores["authority"] == pytest.approx([authorities[v] for v in votes.vertices], abs=1e-9)


def test_the_forest_is_minimum(run, votes):
    oracles.assert_is_minimum_forest(run(library.MinimumSpanningForest(), votes), votes)


def test_the_matching_of_the_two_sided_double_is_maximal(run, votes):
    double = Case.of((f"L{u}", f"R{v}") for u, v, _ in votes.edges)
    oracles.assert_is_maximal_matching(run(library.BipartiteMatching(), double), double)


def test_the_flow_fills_a_minimum_cut(run, votes):
    result = run(library.MaxFlow(2565, 4037), votes)
    capacity, _ = oracles.minimum_cut(votes, 2565, 4037)
    assert result.aggregators["flow"] == oracles.capacity_of_cut(result, votes) == capacity > 0
