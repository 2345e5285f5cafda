"""The cells of an edge column in delimited text."""

import ast
from dataclasses import dataclass
from typing import Any

import numpy as np

from bsp.graph.edge_data.table import TEXT, Array, column_of
from bsp.graph.parsing.cells import ArrowType, as_number, decimal_mark_of, parse_values
from bsp.io.writing.arrow import to_numbers


@dataclass(frozen=True)
class DataCell:
    """A cell that is kept as text, or as the number that a program wants where Arrow can parse it as one."""

    arrow_type: ArrowType = "string"
    may_be_empty = True

    @classmethod
    def for_sample(cls, hint: str, cells: list[str], delimiter: str) -> "DataCell":
        """Arrow fails on a whole block for one cell, so it is given numbers only if the sample has such."""
        if hint == "int64" and all(cell.removeprefix("-").isdigit() for cell in cells):
            return cls("int64")
        is_plain = delimiter != ";" and all("," not in cell and as_number(cell) is not None for cell in cells)
        return cls("float64" if hint == "float64" and is_plain else "string")

    def from_arrow(self, array: Any) -> Array:
        return np.array(array.to_pylist(), TEXT) if array.type == "string" else to_numbers(array).copy()

    def from_cells(self, cells: list[str]) -> Array:
        return np.array(cells, TEXT)


def attribute_dicts(cells: list[str]) -> list[dict[str, Any]]:
    """Read the dicts that end the rows of NetworkX's edge lists. One that is no literal counts as empty."""
    dicts = []
    for cell in cells:
        try:
            dicts.append({str(key): item for key, item in ast.literal_eval(cell).items()})
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError):
            dicts.append({})
    return dicts


def decimal_mark_in(column: Array) -> str | None:
    return decimal_mark_of(column[:1000].tolist(), "")


def inferred(column: Array) -> Array:
    """Return a column of text as the integers, floats or bools that all its cells are, or else as strings."""
    if column.dtype != TEXT:
        return column
    cells = [cell or None for cell in column.tolist()]
    given = [cell.lstrip("+-") for cell in cells if cell]
    # A code such as "007", or an id of twenty digits, would not survive as a number.
    if any(cell.isdigit() and (len(cell) > 19 or (cell[0] == "0" and cell != "0")) for cell in given):
        return column_of(cells)
    return parse_values(cells, "")
