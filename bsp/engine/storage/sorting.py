"""Stable sorting by small integer keys, which is most of building a partition and of ordering messages."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from bsp.engine.storage.arrays import Array, offsets_of, radix_order, run_starts, spans
from bsp.engine.storage.buckets import BucketPasses
from bsp.engine.storage.flags import Flags

# A counting sort takes time for each possible key, so NumPy sorts keys that are few or sparse.
_LEAST_TO_COUNT, _MAX_SPARSITY = 512, 16
_PIECE = 1 << 16


class Counting(BucketPasses, Protocol):
    """The passes of a sort as machine code. Keys and tables are int32, and nothing checks bounds."""

    def count(self, keys: Array, limit: int) -> Array: ...

    def scatter(self, keys: Array, starts: Array, column: Array) -> Array: ...

    def interleave(self, keys: Array, starts: Array, stride: int, column: Array, out: Array) -> None:
        """Scatter int32 items, placing those of one key `stride` apart. This overwrites `starts`."""

    def take(self, table: Array, keys: Array, out: Array) -> None: ...

    def place_runs(self, column: Array, lengths: Array, starts: Array, out: Array) -> None: ...

    def gather_runs(self, words: Array, starts: Array, lengths: Array, out: Array) -> None: ...

    def scanner(self, marks: Array, flags: Array, also: Array) -> Callable[[], Array]: ...


class Sorter:
    """Sorts columns stably by integer keys: with a compiled counting sort if it has one, else with NumPy.

    Both give the same order. Columns are passed as a list and replaced one by one, so that each old array can
    be freed before the next is sorted.
    """

    def __init__(self, counting: Counting | None = None) -> None:
        self.counting = counting

    def flags(self, size: int) -> Flags:
        return Flags(size, self.counting.scanner if self.counting else None)

    def sort(self, keys: Array, limit: int, columns: list[Array]) -> tuple[Array, Array]:
        """Replace each column by itself in the order of `keys`, which are in range(limit).

        Return the keys that occur, ascending, and the offsets of their runs.
        """
        keys = keys.astype(np.int32, copy=False)
        if not self._compiled_for(keys) or len(keys) < limit // _MAX_SPARSITY:
            columns.append(keys)
            _reorder(keys, limit, columns)
            keys = columns.pop()
            firsts = np.flatnonzero(run_starts(keys))
            return keys[firsts], np.append(firsts, len(keys))
        counts = self.count(keys, limit)
        self.sort_counted(keys, counts, columns)
        present = np.flatnonzero(counts)
        return present.astype(np.int32), offsets_of(counts[present])

    def count(self, keys: Array, limit: int) -> Array:
        """Return how often each key in range(limit) occurs."""
        if counting := self._compiled_for(keys):
            return counting.count(keys.astype(np.int32, copy=False), limit)
        return np.bincount(keys, minlength=limit)

    def sort_counted(self, keys: Array, counts: Array, columns: list[Array]) -> None:
        """Like `sort`, for keys whose `count` is known."""
        keys = keys.astype(np.int32, copy=False)
        if counting := self._compiled_for(keys):
            offsets = offsets_of(counts)
            for position in range(len(columns)):
                columns[position] = counting.scatter(keys, offsets, columns[position])
        else:
            _reorder(keys, len(counts), columns)

    def by_falling(self, counts: Array, items: Array) -> Array:
        """Return the items in order of falling counts."""
        most, columns = int(counts.max(initial=0)), [items]
        self.sort(most - counts, most + 1, columns)
        return columns[0]

    def take(self, table: Array, keys: Array, out: Array | None = None) -> Array:
        """Return table[keys] of int32 arrays, without the 64-bit copy of all keys that NumPy would make."""
        out = np.empty(len(keys), np.int32) if out is None else out
        if counting := self._compiled_for(keys):
            counting.take(table, np.ascontiguousarray(keys, np.int32), out)
        else:
            for start in range(0, len(keys), _PIECE):
                out[start : start + _PIECE] = table.take(keys[start : start + _PIECE])
        return out

    def place_runs(self, column: Array, lengths: Array, starts: Array, out: Array) -> None:
        """Copy each run of a column, of the given length, to its start in `out`."""
        if (
            (counting := self._compiled_for(column))
            and not column.dtype.hasobject
            and column.itemsize % 4 == 0
        ):
            counting.place_runs(column, lengths, starts, out)
        else:
            out[spans(starts, starts + lengths)] = column

    def gather_runs(self, words: Array, starts: Array, lengths: Array, total: int) -> Array:
        """Return these runs of an int64 array, one after another. `total` is the sum of their lengths."""
        if self.counting is None:
            return words.take(spans(starts, starts + lengths))
        out = np.empty(total, np.int64)
        self.counting.gather_runs(words, starts, lengths, out)
        return out

    def _compiled_for(self, items: Array) -> Counting | None:
        return self.counting if len(items) >= _LEAST_TO_COUNT else None


def _reorder(keys: Array, limit: int, columns: list[Array]) -> None:
    order = radix_order(keys, limit)
    for position, column in enumerate(columns):
        columns[position] = column.take(order)
