"""Graphs from the objects of pandas, Arrow, NetworkX and SciPy."""

import dataclasses
import logging
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.graph import arrays
from bsp.graph.builder import GraphBuilder, ReadOptions
from bsp.graph.data import GraphData
from bsp.graph.edge_data.table import EdgeTableBuilder, Wanted
from bsp.graph.parsing.columns import Choice, Choices
from bsp.graph.typed_tables import TypedTable, arrow_columns, edges_of
from bsp.model.errors import InputError


def pandas_frame(frame: Any) -> TypedTable:
    if not hasattr(frame, "iloc") or frame.ndim != 2:
        raise InputError(f"from_pandas takes a pandas DataFrame, not {type(frame).__name__}")

    def column(index: int) -> Any:
        series = frame.iloc[:, index]
        if series.hasnans:
            # NumPy would turn nullable integers into floats.
            return series.to_numpy(object, na_value=None)
        return (
            series.array.__arrow_array__()
            if getattr(series.dtype, "storage", "") == "pyarrow"
            else series.to_numpy()
        )

    return TypedTable(list(map(str, frame.columns)), [dtype.kind in "iuf" for dtype in frame.dtypes], column)


def arrow_frame(table: Any) -> TypedTable:
    import pyarrow as pa

    if not hasattr(table, "__arrow_c_stream__"):
        raise InputError(f"from_arrow takes an Arrow table or a Polars frame, not {type(table).__name__}")
    try:
        table = pa.RecordBatchReader.from_stream(table).read_all()
    except pa.ArrowInvalid as error:
        raise InputError(f"from_arrow takes a table of edges: {error}") from None
    return arrow_columns(table.schema, table.column)


def from_frame(
    frame: TypedTable,
    chosen: tuple[Choice, Choice, Choice],
    vertices: Any,
    values: Any,
    directed: bool | None,
    edge_columns: Any,
) -> GraphData:
    # A frame's columns may be called 0, 1 and 2, and a name goes before a position.
    choices = Choices(
        *(str(choice) if str(choice) in frame.names and choice is not None else choice for choice in chosen)
    )
    builder = _builder("the table", directed, edge_columns)
    builder.add_parts(*edges_of(frame, choices, builder.name, builder.note, builder.edge_table))
    return arrays.with_vertices(_finish(builder), vertices, values)


def from_networkx(graph: Any, weight: str | None, edge_columns: Any) -> GraphData:
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"from_networkx takes a NetworkX graph, not {type(graph).__name__}")
    ids = {node: _id_of(node) for node in graph}
    for name, count in Counter(map(str, ids.values())).most_common(1):
        if count > 1:
            raise InputError(f"{count} different nodes would all be the vertex {name!r}; relabel them")
    edges = list(graph.edges(data=True))
    weighted = weight is not None and any(weight in attributes for _, _, attributes in edges)
    if edges and not weighted and weight not in (None, "weight"):
        raise InputError(f"no edge has the attribute {weight!r}")
    weights = [attributes.get(weight, 1.0) for _, _, attributes in edges] if weighted else None
    sources, targets = ([ids[edge[end]] for edge in edges] for end in (0, 1))
    data = arrays.from_edges(sources, targets, weights, list(ids.values()), None, graph.is_directed())
    table = EdgeTableBuilder(Wanted.of(edge_columns))
    table.add_records(0, [attributes for _, _, attributes in edges])
    return dataclasses.replace(data, edge_table=table.finish(len(edges), "the graph"))


def from_scipy(matrix: Any, directed: bool) -> GraphData:
    from scipy import sparse

    try:
        entries = sparse.coo_array(matrix)
        rows, columns = entries.shape
    except (TypeError, ValueError):
        raise InputError(
            f"from_scipy takes a two-dimensional matrix, not this {type(matrix).__name__}"
        ) from None
    builder = _builder("the matrix", directed)
    # The ids of a square matrix are its indices from 0. Any other is two-sided, and its sides are numbered
    # from L1 and R1.
    first = int(rows != columns)
    builder.declare(rows, builder.name, right=columns if first else None, first=first)
    # The zeros that fill out a block are no edges.
    sources, targets, weights = _cells(entries, is_padded=getattr(matrix, "format", "") == "bsr")
    if not (weighted := entries.dtype != np.bool_):
        weights = np.minimum(weights, 1.0)
    keep = _once_a_pair(sources, targets, weights, rows) if not directed and rows == columns else slice(None)
    builder.add_edges(sources[keep] + first, targets[keep] + first, weights[keep] if weighted else None)
    return _finish(builder)


def _cells(entries: Any, is_padded: bool) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.float64]]:
    """Return the rows, columns and weights of a COO matrix, with each cell once: SciPy sums its repeats."""
    from scipy import sparse

    # As floats, since a narrow integer would wrap in the sum.
    weights = arrays.weight_array(entries.data, "the matrix's entries")
    stored: Any = weights != 0 if is_padded else slice(None)
    rows, columns, weights = entries.row[stored], entries.col[stored], weights[stored]
    summed = sparse.csr_array((weights, (rows, columns)), entries.shape)
    # The constructor of SciPy 1.13 leaves repeated cells apart. Where it has summed them, this does nothing.
    summed.sum_duplicates()
    if summed.nnz == len(weights):
        return rows, columns, weights
    cells = summed.tocoo()
    return cells.row, cells.col, arrays.weight_array(cells.data, "the sums of the matrix's entries")


def _once_a_pair(rows: NDArray[Any], columns: NDArray[Any], weights: NDArray[np.float64], size: int) -> Any:
    """Select the cells that are undirected edges: of a symmetric matrix each pair once, and else all."""
    from scipy import sparse

    matrix = sparse.csr_array((weights, (rows, columns)), (size, size))
    if (matrix != matrix.T).nnz:
        return slice(None)
    keep = rows <= columns
    # A stored zero is an edge, though its mirror image need not be stored.
    zeros = np.flatnonzero(weights == 0)
    row, column = rows[zeros].astype(np.int64), columns[zeros].astype(np.int64)
    keep[zeros] |= ~np.isin(column * size + row, row * size + column)
    return keep


def _id_of(node: object) -> int | str:
    """Return a node's id. An enum's member gives the integer or string that it equals, not its `str`."""
    if isinstance(node, int | np.integer) and not isinstance(node, bool):
        return int(node)
    return str.__str__(node) if isinstance(node, str) else str(node)


def _builder(name: str, directed: bool | None, edge_columns: Any = None) -> GraphBuilder:
    builder = GraphBuilder(name, ReadOptions(directed=directed, edge_columns=Wanted.of(edge_columns)), [])
    builder.ids_are_text = False
    return builder


def _finish(builder: GraphBuilder) -> GraphData:
    data = builder.finish()
    for note in builder.notes:
        logging.getLogger("bsp").warning("%s", note)
    return data
