"""Edge columns of plain data in a compiled run, where they hold handles into an arena for each field."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from bsp.engine.encoded import Encoded
from bsp.engine.storage.adjacency import Adjacency
from bsp.engine.storage.arrays import Array, distinct_items
from bsp.model.edge_schema import EdgeColumn, EdgeSchema
from bsp.model.kinds import Kind


def hold_edges(edges: Adjacency, declared: EdgeSchema, held_as: Callable[[str, Kind], Kind]) -> EdgeSchema:
    """Turn a run's columns into the form that `held_as` chooses, and return the schema of that form.

    Equal strings become one item. No item is changed in place, so a copy of a column copies only handles.
    """
    fields = []
    for field in declared.fields:
        column, kind = field.column, held_as(field.channel, field.column.kind)
        if isinstance(kind, Encoded):
            column = dataclasses.replace(column, kind=kind, mutable=False)
            # The unused cells of a column hold 0, which this makes a valid handle.
            kind.to_array([column.default])
            for name in _stored_names(edges, column):
                items, codes = distinct_items(edges.columns[name])
                edges.columns[name] = kind.to_array(items)[codes]
        fields.append(dataclasses.replace(field, column=column))
    return dataclasses.replace(declared, fields=tuple(fields))


def exported(schema: EdgeSchema, columns: dict[str, Array]) -> dict[str, Array]:
    """Return some edges' columns with objects in place of handles, as a checkpoint has them."""
    objects = {}
    for column in schema.columns:
        for name in columns.keys() & {column.name, column.own} if isinstance(column.kind, Encoded) else ():
            handles, codes = np.unique(columns[name], return_inverse=True)
            objects[name] = column.kind.exported(handles)[codes]
    return columns | objects


def compact(edges: Adjacency, column: EdgeColumn) -> None:
    """Drop the items of a column's arena that no edge has any more. The arrays stay where they are."""
    assert isinstance(column.kind, Encoded)
    arena, arrays = column.kind.arena, [edges.columns[name] for name in _stored_names(edges, column)]
    live = np.unique(np.concatenate([[0], *arrays]))
    (moved,) = arena.refill([arena.pack(live)])
    for array in arrays:
        array[:] = moved[np.searchsorted(live, array)]


def _stored_names(edges: Adjacency, column: EdgeColumn) -> list[str]:
    return [name for name in (column.name, column.own) if name in edges.columns]


class Decoded(dict[int, Any]):
    """A column of handles, by position, for the interpreter's calls in a compiled run. Writes stay in it."""

    def __init__(self, kind: Encoded, handles: Array) -> None:
        self._kind, self._handles = kind, handles

    def __missing__(self, position: int) -> Any:
        (self[position],) = self._kind.to_list(self._handles[position : position + 1])
        return self[position]
