"""The warning for compiled code whose result depends on the order of a set."""

import logging
import textwrap

import pytest

import bsp
from bsp.compiler import cache, pipeline  # noqa: F401 (The pipeline registers the library.)
from bsp.compiler.frontend.translation import Translator
from bsp.compiler.reach import Reach
from bsp.compiler.types.inference import Analysis
from bsp.compiler.types.lattice import INT
from bsp.compiler.types.set_order.search import dependence_on_set_order

pytestmark = pytest.mark.sweep

HELPERS = """
import collections, heapq, itertools, math
import numpy as np
FIXED = {3, 1, 2}
def double(x):
    return [x, x][0] * 2
def put(items, x):
    items[0] = x
def doubles(items):
    for x in items:
        yield 2 * x
"""
# Each is an expression or a body, of a list m of ints and its set s. `#!` marks the line, if not the first.
DEPENDENT = [
    *("max(set(m), key=m.count)", "min(s, key=lambda x: (x % 2, x // 2))", "max((x for x in s), key=abs)"),
    *("next(x for x in s)", "next(filter(None, s))", "next(map(abs, s))", "s.pop()", "(s | {1}).pop()"),
    *(
        "list(s)[0]",
        "[*s][-1]",
        "[x + 1 for x in s][0]",
        "list(s) == m",
        "list(s).index(n)",
        "list(FIXED)[n]",
    ),
    *(
        "sorted(s, key=abs)[0]",
        "heapq.nlargest(1, s, key=abs)[0]",
        "(m + list(s))[-1]",
        "np.array(list(s))[0]",
    ),
    *("sum(x / 3 for x in s)", "sum({x / 3 for x in m})", "sum(i * x for i, x in enumerate(s))"),
    *("dict(zip(s, m))[n]", "{x % 2: x for x in s}[0]", "collections.Counter(s).most_common(1)[0]"),
    *(
        "next(iter(s))",
        "tuple(frozenset(m))[0]",
        "collections.deque(s).popleft()",
        "list(dict.fromkeys(s))[0]",
    ),
    *("list(itertools.islice(s, 1))", "next(itertools.chain(s, m))", "list({n: 1}.keys() | m)[0]"),
    "for x in (y + 1 for y in s):\n    n = x\nreturn n",
    "first, second = s\nreturn first",
    *("divmod(*s)[0]", "len(str(list(s)))", "next(k for k, _ in itertools.groupby(s))"),
    "def items(): yield from s\nreturn next(items())",
    "first, *rest = s\nreturn first",
    "d = {x: 0 for x in s}\nreturn max(d, key=d.get)",
    "d = {x: 0 for x in s}\nreturn d.popitem()",
    "m.extend(s)\nreturn m[-1]",
    "items = list(s)\nitems.sort(key=abs)\nreturn items[0]",
    "for x in s:\n    return x",
    "for x in {3, 1, 2}:\n    if x > n:\n        return x",
    "for x in s:\n    if x > n:\n        break\nreturn x",
    "for x in s:\n    n = x\nreturn n",
    "for x in s:\n    n = 2 * n + x\nreturn n",
    "for x in s:\n    n = x - n\nreturn n",
    "for x in s:\n    n += x\n    n *= x\nreturn n",
    "for x in s:\n    n += x / 3\nreturn n",
    "for x in s:\n    if n < 5:\n        n += x\nreturn n",
    "for x in s:\n    if x < 0:\n        break\n    n += x\nreturn n",
    "for x in s:\n    if x % 2:\n        n = 1\n    else:\n        n = 2\nreturn n",
    "for x in s:\n    m.append(x)\nreturn m[-1]",
    "for x in s:\n    put(m, x)\nreturn m[0]",
    "t = set()\nfor x in s:  #!\n    if x + 1 not in t:\n        t.add(x)\nreturn len(t)",
    "items = list(s)\nfor x in items:\n    n = x\nreturn n",
    "items = m if n else s\nreturn next(x for x in items)  #!",
]
INDEPENDENT = [
    *("sorted(s)[0]", "len(s)", "n in s", "min(s), max(s, default=0)", "any(s), all(x > n for x in s)"),
    *("sum(s), math.prod(s)", "sum(1 for x in s if x > n)", "sum(double(x) for x in s)", "sum(doubles(s))"),
    *("len({x % 3 for x in s})", "sorted(set(s) | s - {n})[0]", "s == {1}, s <= FIXED, s.isdisjoint(m)"),
    *("sorted(x / 3 for x in s)[0]", "sorted([x + 1 for x in s])[0]", "sorted(list(s), reverse=True)[0]"),
    *("len([x for x in s if x])", "max(x / 3 for x in s)", "max(map(abs, s))", "len(max(s, FIXED, key=len))"),
    *("max(sorted(s), key=m.count)", "max(s, key=lambda x: (m.count(x), -x))", "heapq.nsmallest(2, s)[0]"),
    *("{x: x / 2 for x in s}[n]", "[x for x in m if x in s][0]", "next(filter(lambda x: x in s, m))"),
    *("len({y for x in s for y in range(x)})", "np.median(list(s))", "[s, s][0] == s", "m.pop()"),
    *(
        "sorted(frozenset(s) | {n})[0]",
        "tuple(sorted(s))[0]",
        "list({n: 1}.keys())[0]",
        "sum(itertools.chain(s, m))",
    ),
    "for x in (y + 1 for y in s):\n    n += x\nreturn n",
    "for x in (y for y in m if y in s):\n    n = x\nreturn n",
    "(only,) = s\nreturn only",
    "items = list(s)\nitems.sort()\nreturn items[0]",
    "for x in sorted(s):\n    n = 2 * n + x\nreturn n",
    "for x in s:\n    n += x if x > 0 else 1\nreturn n",
    "for x in s:\n    y = x * x\n    if y > 4:\n        n -= y\nreturn n",
    "for x in s:\n    n = min(n, x / 2)\nreturn n",
    "for x in s:\n    assert x > 0\n    n += sum([y for y in m if y > x])\nreturn n",
    "for x in s:\n    if x > n:\n        return True\nreturn False",
    "found = False\nfor x in s:\n    if x > n:\n        found = True\nreturn found",
    "t = set()\nfor x in s:\n    t.add(x // 2)\n    t |= {x}\nreturn len(t)",
    "d = {}\nfor x in s:\n    d[x] = d.get(x, 0) + 1\nreturn d[n]",
    "for x in s:\n    m.append(x)\nreturn sorted(m)[0]",
    "d = {x: 0 for x in m}\nfor x in d:\n    n = x\nreturn n, d.popitem()",
]


