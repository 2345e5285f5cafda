"""Every function and operator of the subset gives the interpreter's answer or none, whatever the operands."""

import math
import os
import random
import re

import pytest

from tests.compiler import array_cases
from tests.compiler.operands import (
    COMPARISONS,
    ELEMENTWISE,
    LISTS,
    MATRICES,
    SCALARS,
    SYMBOLS,
    VECTORS,
    WHOLE_ARRAY,
    Batch,
    Case,
    calls,
    cases,
    input_pairs,
)

PAIRS = input_pairs(240, seed=0)
ARRAYS = [*VECTORS, *MATRICES]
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


def same_float_in(source):
    """Bits must be equal, but for the differences that docs/compiled-subset.md lists."""
    by_blas = re.search(r"dot|@|linalg", source)
    may_round = by_blas or re.search(r"hypot|np\.(exp|log|sin|cos|tan|arc|power)|\*\*", source)
    any_zero = re.search(r"\.(f?min|f?max|clip|sort|unique)", source) or by_blas

    def same(got, expected, is_float32):
        if math.isnan(got) or math.isnan(expected):
            return math.isnan(got) and math.isnan(expected)
        if got == expected:
            return any_zero or math.copysign(1, got) == math.copysign(1, expected)
        relative, absolute = (1e-5, 1e-3) if is_float32 else (1e-12, 1e-11)
        return may_round and math.isclose(got, expected, rel_tol=relative, abs_tol=absolute * bool(by_blas))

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
    **array_cases.GROUPS,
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
    Case("{float(u): 1}.get(u), {int(u): 1}.get(u)", "uint64"),
]


@pytest.mark.slow
def test_the_cases_that_once_differed_agree():
    batch = Batch(ONCE_WRONG)
    for case in ONCE_WRONG:
        assert check(batch, case).answered, case


@pytest.mark.slow
def test_what_programs_on_vectors_use_most_compiles_and_agrees():
    batch = Batch(array_cases.COMMON)
    for case in batch.cases:
        outcome = check(batch, case, PAIRS[:80])
        assert outcome.answered > outcome.stopped, (case, outcome)


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_functions_on_arrays_compile_and_agree():
    chosen = array_cases.IN_USE if MOST_OF_A_GROUP is None else array_cases.ONE_OF_EACH[::2]
    for start in range(0, len(chosen), CASES_AT_ONCE):
        batch = Batch(chosen[start : start + CASES_AT_ONCE])
        for case in batch.cases:
            outcome = check(batch, case)
            assert outcome.answered, (case, outcome)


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
