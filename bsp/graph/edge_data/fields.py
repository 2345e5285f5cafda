"""Fills the fields of a program's edge data from the columns of their names."""

import functools
import reprlib
import typing
from collections.abc import Callable, Sequence
from types import NoneType
from typing import Any

import numpy as np

from bsp.graph.edge_data.table import TEXT, Array, EdgeTable, matching, no_such_column
from bsp.graph.ids import Ids
from bsp.model.edge_schema import ROW, WEIGHT, EdgeField, EdgeSchema, members_of
from bsp.model.errors import InputError, printable
from bsp.model.kinds import EXACT_FLOAT_LIMIT, FLOAT, ID, INT
from bsp.model.plain_data.plain import snapshot
from bsp.model.vertex import NO_VERTEX, VertexId

Origins = dict[str, str | None]
"""For each field that the input fills, the name of its column. None stands for the weights."""


def wanted_by(schema: EdgeSchema) -> dict[str, str]:
    """Return the columns to read for a program, as in `Wanted.names`."""
    kinds = {field.name: field.column.kind for field in schema.declared}
    return {
        name: "int64" if kind == INT else "float64" if kind == FLOAT else "string"
        for name, kind in kinds.items()
    }


def origins_of(
    schema: EdgeSchema, offered: Sequence[str], kept: Sequence[str], weighted: bool, where: str
) -> Origins:
    """Match fields to columns, or raise InputError for a field that is left without one."""
    origins: Origins = {}
    for field in schema.declared:
        column, title = matching(field.name, offered), f"{schema.cls.__name__}.{field.name}"
        if column in kept or (column is None and field.name == WEIGHT.name and weighted):
            origins[field.name] = column
        elif column is not None:
            raise InputError(
                f"{where}: the field {title} needs the column {column!r}, which was not kept: "
                f"make the graph with edge_columns=True, or with {column!r} in that list"
            )
        elif not field.has_default:
            raise InputError(
                f"{where}: the field {title} has no default, and {no_such_column(field.name, offered)}"
            )
    return origins


def filled(
    schema: EdgeSchema,
    origins: Origins,
    table: EdgeTable,
    weights: Array | None,
    count: int,
    ids: Ids,
    first_row: int = 0,
) -> dict[str, Array]:
    """Return the columns of `Adjacency` for `count` edges, which the input has from `first_row` on.

    `ids` are needed only if a field holds vertex ids.
    """
    columns = {} if weights is None else {WEIGHT.name: weights}
    if table.columns:
        columns[ROW.name] = np.arange(first_row, first_row + count)
    number_of = functools.partial(_number_of, ids)
    for field in schema.declared:
        if field.name not in origins:
            continue
        # One split may lack a column that another has.
        if (name := origins[field.name]) is None:
            cells = np.ones(count) if weights is None else weights
        else:
            cells = table.columns[name] if name in table.columns else np.full(count, None, object)
        try:
            quick = _in_bulk(field, cells)
            columns[field.column.name] = _by_cell(field, cells, number_of) if quick is None else quick
        except _Misfit as misfit:
            row, cause = misfit.args
            raise InputError(
                f"{table.origin}, column {name or WEIGHT.name!r}, row {first_row + row + 1}: "
                f"{reprlib.repr(cells[row : row + 1].tolist()[0])} does not fit the field "
                f"{schema.cls.__name__}.{field.name}: {_type_name(field.annotation)} "
                f"({printable(cause)})"
            ) from None
    if schema.is_whole and origins:
        given = {each.name: columns.pop(each.column.name) for each in schema.declared if each.name in origins}
        columns[schema.fields[0].column.name] = _instances(schema.cls, given, table.origin, first_row)
    return columns


def _instances(cls: Any, given: dict[str, Array], where: str, first_row: int) -> Array:
    """Call a dataclass for each edge."""
    made = []
    for row in zip(*(column.tolist() for column in given.values()), strict=True):
        try:
            made.append(cls(**dict(zip(given, map(snapshot, row), strict=True))))
        except Exception as error:
            cause = printable(f"{type(error).__name__}: {error}")
            raise InputError(
                f"{where}, row {first_row + len(made) + 1}: {cls.__name__}() raised {cause}"
            ) from None
    return np.fromiter(made, object, len(made))


def _number_of(ids: Ids, label: Any) -> int:
    if label is None:
        return NO_VERTEX
    if (position := ids.find(label)) < 0:
        raise ValueError(f"the vertex {label!r} is not in the graph")
    return position if ids.named else int(ids.labels[position])


class _Misfit(Exception):
    """Its arguments are the row, from 0, and the cause."""


def _in_bulk(field: EdgeField, cells: Array) -> Array | None:
    """Convert a column of numbers at once, or return None if its cells must be looked at one by one."""
    kind = field.column.kind
    if kind == ID or not kind.typed or cells.dtype == object:
        return None
    if cells.dtype == kind.dtype:
        return cells
    if kind not in (INT, FLOAT):
        return None
    if cells.dtype == TEXT:
        try:
            return cells.astype(kind.dtype)
        except (ValueError, OverflowError):
            return None
    is_exact = (cells >= -EXACT_FLOAT_LIMIT) & (cells <= EXACT_FLOAT_LIMIT)
    if cells.dtype.kind == "f":
        is_exact &= cells == np.floor(cells)
    return cells.astype(kind.dtype) if is_exact.all() else None


def _by_cell(field: EdgeField, cells: Array, number_of: Callable[[Any], int]) -> Array:
    from bsp.graph.edge_data.cells import decimal_mark_in, inferred
    from bsp.graph.edge_data.fitting import MISFITS, Fitter

    annotation, column = field.annotation, field.column
    is_open = annotation in (Any, object)
    cells = inferred(cells) if is_open else cells
    is_text = cells.dtype == TEXT
    fitter = Fitter(number_of, decimal_mark_in(cells) if is_text else None)
    takes_gaps = NoneType in members_of(annotation)

    def fit(cell: Any) -> Any:
        is_nan = isinstance(cell, float) and cell != cell and float not in members_of(annotation)
        if cell is None or (is_nan and not is_open) or (is_text and cell == "" and annotation is not str):
            if field.has_default and not takes_gaps:
                return snapshot(column.default)
            if not (takes_gaps or is_open or annotation is VertexId):
                raise ValueError("it is empty: give the field a default, or add `| None` to its type")
            cell = None
        return fitter.fit(cell, annotation)

    # Equal strings and ids are converted once, and their edges share the result.
    items = cells.tolist()
    by_value = {str, int, NoneType}.issuperset(map(type, items))
    distinct = [*dict.fromkeys(items)] if by_value else items
    fitted: list[Any] = []
    try:
        for cell in distinct:
            fitted.append(fit(cell))
    except MISFITS as error:
        raise _Misfit(items.index(distinct[len(fitted)]) if by_value else len(fitted), str(error)) from None
    if by_value:
        fitted = [*map(dict(zip(distinct, fitted, strict=True)).__getitem__, items)]
    return column.kind.to_array(fitted)


def _type_name(annotation: Any) -> str:
    is_plain = hasattr(annotation, "__name__") and typing.get_origin(annotation) is None
    return str(annotation.__name__ if is_plain else annotation)
