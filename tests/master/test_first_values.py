"""A NamedTuple's defaults are not first values, and bsp says so where that could surprise."""

import math
from typing import NamedTuple

import pytest

import bsp
from bsp import mapreduce

GRAPH = bsp.Graph.from_edges([1], [2])


class Reach(NamedTuple):
    hops: int = 0
    distance: float = math.inf


class Zeros(NamedTuple):
    hops: int = 0
    parent: bsp.VertexId = bsp.NO_VERTEX
    note: object = None


def idle(value, **settings):
    class Idle(bsp.VertexProgram[value, int]):
        def compute(self, vertex, messages):
            vertex.vote_to_halt()

    program = Idle()
    vars(program).update(settings)
    return program


@pytest.mark.parametrize("run", [bsp.run, mapreduce.simulate])
@pytest.mark.parametrize("graph", [GRAPH, GRAPH.with_values({2: (1, 1.0)})])
def test_defaults_that_are_not_used_get_one_warning(caplog, run, graph):
    assert run(idle(Reach), graph, workers=0)[1] == (0, 0.0)
    (warning,) = caplog.messages
    assert "Reach.distance starts as 0.0, and not as its default inf" in warning
    assert "initial_value = Reach()" in warning


def test_there_is_no_warning_where_the_defaults_make_no_difference(caplog):
    assert bsp.run(idle(Reach, initial_value=Reach()), GRAPH)[1] == Reach()
    assert bsp.run(idle(Reach), GRAPH.with_values({1: (1, 1.0), 2: (2, 2.0)}))[1] == (1, 1.0)
    assert bsp.run(idle(Zeros), GRAPH)[1] == (0, None, None)
    assert caplog.messages == []
