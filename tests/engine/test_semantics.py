"""The documented rules, one at a time, on cases small enough to work out by eye."""

import math
from typing import NamedTuple

import numpy as np
import pytest

import bsp
from bsp.graph import generators
from tests import textbook
from vertex_programs import MaxValue

pytestmark = pytest.mark.filterwarnings("ignore:the run did not converge")


@pytest.fixture(params=[(0, False), (3, False), (0, True), (3, True)], ids=str)
def way(request, on):
    workers, compile = request.param
    return {"compile": compile, **on(workers)}


def test_max_value_takes_the_four_supersteps_of_the_paper(way):
    graph = bsp.Graph.from_edges(list("abbccd"), list("badbdc"), values={"a": 3, "b": 6, "c": 2, "d": 1})
    steps = [bsp.run(MaxValue(), graph, max_supersteps=cap, **way) for cap in (1, 2, 3, 4)]
    assert [each.values.tolist() for each in steps] == [
        [3, 6, 2, 1],
        [6, 6, 2, 6],
        [6, 6, 6, 6],
        [6, 6, 6, 6],
    ]
    assert [each.converged for each in steps] == [False, False, False, True]
    assert bsp.run(MaxValue(), graph, **way).supersteps == 4


@pytest.mark.parametrize(
    ("graph", "ranks", "supersteps"),
    [
        (bsp.Graph.from_edges([], []), [], 0),
        (bsp.Graph.from_edges([], [], vertices=["only"]), [1.0], 21),
        (bsp.Graph.from_edges([5], [5]), [1.0], 21),
        (bsp.Graph.from_edges([1], [2], directed=False), [0.5, 0.5], 21),
    ],
)
@pytest.mark.parametrize("partition", ["hash", "range"])
def test_graphs_smaller_than_the_cluster_work(way, graph, ranks, supersteps, partition):
    result = bsp.run(textbook.PageRank(), graph, partition=partition, **way)
    assert result.values.tolist() == pytest.approx(ranks)
    assert (result.supersteps, result.converged) == (supersteps, True)


class Cancelling(bsp.VertexProgram[int, int]):
    combiner = bsp.SUM

    def compute(self, vertex, messages):
        vertex.value = len(messages)
        if vertex.superstep == 0:
            vertex.send_to_neighbors(vertex.id)
        vertex.vote_to_halt()


def test_a_sum_of_zero_is_still_a_message(way):
    result = bsp.run(Cancelling(), bsp.Graph.from_edges([-4, 4, 0], [9, 9, 8]), **way)
    assert result.to_dict() == {-4: 0, 0: 0, 4: 0, 8: 1, 9: 1}


class Stray(bsp.VertexProgram[int, int]):
    target: int = 99

    def compute(self, vertex, messages):
        vertex.value += sum(messages)
        if vertex.superstep == 2 and vertex.id > 0:
            vertex.send(self.target, 5)
        if vertex.superstep >= 2:
            vertex.vote_to_halt()


class CombinedStray(Stray):
    combiner = bsp.SUM


@pytest.mark.parametrize("cls", [Stray, CombinedStray])
def test_a_message_to_a_missing_vertex_names_sender_target_and_superstep(way, cls):
    graph = bsp.Graph.from_edges(["a", "c"], ["b", "d"])
    with pytest.raises(bsp.ProgramError, match=r"vertex 'b' sent a message in superstep 2 to '99'"):
        bsp.run(cls(), graph, **way)
    creating = cls()
    creating.missing_vertex = "create"
    assert bsp.run(creating, graph, **way).to_dict() == {"99": 15, "a": 0, "b": 0, "c": 0, "d": 0}
    creating.target = bsp.NO_VERTEX
    with pytest.raises(bsp.ProgramError, match=r"to bsp\.NO_VERTEX"):
        bsp.run(creating, graph, **way)


