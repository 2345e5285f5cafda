"""Every function and operator of the subset gives the interpreter's answer or none, whatever the operands."""

import itertools
import math
import os
import random
import re

import pytest

from tests.compiler.operands import LISTS, MATRICES, SCALARS, VECTORS, Batch, Case, input_pairs

PAIRS = input_pairs(240, seed=0)
ARRAYS = [*VECTORS, *MATRICES]
SYMBOLS = ("+", "-", "*", "/", "//", "%", "**", "<<", ">>", "&", "|", "^")
COMPARISONS = "u < v, u <= v, u == v, u != v, u > v, u >= v"
REDUCTIONS = ("sum", "mean", "min", "max", "argmin", "argmax", "any", "all", "cumsum", "std", "var")
WHOLE_ARRAY = (*REDUCTIONS, "median", "sort", "unique", "count_nonzero", "array")
ELEMENTWISE = ("abs", "sqrt", "exp", "log", "tanh", "floor", "ceil", "isnan", "isinf", "isfinite")
MATH = (
    *("acos", "acosh", "asin", "asinh", "atan", "atanh", "cbrt", "cos", "cosh", "erf", "erfc", "exp", "exp2"),
    *(
        "expm1",
        "log",
        "log10",
        "log1p",
        "log2",
        "sin",
        "sinh",
        "tan",
        "tanh",
        "sqrt",
        "fabs",
        "floor",
        "ceil",
    ),
    *("trunc", "isnan", "isinf", "isfinite", "degrees", "radians", "isqrt"),
)
MATH_OF_TWO = ("pow", "fmod", "atan2", "copysign", "hypot", "log", "isclose", "gcd")
# A count of 2**31 would fill the memory.
BINCOUNT = "np.bincount(u) if all(not 999 < n < 2**62 for n in u) else None"


def cases(sources, *kinds):
    return [Case(source, *chosen) for source in sources for chosen in itertools.product(*kinds)]


def calls(pattern, names):
    return [pattern.format(name) for name in names]


def same_float_in(source):
    """Bits must be equal, but for the differences that docs/compiled-subset.md lists."""
    may_round = re.search(r"hypot|dot|np\.(exp|log|tanh)|\*\*", source)
    any_zero = re.search(r"(np|u)\.(min|max|sort|unique|dot)", source)

    def same(got, expected):
        if math.isnan(got) or math.isnan(expected):
            return math.isnan(got) and math.isnan(expected)
        if got == expected:
            return any_zero or math.copysign(1, got) == math.copysign(1, expected)
        return may_round and math.isclose(got, expected, rel_tol=1e-13, abs_tol=1e-11 * ("dot" in source))

    return same


def check(batch, case, pairs=PAIRS):
    outcome = batch.check(case, pairs, same_float_in(case.source))
    assert not outcome.wrong, f"{len(outcome.wrong)} wrong, such as {min(outcome.wrong, key=len)}"
    return outcome


def generated(generator, depth):
    """Return an expression whose operations round alike in both tiers, so that no difference can grow."""
    if not depth:
        return generator.choice(("u", "u", "u", "v", "v", "2", "0.5", "-1", "True"))
    shape = generator.choice((
        *calls("({{}} {} {{}})", ("+", "-", "*", "/", "+", "-", "*", "<", "==", ">=")),
        *calls("np.{}({{}})", ("sum", "mean", "median", "var", "std", "cumsum", "argmax", "argmin", "any")),
        *calls("np.{}({{}})", ("abs", "sqrt", "floor", "isnan", "count_nonzero")),
        *("(-{})", "abs({})", "(np.max({}) + 0)", "(np.minimum({}, {}) + 0)", "(np.sort(u * {}) + 0)"),
    ))  # fmt: skip
    return shape.format(*(generated(generator, depth - generator.choice((1, 1, depth))) for _ in range(2)))


def generated_cases(count, seed):
    generator = random.Random(seed)
    return [
        Case(generated(generator, 3), generator.choice([*VECTORS]), generator.choice([*VECTORS, *SCALARS]))
        for _ in range(count)
    ]


