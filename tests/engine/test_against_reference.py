import random

import pytest

import bsp
from tests import chaos
from tests.reference import Reference

pytestmark = pytest.mark.sweep

PROGRAMS = [chaos.Chaos, chaos.SumChaos, chaos.UnsteeredChaos, chaos.XorChaos, chaos.PairChaos]


@pytest.mark.parametrize("compile", [False, True], ids=["interpreted", "compiled"])
@pytest.mark.parametrize("mutation", [0, 40], ids=["fixed", "mutating"])
@pytest.mark.parametrize("cls", PROGRAMS)
def test_any_workers_agree_with_a_naive_pregel(on, cls, mutation, compile):
    for seed in range(24):
        rng = random.Random(seed)
        vertices, edges, directed = chaos.random_case(seed)
        program = chaos.random_program(cls, vertices, mutation, rng)
        if cls is chaos.UnsteeredChaos and not mutation:
            program.known, program.missing_vertex = tuple(vertices), "error"
        expected = Reference(program, vertices, edges, directed, chaos.AGGREGATORS)
        expected_edges = chaos.canonical([(e.source, e.target, e.weight) for e in expected.edges], directed)
        graph = chaos.graph_of(vertices, edges, directed)
        for workers in range(4):
            partition = rng.choice(["hash", "range"])
            result = bsp.run(program, graph, compile=compile, partition=partition, **on(workers))
            case = f"seed {seed} on {workers} workers by {partition}"
            assert [(each.active, each.messages) for each in result.history] == expected.history, case
            assert result.to_dict() == expected.values, case
            assert result.aggregators == expected.aggregators, case
            assert chaos.edges_of(result.graph) == expected_edges, case
            assert result.compiled == compile
