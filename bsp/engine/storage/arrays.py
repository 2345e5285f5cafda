"""Bulk operations on index arrays that NumPy has no single call for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def grown(array: Array, size: int) -> Array:
    """Return `array`, or a copy with room for `size` items and more, zeros after the old ones."""
    if size <= len(array):
        return array
    larger = np.zeros(max(size, len(array) * 3 // 2), array.dtype)
    larger[: len(array)] = array
    return larger


def appended(array: Array, used: int, items: Array) -> Array:
    """Write `items` after the first `used` items, in place where there is room."""
    array = grown(array, used + len(items))
    array[used : used + len(items)] = items
    return array


def joined(parts: Sequence[Array]) -> Array:
    """Concatenate without a needless copy, and keeping the padding of a structured dtype."""
    filled = [part for part in parts if len(part)] or parts[:1]
    return filled[0] if len(filled) == 1 else np.concatenate(filled, dtype=filled[0].dtype)


def offsets_of(counts: Array) -> Array:
    """Return where each run of the given lengths starts, and then where the last one ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def slices(offsets: Array) -> list[slice]:
    """Return a slice from each offset to the next."""
    cuts = offsets.tolist()
    return [*map(slice, cuts, cuts[1:])]


def spans(starts: Array, ends: Array) -> Array:
    """Return all of range(starts[0], ends[0]), range(starts[1], ends[1]) and so on, as one array."""
    offsets = offsets_of(ends - starts)
    positions = np.repeat(starts - offsets[:-1], ends - starts)
    positions += np.arange(offsets[-1])
    return positions


def run_starts(ordered: Array) -> Array:
    """Return a mask of the items that differ from the one before."""
    starts = np.ones(len(ordered), np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:])
    return starts


def radix_order(keys: Array, limit: int) -> Array:
    """Return the stable order of keys in range(limit).

    NumPy sorts 16-bit keys by radix, and longer ones several times slower.
    """
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    if limit > 1 << 16:
        order = order.take(np.argsort((keys >> 16).astype(np.uint16).take(order), kind="stable"))
    return order


def groups(labels: Array, count: int) -> list[Array]:
    """Return, for each label in range(count), the positions that hold it, ascending."""
    if count <= 4:
        return [np.flatnonzero(labels == label) for label in range(count)]
    order = np.argsort(labels.astype(np.uint16), kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels, minlength=count))[:-1])


def distinct_items(objects: Array) -> tuple[list[Any], Array]:
    """Return the distinct items of a column of objects, and for each cell the position of its item.

    Strings count as one if they are equal. Other objects do only if they are the same, since 1 equals 1.0.
    """
    items = objects.tolist()
    keys = items if {str, type(None)}.issuperset(map(type, items)) else [*map(id, items)]
    by_key = dict(zip(keys, items, strict=True))
    positions = {key: position for position, key in enumerate(by_key)}
    return [*by_key.values()], np.fromiter(map(positions.__getitem__, keys), np.int64, len(keys))
