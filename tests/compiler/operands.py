"""Holds expressions of operands of every type against Python and NumPy, on many inputs.

All the expressions of a `Batch` are one kernel, which is called directly, so that an input on which compiled
code stops costs no more than any other. `differential.py` goes through whole runs instead.
"""

import functools
import itertools
import math
import random
import textwrap
import warnings
from typing import NamedTuple
from unittest import mock

import numpy as np

from bsp.compiler.codegen.frame_access import FrameType
from bsp.compiler.frame import Field, Frame
from bsp.compiler.library.containers.span import Span
from bsp.compiler.machine_code import Kernel, MachineCode, why_stopped
from bsp.compiler.pipeline import compile_kernel
from bsp.compiler.reach import Reach
from bsp.compiler.types.calls import own_function
from bsp.compiler.types.operation import Unsupported, failure, primitive
from tests.compiler.differential import FLOATS, INTS, SMALL_FLOATS, SMALL_INTS

# How an operand of each type is made of an `Input`.
SCALARS = {
    "int": "whole",
    "float": "real",
    "bool": "whole % 2 == 1",
    "int64": "np.int64(whole)",
    "float64": "np.float64(real)",
    "bool_": "np.int64(whole) % 2 == 1",
}
VECTORS = {
    "ints": "np.array(wholes, dtype=int)",
    "floats": "np.array(reals, dtype=float)",
    "bools": "np.array([n % 2 for n in wholes], dtype=bool)",
}
MATRICES = {"int matrix": "matrix(wholes, int)", "float matrix": "matrix(reals, float)"}
LISTS = {
    "int list": "list(wholes)",
    "float list": "list(reals)",
    "mixed list": "[n if n % 2 else x for n, x in zip(wholes, reals)]",
}
NARROW = ("float32", "int8", "int16", "int32", "uint8", "uint16", "uint32", "uint64")
NARROW_SCALARS = {
    name: f"np.{name}(np.{'float64(real)' if name == 'float32' else 'int64(whole)'})" for name in NARROW
}
NARROW_VECTORS = {
    f"{name}s": f"{VECTORS['floats' if name == 'float32' else 'ints']}.astype(np.{name})" for name in NARROW
}
OTHERS = {
    "none": "None",
    "float32 matrix": "matrix(reals, float).astype(np.float32)",
    "transposed": "matrix(reals, float).T",
    "tall": "matrix(reals, float).T.copy()",
    "column": "matrix(reals, float).T.copy()[:, 1]",
    "square": "np.array([[real, 1, whole % 7], [2, len(reals), -1], [0.5, whole % 3, 4]])",
    "vector list": "[np.array([x, real, n % 9]) for n, x in zip(wholes, reals)]",
    "floats or none": "np.array(reals, dtype=float) if whole % 4 else None",
    "floats or int": "np.array(reals, dtype=float) if whole % 4 else 0",
}
_MAKERS = SCALARS | VECTORS | MATRICES | LISTS | NARROW_SCALARS | NARROW_VECTORS | OTHERS

SYMBOLS = ("+", "-", "*", "/", "//", "%", "**", "<<", ">>", "&", "|", "^")
COMPARISONS = "u < v, u <= v, u == v, u != v, u > v, u >= v"
REDUCTIONS = ("sum", "mean", "min", "max", "argmin", "argmax", "any", "all", "cumsum", "std", "var")
WHOLE_ARRAY = (*REDUCTIONS, "median", "sort", "unique", "count_nonzero", "array")
ELEMENTWISE = ("abs", "sqrt", "exp", "log", "tanh", "floor", "ceil", "isnan", "isinf", "isfinite")

