import pytest

from tests.compiler.differential import SMALL_FLOATS, SMALL_INTS, Suite, inputs

pytestmark = pytest.mark.sweep

ROWS = inputs(60, SMALL_INTS, SMALL_FLOATS)
PRELUDE = """
    PRIMES = [2, 3, 5, 7]
    COSTS = {1: 0.5, 2.5: 4, (1, 2): None, 2**62: -1.0, "far": 9}
    BLOCKED = {-1, 3, 0.5}
    GRID = tuple(tuple(range(n, n + 25)) for n in range(25))
    SQUARES = tuple(n * n for n in range(100))
    WEIGHTS = np.array([[0.5, 1.5, 2.5], [4.0, 5.0, 6.0]]).T

    def fill(items, count, item):
        for _ in range(count):
            items.append(item)

    def fresh():
        return []
"""
LISTS = [
    "[a, x, True, None][b]",
    "np.array([np.float32(x) if n > b else y for n in range(a)]).itemsize",
    "xs = [0] * 3\nxs[a] = x\nxs[0] += 1\nreturn xs",
    "xs = [a]\nys = xs\nys.append(x)\nys += [b]\nzs = ys + [1]\nreturn xs, zs",
    "xs = []\nfill(xs, a, y)\nfill(xs, 1, b)\nreturn xs",
    "one, two = fresh(), fresh()\none.append(a)\ntwo.append(one)\nreturn two",
    "xs = list(range(6))\nreturn xs[a:b], xs[a::b or 1], xs[:a], xs[::-1]",
    "xs = list(range(5))\nxs.insert(a, x)\nlast = xs.pop(b)\ndel xs[0]\nxs.reverse()\nreturn xs, last",
    "xs = [1, 2.5, 3, 1.0]\nxs.remove(x)\nreturn xs, xs.count(a), a in xs, y not in xs, xs.index(3)",
    "xs = [1, 2, 3, 4]\nfor v in xs:\n    if v <= a:\n        xs.remove(v)\nreturn xs",
    "xs = [a]\nfor v in xs:\n    if v < 4:\n        xs.append(v + 2)\nxs.extend(xs)\nreturn xs",
    """
    rows = [[0] * 2] * 2
    rows[0][1] = x
    grid = [[i * j for j in range(2)] for i in range(a)]
    return rows, grid
    """,
    "[a, b] < [b, x], [a] == [x], [a, b] != [a], [1] * a, [*range(b), *(x, y)]",
    "sorted([a, x, b, y, 1, 1.0, True]), sorted((a, b, 1, -1, 3, -3), key=abs, reverse=True)",
    "xs = [(v * 7 % 5, -v) for v in range(a + 9)]\nxs.sort(key=lambda p: p[0] * b)\nreturn xs[:12]",
    "xs = [a, b, a]\nxs.sort(key=lambda v: -xs.count(v))\nreturn xs",
    "xs = [a, b, 3]\nfor _ in range(2):\n    xs = sorted(xs[1:] + [x])\nreturn xs",
    "first, *rest, last = range(a)\nu, v = [x, y][:b]\nreturn first, rest, last, u, v",
    """
    h = [a, b, 4, 0]
    heapq.heapify(h)
    heapq.heappush(h, x)
    return heapq.heappop(h), h, heapq.nlargest(a, h)
    """,
    "GRID[a][b]",
    "PRIMES[a], b in PRIMES, SQUARES[b], SQUARES[a:a + 2][0], PRIMES + [x], PRIMES == [2, 3, 5, a]",
]
TABLES = [
    """
    d = {}
    for k in (a, b, x, y, a):
        d[k] = d.get(k, 0) + 1
    return list(d.items()), max(d, key=d.get)
    """,
    "d = {1: x, 2: 0}\nd[a] += 1\nreturn list(d.values()), d.get(b), b in d, len(d)",
    "d = {}\nfor v in range(7):\n    d.setdefault(v % a, []).append(v * x)\nreturn list(d.items())",
    """
    d = {v: v for v in range(40)}
    for v in range(a, 38):
        del d[v]
    d[b] = y
    return list(d), d.popitem()
    """,
    """
    d = dict(zip((a, b), (x, y)))
    e = d.copy()
    e.update({3: 4})
    return d.pop(3, None), d.pop(b), list(e.items())
    """,
    """
    d = {}
    for i in range(400):
        k = i * a % 37
        if k in d and i % 3:
            del d[k]
        elif d and i % 7 == b:
            d.popitem()
        else:
            d[k] = i
    return list(d)
    """,
    # A table passes again and again between few entries and many, and is merged while it has holes.
    """
    d, digest, seed = {}, 0, a * 31 + b
    for i in range(1500):
        seed = (seed * 1103515245 + 12345) % 2**31
        k, action = (seed >> 8) % 19 << 20, (seed >> 20) % 64
        if action < 30:
            d[k] = i
        elif action < 58:
            d.pop(k, None)
        elif action < 60:
            d = {k: -1} | d
        elif action < 63:
            for key in list(d) + sorted(set(d) | d.keys()):
                digest = (digest * 7 + key + d[key]) % 1000003
        else:
            d.clear()
        digest = (digest * 3 + len(d) + d.get(k ^ 1 << 20, 0)) % 1000003
    return digest, list(d)
    """,
    "d = {a: 1, b: 2}\nfor k in d:\n    d[x] = 0\nreturn list(d)",
    """
    d = {(a, x): 1, 'k': 2, None: 3}
    return d.get((b, y)), d['k'], d[None], (a, x) in d.keys(), 2 in d.values()
    """,
    "d = collections.defaultdict(list)\nd[a].append(x)\nd[b]\nreturn list(d.items())",
    "d = collections.defaultdict(int)\nd[a] += x\nd[b] += 1\nreturn list(d.items())",
    """
    c = collections.Counter([a, b, 1, 2, 2])
    c[3] += 1
    return c.most_common(2), c.most_common(), c[9], c.total()
    """,
    """
    s = set()
    for v in (a, x, b, 1):
        s.add(v)
    s.discard(y)
    s.remove(1)
    return sorted(s), a in {1, 2, 3}
    """,
    """
    s, t = {a, b, 1}, set(range(4))
    return sorted(s & t), sorted(s | t), sorted(s - t), sorted(s ^ t), s <= t
    """,
    """
    s = {v % 5 for v in range(a)}
    t = s
    t -= {b}
    t |= {9}
    return sorted(s), s == {9}, s.isdisjoint([a]), not s
    """,
    "COSTS.get(a), COSTS.get(x), COSTS[(1, 2)], COSTS[2.0**62], COSTS['far'], a in BLOCKED, y in BLOCKED",
]
ARRAYS = [
    "v = np.zeros(4)\nv[a] = x\nv[1] += b\nreturn v, v.sum(), v.mean(), len(v), v[1:a]",
    "v = np.zeros(3, dtype=np.int64)\nv[a] = x\nw = v\nw += 2\nreturn v, v.argmax(), v.max() / 2",
    "v = np.array([a, x, 2])\nreturn v * 2 - v, np.sqrt(abs(v)), (v > 1).sum(), np.dot(v, np.arange(3))",
    "np.float64(a) / 3, np.int64(x) + 1",
    "v = np.arange(3)\nv += x\nreturn v",
    "m = np.full((2, 3), x)\nm[a, b] = 1\nreturn m, m.shape, WEIGHTS[b][a], WEIGHTS.sum()",
    "v = np.array([0.1 * n * x + y for n in range(a * a * 9)])\nreturn v.sum(), np.sum([a, b])",
]
SUITES = [Suite(cases, ROWS, PRELUDE) for cases in (LISTS, TABLES, ARRAYS)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suite", "case"), [pytest.param(suite, case, id=case) for suite in SUITES for case in suite.cases]
)
def test_containers_behave_as_pythons(suite, case):
    assert suite.check(case) == []


NAN_ROWS = [(0, 0, float("nan"), 1.0), (0, 0, 2.0, 1.0)]
WITH_NAN = Suite(
    ["x in [x]", "(x, 1) == (x, 1)", "len({x, x})", "sorted([3.0, x, y])", "[x] <= [x]"], NAN_ROWS
)


@pytest.mark.parametrize("case", WITH_NAN.cases)
def test_a_nan_whose_identity_matters_is_left_to_the_interpreter(case):
    assert [row for row, _ in WITH_NAN.check(case)] == NAN_ROWS[:1]
