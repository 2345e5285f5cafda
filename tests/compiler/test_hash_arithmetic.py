"""Integers that pass 64 bits on the way to a mask or a remainder, and exact sums."""

import random

import pytest

from tests.compiler.differential import INTS, SMALL_FLOATS, SMALL_INTS, Suite, inputs

pytestmark = pytest.mark.sweep

PRELUDE = """
    import copy, statistics

    MASK, PRIME, BITS = 2**64 - 1, 2**61 - 1, 64
    SEEDS = [0x9E3779B97F4A7C15, 3]
    NAMED = {2**64 - 1: 1, 2**63: 2, 5: 3}

    def mix(x):
        x = (x + 0x9E3779B97F4A7C15) & MASK
        x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & MASK
        x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) & MASK
        return x ^ (x >> 31)

    def words(n):
        return n >> 96, n >> 48 & 2**48 - 1, n % 2**48
"""
_draw = random.Random(0)
ROWS = inputs(60, INTS, SMALL_FLOATS) + [
    (
        *(_draw.getrandbits(_draw.choice((64, 64, 40))) - 2**63 for _ in "ab"),
        _draw.random(),
        _draw.gauss(0, 9),
    )
    for _ in range(200)
]
EXACT = [
    "h = mix(a)\nreturn words(h), h % 64, (h >> 6).bit_length(), h.bit_count(), [1, 2][h >> 63], bool(h)",
    "a.bit_length(), b.bit_count(), (5).bit_length(), (a > 0).bit_count(), MASK.bit_length()",
    "(a * 2654435761) % 2**32, (a * b + 7) % PRIME, a * b % -97, 0xFFFF & (a * b * a * b)",
    "h = 0xCBF29CE484222325\nfor v in (a, b):\n    h ^= v\n    h *= 0x100000001B3\n    h &= "
    "MASK\nreturn words(h)",
    "a ^= a << 13\na ^= a >> 17\na ^= a << 5\nreturn a & 0xFFFFFFFF, words((b << 7 | b >> 57) % (1 << BITS))",
    "mix(a) / 2**64, mix(b) / MASK, -mix(a) / (mix(b) | 1), a / PRIME, float(mix(a) * b), mix(a) * x",
    "n, d = mix(a) * b, mix(b) | 1\nreturn words(n // d), words(n % d), words(n // -d), words(n % "
    "-d), words(n // 8)",
    "n, d = mix(a) * b, mix(b) >> a % 64 | 1\nreturn words(n // d), words(n % d), words(~n), words(abs(n))",
    "mix(a) < mix(b), mix(a) > b, mix(a) < x * 2.0**64, words(min(mix(v) for v in (a, b))), "
    "words(SEEDS[a % 2])",
    "len({mix(a), mix(b), a, mix(a) - mix(a) + a, 2**63, 2.0**63}), NAMED.get(a & MASK), sorted([a, "
    "b], key=mix)",
    "h = mix(a)\nreturn h < float(h), float(h) <= h, -h == float(-h), h >> 20 == float(h >> 20), 2**64 > x",
    "words(int(np.uint64(mix(a)) * np.uint64(0xBF58476D1CE4E5B9))), np.uint64(mix(a)) in {mix(a), 2}",
    "hash(a), hash((a, b)), hash(tuple([a, (b, True)])), hash(mix(a)), hash(())",
    "pow(a, b & 0xFFFF, PRIME), pow(a, 3, b)",
    "pow(a, -1, 1000), math.lcm(a % 99, b % 99, 4), math.gcd(a % 60, 12, b % 60), math.factorial(a % 20)",
    "math.fsum([x, 1e16, y, a, -1e16, 0.1]), math.fsum(()), math.dist((x, y, 1), [y, 0.5, a % 9])",
    "statistics.mean([x, y]), statistics.mean([x, y, 0.1, a % 9, y]), statistics.mean([a % 9, b % 9])",
    "statistics.median([x, a, y, 1][: 3 + b % 2]), statistics.fmean((x, y, 1))",
    "xs = [a]\nys = copy.copy(xs)\nys.append(copy.copy(x))\nreturn xs, ys",
    "pairs = zip((a, b), (x, y))\nlarge = (v for u, v in pairs if u > 0)\nreturn sum(large)",
]
INEXACT = ["mix(a) * MASK * MASK >> 130", "mix(a) * MASK * MASK % 7", "mix(a) * MASK * MASK > 0"]
SUITES = {"wide": Suite(EXACT, ROWS, PRELUDE)}


@pytest.mark.slow
@pytest.mark.parametrize("case", EXACT, ids=range(len(EXACT)))
def test_hash_arithmetic_gives_pythons_answer(case):
    assert SUITES["wide"].check(case) == []


@pytest.mark.parametrize("case", INEXACT)
def test_a_result_that_needs_the_lost_bits_is_left_to_the_interpreter(case):
    assert len(Suite([case], inputs(3, SMALL_INTS, SMALL_FLOATS), PRELUDE).check(case)) == 3
