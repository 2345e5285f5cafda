"""Reductions of a whole array or along an axis. Floats are added in NumPy's order."""

from typing import Any

import numpy as np

from bsp.compiler.library.arrays.creation import as_array
from bsp.compiler.library.arrays.dtypes import dtype_of, kind_of, mean_dtype, sum_dtype
from bsp.compiler.library.arrays.loops import cast
from bsp.compiler.library.arrays.memory import allocate, is_by_columns, is_contiguous, load, store, view
from bsp.compiler.library.arrays.options import with_options
from bsp.compiler.library.arrays.shapes import axis_in, ravel, single_stride
from bsp.compiler.library.conversions import whole
from bsp.compiler.types.operation import (
    Call,
    Operation,
    by_case,
    known,
    primitive,
    refuse,
    replaces,
)

# NumPy's pairwise sum halves a range until it has at most _BLOCK items. It converts or gathers items in
# chunks of _BUFFER, and sums each chunk separately.
_BLOCK, _BUFFER = 128, 8192
_COUNTS_AS_INT64 = isinstance(np.count_nonzero([0]), np.generic)


@primitive
def _dtype_from(call: Call, function: Any, *arguments: Any) -> Operation:
    """Return the dtype of what a function would return."""
    return known(dtype_of(call.apply(function, *arguments).type))


def reduced(a: Any, axis: Any, keepdims: Any, of_vector: Any, across_rows: Any = None) -> Any:
    """Apply `of_vector` to all items, or to each line along an axis.

    NumPy goes through a matrix in the order of memory. Where the result depends on that, `across_rows` is the
    function for a line whose items are not the nearest neighbours.
    """
    items = as_array(a)
    if axis is None or items.ndim == 1:
        if axis is not None:
            axis_in(1, axis)
        result = of_vector(_flat(items, across_rows))
        return result if keepdims is None else np.full(_ones(items.shape), result)
    if items.ndim != 2:
        refuse("axis= on anything but a vector or a matrix is not in the compiled subset")
    along = axis_in(2, axis)
    lines = items[::1] if along else items.T
    blank = view(lines, (0,), (0,))
    if not lines.shape[1]:
        of_vector(
            blank
        )  # It raises if a line must not be empty, as NumPy does even where there are no lines.
    results = allocate(lines.shape[:1], _dtype_from(of_vector, blank))
    is_inner = len(lines) == 1 or is_by_columns(items) != bool(along)
    for position in range(len(lines)):
        line = lines[position]
        store(results, of_vector(line) if across_rows is None or is_inner else across_rows(line), position)
    if keepdims is None:
        return results
    return view(results, (len(results), 1) if along else (1, len(results)))


def _ones(shape: Any) -> Any:
    return (1,) + _ones(shape[1:]) if shape else ()  # noqa: RUF005


def _flat(items: Any, order_matters: Any) -> Any:
    if items.ndim == 1:
        return items
    if order_matters is None or items.ndim == 0 or is_contiguous(items):
        return ravel(items)
    ordered = items.T if is_by_columns(items) else items
    if items.size > _BUFFER and not single_stride(ordered):
        raise ValueError("a large part of a matrix was summed, in an order that depends on NumPy's version")
    return ravel(ordered)


def _sum_as(items: Any, dtype: Any) -> Any:
    total = cast(0, dtype)
    if kind_of(total) is not float:
        return _running_sum_as(items, dtype)
    if items.dtype is dtype:
        return total + _pairwise(items, 0, len(items), dtype)
    for start in range(0, len(items), _BUFFER):
        total += _pairwise(items, start, min(_BUFFER, len(items) - start), dtype)
    return total


def _running_sum_as(items: Any, dtype: Any) -> Any:
    total = cast(0, dtype)
    for position in range(len(items)):
        total += cast(load(items, position), dtype)
    return total


