"""Serialising many arrays of one shape and dtype at once, as the rows of a matrix.

The words are those of `encoding.py`, which takes some microseconds for each item.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bsp.model.shapes.shape import Shape, detail_of

_MANY = 16


def encoded_rows(shape: Shape, items: Sequence[Any]) -> NDArray[np.int64] | None:
    """Return a row of words for each item, after one that is left for a header, or None if they differ."""
    if (
        len(items) < _MANY
        or type(first := items[0]) is not np.ndarray
        or set(map(type, items)) != {np.ndarray}
    ):
        return None
    keys, key = [member.key for member in shape.members], (np.ndarray, detail_of(first))
    if key not in keys or len({item.dtype for item in items}) > 1 or len({item.shape for item in items}) > 1:
        return None
    head = [0, *[keys.index(key)] * (shape.form == "choice"), *first.shape]
    rows = np.zeros((len(items), len(head) + (first.nbytes + 7) // 8), np.int64)
    rows[:, : len(head)] = head
    rows[:, len(head) :].view(first.dtype)[:, : first.size] = np.array(items).reshape(len(items), first.size)
    return rows


def decoded_rows(shape: Shape, words: NDArray[np.int64], starts: NDArray[Any]) -> list[Any] | None:
    """Return the items at these positions, or None unless they are arrays of one shape and dtype."""
    if len(starts) < _MANY or all(member.form != "array" for member in shape.members):
        return None
    if shape.form == "choice":
        tags, starts = words[starts], starts + 1
        if (tags != tags[0]).any() or (shape := shape.members[tags[0]]).form != "array":
            return None
    dtype, dimensions = np.dtype(shape.detail[0]), shape.detail[1]
    lengths = sliding_window_view(words, dimensions)[starts]
    size = math.prod(lengths[0].tolist())
    if not size or (lengths != lengths[0]).any():
        return None
    rows = sliding_window_view(words, (size * dtype.itemsize + 7) // 8)[starts + dimensions]
    # Each row is copied, so that one which is kept does not keep the whole matrix alive.
    return [*map(np.ndarray.copy, rows.view(dtype)[:, :size].reshape(len(starts), *lengths[0]))]
