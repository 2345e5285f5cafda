"""Exact sums of 64-bit integers, at the speed of sums that wrap.

A slot holds its sum modulo 2**64, and beside it a *carry*: how often the sum has wrapped upwards, less how
often downwards. The true sum is `slot + carry * 2**64`. Carries travel with their messages and add up like
them, so a total fits exactly if its carry is zero, in whatever order the workers added it.
"""

from typing import Any

import numpy as np

from bsp.engine.storage.arrays import Array
from bsp.model.kinds import INT_MAX, Int, Kind, Record


class Carries:
    """A row for each slot, and a column for each integer of a message. Nearly always all are zero."""

    def __init__(self, slots: int, integers: int) -> None:
        self.counts = np.zeros((slots, integers), np.int64)
        self.pending = np.zeros(1, np.bool_)
        """Whether any count may be other than zero. It is an array so that compiled code can set it."""

    def resize(self, slots: int) -> None:
        """All counts must be zero."""
        if slots > len(self.counts):
            self.counts = np.zeros((slots, self.counts.shape[1]), np.int64)

    def add(self, slots: Array, counts: Array) -> None:
        np.add.at(self.counts, slots, counts)
        self.pending[0] = True

    def take(self, slots: Array) -> Array | None:
        """Return these slots' rows, or None for all zeros, and reset them. No other slot may have a carry."""
        if not self.pending[0]:
            return None
        counts: Array = self.counts[slots]
        self.counts[slots], self.pending[0] = 0, False
        return counts

    def count_before_adding(self, column: int, sums: Array, slots: Array, addends: Array) -> None:
        """Note the carries that `np.add.at(sums, slots, addends)` is about to drop."""
        if not len(slots) or _magnitude(sums[slots]) + len(slots) * _magnitude(addends) <= INT_MAX:
            return
        # Halves of 32 bits can be summed without overflow.
        distinct, which = np.unique(slots, return_inverse=True)
        high, low = sums[distinct] >> 32, sums[distinct] & 0xFFFFFFFF
        np.add.at(high, which, addends >> 32)
        np.add.at(low, which, addends & 0xFFFFFFFF)
        counts = (high + (low >> 32) + 2**31) >> 32
        self.counts[distinct, column] += counts
        self.pending[0] |= counts.any()


def with_carries(kind: Kind, item: Any, counts: Array) -> Any:
    """Return the true sum of a wrapped item and its row of carries, in Python's unbounded ints."""
    carries = iter(counts.tolist())

    def exact(part: Kind, field: Any) -> Any:
        return field + (next(carries) << 64) if isinstance(part, Int) else field

    return kind.cls._make(map(exact, kind.parts, item)) if isinstance(kind, Record) else exact(kind, item)


def _magnitude(numbers: Array) -> int:
    return max(int(numbers.max()), -int(numbers.min()))
