import networkx as nx
import numpy as np
import pytest

from tests.vertex_programs.cases import SEEDS, Case, random_case
from vertex_programs import Hits

pytestmark = pytest.mark.sweep


def singular_vectors(case):
    """Project equal hubs on the leading singular space, which an undirected graph may have twice."""
    matrix = nx.to_numpy_array(case.networkx, sorted(case.vertices), weight=None)
    left, values, _ = np.linalg.svd(matrix)
    leading = left[:, np.isclose(values, values[0])]
    hubs = leading @ leading.sum(axis=0)
    authorities = matrix.T @ hubs
    return hubs / hubs.sum(), authorities / authorities.sum()


@pytest.mark.parametrize("seed", SEEDS)
def test_scores_are_the_leading_singular_vectors(solve, seed):
    case = random_case(seed)
    hubs, authorities = singular_vectors(case)
    scores = solve(Hits(), case.graph, rounding=1e-8).values
    assert scores["hub"] == pytest.approx(hubs, abs=1e-6)
    assert scores["authority"] == pytest.approx(authorities, abs=1e-6)
    assert [scores["hub"].sum(), scores["authority"].sum()] == pytest.approx([1, 1], abs=1e-12)


def test_an_undirected_star_does_not_oscillate(solve):
    result = solve(Hits(), Case.of([(0, 1), (0, 2), (0, 3)], directed=False).graph, rounding=1e-12)
    assert result[0] == pytest.approx((1 / 4, 1 / 2))


def test_without_edges_all_scores_are_equal(solve):
    assert solve(Hits(), Case([1, 2], []).graph).to_dict() == {1: (0.5, 0.5), 2: (0.5, 0.5)}


def test_a_tolerance_below_rounding_still_ends(solve):
    case = random_case(0)
    scores = solve(Hits(tolerance=1e-300), case.graph, rounding=1e-12).values
    assert scores["hub"] == pytest.approx(singular_vectors(case)[0], abs=1e-12)


def test_a_tolerance_of_zero_is_refused(refuses):
    refuses(Hits(tolerance=0.0), random_case(0).graph, "tolerance")
