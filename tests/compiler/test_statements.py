import pytest

from tests.compiler.differential import SMALL_FLOATS, SMALL_INTS, Suite, inputs

pytestmark = pytest.mark.sweep

PRELUDE = """
    import enum, typing

    class Phase(enum.IntEnum):
        ASK = 0
        TELL = 1

    class Side(enum.Enum):
        LEFT = "l"
        RIGHT = "r"

    class Point(typing.NamedTuple):
        x: float
        y: float = 2

        def moved(self, by=1):
            return self._replace(x=self.x + by)

        @property
        def norm(self):
            return abs(self.x) + abs(self.y)

        @classmethod
        def origin(cls):
            return cls(0, 0)

    def note(log, value):
        log.append(value)
        return value

    def scaled(value, /, by=2, *more, shift=0.5, limit=None):
        result = value * by + sum(more) + shift
        return result if limit is None else min(result, limit)

    def fibonacci(n):
        return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

    def is_even(n):
        return True if n == 0 else is_odd(n - 1)

    def is_odd(n):
        return n != 0 and is_even(n - 1)

    def halves(items):
        half = len(items) // 2
        return halves(items[:half]) / 2 + halves(items[half:]) if half else items[0]

    def countdown(n):
        while n > 0:
            yield n
            n -= 2
        yield 0.5

    def twice(function, value):
        return function(function(value))
"""
CASES = [
    "if a > 0:\n    v = x\nreturn v",
    "for v in range(a):\n    pass\nreturn v",
    "v = 1\nif a > 2:\n    del v\nreturn v",
    "a, b = b, a\nx, (y, a) = a, (x, y)\nreturn a, b, x, y",
    "return a + (a := b) + a, (v := x) * v",
    "p, q = 0, 1\nfor _ in range(a):\n    p, q = q, p + q\nreturn p, q",
    """
    log = []
    d = {note(log, 1): note(log, 2)}
    d[note(log, 3)] = note(log, 4)
    note(log, a) < note(log, b) < note(log, 7)
    return log
    """,
    """
    log = []
    scaled(note(log, 1), shift=note(log, 2), by=note(log, 3))
    any(note(log, v) > a for v in range(5))
    return log
    """,
    "n = a\nwhile n > 0:\n    n -= 3\n    if n == b:\n        break\nelse:\n    n = None\nreturn n",
    """
    for i in range(a):
        for j in range(b, -2, -1):
            if j == 1:
                continue
            if i * j == 4:
                return i, j
    else:
        return -1
    """,
    """
    best = None
    for v in range(a):
        if best is None or v * x > best[1]:
            best = v, v * x
    return best, best == None, not best
    """,
    "last = None\nfor v in range(3):\n    if v > a:\n        x += v - last\n    last = v\nreturn x",
    """
    match a:
        case 0 | 1:
            return x
        case Phase.TELL:
            return None
        case n if n > b:
            return n
        case _:
            return -1
    """,
    """
    match (a, [b] * (a % 3)):
        case (0, _):
            return 0
        case (n, [m]):
            return n + m
        case (_, [first, *rest]):
            return first, rest
    return None
    """,
    """
    assert a > 0, f'{a:3d} is {"small" if a else 0}'
    if b == 1:
        raise KeyError(str(b)) from None
    return a
    """,
    "scaled(a), scaled(x, 3, a, b, limit=b), scaled(*(a, b)), scaled(a, shift=1, by=y)",
    "fibonacci(a), is_even(abs(b)), halves(list(range(abs(a) + 1)))",
    "is_even(a)",
    "def f(v: int, w: list[Point] | None = None) -> float:\n    return v * x\nreturn f(a)",
    "list(countdown(a)), max(countdown(b)), next((v for v in range(a) if v > b), None)",
    """
    k = a
    f = lambda v: v * k
    def g(v, by=1):
        return f(v) + by
    k = b
    return f(2), g(x), twice(g, 1), twice(abs, a)
    """,
    """
    v = 7
    squares = [v * v for v in range(a) if v != b]
    return v, squares, [w for u in range(a) if (w := u - b) > 0]
    """,
    """
    return (
        sum(i * j for i in range(a) if i != 2 for j in range(i) if j != b),
        all(any(j > i for j in range(b)) for i in range(a)),
    )
    """,
    """
    return (
        min(range(a), key=lambda v: abs(v - x), default=None),
        max(a, b, key=lambda v: -v),
        max(v for v in range(b)),
    )
    """,
    """
    return (
        list(enumerate(zip(range(a), reversed(range(b))), 1))[:5],
        list(map(abs, (a, x))),
        list(filter(None, (a, x))),
    )
    """,
    """
    return (
        list(zip(range(a), range(b), strict=True))[:3],
        list(range(a, b, a - 1)),
        a in range(0, 9, 3),
        range(9)[a:][b],
    )
    """,
    """
    p = Point(a).moved().moved(by=x)
    return p, p.norm, p < (b, y), p[a], Point.origin(), Point(y=a, x=b), p + (1,)
    """,
    """
    return (
        (a, x) < (b, y),
        (a, b) == (x, y),
        (a,) < (a, 0),
        (a, None) == (b, None),
        a in (1, x),
        (a, b, x)[1:],
        (a, b).index(b),
    )
    """,
    """
    phase = Phase(a)
    return phase is Phase.ASK, phase == b, phase + 1, phase.value, b is Phase.TELL, not phase
    """,
    """
    side = Side.LEFT if a > 0 else Side.RIGHT
    return side is Side.LEFT, side.value == 'r', side == a, Side('r') == side
    """,
    """
    mode = 'up' if a > 0 else 'down' if a else ''
    return mode == 'up', mode in ('down', 'x'), not mode, len(mode)
    """,
    "Side[('LEFT', 'RIGHT', 'l')[a % 3]] is Side.LEFT, Phase['TELL'] + 1",
    "Point(*[x] * a).moved(*range(b % 3)).x, (operator.sub if b > 0 else math.copysign)(*[x, y])",
    "d = {'a': a}\nd.update([('c', 1)], a=x, pairs=None)\nreturn len(d), d['a'], d['c'], d['pairs']",
    "pick = min if a > 0 else max\nreturn pick(b, x), sorted([(a, 1), (b, 0)], key=operator.itemgetter(1))",
]
SUITE = Suite(CASES, inputs(80, SMALL_INTS, SMALL_FLOATS), PRELUDE)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_statements_mean_what_they_do_in_python(case):
    assert SUITE.check(case) == []
