"""The arrays behind a `Graph`: what readers produce and the master cuts into partitions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.graph.edge_data.table import EdgeTable
from bsp.graph.ids import Ids


@dataclass(frozen=True, eq=False)
class VertexValues:
    """The input's values, one row for each vertex in id order.

    A column is int64, float64, bool, or object for anything else. Columns that the input
    did not name are called "value" when alone, and else "value1", "value2" and so on.
    """

    columns: dict[str, NDArray[Any]]
    present: NDArray[np.bool_]
    sequences: Mapping[str, type] = field(default_factory=dict)
    """The columns from a file or a matrix, whose cells take the type that a program declares.

    Each has the type, `list` or `np.ndarray`, that a row of numbers takes where the program declares neither.
    """


@dataclass(frozen=True, eq=False)
class GraphData:
    """Edges in input order, as positions in `ids`. An undirected edge is listed once.

    The arrays are never changed, and never shared with the caller: workers keep partitions
    of them between runs.
    """

    ids: Ids
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    weights: NDArray[np.float64] | None
    directed: bool
    values: VertexValues | None = None
    edge_table: EdgeTable = field(default_factory=EdgeTable)
