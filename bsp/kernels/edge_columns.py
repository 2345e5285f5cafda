"""The columns of edges in the frame of the vertex loop, and the undoing of writes to them."""

from collections.abc import Collection

import numpy as np

from bsp.compiler.frame import Field, Frame
from bsp.engine.encoded import Encoded
from bsp.engine.messaging.mailboxes import Log
from bsp.engine.storage.adjacency import Adjacency
from bsp.engine.storage.edge_handles import compact
from bsp.model.edge_schema import WEIGHT, EdgeColumn, EdgeSchema
from bsp.model.kinds import FLOAT, INT, Element

OVERWRITES: dict[str, Element] = {"position": np.int64, "column": np.int32, "before": np.int64}
"""The log of one call's writes to edges, kept so that a failed call can be undone.

`column` is a position in `EdgeSchema.columns`, and `before` has the bits of the item that was overwritten.
"""


def read_field(column: EdgeColumn) -> str:
    return f"edge_{column.name}"


def write_field(column: EdgeColumn) -> str:
    return f"edge_{column.own}"


def edge_fields(schema: EdgeSchema) -> dict[str, Field]:
    """Return two fields for each column: the array that is read, and the run's own, to which writes go.

    They are the same array if the code writes. Which of them the code refers to shows what it needs.
    """
    fields = {
        name(each): Field(each.kind if each.kind.typed else INT)
        for each in schema.columns
        for name in (read_field, write_field)
    }
    return fields | {
        # If this is false, there are no weights and each reads as 1.
        "weighted": Field(),
        # The weights again, for prefetching only. They are loaded if the code refers to `edge_weight`, and a
        # prefetch must not count as such a use.
        "prefetched_weight": Field(FLOAT, read_only=True),
    }


class EdgeColumns:
    """Gives the vertex loop the columns of `Adjacency` that its code uses, making any that are missing."""

    def __init__(self, schema: EdgeSchema, edges: Adjacency, used: Collection[str]) -> None:
        """`used` are the fields of the frame that the code refers to."""
        self._schema, self._edges = schema, edges
        self._arenas = {each: each.kind.arena for each in schema.columns if isinstance(each.kind, Encoded)}
        self._live_words = {column: arena.count for column, arena in self._arenas.items()}
        for column in schema.columns:
            if write_field(column) in used:
                edges.writable(column)
            elif read_field(column) in used and column is not WEIGHT:
                edges.stored(column)

    def point(self, frame: Frame) -> None:
        for column in self._schema.columns:
            if (array := column.current(self._edges.columns)) is not None:
                frame.point(**{read_field(column): array, write_field(column): array})
        frame.set(weighted=self._edges.weights is not None)
        if self._edges.weights is not None:
            frame.point(prefetched_weight=self._edges.weights)

    def collect_garbage(self) -> None:
        """Compact each arena that has doubled, and has grown enough to pay for a pass over the edges."""
        for column, arena in self._arenas.items():
            if arena.count > 2 * self._live_words[column] + len(self._edges.slots):
                compact(self._edges, column)
                self._live_words[column] = arena.count

    def undo(self, overwrites: Log) -> None:
        """Restore what the log says was overwritten, latest first."""
        rows = zip(*(each[::-1].tolist() for each in overwrites.take()), strict=True)
        for position, column, before in rows:
            array = self._edges.writable(self._schema.columns[column])
            array.view(f"i{array.itemsize}")[position] = before
