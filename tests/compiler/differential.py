"""Runs many small functions in one compiled program, and holds each against plain Python."""

import math
import random
import re
import struct
import textwrap
import traceback
import warnings
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

import bsp
from bsp.kernels import build
from bsp.model.spec import describe

SMALL_INTS = (0, 1, -1, 2, 3, -3, 4, 5, 7, -8, 10)
INTS = (*SMALL_INTS, 63, 64, 2**31, 2**53, 2**53 + 1, -(2**53) - 1, 2**62, 2**63 - 1, -(2**63))
SMALL_FLOATS = (0.0, 1.0, -1.0, 0.5, 2.5, -2.5, 0.1, 3.0, 2.675, -7.25)
FLOATS = (
    *SMALL_FLOATS,
    -0.0,
    1e-320,
    1e16,
    2.0**53,
    2.0**63,
    -(2.0**63),
    1e308,
    math.inf,
    -math.inf,
    math.nan,
)
_MOST_CELLS = 48
_FAILURES_REPLAYED = 3


class Cell(NamedTuple):
    kind: int
    whole: int
    real: float


def flatten(value, cells):
    if value is None:
        cells.append(Cell(1, 0, 0.0))
    elif isinstance(value, (bool, np.bool_)):
        cells.append(Cell(2, int(value), 0.0))
    elif isinstance(value, (int, np.int64)):
        cells.append(Cell(3, value, 0.0))
    elif isinstance(value, float):
        cells.append(Cell(4, 0, value))
    else:
        cells.append(Cell(5 if isinstance(value, tuple) else 6, len(value), 0.0))
        for item in value:
            flatten(item, cells)
    return cells


def _bits(cell):
    return (*cell[:2], "nan" if math.isnan(cell[2]) else struct.pack("d", cell[2]))


def inputs(count, ints, floats, seed=0):
    pick = random.Random(seed).choice
    return [(pick(ints), pick(ints), pick(floats), pick(floats)) for _ in range(count)]


class Suite:
    """Each case is an expression, or the body of a function, of the ints a and b and the floats x and y."""

    def __init__(self, cases, rows, prelude=""):
        self.cases, self._rows = cases, rows
        source = "import collections, heapq, math, operator\nimport numpy as np\n" + textwrap.dedent(prelude)
        for number, case in enumerate(cases):
            body = textwrap.dedent(case) if "return" in case else f"return {case}"
            source += f"\ndef case{number}(a, b, x, y):\n{textwrap.indent(body, '    ')}\n"
        source += "def evaluate(number, cells, a, b, x, y):\n"
        for number in range(len(cases)):
            source += f"    if number == {number}: return flatten(case{number}(a, b, x, y), cells)\n"
        source += "    return cells\n"
        self._lines, scope = source.splitlines(), {"flatten": flatten, "__name__": "cases"}
        exec(compile(source, "<cases>", "exec"), scope)
        evaluate = self._evaluate = scope["evaluate"]

        class Cases(bsp.VertexProgram[Cell, int]):
            number: int = 0

            def compute(self, vertex, messages):
                row, position = divmod(vertex.id, _MOST_CELLS)
                a, b, x, y = rows[row]
                cells = evaluate(self.number, [], a, b, x, y)
                if position < len(cells):
                    vertex.value = cells[position]
                vertex.vote_to_halt()

        self._program, self._code = Cases, None

    def _run(self, number, rows, cells):
        if self._code is None:
            self._code = build.compile_program(describe(self._program(), None))
        if getattr(self._code, "file", None) == "<cases>":
            pytest.fail(f"{self._code.reason}: {self._lines[self._code.line - 1]}")
        ids = [row * _MOST_CELLS + position for row in rows for position in cells(row)]
        graph = bsp.Graph.from_edges([], [], vertices=ids)
        # The key of so many functions takes longer to work out than the run.
        with mock.patch.object(build, "compile_program", return_value=self._code):
            return bsp.run(self._program(number), graph, workers=0, compile=True)

    def check(self, case):
        """Return the inputs on which compiled code gave up, although Python has an answer."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return self._check(self.cases.index(case))

    def _check(self, number):
        expected, raised = {}, {}
        for row, arguments in enumerate(self._rows):
            # Two NaNs are never one object, as they are not when they come out of the engine.
            a, b, x, y = arguments
            try:
                cells = self._evaluate(number, [], a, b, x * 1.0, y * 1.0)
            except Exception as error:
                raised.setdefault(traceback.format_exception_only(error)[0].partition(":")[0], []).append(row)
            else:
                if all(-(2**63) <= cell.whole < 2**63 for cell in cells):
                    expected[row] = [*cells, Cell(0, 0, 0.0)][:_MOST_CELLS]
                else:
                    raised.setdefault("does not fit in 64 bits|passed 64 bits", []).append(row)
        for name, rows in raised.items():
            for row in rows[:: max(1, len(rows) // _FAILURES_REPLAYED)]:
                with pytest.raises(bsp.ProgramError, match=name):
                    self._run(number, [row], lambda row: range(_MOST_CELLS))
        return self._compare(number, expected)

    def _compare(self, number, expected):
        doubted = []
        while expected:
            try:
                result = self._run(number, expected, lambda row: range(len(expected[row])))
                break
            except bsp.ProgramError as error:
                if "compile=False" not in str(error) or "does not compile" in str(error):
                    raise
                row = int(re.search(r"vertex (\d+)", str(error))[1]) // _MOST_CELLS
                doubted.append((self._rows[row], str(error)))
                del expected[row]
        found = iter(result.values.tolist() if expected else ())
        for row, cells in expected.items():
            got = [next(found) for _ in cells]
            assert [*map(_bits, got)] == [*map(_bits, cells)], f"on {self._rows[row]}: {got} is not {cells}"
        return doubted
