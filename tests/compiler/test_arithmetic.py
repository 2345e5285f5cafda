import random

import pytest

from tests.compiler.differential import FLOATS, INTS, SMALL_FLOATS, SMALL_INTS, Suite, inputs

pytestmark = pytest.mark.sweep

ROWS = inputs(40, SMALL_INTS, SMALL_FLOATS) + inputs(260, INTS, FLOATS)
PAIRS = ("a {} b", "a {} x", "x {} a", "x {} y", "(a > 0) {} (b > 0)", "(a > 0) {} x")

EXACT = [
    *(pair.format(symbol) for symbol in ("+", "-", "*", "//") for pair in PAIRS),
    *(pair.format(symbol) for symbol in ("/", "%") for pair in PAIRS[1:]),
    *(
        f"({', '.join(pair.format(symbol) for pair in PAIRS)})"
        for symbol in ("<", "<=", "==", "!=", ">", ">=")
    ),
    "a & b, a | b, a ^ b, ~a, (a > 0) & (b > 0), (a > 0) | b, +(a > 0), -(a > 0)",
    *("-a", "-x, +x, not x, not a, bool(x)", "a >> b", "a << b % 70", "a << min(b, 3)"),
    *("a ** (b % 70)", "a ** max(min(b, 2), -5)", "x ** a", "abs(x) ** y", "x ** 2", "2 ** x", "pow(x, 3)"),
    *("abs(a)", "abs(x), abs(a > 0)", "int(x)", "float(a), int(a), int(a > 0), float('inf')", "divmod(x, y)"),
    *("round(x)", "round(a), round(a, 2)", "math.floor(x)", "math.ceil(x), math.floor(a)", "math.trunc(x)"),
    *(f"math.{name}(x)" for name in ("sqrt", "exp", "log", "log2", "log10", "log1p", "sin", "tan", "acos")),
    *(f"math.{name}(x, y)" for name in ("pow", "fmod", "atan2", "copysign", "log", "isclose")),
    "math.isnan(x), math.isinf(x), math.isfinite(a), math.fabs(a)",
    "math.degrees(x), math.radians(x)",
    *("math.log(a)", "math.isqrt(a)", "math.gcd(a // 2, b // 2)", "math.comb(a % 30, b % 9)"),
    "min(a, x), max(a, x), min(x, y), max(x, y, a), min(a, b, True)",
    "a or x, x and b, a if x else y, a < x <= b, (a and None)",
    "sum((x, y, 0.1, a % 9, 0.7, x)), sum(()), sum((a % 9, True), 2), math.prod((x, y, 3))",
    "min((), default=math.inf) > a, -sum(x for _ in range(a % 2))",
    "best = math.inf\nfor v in (a, b):\n    best = min(best, v)\nreturn best, best // 2",
    "total = 0\nif b > 0:\n    total += x\nreturn total, total * (a % 7), -total",
]
# Python's integers have no limit, and its quotients and rounding are exact.
DOUBTFUL = ["a / b", "a % b", "a * b // 7", "a + b - b", "round(x, 2)", "round(x, b)", "(a + 1) % 5"]
FIXED = Suite(EXACT + DOUBTFUL, ROWS)


@pytest.mark.parametrize("case", EXACT)
def test_arithmetic_gives_pythons_bits_or_pythons_error(case):
    assert FIXED.check(case) == []


@pytest.mark.parametrize("case", DOUBTFUL)
def test_what_64_bits_cannot_hold_is_left_to_the_interpreter(case):
    assert all(row not in ROWS[:40] or row[1] < 0 for row, _ in FIXED.check(case))


def test_rounding_to_digits_breaks_ties_on_the_exact_value():
    rows = [(digits, 0, n / 1000, n * 0.005) for digits in range(4) for n in range(-1500, 1500, 5)]
    case = "round(x, a), round(y, a)"
    assert Suite([case], rows).check(case) == []


def random_expression(choose, depth):
    if not depth:
        return choose(("a", "b", "x", "y", "2", "-3", "0.5", "True", "0"))
    shape = choose((
        *(f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "//", "%", "<", "==", ">=", "and", "or")),
        *("(-{})", "abs({})", "int({})", "float({})", "round({})", "(not {})", "min({}, {})", "max({}, {})"),
        *("({} if {} else {})", "({}, {})[b % 2]", "sum(({}, {}))"),
    ))  # fmt: skip
    return shape.format(*(random_expression(choose, depth - choose((1, 1, depth))) for _ in range(3)))


RANDOM = Suite(
    [random_expression(random.Random(seed).choice, 4) for seed in range(60)],
    inputs(60, SMALL_INTS, SMALL_FLOATS, seed=1) + inputs(25, INTS, FLOATS, seed=1),
)


@pytest.mark.parametrize("number", range(len(RANDOM.cases)))
def test_random_expressions_agree(number):
    doubted = RANDOM.check(RANDOM.cases[number])
    assert all(max(map(abs, row)) > 10 for row, _ in doubted)
