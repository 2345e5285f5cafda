"""Vertex values: from Python objects to typed columns, and onto a graph's vertices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.graph.data import VertexValues
from bsp.graph.numbering import objects
from bsp.io.writing.text import Table


def default_names(count: int) -> list[str]:
    return ["value"] if count == 1 else [f"value{n}" for n in range(1, count + 1)]


def is_matrix(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.ndim > 1


def columns_of(values: Sequence[Any] | NDArray[Any]) -> Table:
    """Split tuples of one length into a column a field. Any other values make one column."""
    if isinstance(values, np.ndarray) and values.dtype.names:
        return {name: typed(values[name]) for name in values.dtype.names}
    if is_matrix(values):
        return {"value": objects(np.array(values, order="C"))}
    first = values[0] if len(values) else None
    if first is None or not isinstance(first, tuple) or not first:
        return {"value": typed(values)}
    if not all(isinstance(value, tuple) and len(value) == len(first) for value in values):
        return {"value": objects(values)}
    names = getattr(first, "_fields", None) or default_names(len(first))
    return dict(zip(names, map(typed, zip(*values, strict=True)), strict=True))


def typed(values: Sequence[Any] | NDArray[Any]) -> NDArray[Any]:
    """Return a new column of bool, int64 or float64 if the values fit one exactly, and else of objects."""
    if isinstance(values, np.ndarray) and values.ndim == 1:
        if values.dtype.kind in "bif":
            return values.astype({"b": np.bool_, "i": np.int64, "f": np.float64}[values.dtype.kind])
        values = values.tolist()
    items = [value.item() if isinstance(value, np.generic) else value for value in values]
    types = set(map(type, items))
    if types == {bool}:
        return np.array(items, np.bool_)
    if types <= {int} and all(-(2**63) <= item < 2**63 for item in items):
        return np.array(items, np.int64)
    if types <= {int, float} and all(type(item) is float or abs(item) <= 2**53 for item in items):
        return np.array(items, np.float64)
    return objects(items)


def place(
    columns: Table, positions: NDArray[Any], num_vertices: int, sequences: Mapping[str, type] | None = None
) -> VertexValues | None:
    """Put row i of the columns on the vertex at `positions[i]`. The other vertices have no value."""
    if not columns or not len(positions):
        return None
    present = np.zeros(num_vertices, np.bool_)
    present[positions] = True
    placed = {}
    for name, column in columns.items():
        placed[name] = np.full(num_vertices, None if column.dtype == object else 0, column.dtype)
        placed[name][positions] = column
    return VertexValues(placed, present, sequences or {})


def first_repeat(positions: NDArray[Any]) -> int | None:
    """Return the index of the first position that an earlier one equals."""
    order = np.argsort(positions, kind="stable")
    repeats = order[1:][positions[order[1:]] == positions[order[:-1]]]
    return int(repeats.min()) if len(repeats) else None
