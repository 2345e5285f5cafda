"""Each case is one program with a hole, compiled through one cache with each filling in turn."""

import pytest

import bsp
from bsp.kernels.native import entry_points

pytestmark = pytest.mark.sweep

GRAPH = bsp.Graph.from_edges([0, 1, 2], [2, 2, 0])


def source(expression, outside="", inside="", value="float"):
    return f"""
import enum, math, typing
import numpy as np
import bsp

{outside}

class Program(bsp.VertexProgram[{value}, float]):
    {inside}

    def compute(self, vertex, messages):
        vertex.value = {expression}
        if vertex.superstep == 0:
            vertex.send_to_neighbors(vertex.id + 1)
        vertex.vote_to_halt()
"""


TELL_APART = (
    "math.copysign(1, X) + 2 * isinstance(X, int) + 4 * isinstance(X, bool) + 8 * (X == 1) + 32 * (X != X)"
)
LOOK_ALIKES = ("1", "1.0", "True", "0.0", "-0.0", "math.nan", "-math.nan")
CASES = {
    "global": (source(outside="X = HOLE", expression=TELL_APART), LOOK_ALIKES),
    "literal": (source(expression=f"[{TELL_APART} for X in (HOLE,)][0]"), LOOK_ALIKES[:5]),
    "helper": (source(outside="f = lambda: g()\ng = lambda: HOLE", expression="f()"), "12"),
    "builtin": (source(outside="pick = HOLE", expression="pick(1, 2)"), ("min", "max")),
    "shadowed builtin": (source(outside="HOLE", expression="abs(-1)"), ("", "abs = float")),
    "closure": (source(outside="f = (lambda k: lambda: k)(HOLE)", expression="f()"), "12"),
    "default": (source(outside="def f(k=HOLE): return k", expression="f()"), "12"),
    "keyword default": (source(outside="def f(*, k=HOLE): return k", expression="f()"), "12"),
    "class constant": (source(inside="K = HOLE", expression="self.K"), "12"),
    "instance constant": (source(inside="def __init__(self): self.k = HOLE", expression="self.k"), "12"),
    "another class": (source(outside="class Limits: K = HOLE", expression="Limits.K"), "12"),
    "property": (source(inside="k = property(lambda self: HOLE)", expression="self.k"), "12"),
    "str parameter": (source(inside="mode: str = HOLE", expression="self.mode == 'a'"), ("'a'", "'b'")),
    "parameter type": (source(inside="k: HOLE = 3", expression="isinstance(self.k, int)"), ("int", "float")),
    "array": (source(outside="A = np.array([0, HOLE])", expression="A[1]"), "12"),
    "array type": (source(outside="A = np.ones(2).view(HOLE)", expression="A[1]"), ("float", "np.int64")),
    "dict": (source(outside="D = HOLE", expression="D.get(1, 0)"), ("{1: 2}", "{1: 3}", "{2: 1}")),
    "set": (source(outside="S = HOLE", expression="1 in S"), ("{1}", "{2}")),
    "list or tuple": (source(outside="S = HOLE", expression="isinstance(S, list)"), ("[1]", "(1,)")),
    "enum": (
        source(outside="E = enum.IntEnum('E', HOLE)", expression="E(1).name == 'A'"),
        ("'A B'", "'B A'"),
    ),
    "field order": (
        source(
            outside="V = typing.NamedTuple('V', [(n, int) for n in HOLE])",
            value="V",
            expression="V(a=1, b=2)",
        ),
        ("'ab'", "'ba'"),
    ),
    "field type": (
        source(outside="class V(typing.NamedTuple): a: HOLE", value="V", expression="V(1)"),
        ("int", "float", "bool"),
    ),
    "field default": (
        source(outside="class V(typing.NamedTuple): a: int = HOLE", value="V", expression="V()"),
        "12",
    ),
    "combiner": (
        source(inside="combiner = HOLE", expression="sum(messages) + len(messages)"),
        ("None", "bsp.SUM", "bsp.MIN", "lambda a, b: a + b + 5", "lambda a, b: a + b + 6"),
    ),
    "aggregator": (
        source(
            inside="x = bsp.Aggregator(HOLE, int)", expression="self.x.add(vertex.id + 1) or self.x.value"
        ),
        ("bsp.SUM", "bsp.MAX"),
    ),
}


def program_class(text, filling):
    scope = {"__name__": __name__}
    exec(text.replace("HOLE", filling), scope)
    return scope["Program"]


def values(program, compile):
    return repr(bsp.run(program, GRAPH, workers=0, compile=compile).to_dict())


@pytest.mark.parametrize("case", CASES)
def test_a_change_to_what_the_code_reaches_is_never_missed(case):
    text, fillings = CASES[case]
    programs = [program_class(text, filling)() for filling in fillings]
    expected = [values(program, False) for program in programs]
    assert len(set(expected)) == len(fillings)
    assert [values(program, True) for program in programs] == expected


def test_an_array_that_is_changed_between_runs_is_read_again():
    program = program_class(source(inside="A = np.zeros(2)", expression="self.A[1]"), "")()
    before = values(program, True)
    program.A[1] = 4
    assert before != values(program, True) == values(program, False)


def test_parameters_and_the_place_of_the_code_compile_nothing(monkeypatch):
    text = source(outside="HOLE", inside="k: tuple[int, ...] | None = None", expression="sum(self.k or (9,))")
    values(program_class(text, "")(), True)
    monkeypatch.delattr(entry_points, "build_compute")
    moved = program_class(text, "\n\nUNUSED = 1")((1, 2))
    assert values(moved, True) == values(moved, False)
