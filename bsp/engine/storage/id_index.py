"""A table of vertex ids that finds their positions, and can grow."""

import numpy as np

from bsp.engine.storage.arrays import Array, appended

# A direct table is used while it has at most this many cells for each id.
_MAX_SPARSITY = 8


class IdIndex:
    """Maps distinct ids to their positions, which are in the order in which the ids were added.

    A lookup uses a direct table if the ids are dense, and else a binary search. A shallow copy may grow
    without harm to the original.
    """

    def __init__(self, ids: Array) -> None:
        self.ids = self._room = ids
        self._count = len(ids)
        self._settled: _Lookup | None = None
        self._recent: _Lookup | None = None
        self.ascending = bool(np.all(ids[1:] > ids[:-1]))

    def __len__(self) -> int:
        return self._count

    def find(self, ids: Array) -> Array:
        """Return each id's position, or -1."""
        # New ids are kept apart until they are many, so that adding a few does not sort them all.
        if self._settled is None or (self._count - self._settled.count) ** 2 > 64 * self._count:
            self._settled, self._recent = _Lookup(self.ids, 0), None
        positions = self._settled.find(ids)
        if self._count > self._settled.count:
            if self._recent is None:
                self._recent = _Lookup(self.ids[self._settled.count :], self._settled.count)
            missing = np.flatnonzero(positions < 0)
            positions[missing] = self._recent.find(ids[missing])
        return positions

    def add(self, ids: Array) -> Array:
        """Return each id's position, appending those that are new."""
        positions = self.find(ids)
        missing = positions < 0
        new, which = np.unique(ids[missing], return_inverse=True)
        if len(new):
            self.ascending &= not self._count or bool(new[0] > self.ids[-1])
            positions[missing] = self._count + which
            self._room = appended(self._room, self._count, new)
            self._count += len(new)
            self.ids = self._room[: self._count]
            self._recent = None
        return positions


class _Lookup:
    def __init__(self, ids: Array, first_position: int) -> None:
        self.count = len(ids)
        self._table: Array | None = None
        positions = np.arange(first_position, first_position + len(ids), dtype=np.int32)
        if len(ids) and int(ids.max()) - int(ids.min()) < _MAX_SPARSITY * len(ids):
            self._least = ids.min()
            # The last cell answers for every id outside the range.
            self._table = np.full(ids.max() - self._least + 2, -1, np.int32)
            self._table[ids - self._least] = positions
        else:
            order = np.argsort(ids, kind="stable")
            self._sorted, self._positions = ids[order], positions[order]

    def find(self, ids: Array) -> Array:
        if self._table is not None:
            cells = (ids - self._least).view(np.uint64)
            return self._table.take(np.minimum(cells, len(self._table) - 1).view(np.int64))  # type: ignore[no-any-return]
        if not self.count:
            return np.full(len(ids), -1, np.int32)
        nearest = np.minimum(np.searchsorted(self._sorted, ids), self.count - 1)
        return np.where(self._sorted[nearest] == ids, self._positions[nearest], np.int32(-1))