def _pairwise(items: Any, start: int, count: int, dtype: Any) -> Any:
    # A recursive call counts its depth, which a short vector need not pay for.
    return _block_sum(items, start, count, dtype) if count <= _BLOCK else _halves(items, start, count, dtype)


def _halves(items: Any, start: int, count: int, dtype: Any) -> Any:
    if count <= _BLOCK:
        return _block_sum(items, start, count, dtype)
    half = count // 16 * 8
    return _halves(items, start, half, dtype) + _halves(items, start + half, count - half, dtype)


def _block_sum(items: Any, start: int, count: int, dtype: Any) -> Any:
    a = b = c = d = e = f = g = h = cast(-0.0, dtype)
    at, end = start, start + count
    while at < end - 7:
        a, b, c, d = (
            a + load(items, at),
            b + load(items, at + 1),
            c + load(items, at + 2),
            d + load(items, at + 3),
        )
        at += 4
        e, f, g, h = (
            e + load(items, at),
            f + load(items, at + 1),
            g + load(items, at + 2),
            h + load(items, at + 3),
        )
        at += 4
    total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    while at < end:
        total += load(items, at)
        at += 1
    return total


def _vector_sum(items: Any) -> Any:
    return _sum_as(items, sum_dtype(items))


def _running_sum(items: Any) -> Any:
    return _running_sum_as(items, sum_dtype(items))


def _divided(total: Any, count: int) -> Any:
    return cast(total / np.int64(count), total.dtype)


def _vector_mean(items: Any) -> Any:
    return _divided(_sum_as(items, mean_dtype(items)), len(items))


def _running_mean(items: Any) -> Any:
    return _divided(_running_sum_as(items, mean_dtype(items)), len(items))


def _product(items: Any) -> Any:
    product = cast(1, sum_dtype(items))
    for position in range(len(items)):
        product *= load(items, position)
    return product


def folding(ufunc: Any) -> Any:
    def fold(items: Any) -> Any:
        if not len(items):
            raise ValueError("an empty array was reduced to one of its items")
        result = load(items, 0)
        for position in range(1, len(items)):
            result = ufunc(result, load(items, position))
        return result

    return fold


def _place_of_extreme(beats: Any) -> Any:
    def place_of_extreme(items: Any) -> Any:
        if not len(items):
            raise ValueError("an empty array has no least or greatest item")
        best, place = load(items, 0), 0
        for position in range(len(items)):
            item = load(items, position)
            if item != item:
                return np.int64(position)
            if beats(item, best):
                best, place = item, position
        return np.int64(place)

    return place_of_extreme


def _count(items: Any) -> Any:
    count = np.int64(0)
    for position in range(len(items)):
        count += cast(load(items, position), bool)
    return count


def _any(items: Any) -> Any:
    found = np.False_
    for position in range(len(items)):
        found |= cast(load(items, position), bool)
    return found


def _all(items: Any) -> Any:
    holds = np.True_
    for position in range(len(items)):
        holds &= cast(load(items, position), bool)
    return holds


