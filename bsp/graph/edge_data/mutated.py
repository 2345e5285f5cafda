"""The edge columns of a graph that a run has changed."""

import dataclasses
import enum
from typing import Any

import numpy as np

from bsp.graph.edge_data.cells import inferred
from bsp.graph.edge_data.table import TEXT, Array, EdgeTable, column_of, matching
from bsp.io.writing.text import to_json
from bsp.model.edge_schema import WEIGHT


def carried_over(table: EdgeTable, rows: Array, defaults: dict[str, Any], weights: Array | None) -> EdgeTable:
    """Return the columns for the edges that were at these rows of `table`, where -1 is a new edge.

    A new edge has the default of the field that a column fills, and a zero in any other column.
    """
    by_column = {matching(name, table.offered): default for name, default in defaults.items()}
    is_new, columns = rows < 0, {}
    added = int(np.count_nonzero(is_new))
    positions = np.where(is_new, np.cumsum(is_new) - 1, rows + added)
    for name, column in table.columns.items():
        if name == WEIGHT.name and weights is not None:
            items = weights[is_new].tolist()
        else:
            items = [by_column[name] if name in by_column else _zero_of(column)] * added
        new = np.array([*map(_text, items)], TEXT) if column.dtype == TEXT else column_of(items)
        dtype = column.dtype if new.dtype == column.dtype or not added else object
        columns[name] = np.concatenate([new.astype(dtype), column.astype(dtype)])[positions]
    return dataclasses.replace(table, columns=columns)


def _zero_of(column: Array) -> Any:
    types = set(map(type, inferred(column[:1000]).tolist()))
    return types.pop()() if types in ({bool}, {int}, {float}, {str}) else None


def _text(item: Any) -> str:
    item = item.value if isinstance(item, enum.Enum) else item
    is_compound = isinstance(item, list | tuple | set | frozenset | dict | np.ndarray)
    return "" if item is None else to_json(item) if is_compound else str(item)
