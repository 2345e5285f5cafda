import pytest

from tests.compiler.differential import SMALL_FLOATS, SMALL_INTS, Suite, inputs

pytestmark = pytest.mark.sweep

CASES = [
    """
    count, best = 0, None
    def offer(item):
        nonlocal count, best
        count += 1
        if best is None or item < best:
            best = item
    for item in (a, x, b):
        offer(item)
    count *= 2
    return count, best
    """,
    """
    def twice():
        def step():
            nonlocal a, late
            a, late = a + x, b
        step()
        return a, step()
    if b > 0:
        late = 0
    return twice(), a, late, [a + n for n in range(2)]
    """,
    "total = 0\nreturn [total := total + n for n in range(a)], any((last := n) > b for n in range(a)), last",
    """
    seen, steps = [], 0
    def visit(n):
        nonlocal steps
        steps += 1
        if n not in seen:
            seen.append(n)
            for following in (2 * n % 7, (n + b) % 7):
                visit(following)
    visit(a)
    return seen, steps
    """,
    """
    def ways(n):
        return 1 if n < 1 else sum(ways(n - step) for step in (1, 2))
    def power(n):
        return x * power(n - 1) if n > 0 else 1
    return ways(a), power(b)
    """,
]
SUITE = Suite(CASES, inputs(40, SMALL_INTS, SMALL_FLOATS))


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_nested_functions_share_variables_and_call_themselves(case):
    assert SUITE.check(case) == []
