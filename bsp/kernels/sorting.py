"""Calls the compiled passes of a sort."""

from collections.abc import Callable

import numpy as np

from bsp.compiler.frame import Frame
from bsp.compiler.machine_code import MachineCode, load, why_stopped
from bsp.engine.storage.arrays import Array
from bsp.kernels.frames import COLLECT, COUNT, PLACE, SCAN, SCATTER, SORT_FIELDS, TAKE


class CompiledCounting:
    """Implements `Counting` with the sort kernel. Items are moved as raw 32-bit or 64-bit words."""

    def __init__(self, code: MachineCode) -> None:
        self._kernel = load(code)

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
        frame = Frame(SORT_FIELDS)
        frame.point(**arrays)
        frame.set(operation=operation, count=count, item_size=item_size, stride=stride)
        if status := self._kernel(frame.address):
            raise RuntimeError(why_stopped(frame.address, status))
