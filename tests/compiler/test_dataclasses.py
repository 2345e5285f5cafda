import pytest

from tests.compiler.differential import SMALL_FLOATS, SMALL_INTS, Suite, inputs

pytestmark = pytest.mark.sweep

WIDTH = 66
PRELUDE = f"""
    import copy, dataclasses, enum, typing
    from dataclasses import InitVar, dataclass, field, replace

    @dataclass
    class Part:
        cost: float = 1.0
        missing: int = 0
        parts: list = field(default_factory=list)
        seen: dict = field(default_factory=lambda: {{1: 2}}, compare=False)
        RATE: typing.ClassVar[int] = 3

        def add(self, cost):
            self.cost += cost * self.RATE
            self.parts.append(cost)
            return self

        @property
        def done(self):
            return self.missing == 0

        @classmethod
        def free(cls):
            return cls(0)

        @staticmethod
        def double(x):
            return 2 * x

    @dataclass
    class Kit(Part):
        size: int = 4

    @dataclass(order=True, frozen=True, slots=True)
    class Key:
        rank: int
        weight: float = 0.5
        note: int = field(default=0, compare=False)

    @dataclass
    class Scaled:
        raw: int
        by: InitVar[int] = 2
        value: int = field(init=False)
        shift: int = field(default=0, kw_only=True)

        def __post_init__(self, by):
            self.value = self.raw * by + self.shift

    @dataclass(eq=False)
    class Token:
        held: object = None

    @dataclass
    class Vector:
        x: float
        y: float

        def __add__(self, other):
            return Vector(self.x + other.x, self.y + other.y)

        def __rmul__(self, by):
            return Vector(by * self.x, by * self.y)

        def __lt__(self, other):
            return self.y < other.y

        def __bool__(self):
            return self.x != 0

    ORIGIN = Key(2, 2.5)

    class Side(enum.Enum):
        LEFT = 1
        RIGHT = 2

        def other(self):
            return Side.LEFT if self is Side.RIGHT else Side.RIGHT

        @property
        def sign(self):
            return 2 * self.value - 3

        @classmethod
        def of(cls, x):
            return cls.LEFT if x < 0 else cls.RIGHT

    class Step(enum.Enum):
        UP = (0, 1.5)
        BACK = (-1, 0)

    Pair = collections.namedtuple("Pair", "left right")
    Wide = collections.namedtuple("Wide", [f"f{{n}}" for n in range({WIDTH})], defaults=[0] * {WIDTH})
"""
ITEMS = [("a", "x", "b if a else -b", "len([n for n in (a, b)])", "7")[n % 5] for n in range(WIDTH)]
KEYWORDS = [f"f{n}={item}" for n, item in enumerate(ITEMS)]
CASES = [
    """
    part = Part(missing=a)
    alias = part
    alias.add(x).add(b)
    part.missing -= 1
    return part.cost, alias.missing, part.parts, part.done, part.seen[1], Part().parts, alias is part
    """,
    "Part.free().cost, Part.double(a), Part().double(x), Part.RATE, Part(x, a) == Part(y, b), Part() != None",
    """
    thing = Kit(size=a) if a > 0 else Part(b) if a else None
    kinds = isinstance(thing, Part), isinstance(thing, (Kit, int))
    return kinds, thing == Part(b), thing.cost if thing else 0
    """,
    "[key.note for key in sorted([Key(a, x, 1), Key(b, y, 2), Key(a, y, 3)])], Key(a) <= Key(b), Key(a) == a",
    """
    counts = {Key(a): 1, ORIGIN: 5}
    counts[Key(b, note=1)] = 2
    return list(counts.values()), Key(a, x) in counts, len({Key(a, x), Key(b, y)}), ORIGIN.weight
    """,
    "Scaled(a).value, Scaled(a, b, shift=1).value, replace(Scaled(a), raw=b, by=3).value",
    """
    old = Part(x, a)
    new = dataclasses.replace(old, missing=b)
    new.parts.append(1)
    return old.missing, new.missing, new.cost, old.parts, replace(ORIGIN, rank=a).rank
    """,
    """
    first, second = Token(), Token()
    first.held = a if a > 0 else [x]
    tokens = {first, second, first}
    return first == second, first == first, len(tokens), first.held, second.held, first is not second
    """,
    """
    total = Vector(0, 0)
    for n in range(3):
        total += n * Vector(a, x)
    return total.x, total.y, bool(total), min(total, Vector(b, y)).x, total > Vector(b, y)
    """,
    """
    old = Part(x, a)
    new = copy.copy(old).add(b)
    return old.cost, new.cost, old.parts
    """,
    """
    match Key(a, x) if a > 1 else Kit(x, b) if a > 0 else Pair(a, b) if a < -1 else b if a else 'text':
        case Key(rank, weight=0.5):
            return rank
        case Part(cost, done=False) | Pair(_, cost) if cost > 0:
            return cost, 1
        case int(n):
            return n, 2
        case str() | Key():
            return 3
    """,
    "Side.of(a).other().sign, Side.LEFT.sign, Side.RIGHT.of(b).value, [s.sign for s in Side], len(Side)",
    "[step.value for step in Step], Step((a, 0)) is Step.BACK",
    "Pair._make((a, x)), Pair(a, x)._asdict()['right'], len(Pair._fields)",
    f"w = Wide({', '.join(ITEMS)})\nreturn w[:6], w.f65, w._replace(f3=y) < w, w in {{w}}",
    f"Wide({', '.join(KEYWORDS)})[60:], Wide({', '.join(ITEMS[:29] + KEYWORDS[40:43])})[38:44]",
    f"Wide()._replace({', '.join(KEYWORDS[:20])}) == ({', '.join(ITEMS)})",
]
SUITE = Suite(CASES, inputs(40, SMALL_INTS, SMALL_FLOATS), PRELUDE)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_instances_of_a_users_classes_behave_as_in_python(case):
    assert SUITE.check(case) == []