def test_a_new_vertex_may_not_take_an_existing_name(on):
    program = Stray(target=99)
    program.missing_vertex = "create"
    with pytest.raises(bsp.ProgramError, match="id 99 in superstep 2 would be named '99'"):
        bsp.run(program, bsp.Graph.from_edges(["99"], ["x"]), **on(2))


class Dice(NamedTuple):
    total: float
    last: bsp.VertexId


class Gossip(bsp.VertexProgram[Dice, Dice]):
    """Its floats depend on the order of its messages, and its messages go to random vertices."""

    def compute(self, vertex, messages):
        value = vertex.value
        for message in messages:
            value = Dice(value.total * 0.37 + message.total, message.last)
        vertex.value = value
        if vertex.superstep < 6:
            for _ in range(int(vertex.random() * 4)):
                target = int(vertex.random() * vertex.num_vertices)
                vertex.send(target, Dice(value.total + vertex.random(), vertex.id))
        else:
            vertex.vote_to_halt()


def test_random_sends_give_the_same_bits_however_they_are_run(on):
    graph = bsp.Graph.from_edges([], [], vertices=[f"v{n}" for n in range(200)])
    expected = bsp.run(Gossip(), graph, workers=0, compile=False, seed=-3).to_dict()
    assert len({value.total for value in expected.values()}) > 190
    for workers in range(6):
        for partition in ("hash", "range"):
            for compile in (False, True):
                options = {"partition": partition, "compile": compile, "seed": -3, **on(workers)}
                assert bsp.run(Gossip(), graph, **options).to_dict() == expected
    assert bsp.run(Gossip(), graph, workers=0, seed=4).to_dict() != expected


class Draws(bsp.VertexProgram[object, object]):
    def compute(self, vertex, messages):
        vertex.value = (vertex.value or []) + [vertex.random() for _ in range(20)]
        if vertex.superstep == 4:
            vertex.vote_to_halt()


def test_random_numbers_are_uniform_and_do_not_repeat():
    from scipy import stats

    draws = np.concatenate(bsp.run(Draws(), generators.path(200), workers=0).values)
    assert len(set(draws)) == len(draws) == 20_000
    assert stats.kstest(draws, "uniform").pvalue > 0.001


def test_both_tiers_round_a_sum_alike_though_only_one_pulls(on):
    graph = generators.rmat(10)
    for workers in (0, 2):
        pushed, pulled = (
            bsp.run(textbook.PageRank(), graph, compile=c, **on(workers)) for c in (False, True)
        )
        assert pushed.values.tobytes() == pulled.values.tobytes()


class Least(bsp.VertexProgram[float, float]):
    combiner = bsp.MIN

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.send_to_neighbors(vertex.value)
        vertex.value = min(messages, default=0.0)
        vertex.vote_to_halt()


@pytest.mark.parametrize("position", range(3))
def test_a_nan_survives_min_wherever_it_comes(way, position):
    values = {vertex: math.nan if vertex == position else 1.0 for vertex in range(4)}
    assert math.isnan(bsp.run(Least(), bsp.Graph.from_edges([0, 1, 2], [3, 3, 3], values=values), **way)[3])


class Scribble(bsp.VertexProgram[float, float]):
    def compute(self, vertex, messages):
        for edge in vertex.edges:
            vertex.value += edge.weight + edge.value
            edge.weight *= 10
            edge.value = 1000
        if vertex.superstep == 0:
            vertex.add_edge(vertex.id + 10, 3.0)
        else:
            vertex.vote_to_halt()


def test_a_run_leaves_the_warm_graph_as_it_was(way):
    graph = bsp.Graph.from_edges([1], [2], [2.0])
    for _ in range(2):
        result = bsp.run(Scribble(), graph, **way)
        assert result.to_dict() == {1: 2 + 1020 + 3, 2: 3, 11: 0, 12: 0}
        assert result.graph._data.weights.tolist() == [2.0, 3.0, 3.0]
    assert graph.num_edges == 1
