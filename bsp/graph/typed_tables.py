"""Edges from tables whose columns have types: Parquet, Arrow and data frames."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bsp.graph.arrays import BadRow, id_parts, weight_array
from bsp.graph.edge_data.table import EdgeTableBuilder, column_of
from bsp.graph.parsing import columns
from bsp.graph.parsing.cells import BadCell, Word
from bsp.io.reading.text import quote

OPENING_ROWS = 100


class TypedTable(NamedTuple):
    """A table of any library: its columns' names, which are numeric, and a function that loads one."""

    names: list[str]
    numeric: list[bool]
    column: Callable[[int], Any]
    opening: Callable[[int], Any] | None = None
    """Where `column` gives only some rows of a table, this gives the table's first ones."""
    schema: Any = None
    """Arrow's, if the table has one."""


class Edges(NamedTuple):
    """The edges of a table, as the arguments of `GraphBuilder.add_parts`."""

    sources: list[Any]
    targets: list[Any]
    weights: NDArray[np.float64] | None
    undirected: NDArray[np.bool_] | None
    data: dict[str, NDArray[Any]]


def arrow_columns(schema: Any, column: Callable[[int], Any]) -> TypedTable:
    import pyarrow as pa

    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    return TypedTable(
        schema.names, [any(test(kind) for test in tests) for kind in schema.types], column, schema=schema
    )


def edges_of(
    frame: TypedTable,
    choices: columns.Choices,
    where: str,
    note: Callable[[str], None],
    table: EdgeTableBuilder,
) -> Edges:
    chosen = columns.choose(frame.names, frame.numeric, choices, where, note)

    def checked(convert: Callable[[Any, str], Any], index: int) -> Any:
        return convert(frame.column(index), f"{where}, column {quote(frame.names[index])}")

    undirected = None
    opening = frame.opening or frame.column
    index = columns.direction_column(frame.names, lambda index: set(_words(opening(index)[:OPENING_ROWS])))
    if index is not None:
        kind = Word(columns.DIRECTED_WORDS, columns.UNDIRECTED_WORDS)
        try:
            undirected = kind.from_cells(_words(frame.column(index)))
        except BadCell as fault:
            raise BadRow(where, fault.row, fault.cause) from None
    weights = None if chosen.weight is None else checked(weight_array, chosen.weight)
    used = [frame.names[at] for at in (chosen.source, chosen.target, index) if at is not None]
    data = {
        name: column_of(frame.column(frame.names.index(name))) for name in table.choose(frame.names, used)
    }
    return Edges(
        checked(id_parts, chosen.source), checked(id_parts, chosen.target), weights, undirected, data
    )


def _words(column: Any) -> list[str]:
    items = column.to_pylist() if hasattr(column, "to_pylist") else column.tolist()
    return ["" if item is None else str(item) for item in items]
