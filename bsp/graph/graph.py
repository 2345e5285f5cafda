"""The graph that users hold."""

from collections.abc import Iterable, Mapping
from typing import Any

from bsp.graph import arrays
from bsp.graph.data import GraphData
from bsp.io.writing import display
from bsp.io.writing.files import StrPath
from bsp.model.errors import printable


class Graph:
    """Vertices, edges, and perhaps weights, edge columns and vertex values. A graph never changes.

    Make one with `bsp.read_graph` or a `from_` method.
    """

    def __init__(self, data: GraphData) -> None:
        self._data = data

    @property
    def num_vertices(self) -> int:
        return len(self._data.ids)

    @property
    def num_edges(self) -> int:
        """The number of edges, counting an undirected edge once."""
        return len(self._data.sources)

    @property
    def directed(self) -> bool:
        return self._data.directed

    def __repr__(self) -> str:
        return f"<bsp.Graph: {self._description()}>"

    def _repr_html_(self) -> str:
        data, first = self._data, slice(display.NOTEBOOK_ROWS)
        table = {
            "source": data.ids.labels[data.sources[first]],
            "target": data.ids.labels[data.targets[first]],
        }
        if data.weights is not None:
            table["weight"] = data.weights[first]
        return display.notebook_html(f"bsp.Graph: {self._description()}", [], table, self.num_edges, "edges")

    def _description(self) -> str:
        facts = [
            display.counted(self.num_vertices, "vertex", "vertices"),
            display.counted(self.num_edges, "edge"),
            "directed" if self.directed else "undirected",
        ]
        if self._data.weights is not None:
            facts.append("weighted")
        if columns := self._data.edge_table.columns:
            facts.append(f"with edge columns ({printable(', '.join(columns))})")
        if self._data.values is not None:
            facts.append("with values")
        return ", ".join(facts)

    @classmethod
    def from_edges(
        cls,
        sources: Iterable[Any],
        targets: Iterable[Any],
        weights: Iterable[Any] | None = None,
        *,
        vertices: Iterable[Any] | None = None,
        values: Any = None,
        directed: bool = True,
        edge_data: Mapping[str, Iterable[Any]] | None = None,
    ) -> "Graph":
        """Copy a graph from the two ends of each edge, which are integers or strings.

        `vertices` adds vertices that may have no edges. `values` is a mapping from id to value, or a
        sequence as long as `vertices`. A matrix has a row for each of `vertices`, or without those, for each
        vertex in the order of ids. `edge_data` has columns for `edge.data`, by name.
        """
        return cls(arrays.from_edges(sources, targets, weights, vertices, values, directed, edge_data))

    @classmethod
    def from_pandas(
        cls,
        frame: Any,
        *,
        source_column: str | int | None = None,
        target_column: str | int | None = None,
        weight_column: str | int | None = None,
        vertices: Iterable[Any] | None = None,
        values: Any = None,
        directed: bool | None = None,
        edge_columns: bool | Iterable[str] | None = None,
    ) -> "Graph":
        """Copy a graph from a data frame of edges. Its columns are found as in `bsp.read_graph`."""
        from bsp.graph import libraries

        choices = source_column, target_column, weight_column
        return cls(
            libraries.from_frame(
                libraries.pandas_frame(frame), choices, vertices, values, directed, edge_columns
            )
        )

    @classmethod
    def from_arrow(
        cls,
        table: Any,
        *,
        source_column: str | int | None = None,
        target_column: str | int | None = None,
        weight_column: str | int | None = None,
        vertices: Iterable[Any] | None = None,
        values: Any = None,
        directed: bool | None = None,
        edge_columns: bool | Iterable[str] | None = None,
    ) -> "Graph":
        """Like `from_pandas`, for an Arrow table or whatever exports one, such as a Polars frame."""
        from bsp.graph import libraries

        choices = source_column, target_column, weight_column
        return cls(
            libraries.from_frame(
                libraries.arrow_frame(table), choices, vertices, values, directed, edge_columns
            )
        )

    @classmethod
    def from_networkx(
        cls, graph: Any, *, weight: str | None = "weight", edge_columns: bool | Iterable[str] | None = None
    ) -> "Graph":
        """Copy a NetworkX graph. A node that is neither an integer nor a string is named by its `str`."""
        from bsp.graph import libraries

        return cls(libraries.from_networkx(graph, weight, edge_columns))

    @classmethod
    def from_scipy(cls, matrix: Any, *, directed: bool = True) -> "Graph":
        """Copy a sparse or dense matrix, in which entry (i, j) is the weight of an edge from i to j.

        With `directed=False`, a symmetric matrix gives one edge for each pair.
        """
        from bsp.graph import libraries

        return cls(libraries.from_scipy(matrix, directed))

    def with_values(self, values: Any) -> "Graph":
        """Return this graph with other vertex values.

        They are those of a `Result`, of a mapping by id, or the rows of a matrix in the order of ids.
        """
        return Graph(arrays.with_values(self._data, values))

    def write(self, path: StrPath, *, raw_names: bool = False) -> None:
        """Write the edges in the format of the path's extension: .csv, .tsv, .parquet, .jsonl or .txt."""
        from bsp.graph.writing import write_graph

        write_graph(self._data, path, raw_names=raw_names)


def data_of(graph: Graph) -> GraphData:
    """Return a graph's arrays. This is no method, as it is not part of the public API."""
    return graph._data  # noqa: SLF001
