import math

import numpy as np
import pytest

from bsp.agreement import Answer, difference


def answer(values, **aggregators):
    plain = all(type(value) in (int, float) for value in values)
    column = np.array(values) if plain else np.fromiter(values, object)
    return Answer(np.arange(len(values)), {"value": column}, aggregators)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([0.1 + 0.2, math.inf, math.nan], [0.3, math.inf, math.nan]),
        ([1.0, 0.1 + 0.2 - 0.3], [1.0, 0.0]),
        ([{"a": [0.1 + 0.2]}, {1, 2}, None], [{"a": [0.3]}, {2, 1}, None]),
        ([np.array([0.1 + 0.2, 1])], [np.array([0.3, 1])]),
        ([], []),
    ],
)
def test_rounding_is_no_difference(a, b):
    assert difference(answer(a), answer(b)) is None


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (1e-9, 1.001e-9),
        (1.0, math.inf),
        (1.0, math.nan),
        (2**60, 2**60 + 1),
        ([1, 2], [1, 2, 3]),
        ({"a": 1}, {"b": 1}),
        (np.zeros(2), np.zeros(3)),
        (np.zeros(2), None),
    ],
)
def test_any_other_difference_is_placed(a, b):
    found = difference(answer([a, a]), answer([a, b]))
    assert found.startswith("value differs at 1 of 2 vertices, first at 1: ")


def test_vertices_and_aggregators_are_compared_too():
    assert difference(answer([1]), answer([1, 1])) == "it ends with other vertices: 2 against 1"
    assert difference(answer([1], flow=3), answer([1], flow=4)) == "the aggregator flow is 4 against 3"
