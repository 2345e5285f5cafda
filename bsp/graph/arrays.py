"""Graphs and vertex values from Python sequences and from NumPy, pandas or Arrow columns."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.graph.data import GraphData
from bsp.graph.edge_data.table import EdgeTable, column_of
from bsp.graph.numbering import IdColumn, Part, number
from bsp.graph.values import columns_of, first_repeat, is_matrix, place
from bsp.io.writing.arrow import to_numbers
from bsp.io.writing.arrow_values import is_list, to_objects
from bsp.model.errors import InputError


class BadRow(InputError):
    """Its arguments are where the column is, the row from 0, and the cause."""

    def __str__(self) -> str:
        where, row, cause = self.args
        return f"{where}, row {row + 1}: {cause}"


def from_edges(
    sources: Any,
    targets: Any,
    weights: Any,
    vertices: Any,
    values: Any,
    directed: bool,
    edge_data: Any = None,
) -> GraphData:
    ends = [IdColumn(*id_parts(sources, "sources")), IdColumn(*id_parts(targets, "targets"))]
    weights = None if weights is None else weight_array(weights, "weights")
    table = _edge_table(edge_data)
    data_columns = ((f"items in edge_data[{name!r}]", column) for name, column in table.columns.items())
    for name, column in (("targets", ends[1]), ("weights", weights), *data_columns):
        if column is not None and len(column) != len(ends[0]):
            raise InputError(f"there are {len(ends[0]):,} sources but {len(column):,} {name}")
    ids, (source_positions, target_positions) = number(ends)
    data = GraphData(ids, source_positions, target_positions, weights, bool(directed), edge_table=table)
    return with_vertices(data, vertices, values)


def _edge_table(edge_data: Any) -> EdgeTable:
    if edge_data is None:
        return EdgeTable()
    if not hasattr(edge_data, "items") or not all(isinstance(name, str) for name, _ in edge_data.items()):
        raise InputError("edge_data must be a mapping from a column's name to its items, one for each edge")
    columns = {
        name: column_of(items if hasattr(items, "hasnans") else _sequence(items, f"edge_data[{name!r}]"))
        for name, items in edge_data.items()
    }
    return EdgeTable(columns, tuple(columns))


def with_vertices(data: GraphData, vertices: Any, values: Any) -> GraphData:
    """Add vertices, and values: a mapping, whose keys are vertices too, or a sequence beside `vertices`."""
    if vertices is not None:
        data, positions = add_vertices(data, IdColumn(*id_parts(vertices, "vertices")))
    if values is None:
        return data
    if hasattr(values, "items"):
        values = dict(values.items())
        data, positions = add_vertices(data, IdColumn(*id_parts(list(values), "the keys of values")))
        values = list(values.values())
        return _valued(data, positions, columns_of(values))
    if vertices is None and not _has_rows(values):
        raise InputError("values must be a mapping from id to value or a matrix, or go with vertices")
    return _valued_in_order(data, np.arange(len(data.ids)) if vertices is None else positions, values)


def _has_rows(values: Any) -> bool:
    """Whether the values are a matrix, or a column of lists in Arrow."""
    if _is_arrow(values):
        return hasattr(values, "type") and is_list(values.type)
    return getattr(values, "ndim", 0) > 1 and hasattr(values, "__array__")


def _valued_in_order(data: GraphData, positions: NDArray[Any], values: Any) -> GraphData:
    sequences: dict[str, type] = {}
    if _is_arrow(values) and _has_rows(values):
        values, sequences = to_objects(values), {"value": list}
    elif is_matrix(values := _sequence(values, "values")):
        sequences = {"value": np.ndarray}
    if len(values) != len(positions):
        what = "rows of values" if sequences else "values"
        raise InputError(f"there are {len(positions):,} vertices but {len(values):,} {what}")
    return _valued(data, positions, columns_of(values), sequences)


def add_vertices(data: GraphData, listed: IdColumn) -> tuple[GraphData, NDArray[np.int32]]:
    """Return the graph with these vertices in it too, and their positions."""
    ids, (moved, positions) = number([IdColumn(*id_parts(data.ids.labels, "ids")), listed])
    if len(ids) == len(data.ids) and ids.named == data.ids.named:
        return data, positions
    values = data.values
    if values is not None:
        present = values.present
        values = place(
            {name: column[present] for name, column in values.columns.items()},
            moved[present],
            len(ids),
            values.sequences,
        )
    sources, targets = moved[data.sources], moved[data.targets]
    return dataclasses.replace(data, ids=ids, sources=sources, targets=targets, values=values), positions


def with_values(data: GraphData, values: Any) -> GraphData:
    if hasattr(values, "__bsp_table__"):
        (_, keys), *rest = values.__bsp_table__().items()
        columns = {name: column.copy() for name, column in rest}
    elif hasattr(values, "items"):
        mapping: Mapping[Any, Any] = dict(values.items())
        keys, columns = list(mapping), columns_of(list(mapping.values()))
    elif _has_rows(values):
        return _valued_in_order(data, np.arange(len(data.ids)), values)
    else:
        raise InputError(
            f"with_values takes a result or a mapping by id, or a matrix, not {type(values).__name__}"
        )

    ids, (known, given) = number([IdColumn(*id_parts(part, "ids")) for part in (data.ids.labels, keys)])
    own = np.full(len(ids), -1, np.int32)
    own[known] = np.arange(len(known))
    if len(unknown := given[own[given] < 0]):
        raise InputError(f"there is a value for {ids.labels.item(unknown[0])!r}, which is not a vertex")
    return _valued(data, own[given], columns)


def id_parts(column: Any, what: str) -> list[Part]:
    """Check a column of ids, and return it as parts of an `IdColumn`."""
    if _is_arrow(column):
        return _arrow_id_parts(column, what)
    column = _sequence(column, what)
    if isinstance(column, np.ndarray) and column.ndim != 1:
        raise InputError(f"{what} must have one dimension, not the shape {column.shape}")
    if isinstance(column, np.ndarray) and column.dtype.kind in "iuf":
        if column.dtype.kind == "f":
            exact = (np.abs(column) <= 2 ** (np.finfo(column.dtype).nmant + 1)) & (column == np.floor(column))
            if not exact.all():
                row = int(np.argmin(exact))
                raise _not_an_id(what, row, column[row].item())
            return [column.astype(np.int64)]
        if column.dtype != np.uint64 or column.max(initial=0) < 2**63:
            return [column]
    items = column.tolist() if isinstance(column, np.ndarray) else column
    types = set(map(type, items))
    if types != {str} and types != {int}:
        items = [_plain_id(item, what, row) for row, item in enumerate(items)]
        types = set(map(type, items))
    if types == {int} and min(items) >= -(2**63) and max(items) < 2**63:
        return [np.array(items, np.int64)]
    names = list(map(str, items))
    try:
        "".join(names).encode()
    except UnicodeEncodeError as error:
        raise InputError(f"{what}: {error.object[error.start]!r} in a name is not valid Unicode") from None
    return [names]


def weight_array(column: Any, what: str) -> NDArray[np.float64]:
    """Check a column of weights, and return a copy as floats."""
    items = _sequence(column, what)
    try:
        if isinstance(items, np.ndarray) and items.dtype.kind not in "biufOU":
            raise TypeError
        weights = np.array(items, np.float64)
        if weights.ndim == 1 and not np.isnan(weights.min(initial=0)):  # The minimum is NaN if any is.
            return weights
    except (TypeError, ValueError, OverflowError):
        pass
    for row, item in enumerate(items):
        if not _is_weight(item):
            shown = item.item() if isinstance(item, np.generic) else item
            raise BadRow(what, row, f"the weight {shown!r:.60} is not a number")
    raise InputError(f"{what} must be real numbers")


def _valued(
    data: GraphData,
    positions: NDArray[Any],
    columns: dict[str, NDArray[Any]],
    sequences: Mapping[str, type] | None = None,
) -> GraphData:
    if (row := first_repeat(positions)) is not None:
        raise InputError(f"vertex {data.ids.labels.item(positions[row])!r} is given two values")
    return dataclasses.replace(data, values=place(columns, positions, len(data.ids), sequences))


def _is_arrow(column: object) -> bool:
    return type(column).__module__.startswith("pyarrow")


def _sequence(column: Any, what: str) -> list[Any] | NDArray[Any]:
    if _is_arrow(column):
        import pyarrow as pa

        if column.null_count or not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
            return list(column.to_pylist())
        chunks = [to_numbers(chunk) for chunk in getattr(column, "chunks", [column])]
        return np.concatenate(chunks) if chunks else []
    if hasattr(column, "__array__"):
        return np.asarray(column)
    if isinstance(column, str | bytes) or not hasattr(column, "__iter__"):
        raise InputError(f"{what} must be a sequence, not {type(column).__name__}")
    return list(column)


def _arrow_id_parts(column: Any, what: str) -> list[Part]:
    import pyarrow as pa

    def plain(array: Any) -> Any:
        if pa.types.is_dictionary(array.type):
            return plain(array.dictionary).take(array.indices)
        # Polars gives string views, which older Arrows can cast but neither measure nor take from.
        return array.cast(pa.large_string()) if array.type == pa.string_view() else array

    if chunks := [plain(chunk) for chunk in getattr(column, "chunks", [column])]:
        column = pa.chunked_array(chunks)
    if column.type in (pa.string(), pa.large_string()) and not column.null_count:
        return chunks
    return id_parts(_sequence(column, what), what)


def _plain_id(item: Any, what: str, row: int) -> int | str:
    if isinstance(item, str):
        return str.__str__(item)
    if isinstance(item, bytes):
        try:
            return item.decode()
        except UnicodeDecodeError:
            raise _not_an_id(what, row, item) from None
    if isinstance(item, int | np.integer) and not isinstance(item, bool):
        return int(item)
    # Whole floats are exact only so far; decimals, which databases export, are always.
    if hasattr(item, "as_integer_ratio") and not isinstance(item, bool) and np.isfinite(float(item)):
        whole, denominator = item.as_integer_ratio()
        if denominator == 1 and (abs(whole) <= 2**53 or not isinstance(item, float | np.floating)):
            return int(whole)
    raise _not_an_id(what, row, item)


def _not_an_id(what: str, row: int, item: object) -> InputError:
    if item is None or (isinstance(item, float) and np.isnan(item)):
        cause = "the id is missing"
    elif isinstance(item, float) and item.is_integer():
        cause = f"the id {item!r} is a float too large to be exact; give ids as integers or strings"
    else:
        cause = f"the id {item!r:.60} is neither an integer nor a string"
    return BadRow(what, row, cause)


def _is_weight(item: Any) -> bool:
    try:
        return not isinstance(item, np.complexfloating) and not np.isnan(float(item))
    except (TypeError, ValueError, OverflowError):
        return False
