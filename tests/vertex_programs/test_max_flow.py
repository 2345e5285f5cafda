import math
import random

import networkx as nx
import pytest

from tests.vertex_programs.cases import SEEDS, Case, path, random_case
from tests.vertex_programs.oracles import capacity_of_cut, minimum_cut
from vertex_programs import MaxFlow

pytestmark = pytest.mark.sweep


def grid(seed):
    """Excess has far to go here, and must often turn back."""
    rng = random.Random(seed)
    cells = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 6)).to_directed()
    ends = [("s", str(cell), 100) for cell in range(6)] + [(str(cell), "t", 100) for cell in range(66, 72)]
    return Case.of(ends + [(str(u), str(v), rng.randrange(30)) for u, v in cells.edges])


def networks(seed):
    case = random_case(seed)
    return [(case, *case.hubs[:2]), *[(grid(seed), "s", "t")] * (seed < 4)]


@pytest.mark.parametrize("seed", SEEDS)
def test_flow_and_cut_agree_with_networkx(solve, seed):
    for case, source, sink in networks(seed):
        result = solve(MaxFlow(source, sink), case.graph)
        source_side = {vertex for vertex in result if result[vertex]}
        assert (result.aggregators["flow"], source_side) == minimum_cut(case, source, sink)


@pytest.mark.parametrize("seed", SEEDS)
def test_capacities_that_round_give_the_same_flow(solve, seed):
    for whole, source, sink in networks(seed):
        scale = (0.1, 1e-20 / 3, 1e20 / 7)[seed % 3]
        case = Case(whole.vertices, [(u, v, weight * scale) for u, v, weight in whole.edges], whole.directed)
        result = solve(MaxFlow(source, sink), case.graph)
        expected = pytest.approx(minimum_cut(whole, source, sink)[0], rel=1e-12)
        assert (result[source], result[sink]) == (True, False)
        assert result.aggregators["flow"] / scale == expected
        assert capacity_of_cut(result, case) / scale == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_huge_capacities_do_not_swallow_small_ones(solve, seed):
    case = random_case(seed, weights=(1, 2, 3, 2**70)).reweighted(lambda u, v, weight: int(weight))
    source, sink = case.hubs[:2]
    result = solve(MaxFlow(source, sink), case.reweighted(lambda u, v, weight: float(weight)).graph)
    expected = pytest.approx(minimum_cut(case, source, sink)[0], rel=1e-12)
    assert result.aggregators["flow"] == expected
    assert capacity_of_cut(result, case) == expected


def test_a_search_saves_trapped_excess_from_climbing_step_by_step(solve):
    isolated = range(10, 3000)
    case = Case([*range(4), *isolated], [(0, 1, 9), (1, 2, 9), (2, 3, 1)])
    result = solve(MaxFlow(0, 3), case.graph)
    assert result.aggregators["flow"] == 1
    assert result.supersteps < 30


def test_a_sink_out_of_reach_gets_nothing(solve):
    result = solve(MaxFlow(2, 1), Case.of(path(3)).graph)
    assert (result.aggregators["flow"], result.values.tolist()) == (0, [False, False, True, True])


def test_inner_edges_may_be_unbounded(solve):
    case = Case.of([(0, 1, 5), (1, 2, math.inf), (2, 3, 2), (0, 4, 1), (4, 3, math.inf)], directed=False)
    result = solve(MaxFlow(0, 3), case.graph)
    assert result.aggregators["flow"] == capacity_of_cut(result, case) == 3


@pytest.mark.parametrize(
    ("sink", "capacity", "reason"), [(0, 1, "different"), (1, -1, "negative"), (1, math.inf, "finite")]
)
def test_what_has_no_maximum_flow_is_refused(refuses, sink, capacity, reason):
    refuses(MaxFlow(0, sink), Case.of([(0, 1, capacity)]).graph, reason)
