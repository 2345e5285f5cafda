"""Calls the compiled passes of a sort."""

import math
from collections.abc import Callable

import numpy as np

from bsp.compiler.frame import Frame
from bsp.compiler.machine_code import MachineCode, load, why_stopped
from bsp.engine.storage.arrays import Array
from bsp.engine.storage.buckets import NumPyPasses, Piece
from bsp.kernels.frames import (
    COLLECT,
    COUNT,
    COUNT_ENTRIES,
    PLACE,
    PLACE_ENTRIES,
    PLACE_ITEMS,
    SCAN,
    SCATTER,
    SORT_BUCKET,
    SORT_FIELDS,
    TAKE,
)

# The cursors for a digit of this width, and the lines that they write to, stay in the cache.
_MAX_DIGIT_BITS = 11


class CompiledCounting:
    """Implements `Counting` with the sort kernel. Items are moved as raw 32-bit or 64-bit words."""

    def __init__(self, code: MachineCode) -> None:
        self._kernel, self._frame = load(code), Frame(SORT_FIELDS)

    def count(self, keys: Array, limit: int) -> Array:
        counts = np.zeros(limit, np.int64)
        self._run(COUNT, len(keys), keys=keys, cursors=counts)
        return counts

    def scatter(self, keys: Array, starts: Array, column: Array) -> Array:
        size = column.itemsize
        if column.dtype.hasobject or (size != 4 and size % 8):
            return column.take(self.scatter(keys, starts, np.arange(len(keys))))
        name, word = ("halves", np.int32) if size == 4 else ("words", np.int64)
        moved = np.empty_like(column)
        arrays = {name: np.ascontiguousarray(column).view(word), f"sorted_{name}": moved.view(word)}
        self._run(SCATTER, len(keys), size, keys=keys, cursors=starts.copy(), **arrays)
        return moved

    def interleave(self, keys: Array, starts: Array, stride: int, column: Array, out: Array) -> None:
        self._run(SCATTER, len(keys), 4, stride, keys=keys, cursors=starts, halves=column, sorted_halves=out)

    def take(self, table: Array, keys: Array, out: Array) -> None:
        self._run(TAKE, len(keys), keys=keys, table=table, sorted_halves=out)

    def place_runs(self, column: Array, lengths: Array, starts: Array, out: Array) -> None:
        halves = {"halves": column.view(np.int32), "sorted_halves": out.view(np.int32)}
        self._run(PLACE, len(lengths), column.itemsize, cursors=starts, lengths=lengths, **halves)

    def gather_runs(self, words: Array, starts: Array, lengths: Array, out: Array) -> None:
        self._run(COLLECT, len(lengths), cursors=starts, lengths=lengths, words=words, sorted_words=out)

    def count_entries(self, piece: Piece, bits: int, cursors: Array) -> None:
        self._distribute(COUNT_ENTRIES, piece, bits, cursors=cursors)

    def place_entries(self, piece: Piece, bits: int, cursors: Array, rows: Array, far: Array) -> None:
        self._distribute(PLACE_ENTRIES, piece, bits, cursors=cursors, rows=rows, sorted_halves=far)

    def place_items(self, piece: Piece, bits: int, cursors: Array, column: Array, out: Array) -> None:
        if column.dtype.hasobject or column.itemsize != 8:
            NumPyPasses().place_items(piece, bits, cursors, column, out)
            return
        words = {"words": np.ascontiguousarray(column).view(np.int64), "sorted_words": out.view(np.int64)}
        self._distribute(PLACE_ITEMS, piece, bits, cursors=cursors, **words)

    def _distribute(self, operation: int, piece: Piece, bits: int, **arrays: Array) -> None:
        self._frame.set(listing=piece.listing, bits=bits)
        self._frame.point(near=piece.near, far=piece.far, owned=piece.owned)
        self._run(operation, len(piece.near), positions=np.empty(2 * len(piece.near), np.int32), **arrays)

    def sort_bucket(self, rows: Array, far: Array, num_ids: int, lengths: Array) -> Array:
        digits = math.ceil(num_ids.bit_length() / _MAX_DIGIT_BITS)
        bits = math.ceil(num_ids.bit_length() / digits)
        positions, ordered = np.empty(2 * len(far), np.int32), np.empty_like(far)
        self._frame.set(digits=digits, bits=bits, num_rows=len(lengths))
        self._frame.point(cursors=np.empty(max(1 << bits, len(lengths)), np.int64), row_lengths=lengths)
        self._run(SORT_BUCKET, len(far), rows=rows, far=far, positions=positions, sorted_halves=ordered)
        far[:] = ordered
        return positions[: len(far)]

    def scanner(self, marks: Array, flags: Array, also: Array) -> Callable[[], Array]:
        frame, found = Frame(SORT_FIELDS), np.empty(len(flags), np.int64)
        frame.point(marks=marks, flags=flags, also=also, found=found)
        frame.set(operation=SCAN, num_marks=len(marks))

        def scan() -> Array:
            self._kernel(frame.address)
            return found[: frame["num_found"]]

        return scan

    def _run(
        self, operation: int, count: int, item_size: int = 4, stride: int = 1, /, **arrays: Array
    ) -> None:
        frame = self._frame
        frame.point(**arrays)
        frame.set(operation=operation, count=count, item_size=item_size, stride=stride)
        status = self._kernel(frame.address)
        frame.arrays.clear()  # The frame would keep them alive.
        if status:
            raise RuntimeError(why_stopped(frame.address, status))
