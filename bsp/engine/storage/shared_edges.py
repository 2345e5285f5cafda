"""A graph's edges in shared memory, where each worker on the master's host picks out its own.

The master writes each column to a file in memory that has no name, and closes it once the workers have
opened it. So a column is freed when the last worker has used it, or has died.
"""

import contextlib
import os
import weakref
from dataclasses import dataclass

import numpy as np

from bsp.comm.descriptors import Handle, handle_of, reopened
from bsp.engine.storage.arrays import Array
from bsp.engine.storage.edge_shares import Column, Share


@dataclass(frozen=True)
class SharedColumn:
    """Where a worker finds a column."""

    handle: Handle
    empty: Array
    """An array of the column's dtype."""


@dataclass(frozen=True)
class SharedEdges:
    """The fields of a `Share` that holds all edges."""

    ids: SharedColumn
    near: SharedColumn
    far: SharedColumn
    columns: dict[str, SharedColumn]

    @classmethod
    def of(cls, share: Share, files: contextlib.ExitStack) -> "SharedEdges | None":
        """Copy a share to shared memory, which this process holds until `files` is closed.

        Return None for a column of objects, or if the system lacks the means.
        """
        if any(column.dtype.hasobject for column in share.columns.values()):
            return None
        try:
            ids, near, far = (_written(each[:], files) for each in (share.ids, share.near, share.far))
            return cls(
                ids, near, far, {name: _written(each[:], files) for name, each in share.columns.items()}
            )
        except (OSError, AttributeError):
            files.close()
            return None

    def open(self) -> Share | None:
        """Return the share, or None if this process may not open the master's files."""
        try:
            columns: dict[str, Column] = {name: _ColumnFile(each) for name, each in self.columns.items()}
            return Share(_ColumnFile(self.ids)[:], _ColumnFile(self.near), _ColumnFile(self.far), columns)
        except OSError:
            return None


def _written(column: Array, files: contextlib.ExitStack) -> SharedColumn:
    files.callback(os.close, descriptor := os.memfd_create("bsp edges"))
    rest = np.ascontiguousarray(column).view(np.uint8)
    while len(rest):
        rest = rest[os.write(descriptor, rest.data) :]
    return SharedColumn(handle_of(descriptor), np.empty(0, column.dtype))


class _ColumnFile:
    """Implements `Column` by reading. A mapping would add all edges to the size of every worker."""

    def __init__(self, column: SharedColumn) -> None:
        with reopened(column.handle, os.O_RDONLY) as descriptor:
            self._descriptor = os.dup(descriptor)
        weakref.finalize(self, os.close, self._descriptor)
        self.dtype = column.empty.dtype
        self._length: int = os.fstat(self._descriptor).st_size // self.dtype.itemsize

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, part: slice) -> Array:
        start, stop, _ = part.indices(self._length)
        items = np.empty(stop - start, self.dtype)
        rest = items.view(np.uint8)
        while len(rest):
            rest = rest[os.preadv(self._descriptor, [rest.data], stop * items.itemsize - len(rest)) :]
        return items