WIDE = {
    "operators on numbers": cases(
        [*calls("u {} v", set(SYMBOLS) - {"**", "<<"}), COMPARISONS], SCALARS, SCALARS
    ),
    "powers of numbers": cases(
        [f"u {symbol} v if isinstance(v, float) or v < 99 else None" for symbol in ("**", "<<")],
        SCALARS,
        SCALARS,
    ),
    "functions of a number": cases(
        [
            *("-u", "+u", "~u", "not u", "round(u, 1)", "[1, 2, 3][u]", "list(range(u, u + 2))"),
            *calls("{}(u)", ("abs", "bool", "int", "float", "round", "np.int64", "np.float64")),
            *calls("math.{}(u)", MATH),
        ],
        SCALARS,
    ),
    "functions of two numbers": cases(
        [
            *("divmod(u, v)", "min(u, v), max(u, v)", "sum((u, v, u))", "math.prod((u, v))", "u in (v, 1)"),
            "len({u, v}), {u: 1}.get(v), (u, 1) < (v, 2), u is True",
        ],
        SCALARS,
        SCALARS,
    )
    + cases(calls("math.{}(u, v)", MATH_OF_TWO), ("int", "float", "int64"), ("int", "float64", "bool")),
    "NumPy on numbers": cases(calls("np.{}(u)", (*WHOLE_ARRAY, *ELEMENTWISE)), ("int", "float", "bool_"))
    + cases(["np.minimum(u, v), np.maximum(u, v)"], SCALARS, ("int", "float", "bool")),
    "functions of an array": cases([*calls("np.{}(u)", WHOLE_ARRAY), "u.copy(), u.shape, u.size"], ARRAYS)
    + cases([BINCOUNT], ("ints", "bools", "int list")),
    "functions of each item": cases([*calls("np.{}(u)", ELEMENTWISE), "-u", "+u", "~u", "abs(u)"], VECTORS),
    "NumPy on lists": cases(calls("np.{}(u)", ("sum", "mean", "max", "median", "var", "array")), LISTS)
    + cases(calls("np.array(u, dtype={})", ("int", "float", "bool")), [*LISTS, *VECTORS]),
    "operators on two arrays": cases(
        [*calls("u {} v", SYMBOLS), "u < v, u == v", "np.dot(u, v)", "np.minimum(u, v), np.maximum(u, v)"],
        VECTORS,
        VECTORS,
    )
    + cases(["u + v", "u ** v"], ["float matrix"], ["floats", "int matrix"]),
    "operators on an array and a number": cases(
        [*calls("u {0} v, v {0} u", ("+", "-", "*", "/", "&", ">=")), "u ** v", "v ** u"],
        VECTORS,
        ("int", "float", "bool"),
    ),
    "changes to an array": cases(
        calls("u {}= v\nreturn u", ("+", "*", "/", "**", "|")), VECTORS, ("ints", "float", "bools")
    )
    + cases(["u[-1] = v\nu[1:3] = v\nreturn u", "np.full(2, v), u[v]", "u[v:], u[:v]"], VECTORS, SCALARS)
    + cases(["np.zeros(u < v)", "np.ones(u % 5 - 1, int)"], ["int"], ["int"])
    + cases(["np.arange(u, v, max(abs(v) // 2, 9))[:5] if abs(u) < 99 else None"], ["int"], ["int"]),
    "builtins on sequences": cases(
        [
            *calls("{}(u)", ("sum", "min", "max", "sorted", "math.prod", "any", "all")),
            "sorted(u, key=abs, reverse=True), max(u, key=abs, default=None)",
            "len(set(u)), list(collections.Counter(u).items())",
            "heapq.nsmallest(2, u), heapq.nlargest(1, u)",
            "h = list(u)\nheapq.heapify(h)\nreturn heapq.heappop(h), h",
            "list(zip(reversed(u), map(abs, u))), list(enumerate(filter(None, u)))",
        ],
        [*LISTS, *VECTORS],
    ),
    "lists": cases([COMPARISONS, "u + v", "u += v\nreturn u"], LISTS, ["mixed list", "floats"])
    + cases(["v in u, u.count(v)", "u.index(v)", "u.insert(v, 1), u"], ["mixed list"], SCALARS)
    + cases(["u[v]", "u[v:], u[::v]"], ["mixed list"], SCALARS),
    **{f"generated {seed}": generated_cases(50, seed) for seed in range(1, 4)},
}  # fmt: skip
# Compiling every case takes too long for each run of the tests. BSP_ALL_OPERANDS=1 asks for that.
MOST_OF_A_GROUP = None if os.environ.get("BSP_ALL_OPERANDS") else 25
CASES_AT_ONCE = 25

ONCE_WRONG = [
    *cases(calls("np.{}(u)", ("median", "var", "std", "cumsum", "mean")), ("floats", "ints")),
    Case("u ** v", "floats", "float"),
    Case(BINCOUNT, "ints"),
    Case("math.trunc(u)", "float64"),
]


def test_the_cases_that_once_differed_agree():
    batch = Batch(ONCE_WRONG)
    for case in ONCE_WRONG:
        assert check(batch, case).answered, case


@pytest.mark.slow
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("group", WIDE)
def test_compiled_code_gives_pythons_answer_or_none(group):
    chosen = sorted(WIDE[group])
    random.Random(0).shuffle(chosen)
    chosen, answering = chosen[:MOST_OF_A_GROUP], 0
    for start in range(0, len(chosen), CASES_AT_ONCE):
        batch = Batch(chosen[start : start + CASES_AT_ONCE])
        answering += sum(check(batch, case).answered > 0 for case in batch.cases)
    assert answering > len(chosen) / 3
