"""Programs from the literature, written from the guide alone and without regard to the compiled subset.

Each `case_*` function in this folder returns a program, a graph, and a judge that asserts on the result. Do
not edit a program to make it compile: mend the compiler.
"""

import importlib
from pathlib import Path

import pytest

import bsp

CASES = {
    f"{path.stem}.{name.removeprefix('case_')}": case
    for path in sorted(Path(__file__).parent.glob("[!_]*.py"))
    if not path.stem.startswith("test_")
    for name, case in vars(importlib.import_module(f"tests.newcomers.{path.stem}")).items()
    if name.startswith("case_")
}

# What `compile=True` says of those that only the interpreter runs.
NOT_COMPILED = {
    "hierarchies.linearization": "too many combinations of types",
    "more_recommendation.rocchio": "hypot",
    "more_sketches.frequent_directions": "svd",
    "similarity.resolve_entities": "findall",
}


@pytest.mark.sweep
@pytest.mark.parametrize("name", CASES)
def test_a_program_is_right_interpreted(on, name):
    program, graph, judge = CASES[name]()
    judge(bsp.run(program, graph, compile=False, max_supersteps=500, **on(3)))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if name not in NOT_COMPILED])
def test_a_program_is_right_compiled(on, name):
    program, graph, judge = CASES[name]()
    judge(bsp.run(program, graph, compile=True, max_supersteps=500, **on(2)))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "cause"), NOT_COMPILED.items())
def test_a_program_that_does_not_compile_is_told_why(name, cause):
    program, graph, _ = CASES[name]()
    with pytest.raises(bsp.ProgramError, match=cause):
        bsp.run(program, graph, compile=True, workers=0, max_supersteps=500)
