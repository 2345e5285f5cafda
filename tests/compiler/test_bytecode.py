"""Code that the versions of Python turn into different instructions."""

import argparse
import ast
import dis
import fractions
import inspect
import statistics
import sys
import types

import pytest

import bsp
from bsp.compiler.frontend import bytecode, instructions
from bsp.compiler.frontend.flow import Const, Function
from bsp.compiler.types.operation import Author, Unsupported
from tests.compiler.differential import SMALL_FLOATS, SMALL_INTS, Suite, inputs
from tests.compiler.test_refusals import GRAPH, written

PRELUDE = """
    def first(items):
        for item in items:
            return item

    def tree(depth, log):
        log.append(depth)
        if depth > 0:
            yield from tree(depth - 1, log)
            yield depth
            yield from tree(depth - 2, log)

    def runs(count, log):
        for k in (1, 2):
            yield from (log.append(v) or v * k for v in range(count))
        log.append(-1)

    def call(function, *_):
        return function()
"""
# Past 255 constants or 255 instructions, an instruction takes a prefix.
LONG = "".join(f"v = {number}.5\n" for number in range(260))
CASES = [
    # Builtins that Python inlines.
    "any(v > b for v in range(a)), all(v > b for v in range(a)), not any(v for v in (a, b))",
    "list(v * x for v in range(a)), sorted(set(v % 3 for v in range(a)))",
    "a + any(all(i != j for j in [w for w in range(b)]) for i in list(v for v in range(a)))",
    "any, list = max, sum\nreturn any(v for v in (a, b)), list(v for v in (a, b))",
    "while any(v > a for v in (b, 2)) and not all(v > a for v in (b, 3)):\n    a += 1\nreturn a",
    "return max(a, b, key=lambda v: v * x) if all(v for v in (a, b)) else any(v for v in (x, y))",
    # Constants that have an instruction of their own.
    "a * -1, a is None, (a > 0) is True, (a > 0) is not False, len('' if a else 'x'), 255 + a, 256 + a",
    """
    match None if a == 0 else a > 1:
        case True:
            return 1
        case False:
            return 2
        case None:
            return 3
    """,
    "def f(p=None, q=-1, r=True, s=''):\n    return p, q, r, len(s)\nreturn f(), f(a)",
    "v = [a, b, x, y]\nreturn v[1:], v[:-1], v[::2], v[a:], v[:], (a, b, x)[1:2]",
    # Loops that are left early, and those that never go round.
    "first(range(a)), first([x])",
    """
    seen = []
    while len(seen) < 3:
        for v in range(abs(a) + 5):
            break
        seen.append(v)
    return seen
    """,
    """
    for i in range(a):
        for j in range(b):
            if i + j == 3:
                return [k for k in range(j)]
            if j > i:
                break
        else:
            x += 1
    return x
    """,
    # `yield from`, in a generator that runs to its end, one that is cut short, and one that is suspended.
    "log = []\nreturn list(tree(a % 4, log)), next(tree(b % 3, log), None), log",
    "log = []\nfor v in runs(a % 4, log):\n    log.append(v)\n    if v == b:\n        break\nreturn log",
    # Comprehensions that are part of their function.
    "k = a\ndef scaled(v):\n    return v * k\nreturn [scaled(k) for k in range(b)], k",
    "k = a\nreturn list(map(lambda v: v * k, [k for k in range(b)]))",
    "k = a\nf = lambda: k\nreturn [[call(lambda: f() + k) for k in range(k)] for k in range(3)]",
    "[sum(k * j for j in range(k)) for k in range(a)], {k: [k for k in range(k)] for k in range(3)}[2]",
    """
    assert a > 0, [str(v) for v in range(b) if any(w for w in range(v))]
    if b == 1:
        raise ValueError(f"{ {v: repr(v) for v in range(a)} }")
    return a
    """,
    # Variables that nested functions and their annotations read.
    "k = a\nf = lambda: k\nv = f()\nif b > 0:\n    del k\nreturn v, f()",
    "kind = a\ndef f(v: kind, w: list[int] = 1) -> float:\n    return v + w + kind\nreturn f(b)",
    LONG + "k = b\nf = lambda: k\nreturn f(), any(v > k for v in range(a))",
    "for v in range(b):\n" + "".join(f"    y = {number}.5\n" for number in range(140)) + "return y",
]
if sys.version_info >= (3, 14):
    CASES.append("def f(v: NotDefinedAnywhere) -> print(1):\n    return v + b\nreturn f(a)")
