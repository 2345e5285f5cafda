import logging
import re
import runpy
import textwrap

import pytest

import bsp
from bsp.kernels.native import entry_points
from tests import textbook

GRAPH = bsp.Graph.from_edges([0, 1], [1, 0])
SCRIPT = """
import copy, functools, math, random, types
import numpy as np
from typing import NamedTuple
import bsp

SEEN, TABLE, SETTINGS, COUNT = [], np.zeros(3), types.SimpleNamespace(rate=2), 0

class Pair(NamedTuple):
    left: int
    right: float

class Unique(NamedTuple):
    number: int

    def __deepcopy__(self, memo):
        return self

def helper(x):
    return id(x)  # in the helper

def depth(n):
    return n and 1 + depth(n - 1)

class Program(bsp.VertexProgram[float, float]):
    def compute(self, vertex, messages):
        vertex.vote_to_halt()
{}
"""
REFUSED = {
    "print(vertex.id)": "print() is not in the compiled subset: to debug, run with compile=False",
    "vertex.value = random.random()": "random is not in the compiled subset: use vertex.random()",
    "vertex.value = np.random.rand()": "numpy.random is not in the compiled subset: use vertex.random()",
    "try: x = 1 / vertex.id\nexcept Exception as e: x = str(e)  # here": "str() on an exception is not in",
    "label = f'{vertex.value:.3}'": "the format '.3' for float is not in",
    "label = 'v%c' % vertex.id": "use an f-string",
    "label = str({vertex.id})": "str() on set is not in the compiled subset",
    "label = '%s' % tuple(messages)": "use an f-string",
    "x = {bytearray(1)}": "a bytearray cannot be a key: make bytes of it",
    "x = copy.deepcopy(Unique(1))": "deepcopy() of Unique, which has its own way to be copied,",
    "x = math.gcd(*[1, 2])": "a call of gcd() with * of a length that varies",
    "def f(): yield 1; yield from f()  # here\nfor x in f(): pass": "a generator that calls itself",
    "label = sum(['a'], '')": "sum() cannot add strings: use join",
    "label = 'a b'.title()": "str.title is not in",
    "x = vertex.superstp": "has no attribute 'superstp' in compiled code (did you mean 'superstep'?)",
    "x = [e.wieght for e in vertex.edges]": "(did you mean 'weight'?)",
    "x = vertex._index": "has no attribute '_index'",
    "x = self.rate": "Program has no attribute 'rate'",
    "x = missing + 1": "the name 'missing' is not defined",
    "x = SETTINGS.rate": "an object of type SimpleNamespace from outside the function",
    "vertex.send(0, (1, 2.0))": "expected float, got tuple[int, float]",
    "vertex.value = None": "expected float, got None",
    "vertex.value = [1.0]": "expected float, got list",
    "vertex.send(0)": "send() lacks the argument 'message'",
    "vertex.send_to_neighbors(1.0, along='up')": 'along must be "out", "in" or None',
    "self.count = 1": "Program.count cannot be assigned to: keep what must last in vertex.value",
    "vertex.id = 1": "id cannot be assigned to",
    "Pair(1, 2).left = 3": "make a new one with _replace(left=...)",
    "Pair(1, 2)._replace(rihgt=3)": "Pair has no field 'rihgt' (did you mean 'right'?)",
    "global COUNT\nCOUNT += 1  # here": "assigning to a global is not in",
    "SEEN.append(vertex.id)": "changing a list, dict or set from outside the function",
    "TABLE[0] = 1": "changing an array from outside the function",
    "view = TABLE[1:]\nview += 1  # here": "changing an array from outside the function",
    "messages.sort()": "use sorted(messages)",
    "x = np.zeros(2, dtype=np.float16)": "NumPy's float16 is not in the compiled subset: use float64",
    "x = math.gamma(2.0)": "calling math.gamma() is not in",
    "x = 0x80000000000000000000000000000000 + vertex.id": "an integer past 127 bits",
    "x = vertex.edges[vertex.value]": "an int is needed here, not float",
    "x = vertex.value + (1, 2)": "+ on float and tuple[int, int] is not in",
    "x = vertex.id is vertex.degree": "use ==",
    "pairs = zip(messages, messages)  # here\nx = list(pairs), list(pairs)": "keeping a result of zip()",
    "k = 1\nfor m in (m * k for m in messages):  # here\n    k += 1": "local variables while they change",
    "k = 1\nfs = [lambda: k]  # here": "keeping a function that uses local variables",
    "k = 1\nfor m in map(lambda m: m * k, messages):  # here\n    k += 1": "keeping a function that uses",
    "def f(n): return g(n)\ndef g(n): return n and f(n - 1)\nf(2)  # here": "functions that call each other",
    "x = []\nx.append(x)  # here": "can hold another of its own",
    "x = 0\nfor m in messages: x = (x, m)  # here": "nested ever deeper",
    "x = min(messages, key=lambda m: (\n    m.weight  # here\n))": "float has no attribute 'weight'",
    "x = helper(1)  # in the helper": "id() is not in",
}