_PRELUDE = """
import collections, heapq, math, operator
import numpy as np

def matrix(items, dtype):
    made = np.zeros((2, len(items) // 2), dtype)
    for position in range(made.size):
        made[position % 2, position // 2] = items[position]
    return made

def flatten(value, cells):
    # A cell is a code for the type, and the value as an int or a float.
    if value is None:
        cells.append((0, 0, 0.0))
    elif isinstance(value, (bool, np.bool_)):
        cells.append((1 if isinstance(value, bool) else 2, int(value), 0.0))
    elif isinstance(value, (int, np.int64)):
        cells.append((3 if isinstance(value, int) else 4, int(value), 0.0))
    elif isinstance(value, float):
        cells.append((6 if isinstance(value, np.float64) else 5, 0, float(value)))
    elif isinstance(value, np.float32):
        cells.append((10, 0, float(value)))
    elif isinstance(value, np.integer):
        code = 20 + value.itemsize + 10 * isinstance(value, np.signedinteger)
        cells.append((code, int(np.int64(value)), 0.0))
    else:
        code = 7 if isinstance(value, tuple) else 8 if isinstance(value, list) else 9
        cells.append((code, len(value), 0.0))
        if isinstance(value, np.ndarray):
            flatten(np.zeros(1, value.dtype)[0], cells)  # Even an empty array has a dtype and a shape.
            cells.append((value.ndim, value.shape[-1], 0.0))
        for item in value:
            flatten(item, cells)
    return cells
"""
_KERNEL = """
def kernel(frame):
    cells = []
    wholes, reals = frame.wholes, frame.reals
    first = wholes[0], reals[0], Span(wholes, 2, frame.split), Span(reals, 2, frame.split)
    second = (
        frame.wholes[1], frame.reals[1],
        Span(frame.wholes, frame.split, frame.end), Span(frame.reals, frame.split, frame.end),
    )
"""
_COLUMNS = {"wholes": np.int64, "reals": np.float64}
_OUTPUTS = {"codes": np.int64, "found_wholes": np.int64, "found_reals": np.float64}
_FIELDS = {name: Field(dtype) for name, dtype in (_COLUMNS | _OUTPUTS).items()}
_FIELDS |= {name: Field(fixed=False) for name in ("number", "split", "end", "count")}
_MOST_CELLS = 100_000
_FLOAT32 = 10
_REFUSED = "refused: "


class Input(NamedTuple):
    whole: int
    real: float
    wholes: tuple
    reals: tuple


class Case(NamedTuple):
    """An expression, or the body of a function, of the operands u and v, and their types."""

    source: str
    u: str
    v: str = "none"


class Outcome(NamedTuple):
    wrong: list
    """A description of each answer that is not Python's."""
    answered: int
    stopped: int
    """How often compiled code stopped where Python has an answer."""
    refusal: str | None


def cases(sources, *kinds):
    return [Case(source, *chosen) for source in sources for chosen in itertools.product(*kinds)]


def calls(pattern, names):
    return [pattern.format(name) for name in names]


def input_pairs(count, seed):
    """Half are made of small numbers alone, as one extreme number in an array hides what the rest do."""
    generator = random.Random(seed)
    pools = [(SMALL_INTS, SMALL_FLOATS), (INTS, FLOATS), (range(6), (0.0, -0.0, 0.5, 1.0))]
    pools += [(SMALL_INTS, SMALL_FLOATS), (INTS[-6:], (*SMALL_FLOATS, math.nan))]
    pools += [(range(-70, 70), [generator.uniform(-9, 9) for _ in range(99)]), (INTS, FLOATS)]
    pools += [(range(3), (math.inf, -math.inf, -0.0, 0.5, math.nan))]

    def draw(ints, floats, length):
        wholes, reals = generator.choices(ints, k=length + 1), generator.choices(floats, k=length + 1)
        return Input(wholes[0], reals[0], tuple(wholes[1:]), tuple(reals[1:]))

    pairs = []
    for turn in range(count):
        length = generator.choice((0, 1, 1, 2, 2, 3, 4, 5, 8, 19, 150))
        other = generator.choice((length, length, length, length, 0, 1, 2))
        pairs.append((draw(*pools[turn % len(pools)], length), draw(*pools[turn % len(pools)], other)))
    return pairs


@primitive
def _attempt(call, function, *arguments):
    """Keep a case that does not compile from taking the others with it."""
    try:
        operation = call.apply(function, *arguments)
    except Unsupported as refusal:
        return failure(_REFUSED + refusal.reason)

    def emit(builder, *values):
        result = operation.emit(builder, *values)
        # LLVM would take far longer with a copy of these in each case, and all cases in one function.
        for each in builder.module.functions:
            if each.name.startswith(("def.case", "def.make", "def.flatten", "def._write")):
                each.attributes.discard("alwaysinline")
                each.attributes.add("noinline")
        return result

    return type(operation)(operation.type, emit)