if sys.version_info >= (3, 15):
    CASES.append(
        """
        rows = [[a, b], [b], [a]]
        merged = {**{v: x} for v in range(a)}
        return [*row for row in rows], sorted({*row for row in rows}), sum(*row for row in rows), len(merged)
        """
    )
SUITE = Suite(CASES, inputs(40, SMALL_INTS, SMALL_FLOATS), PRELUDE)

REFUSED = {
    "async def f(): pass\nf()": "an async function",
    "def f():\n    x = yield from messages\nx = sum(f())": "using the value of a yield from",
    "del vertex.value": "deleting an attribute",
    "with vertex: pass": "a with statement",
    "k = 1\ndef f():\n    nonlocal k\n    del k\nf()": "deleting k, which a nested function shares",
}
if sys.version_info >= (3, 12):
    REFUSED["def f[T](x: T): pass"] = "a type parameter inside a function"
    REFUSED["type T = int"] = "a type statement inside a function"
if sys.version_info >= (3, 14):
    REFUSED["x = t'{vertex.id}'"] = "a template string"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[-60:])
def test_code_means_the_same_whatever_instructions_python_makes_of_it(case):
    assert SUITE.check(case) == []


@pytest.mark.parametrize("body", REFUSED)
def test_a_refusal_has_the_same_reason_on_every_python(tmp_path, body):
    with pytest.raises(bsp.ProgramError, match=REFUSED[body]):
        bsp.run(written(tmp_path, body)[0], GRAPH, workers=0, compile=True)


@pytest.mark.parametrize("known", ["BINARY_OP", "POP_JUMP_IF_FALSE", "FOR_ITER"])
def test_an_unknown_instruction_is_refused(known, monkeypatch):
    def function(items):
        total = 1 if items else 2
        for item in items:
            total += item
        return total

    monkeypatch.setitem(instructions._SAME_AS, known, known + "_OF_TOMORROW")
    assert {*_refusals(_reader(function.__code__))} == {"this statement is not in the compiled subset"}


def test_the_stack_is_as_deep_as_pythons_own_in_real_code():
    """Python's table of stack effects is the oracle, and the standard library brings the variety."""
    compared = 0
    for module in (argparse, ast, dis, fractions, inspect, statistics):
        for code in _functions(compile(inspect.getsource(module), module.__name__, "exec")):
            reader, depths = _reader(code), _depths(code)
            assert "this statement is not in the compiled subset" not in _refusals(reader), code
            for label, stack in reader._entry_stacks.items():
                assert len(stack) == depths[label], (code, label)
                compared += 1
    assert compared > 3000


def _reader(code):
    return bytecode._Reader(Function(code, Author.USER, lambda name: name, captured=code.co_freevars))


def _refusals(reader):
    operands = [
        each for block in reader.read().values() for call in block.statements for each in call.operands
    ]
    constants = [each.value for each in operands if isinstance(each, Const)]
    return [each.reason for each in constants if isinstance(each, Unsupported)]


def _functions(code):
    if code.co_flags & inspect.CO_OPTIMIZED and code.co_name != "__annotate__":
        yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _functions(constant)


def _depths(code):
    """Return the depth of the stack before each instruction that can be reached."""
    listed = [*dis.get_instructions(code)]
    positions = {each.offset: position for position, each in enumerate(listed)}
    handlers = dis.Bytecode(code).exception_entries
    waiting = [(positions[each.target], each.depth + each.lasti + 1) for each in handlers]
    depths = {}
    waiting.append((0, 0))
    while waiting:
        position, depth = waiting.pop()
        each = listed[position]
        if each.offset in depths:
            continue
        depths[each.offset] = depth
        if each.opcode in dis.hasjrel:
            waiting.append(
                (positions[each.argval], depth + dis.stack_effect(each.opcode, each.arg, jump=True))
            )
        if each.opname == "RETURN_GENERATOR":  # Older tables leave out the value that starts a generator.
            waiting.append((position + 1, depth + 1))
        elif not each.opname.startswith(("RETURN", "RAISE", "RERAISE", "JUMP_FORWARD", "JUMP_BACKWARD")):
            waiting.append((position + 1, depth + dis.stack_effect(each.opcode, each.arg, jump=False)))
    return depths
