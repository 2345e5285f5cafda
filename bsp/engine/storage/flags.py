"""A flag for each of many items, kept so that finding a few raised ones does not cost a pass over all."""

from collections.abc import Callable

import numpy as np

from bsp.engine.storage.arrays import Array

BLOCK_BITS = 6
BLOCK = 1 << BLOCK_BITS
"""How many flags share one mark, which is a cache line of them. A scan also reads this many marks at once."""

Scanner = Callable[[Array, Array, Array], Callable[[], Array]]
"""Makes the compiled form of `_scan`, bound to its arguments."""


class Flags:
    """A set of positions, kept as a two-level bitmap that can be listed in order without a sort.

    `raised` has a bool for each position, and `marks` one for each block of BLOCK positions. Whoever raises a
    flag must mark its block, and `find` reads only the marked blocks. Lowering a flag leaves the mark, which
    `find` clears when it sees that the block is empty. Both arrays are padded to a multiple of BLOCK.
    """

    def __init__(self, size: int, scanner: Scanner | None = None) -> None:
        self._scanner = scanner
        self.raised = self.marks = np.zeros(0, np.bool_)
        self._bound: tuple[Array, Callable[[], Array]] | None = None
        self._found: Array = np.zeros(0, np.int64)
        self.resize(size)

    def resize(self, size: int) -> None:
        self.size = size
        if size > len(self.raised):
            blocks = BLOCK * (max(size, len(self.raised) * 3 // 2) // BLOCK**2 + 1)
            self.raised = np.concatenate([self.raised, np.zeros(blocks * BLOCK - len(self.raised), np.bool_)])
            self.marks = np.ones(blocks, np.bool_)

    def mark(self, positions: Array) -> None:
        self.marks[slice(None) if self._are_many(positions) else positions >> BLOCK_BITS] = True

    def raise_at(self, positions: Array) -> None:
        self.raised[positions] = True
        self.mark(positions)

    def lower(self, positions: Array) -> None:
        """Lower all flags. `positions` must include all that are raised."""
        self.raised[self.cover(positions)] = False

    def cover(self, positions: Array) -> Array | slice:
        """Return an index that includes these positions: a slice of the whole array if that is faster."""
        return slice(None) if self._are_many(positions) else positions

    def find(self, also: Array | None = None) -> Array:
        """Return where a flag is raised, ascending. The array is valid until the next search.

        `also` is more flags, of the same length. They count in the blocks that are marked.
        """
        also = self.raised if also is None else also
        # Where all were found last time and are raised again, as in PageRank, the answer is the same.
        if len(self._found) != self.size or not also[: self.size].all():
            self._found = self._search(also)
        return self._found

    def _search(self, also: Array) -> Array:
        if self._scanner is None:
            return _scan(self.marks, self.raised, also)
        # When the flags grow, so does `also`, and a scanner bound to the old arrays is no use.
        if self._bound is None or self._bound[0] is not also:
            self._bound = also, self._scanner(self.marks, self.raised, also)
        return self._bound[1]()

    def _are_many(self, positions: Array) -> bool:
        return len(positions) * BLOCK > self.size


def _scan(marks: Array, flags: Array, also: Array) -> Array:
    blocks = np.flatnonzero(marks)
    rows = flags.reshape(-1, BLOCK)[blocks] | also.reshape(-1, BLOCK)[blocks]
    marks[blocks] = rows.any(axis=1)
    found = np.flatnonzero(rows)
    positions: Array = blocks[found >> BLOCK_BITS] << BLOCK_BITS | found & (BLOCK - 1)
    return positions
