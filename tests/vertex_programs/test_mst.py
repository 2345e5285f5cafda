import math

import pytest

import bsp
from tests.vertex_programs.cases import SEEDS, Case, path, random_case
from tests.vertex_programs.oracles import assert_is_minimum_forest
from vertex_programs import MinimumSpanningForest

pytestmark = pytest.mark.sweep


@pytest.mark.parametrize("seed", SEEDS)
def test_the_forest_has_the_weights_of_kruskals(solve, seed):
    weights = [(1,), (-2.5, 0, 0, 1, math.inf), (1, 2), range(1000), (0, 1, 1, 2, 3, 7)][seed % 5]
    case = random_case(seed, weights)
    assert_is_minimum_forest(solve(MinimumSpanningForest(), case.graph, seed=seed), case)


@pytest.mark.parametrize("weigh", [lambda u, v, _: 1, lambda u, v, _: u], ids=["equal", "ascending"])
def test_a_deep_tree_takes_far_fewer_supersteps_than_its_depth(weigh):
    case = Case.of(path(10_000)).reweighted(weigh)
    result = bsp.run(MinimumSpanningForest(), case.graph, workers=0, compile=True)
    assert_is_minimum_forest(result, case)
    assert result.supersteps < 50 * math.log2(10_000)