def _vector_median(items: Any) -> Any:
    ordered, count = np.sort(items), len(items)
    if count and np.isnan(ordered[-1]):  # NaNs are sorted to the end.
        return cast(ordered[-1], mean_dtype(items))
    return _vector_mean(ordered[(count - 1) // 2 : count // 2 + 1])


def _define(originals: Any, of_vector: Any, across_rows: Any = None) -> None:
    def reduction(a: Any, axis: Any = None, *, keepdims: Any = None) -> Any:
        return reduced(a, axis, keepdims, of_vector, across_rows)

    reduction.__name__ = originals[0].__name__
    replaces(*originals)(with_options("keepdims")(reduction))


@replaces(np.sum)
@with_options("keepdims")
def _sum(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: Any = None) -> Any:
    if dtype is not None:
        items = cast(as_array(a), dtype)
        if kind_of(items) is float and items.size > _BUFFER:
            raise ValueError("a large array was summed as another dtype")
        return cast(reduced(items, axis, keepdims, _vector_sum, _running_sum), dtype)
    if not isinstance(a, (np.ndarray, np.generic, int, float, tuple)) and not len(a):
        # An empty list is a vector of floats, whatever its items would have been.
        return reduced(allocate((0,), float), axis, keepdims, _vector_sum, _running_sum)
    return reduced(a, axis, keepdims, _vector_sum, _running_sum)


_define([np.mean], _vector_mean, _running_mean)
_define([np.prod], _product, _product)
_define([np.min, np.amin], folding(np.minimum))
_define([np.max, np.amax], folding(np.maximum))
_define([np.argmin], _place_of_extreme(np.less))
_define([np.argmax], _place_of_extreme(np.greater))
_define([np.any], _any)
_define([np.all], _all)
_define([np.median], _vector_median)


@replaces(np.count_nonzero)
@by_case
def _count_nonzero(a: Any, axis: Any = None) -> Any:
    count = reduced(a, axis, None, _count)
    return int(count) if axis is None and not _COUNTS_AS_INT64 else count


@replaces(np.var)
@with_options("keepdims")
def _var(a: Any, axis: Any = None, *, ddof: Any = 0, keepdims: Any = None) -> Any:
    items = as_array(a) if as_array(a).ndim else ravel(a)
    deviations = items - np.mean(items, axis, keepdims=True)
    count = items.size if axis is None else items.shape[axis]
    squares = reduced(deviations * deviations, axis, keepdims, _vector_sum, _running_sum)
    return _divided(squares, max(count - whole(ddof), 0))


@replaces(np.std)
@with_options("keepdims")
def _std(a: Any, axis: Any = None, *, ddof: Any = 0, keepdims: Any = None) -> Any:
    if keepdims is None:
        return np.sqrt(np.var(a, axis, ddof=ddof))
    return np.sqrt(np.var(a, axis, ddof=ddof, keepdims=True))


@replaces(np.average)
@by_case
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return np.mean(a, axis)
    items, given = np.asarray(a), np.asarray(weights)
    dtype = (cast(0, mean_dtype(items)) + cast(0, given.dtype)).dtype
    if given.ndim == items.ndim:
        if given.shape != items.shape:
            raise ValueError("the weights do not have the shape of the array")
        scales = cast(given, dtype)
    elif axis is None or items.ndim != 2 or given.ndim != 1 or len(given) != items.shape[axis]:
        raise ValueError("the weights do not have the length of the axis")
    else:
        scales = cast(given, dtype).reshape((1, -1) if axis_in(2, axis) else (-1, 1))
    total = np.sum(scales, axis)
    if np.any(total == 0) or given.size > _BUFFER:
        raise ZeroDivisionError("the weights add up to zero, or are too many")
    return np.sum(items * scales, axis) / total


def _define_running(original: Any, step: Any) -> None:
    def running(a: Any, axis: Any = None) -> Any:
        items = as_array(a)
        if axis is not None and items.ndim != 1:
            refuse("a running sum or product along an axis of a matrix is not in the compiled subset")
        if axis is not None:
            axis_in(1, axis)
        results = cast(ravel(items), sum_dtype(items))
        for position in range(1, len(results)):
            store(results, step(load(results, position - 1), load(results, position)), position)
        return results

    running.__name__ = original.__name__
    replaces(original)(by_case(running))


_define_running(np.cumsum, np.add)
_define_running(np.cumprod, np.multiply)


@replaces(np.diff)
@by_case
def _diff(a: Any) -> Any:
    items = np.asarray(a)
    later, earlier = (items[1:], items[:-1]) if items.ndim == 1 else (items[:, 1:], items[:, :-1])
    if items.ndim > 2:
        refuse("diff() on an array of over two dimensions is not in the compiled subset")
    return later != earlier if kind_of(items) is bool else later - earlier
