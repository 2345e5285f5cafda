"""Sorting, searching and counting the items of vectors."""

from typing import Any

import numpy as np

from bsp.compiler.library.arrays.creation import zeros
from bsp.compiler.library.arrays.dtypes import common_dtype, kind_of
from bsp.compiler.library.arrays.indexing import take
from bsp.compiler.library.arrays.loops import cast, copy_into
from bsp.compiler.library.arrays.memory import allocate, load, store
from bsp.compiler.library.arrays.options import with_options
from bsp.compiler.library.arrays.shapes import ravel
from bsp.compiler.library.conversions import whole
from bsp.compiler.types.operation import by_case, refuse, replaces


def _precedes(a: Any, b: Any) -> Any:
    """Compare as NumPy's sorting does, which puts NaNs last."""
    return (a < b) | ((b != b) & (a == a))


def _order(items: Any) -> Any:
    """Return the positions of a vector's items in sorted order, by a stable merge sort."""
    count, width = len(items), 1
    order, spare = allocate((count,), int), allocate((count,), int)
    for position in range(count):
        store(order, position, position)
    while width < count:
        for start in range(0, count, 2 * width):
            middle, end = min(start + width, count), min(start + 2 * width, count)
            left, right = start, middle
            for position in range(start, end):
                if left == middle or (
                    right < end and _precedes(load(items, load(order, right)), load(items, load(order, left)))
                ):
                    store(spare, load(order, right), position)
                    right += 1
                else:
                    store(spare, load(order, left), position)
                    left += 1
        order, spare, width = spare, order, 2 * width
    return order


def _vector(a: Any) -> Any:
    items = np.asarray(a)
    if items.ndim != 1:
        refuse("sorting or searching anything but a vector is not in the compiled subset")
    return items


@replaces(np.sort)
@by_case
def _sort(a: Any) -> Any:
    items = np.asarray(a)
    if items.ndim != 2:
        return take(items, _order(_vector(items)))
    rows = cast(items, items.dtype)
    for row in rows:
        sort_in_place(row)
    return rows


def sort_in_place(array: Any) -> None:
    copy_into(array, np.sort(array))


@replaces(np.argsort)
@with_options("stable")
def _argsort(a: Any, *, kind: Any = None, stable: Any = None) -> Any:
    items = _vector(a)
    order = _order(items)
    if kind is not None and (stable is not None or not (kind == "stable" or kind == "mergesort")):
        refuse('argsort() with this kind is not in the compiled subset: use kind="stable"')
    if kind is None and stable is None:
        for position in range(1, len(order)):
            if not _precedes(load(items, load(order, position - 1)), load(items, load(order, position))):
                raise ValueError('argsort() met equal items, whose order only kind="stable" fixes')
    return order


@replaces(np.unique)
@with_options("return_counts")
def _unique(ar: Any, *, return_counts: Any = None) -> Any:
    items = _sort(ravel(ar))
    counts, found = zeros(len(items), int), 0
    for position in range(len(items)):
        if not found or _precedes(load(items, found - 1), load(items, position)):
            store(items, load(items, position), found)
            found += 1
        store(counts, load(counts, found - 1) + 1, found - 1)
    return items[:found] if return_counts is None else (items[:found], counts[:found])


@replaces(np.searchsorted)
@by_case
def _searchsorted(a: Any, v: Any, side: Any = "left") -> Any:
    items = _vector(a)
    if not isinstance(v, (int, float, np.generic)) or not (side == "left" or side == "right"):
        refuse("searchsorted() for anything but one number is not in the compiled subset")
    dtype = common_dtype(items, cast(v, common_dtype(v)))
    wanted, low, high = cast(v, dtype), 0, len(items)
    for position in range(1, len(items)):
        if _precedes(load(items, position), load(items, position - 1)):
            raise ValueError("searchsorted() was given an array that is not sorted")
    while low < high:
        middle = (low + high) // 2
        item = cast(load(items, middle), dtype)
        if _precedes(item, wanted) if side == "left" else ~_precedes(wanted, item):
            low = middle + 1
        else:
            high = middle
    return np.int64(low)


@replaces(np.bincount)
@by_case
def _bincount(x: Any, /, weights: Any = None, minlength: Any = 0) -> Any:
    items = _vector(x)
    if kind_of(items) is float:
        refuse("bincount() on anything but a vector of ints is not in the compiled subset")
    if whole(minlength) < 0 or (len(items) and items.min() < 0):
        raise ValueError("bincount() was given a negative number")
    amounts = np.ones(len(items), int) if weights is None else np.asarray(_vector(weights), float)
    if len(amounts) != len(items) or (weights is not None and not len(items)):
        raise ValueError("bincount() was given no weights, or not one for each item")
    counts = zeros(max(int(items.max()) + 1 if len(items) else 0, whole(minlength)), amounts.dtype)
    for position in range(len(items)):
        place = int(load(items, position))
        store(counts, load(counts, place) + load(amounts, position), place)
    return counts


@replaces(np.isin)
@by_case
def _isin(element: Any, test_elements: Any) -> Any:
    items, wanted = np.asarray(element), ravel(test_elements)
    if kind_of(items) is not kind_of(wanted):
        refuse("isin() on numbers of two kinds is not in the compiled subset")
    found = zeros(items.shape, bool)
    for each in wanted:
        found |= items == each
    return found
