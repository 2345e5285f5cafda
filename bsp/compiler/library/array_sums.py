"""Sums, averages and counts of arrays, step by step as NumPy does them.

Numba's own versions add in another order, and differ at NaNs, at -0.0 and at the largest ints.
"""

import math
from typing import Any

import numpy as np

from bsp.compiler.library.arrays import as_array, by_numba, flat, kind_of, zeros
from bsp.compiler.types.operation import by_case, refuse, replaces

# NumPy's pairwise sum halves a range until it has at most _BLOCK items. It converts ints to floats in chunks
# of _BUFFER items, and sums each chunk separately.
_BLOCK, _BUFFER = 128, 8192
_COUNTS_AS_INT64 = isinstance(np.count_nonzero([0]), np.generic)

_cumsum_of_ints, _count_nonzero = by_numba(np.cumsum), by_numba(np.count_nonzero)


@replaces(np.sum)
@by_case
def _sum(a: Any) -> Any:
    items = flat(as_array(a))
    return np.float64(_float_sum(items)) if kind_of(items) is float else np.int64(sum(map(int, items)))


def _float_sum(items: Any) -> float:
    if kind_of(items) is float:
        return 0.0 + _pairwise(items, 0, len(items))
    total = 0.0
    for start in range(0, len(items), _BUFFER):
        total += _pairwise(items, start, min(_BUFFER, len(items) - start))
    return total


def _pairwise(items: Any, start: int, count: int) -> float:
    """Add floats in the order that NumPy does."""
    if count > _BLOCK:
        half = count // 16 * 8
        return _pairwise(items, start, half) + _pairwise(items, start + half, count - half)
    total, blocked = -0.0, count - count % 8
    if blocked:
        lanes = [float(items[start + lane]) for lane in range(8)]
        for position in range(8, blocked):
            lanes[position % 8] += float(items[start + position])
        total = ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) + (
            (lanes[4] + lanes[5]) + (lanes[6] + lanes[7])
        )
    for position in range(blocked, count):
        total += float(items[start + position])
    return total


@replaces(np.mean)
@by_case
def _mean(a: Any) -> Any:
    items = flat(as_array(a))
    return np.float64(_float_sum(items) / len(items) if len(items) else math.nan)


@replaces(np.var)
@by_case
def _var(a: Any) -> Any:
    items = flat(as_array(a))
    deviations = items - _mean(items)
    return _mean(deviations * deviations)


@replaces(np.std)
def _std(a: Any) -> Any:
    return np.sqrt(_var(a))


@replaces(np.median)
@by_case
def _median(a: Any) -> Any:
    items = np.sort(flat(as_array(a)) * 1.0)
    count = len(items)
    if count and math.isnan(items[-1]):  # NaNs are sorted to the end.
        return items[-1]
    return _mean(items[(count - 1) // 2 : count // 2 + 1])


@replaces(np.dot)
def _dot(a: Any, b: Any) -> Any:
    if as_array(a).ndim != 1 or as_array(b).ndim != 1:
        refuse("dot() on anything but two vectors is not in the compiled subset")
    if len(a) != len(b):
        raise ValueError("two vectors differ in length")
    return _sum(as_array(a) * as_array(b))


@replaces(np.cumsum)
@by_case
def _cumsum(a: Any) -> Any:
    items = flat(as_array(a))
    if kind_of(items) is not float:
        return _cumsum_of_ints(items)
    sums = items.copy()
    for position in range(1, len(sums)):
        sums[position] += sums[position - 1]
    return sums


@replaces(np.bincount)
@by_case
def _bincount(x: Any, /) -> Any:
    items = as_array(x)
    if kind_of(items) is float or items.ndim != 1:
        refuse("bincount() on anything but a vector of ints is not in the compiled subset")
    if len(items) and items.min() < 0:
        raise ValueError("bincount() was given a negative number")
    counts = zeros(int(items.max()) + 1 if len(items) else 0, int)
    for item in items:
        counts[int(item)] += 1
    return counts


@replaces(np.count_nonzero)
def _count(a: Any) -> Any:
    count = _count_nonzero(as_array(a))
    return count if _COUNTS_AS_INT64 else int(count)
