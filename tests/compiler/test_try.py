from pathlib import Path

import psutil
import pytest

import bsp
from bsp.compiler import library
from bsp.compiler.codegen.exact_errors import EXACT
from bsp.compiler.reach import code_objects
from tests.compiler.differential import SMALL_FLOATS, SMALL_INTS, Suite, inputs

PRELUDE = """
    import dataclasses, enum

    class Side(enum.Enum):
        LEFT = 1

    class Own(KeyError):
        pass

    @dataclasses.dataclass
    class Share:
        of: int

        def __post_init__(self):
            self.of = 10 // self.of

    def look(log, table, key):
        row = [key] * 3
        try:
            return table[key] + len(row)
        finally:
            log.append(key)

    def down(n):
        if n < 0:
            raise IndexError("below zero")
        return 1 // n if n < 2 else down(n - 2)

    def attempt(function, *arguments):
        try:
            return function(*arguments)
        except KeyError:
            return -101
        except IndexError:
            return -102
        except ZeroDivisionError:
            return -103
        except ValueError:
            return -104
        except StopIteration:
            return -105
"""
CAUGHT = [
    """
    log = []
    for key in (a, b, 1):
        try:
            log.append(0)
            found = {1: 2, 2: 0}[key]
            log.append(7 // found)
        except (Own, TypeError):
            print("never")
        except LookupError as error:
            continue
        except Exception:
            break
        else:
            log.append(found)
        finally:
            log.append(-1)
    return log
    """,
    """
    log, step = [], None
    try:
        try:
            step = look(log, {1: 1, 2: 2, 3: 3}, a)
            step = [x, y][b]
        except IndexError:
            step = 1 / x
    except KeyError:
        log.append(99)
    return log, step
    """,
    """
    n = 5
    try:
        total = sum([[1, 2, 3][n] for n in (a, b)]) + sum(4 % n for n in (a, b))
    except:
        total = n
    return total
    """,
    """
    stack, total = [a, b, 3], 0
    while True:
        try:
            total += stack.pop()
        except IndexError:
            return total
    """,
    "attempt(down, a), attempt(lambda: Share(a).of), attempt(lambda: Side(a).value)",
    "attempt(lambda: (1, x)[a]), attempt(lambda: collections.deque([1] * a).popleft())",
    "attempt(lambda: x / y), attempt(lambda: x // y), attempt(lambda: x % y), attempt(divmod, a, b)",
    "attempt(math.sqrt, x), attempt(math.log, x), attempt(math.log, 2, y), attempt(math.acos, y)",
    "attempt(min, range(a)), attempt(lambda: max(range(a), key=lambda n: 1 / (n - b)))",
    "attempt(lambda: next(n for n in range(a) if n > b)), attempt(lambda: list(map(down, range(a, b))))",
    "attempt([1, 2].index, a), attempt([1].remove, a), attempt({1}.remove, a), attempt({1: 2}.pop, a)",
    "attempt(heapq.heappop, [1] * a), attempt({n: 1 for n in range(a)}.popitem), attempt(range(2).index, a)",
    "attempt(int, '1x3'[:a]), attempt(lambda: ord('abc'[a])), attempt('a1'.index, str(a))",
    "def ends(items):\n    first, last = items\n    return last\nreturn attempt(ends, [b] * a)",
]
# Python raises something else here, or nothing, so a handler that ran would give a wrong answer.
NOT_CAUGHT = [
    "attempt(lambda: 2**62 * a // 2**61)",
    "attempt(lambda: float(np.float64(x) / a)), attempt(lambda: int(np.int64(b) // a))",
    "attempt(lambda: len(range(0, 5, a))), attempt(lambda: [1, 2][::a])",
    "attempt(lambda: 0.0 ** a), attempt(lambda: abs(x ** 0.5) > 1), attempt(math.exp, 200 * a)",
    "attempt(lambda: len(sorted([x, math.inf * a])))",
    "attempt(lambda: list(next(n for n in range(m)) for m in (a, b)))",
    "attempt(lambda: list(map(lambda m: next(n for n in range(m)), (a, b))))",
    "items = [a, b]\nattempt(lambda: items.sort(key=lambda n: 1 / n))\nreturn items",
]
SUITE = Suite(CAUGHT + NOT_CAUGHT, inputs(60, SMALL_INTS, SMALL_FLOATS), PRELUDE)


@pytest.mark.slow
@pytest.mark.parametrize("case", CAUGHT, ids=range(len(CAUGHT)))
def test_a_handler_catches_what_python_raises(case):
    assert SUITE.check(case) == []


@pytest.mark.slow
@pytest.mark.parametrize("case", NOT_CAUGHT, ids=range(len(NOT_CAUGHT)))
def test_no_handler_catches_where_compiled_code_gives_up(case):
    SUITE.check(case)


def lookup(rows, key):
    row = [key] * 500
    return rows[key] + row


class Catcher(bsp.VertexProgram[int, int]):
    def compute(self, vertex, messages):
        rows = {-1: [0] * 500}
        try:
            vertex.value = sum(len([0] * 500 + lookup(rows, key)) for key in (-1, vertex.id))
        except KeyError:
            vertex.value = len(rows[-1])
        vertex.vote_to_halt()


@pytest.mark.slow
def test_an_error_that_is_caught_frees_the_containers_on_its_way():
    def run(count):
        graph = bsp.Graph.from_edges([], [], vertices=range(count))
        assert set(bsp.run(Catcher(), graph, workers=0, compile=True).values) == {500}
        return psutil.Process().memory_info().rss

    warm = run(100)
    # One row that is lost for each vertex would come to 80 MB.
    assert run(20_000) - warm < 20e6


def test_each_function_that_is_listed_as_exact_exists():
    files = {"/".join(path.parts[-2:]): path for path in Path(library.__file__).parent.rglob("*.py")}
    for module in EXACT.keys() - {"<generated>"}:
        code = compile(files[module].read_text(), module, "exec")
        assert {*EXACT[module]} <= {each.co_qualname for each in code_objects(code)}
