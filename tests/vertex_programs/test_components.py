import networkx as nx
import pytest

import bsp
from tests.vertex_programs.cases import SEEDS, Case, path, random_case
from tests.vertex_programs.oracles import by_smallest
from vertex_programs import ConnectedComponents, StronglyConnectedComponents

pytestmark = pytest.mark.sweep


@pytest.mark.parametrize("seed", SEEDS)
def test_weak_components_agree_with_networkx(solve, seed):
    case = random_case(seed)
    expected = by_smallest(nx.weakly_connected_components(case.networkx))
    assert solve(ConnectedComponents(), case.graph).to_dict() == expected


def test_the_component_of_the_largest_hub_uses_each_edge_once(solve):
    result = solve(ConnectedComponents(), Case.of(path(50)).graph)
    assert result.values.tolist() == [0] * 51
    assert sum(stats.messages for stats in result.history) == 2 * 50


@pytest.mark.parametrize("seed", SEEDS)
def test_strong_components_agree_with_networkx(solve, seed):
    case = random_case(seed)
    expected = by_smallest(nx.strongly_connected_components(case.networkx))
    assert solve(StronglyConnectedComponents(), case.graph, seed=seed).to_dict() == expected


@pytest.mark.parametrize("seed", range(8))
def test_cycles_that_feed_each_other_stay_apart(solve, seed):
    links = [(3 * u, 3 * v + 1) for u, v in nx.gnm_random_graph(30, 50, seed).edges]
    cycles = [(vertex, vertex - vertex % 3 + (vertex + 1) % 3) for vertex in range(90)]
    case = Case.of(links + cycles)
    expected = by_smallest(nx.strongly_connected_components(case.networkx))
    assert solve(StronglyConnectedComponents(), case.graph, seed=seed).to_dict() == expected


def test_a_path_with_loops_is_trimmed_from_both_ends(solve):
    result = solve(StronglyConnectedComponents(), Case.of(path(39) + [(v, v) for v in range(40)]).graph)
    assert result.values.tolist() == list(range(40))
    assert result.supersteps == 21


def test_a_chain_of_cycles_is_not_taken_apart_one_by_one():
    case = Case.of(path(399) + [(vertex + 1, vertex) for vertex in range(0, 400, 2)])
    result = bsp.run(StronglyConnectedComponents(), case.graph, workers=0)
    assert result.values.tolist() == [vertex - vertex % 2 for vertex in range(400)]
    assert result.supersteps < 5 * 400