def _write(frame, cells):
    frame.count = len(cells)
    for position in range(min(len(cells), _MOST_CELLS)):
        frame.codes[position], frame.found_wholes[position], frame.found_reals[position] = cells[position]


class Batch:
    """Cases that are compiled together."""

    def __init__(self, cases):
        self.cases = list(dict.fromkeys(cases))
        source = _PRELUDE
        for number, maker in enumerate(_MAKERS.values()):
            source += f"def make{number}(whole, real, wholes, reals):\n    return {maker}\n"
        for number, case in enumerate(self.cases):
            body = textwrap.dedent(case.source) if "return" in case.source else f"return {case.source}"
            u, v = (f"make{[*_MAKERS].index(kind)}" for kind in case[1:])
            source += f"def body{number}(u, v):\n{textwrap.indent(body, '    ')}\n"
            source += f"def case{number}(first, second, cells):\n"
            source += f"    return flatten(body{number}({u}(*first), {v}(*second)), cells)\n"
        self._scope = {"__name__": "cases"}
        exec(compile(source, "<cases>", "exec"), self._scope)

    @functools.cached_property
    def _kernel(self):
        roots, source = {}, _KERNEL
        for number in range(len(self.cases)):
            source += f"    if frame.number == {number}:\n"
            source += f"        return write(frame, attempt(case{number}, first, second, cells))\n"
        reach = Reach()
        with mock.patch("bsp.compiler.reach._MAX_FUNCTIONS", math.inf):
            for number in range(len(self.cases)):
                roots[f"case{number}"] = reach.node(self._scope[f"case{number}"])
            reach.finish()

        def prepare(translator, translated):
            write = own_function(_write)
            scope = {"__name__": "kernel", "Span": Span, "attempt": _attempt, "write": write, **translated}
            exec(source, scope)
            return scope["kernel"], FrameType(_FIELDS, translator.type_of)

        code = compile_kernel(roots, prepare)
        assert isinstance(code, MachineCode), code
        return Kernel(code)

    def check(self, case, pairs, same_float):
        number, frame = self.cases.index(case), Frame(_FIELDS)
        outputs = {name: np.zeros(_MOST_CELLS, dtype) for name, dtype in _OUTPUTS.items()}
        frame.point(**outputs)
        wrong, answered, stopped = [], 0, 0
        for first, second in pairs:
            wholes = np.array([first.whole, second.whole, *first.wholes, *second.wholes], np.int64)
            reals = np.array([first.real, second.real, *first.reals, *second.reals], np.float64)
            split = 2 + len(first.wholes)
            frame.point(wholes=wholes, reals=reals)
            frame.set(number=number, split=split, end=len(wholes))
            status = self._kernel(frame.address)
            trouble = why_stopped(frame.address, status) if status else None
            if trouble and trouble.startswith(_REFUSED):
                return Outcome([], 0, 0, trouble.removeprefix(_REFUSED))
            # These are new objects, as are the NaNs that come out of the engine.
            fresh = reals.tolist()
            expected = self._interpret(
                number,
                first._replace(real=fresh[0], reals=tuple(fresh[2:split])),
                second._replace(real=fresh[1], reals=tuple(fresh[split:])),
            )
            if trouble:
                stopped += isinstance(expected, list)
                continue
            answered += 1
            got = [*zip(*(column[: frame["count"]].tolist() for column in outputs.values()), strict=True)]
            if not _agree(got, expected, same_float):
                wrong.append(f"{case} on {first} and {second} gives {got}, not {expected!r}")
        return Outcome(wrong, answered, stopped, None)

    def _interpret(self, number, first, second):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return self._scope[f"case{number}"](first, second, [])
            except Exception as error:
                return error


def _agree(got, expected, same_float):
    if not isinstance(expected, list) or len(got) != len(expected):
        return False
    return all(
        a[:2] == b[:2] and same_float(a[2], b[2], a[0] == _FLOAT32)
        for a, b in zip(got, expected, strict=True)
    )
