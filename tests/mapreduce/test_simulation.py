import random

import numpy as np
import pytest

import bsp
import vertex_programs as library
from bsp import mapreduce
from bsp.model.program import parameters_of_program
from tests import chaos
from tests.reference import Reference
from tests.vertex_programs.cases import Case, path, random_case

pytestmark = pytest.mark.sweep

LINE = Case.of(path(5)).graph


def program_and_graph(name, seed):
    case = random_case(seed)
    if name == "BipartiteMatching":
        case = Case.of([(f"L{u}", f"R{v}") for u, v, _ in case.edges])
    cls, hubs = getattr(library, name), case.hubs
    ends = {
        end: hub
        for end, hub in zip(("source", "sink"), hubs, strict=False)
        if end in parameters_of_program(cls)
    }
    return cls(**ends, **({"tolerance": 1e-3} if name in ("Hits", "PageRank") else {})), case.graph


@pytest.mark.parametrize(("seed", "workers"), [(1, 2), (2, 0)])
@pytest.mark.parametrize("name", library.__all__)
def test_every_program_of_the_library_gives_the_same_answer_both_ways(on, name, seed, workers):
    program, graph = program_and_graph(name, seed)
    native = bsp.run(program, graph, workers=0, compile=False, seed=7)
    simulated = mapreduce.simulate(program, graph, seed=7, **on(workers))
    assert list(simulated) == list(native)
    if name in ("Hits", "PageRank"):
        np.testing.assert_allclose(simulated.values.tolist(), native.values.tolist(), rtol=0, atol=1e-12)
    else:
        assert (simulated.to_dict(), simulated.aggregators) == (native.to_dict(), native.aggregators)
    assert simulated.supersteps == native.supersteps
    assert native.supersteps <= simulated.rounds <= 2 * native.supersteps + 1


@pytest.mark.slow
@pytest.mark.parametrize("mutation", [0, 40], ids=["fixed", "mutating"])
@pytest.mark.parametrize("cls", [chaos.Chaos, chaos.SumChaos, chaos.XorChaos, chaos.PairChaos])
def test_the_whole_model_agrees_with_a_naive_pregel(on, cls, mutation):
    for seed in range(8):
        rng = random.Random(seed)
        vertices, edges, directed = chaos.random_case(seed)
        program = chaos.random_program(cls, vertices, mutation, rng)
        expected = Reference(program, vertices, edges, directed, chaos.AGGREGATORS)
        graph = chaos.graph_of(vertices, edges, directed)
        result = mapreduce.simulate(program, graph, memory=rng.choice([1, None]), **on(2 * (seed % 4 == 0)))
        assert [(each.active, each.messages) for each in result.history] == expected.history, seed
        assert (result.to_dict(), result.aggregators) == (expected.values, expected.aggregators), seed
        listed = [(edge.source, edge.target, edge.weight) for edge in expected.edges]
        assert chaos.edges_of(result.graph) == chaos.canonical(listed, directed), seed


def test_names_input_values_and_objects_come_through():
    class Gossip(bsp.VertexProgram):
        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.send_to_neighbors({vertex.name: (vertex.value, vertex.has_value)})
            vertex.value = messages
            vertex.vote_to_halt()

    graph = bsp.Graph.from_edges(["b", "a"], ["c", "c"], values={"a": 5})
    result = mapreduce.simulate(Gossip(), graph)
    assert result.to_dict() == {"a": [], "b": [], "c": [{"a": (5, True)}, {"b": (None, False)}]}


class Faulty(bsp.VertexProgram[int, int]):
    how: str

    def compute(self, vertex, messages):
        if vertex.superstep == 2 and vertex.id == 3:
            if self.how == "refuse":
                raise bsp.InputError("not this graph")
            vertex.send(99, 1 // (self.how != "divide"))
        vertex.send_to_neighbors(7)

    def master_compute(self, master):
        assert self.how != "master" or master.superstep < 1


@pytest.mark.parametrize("how", ["divide", "stranger", "refuse", "master"])
def test_errors_read_the_same_both_ways(on, how):
    errors = []
    for run in (bsp.run, mapreduce.simulate):
        with pytest.raises(bsp.Error) as raised:
            run(Faulty(how), LINE, **on(2))
        errors.append((type(raised.value), str(raised.value).split("\nAssertionError")[0]))
    assert errors[0] == errors[1]


def test_the_cap_and_the_callback_count_supersteps(on):
    seen = []
    with pytest.warns(RuntimeWarning, match="after 3 supersteps"):
        result = mapreduce.simulate(
            library.ShortestPaths(0), LINE, max_supersteps=3, on_superstep=seen.append, **on(2)
        )
    assert (result.converged, [each.superstep for each in seen]) == (False, [0, 1, 2])
    assert result.values.tolist() == [0, 1, 2, np.inf, np.inf, np.inf]


def test_an_empty_graph_has_an_empty_result():
    assert mapreduce.simulate(library.PageRank(), Case([], []).graph).to_dict() == {}