def written(folder, body):
    path = folder / "program.py"
    path.write_text(SCRIPT.format(textwrap.indent(body, " " * 8)))
    return runpy.run_path(str(path))["Program"](), path


@pytest.mark.parametrize("body", REFUSED)
def test_a_refusal_names_the_line_and_a_plain_reason(tmp_path, body):
    program, path = written(tmp_path, body if "  # " in body else body + "  # here")
    mark = "# in the helper" if "helper" in body else "# here"
    line = next(number for number, text in enumerate(path.read_text().splitlines(), 1) if mark in text)
    with pytest.raises(bsp.ProgramError, match="does not compile") as raised:
        bsp.run(program, GRAPH, workers=0, compile=True)
    reason, place, *_ = str(raised.value).splitlines()
    assert REFUSED[body] in reason
    assert place == f'  File "{path}", line {line}'
    assert not re.search("(?i)numba|int64|typing|lowering|buffer|union|struct", reason)


def test_a_remembered_refusal_follows_its_line(tmp_path):
    for blank_lines in (0, 0, 2):
        program, path = written(tmp_path, "\n" * blank_lines + "print(1)")
        line = len(path.read_text().splitlines())
        with pytest.raises(bsp.ProgramError, match=rf"line {line}\b"):
            bsp.run(program, GRAPH, workers=0, compile=True)


def test_code_that_cannot_run_need_not_compile(tmp_path):
    program, _ = written(tmp_path, "if COUNT:\n    print(vertex.name)\nvertex.value = 2")
    assert bsp.run(program, GRAPH, workers=0, compile=True).values.tolist() == [2.0, 2.0]


LARGE = bsp.Graph.from_edges(range(15_000), range(1, 15_001))


@pytest.mark.parametrize(
    ("body", "note"),
    [
        ("vertex.value = len(str({vertex.id}))", "does not compile"),
        ("vertex.value = (vertex.id + 2) ** 70 % 7", "an integer passed 64 bits"),
        ("vertex.value = depth(700 if vertex.id == 9 else 1)", "a recursion went over"),
    ],
)
def test_the_interpreter_takes_over_and_says_why(tmp_path, caplog, body, note):
    program, _ = written(tmp_path, body)
    with caplog.at_level(logging.WARNING, "bsp"):
        result = bsp.run(program, LARGE, workers=0)
    assert not result.compiled
    assert note in caplog.text
    assert result.to_dict() == bsp.run(program, LARGE, workers=0, compile=False).to_dict()


def test_a_fault_of_the_compiler_leaves_the_run_to_the_interpreter(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(entry_points, "build_compute", lambda *_: 1 / 0)
    program, _ = written(tmp_path, "vertex.value = 0.375")
    assert bsp.run(program, LARGE, workers=0)[0] == 0.375
    assert "a bug in bsp: ZeroDivisionError" in caplog.text


def test_a_python_that_the_compiler_does_not_know_says_so_and_interprets(monkeypatch, caplog):
    monkeypatch.setattr("bsp.compiler.versions.NEWEST_PYTHON", (3, 10))
    monkeypatch.setattr("bsp.master.tiers.WORTH_COMPILING", 0)
    graph = bsp.Graph.from_edges([1, 2], [2, 1])
    assert not bsp.run(textbook.PageRank(), graph, workers=0).compiled
    assert "compiles on Python up to 3.10" in caplog.text
    with pytest.raises(bsp.ProgramError, match="Upgrade bsp or use an older Python"):
        bsp.run(textbook.PageRank(), graph, workers=0, compile=True)
