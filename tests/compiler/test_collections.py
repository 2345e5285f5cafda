"""Sets, tuples of any length, deques, counters and iterators, against plain Python."""

import pytest

from tests.compiler.differential import SMALL_FLOATS, SMALL_INTS, Suite, inputs

pytestmark = pytest.mark.sweep

ROWS = inputs(40, SMALL_INTS, SMALL_FLOATS)
PRELUDE = """
    import bisect, copy, functools, itertools
    from collections import Counter, defaultdict, deque
    from typing import NamedTuple

    FROZEN = frozenset({1, 2})
    NAMES = {frozenset({1, 2}): 5, frozenset(): 6, tuple(range(70)): 7}

    class Group(NamedTuple):
        members: frozenset
        score: float

    def shown(keys):
        return isinstance(keys, frozenset), sorted(keys)

    def walk(path, steps):
        return walk(path + (steps,), steps - 1) if steps > 0 else path

    def halves(n, log):
        yield -1.5
        while n > 0:
            log.append(n)
            for part in (n // 2, n % 2):
                yield part
            n //= 2
"""
SETS = [
    "f, s = frozenset([a, b, 1]), {x, 1}\nreturn shown(f | s), shown(s | f), shown(f & s), shown(f - s)",
    "f = g = frozenset([a, b])\nf |= {3}\nf ^= FROZEN\nreturn shown(f), shown(g), f == {1, 2, 3}, f > g, "
    "g < f",
    "len({frozenset([a, b]), frozenset([b, a]), FROZEN, frozenset([x])}), NAMES.get(frozenset([a, x]))",
    "len({Group(frozenset([a, 1]), x), Group(FROZEN, y), Group(frozenset({1, a}), y)})",
    """
    s = {a, b, 1, 2}
    return sorted(s.union([x], range(2))), sorted(s.intersection([1.0, a, 9], (a, 1))), sorted(s.union())
    """,
    """
    s = set(range(12))
    t = s.difference([a], {b}).symmetric_difference(v for v in (1, 1, 20))
    return sorted(t), s.issubset(range(a + 9)), s.issuperset((a, b))
    """,
    """
    s = set(range(-3, 9))
    s.difference_update([a], (b, 1))
    s.intersection_update(range(7), [0, 2, 3, 4, a])
    s.symmetric_difference_update([a, a, 3])
    s.update([b], [x])
    s -= s & {2}
    return sorted(s)
    """,
    """
    d, e = {a: 1, b: 2, 1: 3}, {x: 1, 1.0: 3}
    return (
        sorted(d.keys() | e.keys()), sorted(d.keys() & e), sorted(d.items() & e.items()),
        sorted([2] - d.keys()),
    )
    """,
    """
    d = {a: 1, b: 2}
    s = t = {1, a}
    s |= d.keys()
    return sorted(s), sorted(t), shown(FROZEN ^ d.keys()), d.keys() == t, t <= d.keys(), (a, x) in d.items()
    """,
]
TUPLES = [
    "t = tuple(range(a))\nreturn len(t), list(t[1:]), t == (0, 1), (0, 1, 2) != t, t < (0, b), "
    "isinstance(t, tuple)",
    "path = (b,)\nfor v in range(a):\n    path += (v,)\nreturn list(path), path[-1], x in path",
    "list(walk((), a)), list((x, *range(b))), list((a, x) * 2), list((a, b, x)[a:]), list(sum([(a,), (b, "
    "1)], ()))",
    "d = {(1, 2): x, (): y}\nreturn d.get(tuple(sorted([a, b]))), d.get(tuple(range(a))), "
    "NAMES[tuple(range(70))]",
    "u, v = tuple(range(a))\nreturn u, v",
    "[list(t) for t in sorted({tuple(range(a % 4)), (0, 1), (b,)})], min(tuple([a, b]), (1, 2))[0]",
    "[a] == (a,), {a} != [a], {a: b} == {a}, [] == a, operator.itemgetter(1, 0)([a, x])",
]
DICTS_AND_LISTS = [
    "d = deque([1, 2, 3, 4], 4)\nif b > 0:\n    d.popleft()\nd.insert(a, 9)\nreturn list(d)",
    "c = Counter(k=a)\nc.update(k=b, m=1)\nc.subtract(m=a)\nreturn c['k'], c['m']",
    "old = {a: Group([a], x)}\nnew = copy.deepcopy(old)\nnew[a].members.append(1)\nreturn old[a], new[a]",
    """
    d = dict.fromkeys([a, b], x) | {1: 2}
    d |= [(2, y)]
    return list(d.items()), list({**d, a: 0}.values()), d == {1: 2, 2: y, a: x, b: x}, dict(k=a, m=x)['m']
    """,
    """
    d = defaultdict(list, {1: [2]})
    e = d.copy()
    e[a].append(b)
    return list(d.items()), list(e.items()), d == e, ({} | d)[9]
    """,
    """
    c, d = Counter([a, b, 1, 1]), Counter({1: x, 2: a})
    return [list(each.items()) for each in (c + d, c - d, c | d, c & d)]
    """,
    """
    c, d = Counter([a, b, 1, 1]), Counter({1: b, 2: a})
    e = c.copy()
    e.subtract(d)
    e.subtract([1])
    c += d
    c -= Counter([2])
    return (
        list(e.items()), list((-e).items()),
        list(c.elements())[:9], c == +c, e <= c, Counter({1: 0}) == Counter(),
    )
    """,
    "xs = list(range(6))\nxs[a:b] = (x, y)\nxs[:1] = xs\nreturn xs",
    "xs = list(range(6))\nxs[a::b] = [x, y]\nreturn xs",
    "xs, ys = list(range(7)), list(range(7))\ndel xs[a:b], ys[a::b or 2]\nreturn xs, ys",
    "xs = [v * 7 % 5 + (0.0 if v % 2 else 0) for v in range(a + 14)]\nreturn sorted(xs, reverse=b > 0)",
    """
    q = deque([a, b], maxlen=None if b < 0 else b)
    for v in range(60):
        if v * a % 5 < 2:
            q.append(v)
        elif v % 3 == 0 or not q:
            q.appendleft(x)
        elif v % 4:
            q.popleft()
        else:
            q.pop()
    q.rotate(a)
    return list(q), q.maxlen, x in q
    """,
    """
    q = deque(range(40))
    while len(q) > 4:
        q.popleft()
    q.extendleft([x, y])
    q[a] = b
    q.remove(38)
    q.reverse()
    return list(reversed(q)), q == q.copy()
    """,
    "q = deque([1, 2])\nfor v in q:\n    if v == a:\n        q.append(0)\nreturn list(q)",
    """
    xs = [0, 1, 1, 3, 4.0]
    bisect.insort(xs, x)
    bisect.insort_left(xs, a, key=abs)
    return xs, bisect.bisect(xs, b), bisect.bisect_left((1, 2, 2), x, 1)
    """,
    """
    h = [0, 2, 3]
    return heapq.heapreplace(h, a), heapq.heappushpop(h, x), h, list(heapq.merge([1, a], [1.0, 3], (b,)))
    """,
]
ITERATORS = [
    "[(k, list(g)) for k, g in itertools.groupby([a, a, b, 1])], [k for k, _ in itertools.groupby([a, b])]",
    """
    log = []
    for _, group in itertools.groupby((log.append(v) or v for v in range(a)), key=lambda v: v // 3):
        for v in group:
            log.append(-v)
            if v == b:
                break
    return log
    """,
    "next(c for c in itertools.count() if c not in (a, b, 0)), list(zip(itertools.count(a, x), range(3)))",
    """
    log = []
    for v in halves(a, log):
        log.append(v)
        if v == b:
            break
    return log
    """,
    "log = []\nreturn list(zip(range(b), halves(a, log))), "
    "list(enumerate(v for v in range(a) if v % 4 == 1)), log",
    "total = 0\nfor v in filter(lambda v: v > b, map(abs, "
    "(v - 3 for v in range(a)))):\n    total += v\nreturn total",
    "next(iter({a: 1})), next(iter(range(b)), None), functools.reduce(lambda u, v: u * 2 + v, range(a), x)",
    "functools.reduce(max, range(a))",
    "[sum(pair) for pair in zip(*[[x] * 3, [y] * (a % 2 + 2)], strict=b > 0)]",
    "us, vs = zip(*[(v, x) for v in range(a % 4)])\nreturn list(us), list(vs), max(*[a, x])",
    """
    sets = [{a, 1}, {b, 1, 2}]
    both = set.intersection(*sets)
    return sorted(set().union(*sets)), sorted(both), sorted(set.union({a}, [b])), [*itertools.chain(*[[a]])]
    """,
    "list(itertools.chain([a], (x, y), range(b))), list(itertools.chain.from_iterable([[a], [], [b, 1]]))",
    "out = []\nfor u, v in itertools.combinations(range(a % 5), 2):\n    out.append(u * 10 + v)\nreturn out",
    "[list(t) for t in itertools.combinations(range(a % 5), b)]",
    "list(itertools.combinations_with_replacement(range(a % 4), 2)), list(itertools.permutations([a, x, "
    "1], 2))",
    "[list(t) for t in itertools.permutations(range(a % 4))]",
    "list(itertools.product(range(a % 3), (x, y))), list(itertools.product([a, b], repeat=2))",
    "[list(t) for t in itertools.product((1, x), repeat=a % 3)]",
    "log = []\nreturn list(itertools.islice(halves(9, log), a, b, 2)), log, "
    "list(itertools.islice(range(5), a))",
    "list(itertools.pairwise(range(a))), list(itertools.repeat(x, b))",
    "list(itertools.accumulate(range(a))), list(itertools.accumulate([a, b], max, initial=x))",
    "list(itertools.zip_longest(range(a % 4), (v for v in (x, y)), fillvalue=b))",
    """
    xs = [1, a, b, 5]
    return (
        list(itertools.takewhile(bool, xs)), list(itertools.dropwhile(lambda v: v < 3, xs)),
        list(itertools.islice(itertools.cycle(xs), 6)), list(itertools.compress(xs, [a, b, 1])),
        list(itertools.starmap(max, [(a, x)])), list(itertools.filterfalse(None, xs)),
    )
    """,
]
SUITES = {
    name: Suite(cases, ROWS, PRELUDE)
    for name, cases in {
        "sets": SETS,
        "tuples": TUPLES,
        "dicts": DICTS_AND_LISTS,
        "iterators": ITERATORS,
    }.items()
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suite", "case"),
    [
        pytest.param(suite, case, id=f"{name}{number}")
        for name, suite in SUITES.items()
        for number, case in enumerate(suite.cases)
    ],
)
def test_collections_behave_as_pythons(suite, case):
    assert suite.check(case) == []


@pytest.mark.slow
def test_sets_that_are_in_no_order_are_sorted_by_the_interpreter():
    case, rows = "[len(s) for s in sorted([{1, 2}, {a}])]", [(1, 0, 0.0, 0.0), (3, 0, 0.0, 0.0)]
    assert [row for row, _ in Suite([case], rows).check(case)] == rows[1:]


@pytest.mark.slow
def test_a_deep_copy_of_one_list_in_two_places_is_left_to_the_interpreter():
    prelude = "import copy\nROW = [1]\nSHARED, APART = [ROW, ROW], [[1], [1]]"
    case, rows = "len(copy.deepcopy(SHARED if a else APART))", [(0, 0, 0.0, 0.0), (1, 0, 0.0, 0.0)]
    assert [row for row, _ in Suite([case], rows, prelude).check(case)] == rows[1:]
