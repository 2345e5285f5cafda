"""The edges of a partition's vertices: CSR whose rows can move, so that a few can change cheaply."""

import copy
from dataclasses import dataclass

import numpy as np

from bsp.engine.storage.arrays import Array, grown, offsets_of, spans
from bsp.model.edge_schema import WEIGHT, EdgeColumn, EdgeSchema

ALL, OUT, IN = 0, 1, 2
"""Which of a vertex's edges are meant."""


@dataclass
class EdgeList:
    """Edges outside the rows: each one's vertex, whether it is incoming, and its `Adjacency.columns`."""

    vertices: Array
    incoming: Array
    columns: dict[str, Array]

    def take(self, selection: Array) -> "EdgeList":
        columns = {name: column[selection] for name, column in self.columns.items()}
        return EdgeList(self.vertices[selection], self.incoming[selection], columns)


class Adjacency:
    """The edges of a partition's vertices, as one row for each vertex in a set of parallel columns.

    Vertex v has its out-edges at [start[v], split[v]) of each column, and its in-edges at [split[v], end[v]).
    Each part is sorted by the id of the far end. The columns are "slot" (the far end), and those of the
    `EdgeSchema` that the graph has or that the run has made.

    Unlike in plain CSR, each row has its own start and end. So a changed row can be written anew after the
    last one, leaving a hole. The columns are compacted when they run out of room.
    """

    def __init__(self, out_degrees: Array, degrees: Array, columns: dict[str, Array]) -> None:
        offsets = offsets_of(degrees)
        self.start, self.end = offsets[:-1], offsets[1:]
        self.split = self.start + out_degrees
        self.columns = columns
        self.count = self._used = int(offsets[-1])
        self._outgoing = int(out_degrees.sum())
        self.shared = False
        self.schema: EdgeSchema | None = None
        """How the columns are held, once a run has taken them over."""
        self.written = False
        """Whether the program may have written to an edge."""

    def fork(self) -> "Adjacency":
        """Return a copy for one run. It shares the arrays until it changes them."""
        fork = copy.copy(self)
        fork.columns, fork.shared = dict(self.columns), True
        return fork

    @property
    def slots(self) -> Array:
        return self.columns["slot"]

    @property
    def weights(self) -> Array | None:
        """What `edge.weight` reads. None stands for all ones."""
        return WEIGHT.current(self.columns)

    def stored(self, column: EdgeColumn) -> Array:
        """Return the graph's items of a column, storing its default if the graph has none."""
        return self._made(column, column.name)

    def writable(self, column: EdgeColumn) -> Array:
        """Return the run's own copy of a column, making it on first use."""
        self.written = True
        return self._made(column, column.own)

    def readable(self, column: EdgeColumn) -> Array:
        """Return the array that a program reads."""
        return self.writable(column) if column.mutable or column.own in self.columns else self.stored(column)

    def _made(self, column: EdgeColumn, name: str) -> Array:
        if name not in self.columns:
            self.columns[name] = column.made(name, self.columns, len(self.slots))
        return self.columns[name]

    def bounds(self, vertices: Array | slice, along: Array | int = ALL) -> tuple[Array, Array]:
        """Return where each vertex's edges in the direction `along` start and end."""
        start, end = self.start[vertices], self.end[vertices]
        if not np.any(along):
            return start, end
        split = self.split[vertices]
        return np.where(along == IN, split, start), np.where(along == OUT, split, end)

    def count_along(self, along: int) -> int:
        return self.count if along == ALL else self._outgoing if along == OUT else self.count - self._outgoing

    def rows(self, vertices: Array) -> EdgeList:
        start, end = self.bounds(vertices)
        positions = spans(start, end)
        owners = np.repeat(vertices, end - start)
        columns = {name: column[positions] for name, column in self.columns.items()}
        return EdgeList(owners, positions >= self.split[owners], columns)

    def make_room(self, vertices: int) -> None:
        """Stop sharing the row bounds with the original, and grow them to this number of vertices."""
        rows = (self.start, self.split, self.end)
        self.start, self.split, self.end = (grown(r.copy() if self.shared else r, vertices) for r in rows)
        self.shared = False

    def replace_rows(self, vertices: Array, edges: EdgeList) -> None:
        """Give `vertices`, which ascend, the `edges`, which are in the order of their rows."""
        self.count -= int((self.end[vertices] - self.start[vertices]).sum())
        self._outgoing -= int((self.split[vertices] - self.start[vertices]).sum())
        self._outgoing += int(np.count_nonzero(~edges.incoming))
        self.end[vertices] = self.split[vertices] = self.start[vertices]
        added = len(edges.vertices)
        if not added:
            return
        # Shared columns are exactly full, so this also makes the run's own copy of them.
        if self._used + added > len(self.slots):
            self._compact(room=added + (self.count + len(self.start)) // 2)
        for name, column in self.columns.items():
            column[self._used : self._used + added] = edges.columns[name]
        first = np.searchsorted(edges.vertices, vertices, side="left")
        last = np.searchsorted(edges.vertices, vertices, side="right")
        incoming_before = offsets_of(edges.incoming)
        self.start[vertices], self.end[vertices] = self._used + first, self._used + last
        self.split[vertices] = self._used + last - (incoming_before[last] - incoming_before[first])
        self._used += added
        self.count += added

    def _compact(self, room: int) -> None:
        positions = spans(self.start, self.end)
        for name, column in self.columns.items():
            self.columns[name] = np.zeros(self.count + room, column.dtype)
            self.columns[name][: self.count] = column[positions]
        shift = offsets_of(self.end - self.start)[:-1] - self.start
        self.start, self.split, self.end = self.start + shift, self.split + shift, self.end + shift
        self._used = self.count
