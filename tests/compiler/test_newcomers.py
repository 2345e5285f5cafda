import numpy as np
import pytest

import bsp
from tests.compiler import newcomers

pytestmark = pytest.mark.sweep

_random = np.random.default_rng(0)
GRAPH = bsp.Graph.from_edges(
    _random.integers(0, 38, 160), _random.integers(2, 40, 160), _random.integers(1, 30, 160) / 10
)


@pytest.mark.slow
@pytest.mark.parametrize("program", newcomers.PROGRAMS, ids=lambda program: type(program).__name__)
def test_a_newcomers_program_compiles_and_gives_the_interpreters_bits(program):
    compiled, interpreted = (bsp.run(program, GRAPH, workers=0, compile=tier) for tier in (True, False))
    assert repr(compiled.to_dict()) == repr(interpreted.to_dict())
    assert len(set(compiled.to_dict().values())) > 1
    assert (compiled.supersteps, compiled.aggregators) == (interpreted.supersteps, interpreted.aggregators)


def test_a_compiled_program_refuses_its_input_in_its_own_words():
    with pytest.raises(bsp.InputError, match="a weight is negative"):
        bsp.run(newcomers.Flags(), bsp.Graph.from_edges([0], [1], [-1.0]), workers=0, compile=True)


def test_containers_work_on_workers(on):
    compiled = bsp.run(newcomers.WeightedVote(), GRAPH, compile=True, **on(2))
    assert compiled.to_dict() == bsp.run(newcomers.WeightedVote(), GRAPH, workers=0, compile=False).to_dict()
