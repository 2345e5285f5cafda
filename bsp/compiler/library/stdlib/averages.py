"""Exact sums, `math.dist`, and the averages of `statistics`."""

import math
import statistics
from typing import Any

from bsp.compiler.codegen.arithmetic import c_function
from bsp.compiler.library.conversions import is_numpy
from bsp.compiler.library.iteration import fold
from bsp.compiler.types.operation import by_case, replaces
from bsp.model.kinds import EXACT_FLOAT_LIMIT

_fused_multiply_add = c_function("llvm.fma.f64", 3)
# Between these, products and their rounding errors neither overflow nor lose bits.
_TINY, _HUGE = 1e-100, 1e100


def _add_exactly(partials: Any, item: Any) -> tuple[Any, bool]:
    """Add to a sum that is kept as floats that do not overlap, from the smallest up (Shewchuk's method)."""
    total, kept = math.copysign(item, item), 0
    for position in range(len(partials)):
        other = partials[position]
        large, small = (other, total) if abs(total) < abs(other) else (total, other)
        total = large + small
        if lost := small - (total - large):
            partials[kept] = lost
            kept += 1
    if not math.isfinite(total):
        raise OverflowError("an exact sum met an infinity or a NaN")
    while len(partials) > kept:
        partials.pop()
    if total:
        partials.append(total)
    return partials, False


@replaces(math.fsum)
def _fsum(seq: Any, /) -> float:
    partials = fold(seq, _add_exactly, [])
    total: float = partials.pop() if partials else 0.0
    lost = 0.0
    while partials and not lost:
        before, part = total, partials.pop()
        total = before + part
        lost = part - (total - before)
    # What looks like a tie is none if smaller parts push the same way.
    if partials and (lost < 0) == (partials[-1] < 0) and (total + 2 * lost) - total == 2 * lost:
        return total + 2 * lost
    return total


@replaces(math.dist)
def _dist(p: Any, q: Any, /) -> float:
    """Like CPython's, the result is nearly always the nearest float. It may differ as `math.hypot` may."""
    squares = []
    for a, b in zip(p, q, strict=True):
        gap = abs(math.copysign(a, a) - math.copysign(b, b))
        if gap and not _TINY < gap < _HUGE:
            raise OverflowError("dist() met a distance that is tiny, huge or NaN")
        squares += [gap * gap, _fused_multiply_add(gap, gap, -(gap * gap))]
    root = math.sqrt(_fsum(squares))
    squares += [-(root * root), _fused_multiply_add(-root, root, root * root)]
    return root and root + _fsum(squares) / (2 * root)


def _fmean(data: Any) -> Any:
    items = list(data)
    return _fsum(items) / len(items)


def _median(data: Any) -> Any:
    items = sorted(data)
    middle = len(items) // 2
    return items[middle] if len(items) % 2 else (items[middle - 1] + items[middle]) / 2


@by_case
def _is_float(item: Any) -> bool:
    if (
        is_numpy(item)
        or isinstance(item, bool)
        or not (isinstance(item, float) or abs(item) <= EXACT_FLOAT_LIMIT)
    ):
        raise TypeError("mean() was given a bool, one of NumPy's numbers or an int past 2**53")
    return isinstance(item, float)


def _mean(data: Any) -> Any:
    """Python divides the exact sum, and so rounds only once."""
    items = list(data)
    count = len(items)
    if not sum(map(_is_float, items)):
        total = sum(map(int, items))
        return total / count if total % count else total // count
    parts = [float(item) for item in items]
    first = _fsum(parts) / count
    if not _TINY < abs(first) < _HUGE and _fsum(parts):
        raise OverflowError("a mean is tiny or huge")
    correction = _subtract(parts, first, count) / count
    is_near_tie = first + correction * (1 - 1e-9) != first + correction * (1 + 1e-9)
    if is_near_tie and _subtract(parts, correction, count):
        raise ValueError("a mean lies almost halfway between two floats")
    return first + correction


def _subtract(parts: Any, value: float, times: int) -> Any:
    """Take a product from a sum without rounding, and return what is left."""
    parts += [-(value * times), _fused_multiply_add(-value, times, value * times)]
    return _fsum(parts)


# A user's own statistics.py may hide Python's. Its functions are compiled like any of the user's.
for _name, _function in (("mean", _mean), ("fmean", _fmean), ("median", _median)):
    if hasattr(statistics, _name):
        replaces(getattr(statistics, _name))(_function)
