import pytest

from tests.compiler.differential import FLOATS, INTS, SMALL_FLOATS, SMALL_INTS, Suite, inputs

pytestmark = pytest.mark.sweep

PRELUDE = """
    import enum

    WORDS = ["", "a", "ab", " a  b\\tc ", "abab", "-12", "1_0 ", "Ab,c,,d", "007", "1__0", "+"]
    FOREIGN = ("é", "a€\\u2003b", "\\U0001f600x")
    RANKS = {"ab": 1, "a": 2, ("a", 1): 3}

    class Kind(enum.StrEnum):
        AB = "ab"

    class Side(enum.Enum):
        LEFT = 1

    def word(n):
        return WORDS[n % len(WORDS)][:]

    def digest(*texts):
        codes = []
        for text in texts:
            code = len(text)
            for character in text:
                code = (code * 131 + ord(character)) % 1_000_000_007
            codes.append(code)
        return codes
"""
METHODS = [
    "word(a) == word(b), word(a) != 'ab', 'a' < word(a), word(a) >= word(b), word(a) in (a, Kind.AB)",
    "word(a) in word(b), word(a) in 'xabx', 'b' in word(a), word(a) in ('a', 'ab'), word(a) in {'', '007'}",
    "RANKS.get(word(a)), RANKS.get((word(a), b)), RANKS[Kind.AB], len({word(a), 'ab', word(b), Kind.AB})",
    "digest(word(a)[b]), digest('abcd'[a]), digest(word(a)[b:], word(a)[::-1], word(a) * b, b * 'xy')",
    "digest(word(a) + 'x' + word(b), max(word(a), 'aa'), ''.join(sorted(word(a))), ''.join(reversed('abc')))",
    "[digest(each) for each in word(a).split() + word(a).split(None, 1) + word(a).split(',', b)]",
    "[digest(each) for each in word(a).split(word(b))], digest(*word(a).partition('b'))",
    "digest(word(a).strip(), word(a).lstrip('a0'), word(a).rstrip(word(b)), word(a).upper().lower())",
    "digest(word(a).replace(word(b), '<>'), word(a).replace('a', '', b), word(a).zfill(b).rjust(6))",
    "word(a).find(word(b)), word(a).find('b', b), word(a).rfind(word(b)), word(a).count(word(b))",
    "word(a).startswith(word(b)), word(a).endswith(('b', '0')), digest(word(a).removeprefix('a'))",
    "word(a).isdigit(), word(a).isalpha(), word(a).isalnum(), word(a).islower(), word(a).index('b')",
    "int(word(a)), int(str(b)), int('12'), digest(chr(b + 3))",
    "digest('-'.join(str(n) for n in range(a)), word(b).join(['x', word(a)]), ''.join(map(str, (a, None))))",
    "text = FOREIGN[a % 3]\nreturn list(text.encode()), text.encode().decode() == text, len(text.split())",
    "raw = bytes([a, 7]) + b'x'\nreturn list(raw), raw[b], raw < b'\\2', raw in {b'\\1\\7x'}, raw == 'x'",
    "text = ''\nfor n in range(a): text += 'ab'\nreturn len(text), isinstance(text, str), bool(text)",
    "match word(a):\n    case [_]: return 0\n    case 'ab' | 'a': return 1\n    case _: return 2",
    "digest(f'{Side.LEFT} {Kind.AB:>4} {Side.LEFT.name.lower()} {a > b} {word(a):*^7.3}{word(2)!r}')",
    "digest(f'{[a, None, True]} {(a,)} {()} {tuple(range(b))}', str({word(2): (a, x)}))",
    "digest('%d:%-4s|%05.1f%%' % (a, word(b), x), '%s' % a, '{} {n:3} {!r}'.format(a, 'q', n=b))",
]
NUMBERS = [
    "digest(str(a), f'{a:5}|{b:<5d}|{a:+08}|{a:,}|{b:x}|{a:#>9X}|{a:b}|{a > 0:d}|{b: }|{a:.1f}')",
    "digest(f'{x:.2f}', f'{x:10.3e}', f'{y:g}', f'{x:+.0f}', f'{y:08.1%}', f'{x:,.2f}', f'{x:G}')",
    "digest(str(x), repr(y * 0.1), f'{x * 1e-5} {y * 1e15:>25} {x + 0.7:,}')",
]
SUITES = {
    **dict.fromkeys(METHODS, Suite(METHODS, inputs(120, SMALL_INTS, SMALL_FLOATS), PRELUDE)),
    **dict.fromkeys(NUMBERS, Suite(NUMBERS, inputs(120, INTS, FLOATS), PRELUDE)),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", SUITES, ids=range(len(SUITES)))
def test_strings_behave_as_in_python(case):
    assert SUITES[case].check(case) == []
