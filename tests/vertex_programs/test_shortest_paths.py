import math
import random

import networkx as nx
import pytest

import bsp
from bsp.graph.generators import binary_tree, grid
from tests.vertex_programs.cases import SEEDS, Case, path, random_case
from vertex_programs import BreadthFirstSearch, ShortestPaths, ShortestPathTree

pytestmark = pytest.mark.sweep

BOTH = [ShortestPaths, ShortestPathTree]


def bellman_ford(case, source):
    reached = nx.single_source_bellman_ford_path_length(case.networkx, source)
    return dict.fromkeys(case.vertices, math.inf) | reached


def with_negative_edges(seed):
    """Shifting weights by a potential keeps the weight of each cycle, of which many are zero."""
    case, rng = random_case(seed, weights=(0, 0, 1, 4), directed=True), random.Random(seed)
    potential = {vertex: rng.randrange(40) for vertex in case.vertices}
    return case.reweighted(lambda u, v, weight: weight + potential[u] - potential[v])


def assert_is_tree_of(distances, tree, case, source):
    assert {vertex: tree[vertex].distance for vertex in tree} == pytest.approx(distances, abs=1e-12)
    below = [vertex for vertex in tree if tree[vertex].parent is not None]
    assert {*below, source} == {vertex for vertex in tree if distances[vertex] < math.inf}
    links = nx.DiGraph((tree[vertex].parent, vertex) for vertex in below)
    links.add_node(source)
    assert nx.is_arborescence(links)
    assert links.in_degree(source) == 0
    for u, v in links.edges:
        lightest = min(edge["weight"] for edge in case.networkx[u][v].values())
        assert distances[u] + lightest == pytest.approx(distances[v], abs=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_bfs_counts_hops_whatever_the_weights(solve, seed):
    case = random_case(seed, weights=(-1, 5))
    hops = nx.single_source_shortest_path_length(case.networkx, case.hubs[0])
    result = solve(BreadthFirstSearch(case.hubs[0]), case.graph)
    assert result.to_dict() == dict.fromkeys(case.vertices, math.inf) | hops


@pytest.mark.parametrize("make", [random_case, with_negative_edges])
@pytest.mark.parametrize("seed", SEEDS)
def test_distances_and_tree_agree_with_bellman_ford(solve, make, seed):
    case = make(seed)
    source = case.hubs[0]
    expected = bellman_ford(case, source)
    assert solve(ShortestPaths(source), case.graph).to_dict() == expected
    assert_is_tree_of(expected, solve(ShortestPathTree(source), case.graph), case, source)


@pytest.mark.parametrize("band", [0, 1.5, math.inf])
def test_any_band_gives_the_same_distances(solve, band):
    case = random_case(1, weights=(0, 1, 2, 9))
    source = case.hubs[0]
    expected = bellman_ford(case, source)
    assert solve(ShortestPaths(source, band), case.graph).to_dict() == expected
    assert_is_tree_of(expected, solve(ShortestPathTree(source, band), case.graph), case, source)


@pytest.mark.parametrize("program", BOTH)
def test_bands_save_most_messages_on_a_grid_for_few_more_supersteps(program):
    banded, plain = (bsp.run(program(0, band), grid(150), compile=True) for band in (None, math.inf))
    assert banded.to_pandas().distance.tolist() == plain.to_pandas().distance.tolist()
    assert sum(each.messages for each in banded.history) < sum(each.messages for each in plain.history) / 3
    assert banded.supersteps < 1.2 * plain.supersteps


@pytest.mark.parametrize("program", BOTH)
def test_vertices_do_not_stay_awake_while_the_search_crawls(program):
    crawl = [(vertex, vertex + 1, 1e-4) for vertex in range(300)]
    repeats = [(near, far, 1.0 - near / 2) for near in (0, 1) for far in range(2000, 2100)]
    far = [(0, -1, 1.0), (-1, -2, 1.0), *((-2, leaf, 1.0) for leaf in range(1000, 1100))]
    history = bsp.run(program(0), Case.of(crawl + repeats + far).graph).history
    assert [each.active > 100 for each in history[1:]] == [True] * 18 + [False] * 282


@pytest.mark.parametrize("program", BOTH)
def test_on_a_tree_nobody_waits(program):
    assert bsp.run(program(0), binary_tree(2**10 - 1)).supersteps == 10


@pytest.mark.parametrize("band", [-1, math.nan])
def test_a_band_below_zero_is_refused(refuses, band):
    refuses(ShortestPaths(0, band), Case.of(path(2)).graph, "band must be at least 0")


@pytest.mark.parametrize("seed", SEEDS)
def test_rounding_never_makes_a_zero_cycle_negative(solve, seed):
    whole = with_negative_edges(seed)
    tenths, source = whole.reweighted(lambda u, v, weight: weight / 10), whole.hubs[0]
    expected = {vertex: distance / 10 for vertex, distance in bellman_ford(whole, source).items()}
    assert_is_tree_of(expected, solve(ShortestPathTree(source), tenths.graph), tenths, source)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_graph_is_refused_exactly_if_the_source_reaches_a_negative_cycle(solve, refuses, seed):
    case = random_case(seed, weights=(-2, 1, 2, 3, 4, 5, 6))
    source = case.hubs[0]
    reached = case.networkx.subgraph({source, *nx.descendants(case.networkx, source)}).copy()
    if nx.negative_edge_cycle(reached):
        refuses(ShortestPaths(source), case.graph, "negative cycle")
    else:
        distances = solve(ShortestPaths(source), case.graph).to_dict()
        expected = nx.single_source_bellman_ford_path_length(reached, source)
        assert distances == dict.fromkeys(case.vertices, math.inf) | expected


@pytest.mark.parametrize("program", BOTH)
def test_a_negative_cycle_is_found_long_before_all_vertices_are_counted(refuses, program):
    leaves = [(0, leaf) for leaf in range(100, 2000)]
    case = Case.of([*leaves, *path(12), (12, 8, -5.0)])
    refuses(program(0), case.graph, "negative cycle", max_supersteps=30)


@pytest.mark.parametrize(
    "edges",
    [
        [(0, 0, -1.0)],
        [(0, 1, 1.0), (1, 0, -1.000000001)],
        [(0, 1, 4e15), (1, 2, 1.0), (2, 1, -2.0)],
    ],
)
def test_a_slightly_negative_cycle_is_refused(refuses, edges):
    refuses(ShortestPaths(0), Case.of(edges).graph, "negative cycle")


def test_a_negative_cycle_out_of_reach_does_no_harm(solve):
    case = Case.of([(0, 1, -2.5), (2, 3, -1.0), (3, 2, -1.0), (3, 0, 1.0)])
    assert solve(ShortestPaths(0), case.graph).values.tolist() == [0, -2.5, math.inf, math.inf]


@pytest.mark.parametrize("first", [1.0, -1.0])
def test_an_infinite_edge_leads_nowhere(solve, first):
    tree = solve(ShortestPathTree(0), Case.of([(0, 1, first), (1, 2, math.inf)]).graph)
    assert tree.to_dict() == {0: (0, None), 1: (first, 0), 2: (math.inf, None)}


@pytest.mark.parametrize("program", BOTH)
def test_a_weight_of_minus_infinity_is_refused(refuses, program):
    refuses(program(0), Case.of([(0, 1, -math.inf)]).graph, "-inf")