def line_named(case):
    """Return the line of the case that the search names. Typing it is enough, and far quicker than LLVM."""
    body = case if "return" in case else f"return {case}"
    source = f"{HELPERS}def case(n):\n    m = [n, 2]\n    s = set(m)\n{textwrap.indent(body, '    ')}"
    scope = {"__name__": "cases"}
    exec(compile(source, "<case>", "exec"), scope)
    reach, analysis = Reach(), Analysis()
    node = reach.node(scope["case"])
    reach.finish()
    analysis.run(Translator().value(node), INT)
    place = dependence_on_set_order(analysis.functions())
    return place and source.splitlines()[place[1] - 1].strip()


@pytest.mark.parametrize("case", DEPENDENT)
def test_code_that_depends_on_the_order_of_a_set_is_found_at_its_line(case):
    lines = case.splitlines()
    assert line_named(case).endswith(next((line for line in lines if "#!" in line), lines[0]))


@pytest.mark.parametrize("case", INDEPENDENT)
def test_code_that_takes_a_set_in_any_order_is_left_alone(case):
    assert line_named(case) is None


def test_a_generator_is_named_where_it_loops_over_the_set():
    assert line_named("next(doubles(s))") == "for x in items:"


PROGRAM = """
import bsp
class Vote(bsp.VertexProgram[int, int]):
    def compute(self, vertex, messages):
        if vertex.superstep < 2:
            vertex.send_to_neighbors(vertex.id)
        if messages and vertex.superstep < 3:
            {}
        vertex.vote_to_halt()
"""
MODE = "vertex.value = max(set(messages), key=messages.count)"


@pytest.fixture
def warnings_of(tmp_path, caplog):
    def run(statement, name="vote.py", blank_lines=0, **options):
        path, scope = tmp_path / name, {"__name__": "vote"}
        path.write_text("\n" * blank_lines + PROGRAM.format(statement))
        exec(compile(path.read_text(), str(path), "exec"), scope)
        caplog.clear()
        bsp.run(
            scope["Vote"](), bsp.Graph.from_edges([0, 1], [2, 2]), **{"workers": 0, "compile": True} | options
        )
        return [
            each.getMessage()
            for each in caplog.records
            if (each.name, each.levelno) == ("bsp", logging.WARNING)
        ]

    return run


def test_a_run_warns_once_with_the_line_and_the_remedy_also_from_the_cache(warnings_of, tmp_path):
    (warning,) = warnings_of(MODE)
    assert f'the order of a set\n  File "{tmp_path / "vote.py"}", line 8\n    {MODE}\nUse sorted(' in warning
    misses = cache.misses
    assert warnings_of(MODE) == [warning]
    assert cache.misses == misses
    assert warnings_of(MODE, compile=False) == []


@pytest.mark.slow
def test_the_warning_follows_code_that_has_moved(warnings_of, on):
    warnings_of(MODE)
    (warning,) = warnings_of(MODE, "moved.py", blank_lines=3, workers=None, **on(2))
    assert 'moved.py", line 11' in warning


@pytest.mark.slow
def test_a_loop_over_a_set_that_sends_warns_and_the_remedy_ends_that(warnings_of):
    assert len(warnings_of("for m in set(messages): vertex.send(0, m)")) == 1
    assert warnings_of("for m in sorted(set(messages)): vertex.send(0, m)") == []
