"""Where a run's graph comes from: the master's memory, or a file that the workers read."""

import abc
import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bsp.engine.storage import edge_shares
from bsp.engine.storage.arrays import Array
from bsp.engine.storage.shared_edges import SharedEdges
from bsp.engine.storage.sorting import Sorter
from bsp.graph.data import VertexValues
from bsp.graph.edge_data.examples import examples_of
from bsp.graph.edge_data.fields import Origins, filled, origins_of, wanted_by
from bsp.graph.graph import Graph, data_of
from bsp.graph.ids import Ids
from bsp.graph.reading import read_and_log
from bsp.model.edge_schema import EdgeSchema
from bsp.model.plain_data.plain import classes_in
from bsp.model.program import VertexProgram
from bsp.model.spec import ProgramSpec, edge_schema_of

_SAMPLED_EDGES = 1 << 18
_SAMPLED_ITEMS = 1000


@dataclass(frozen=True)
class GraphFile:
    """A path, with the options of `read_graph`."""

    path: str
    options: dict[str, Any] = field(default_factory=dict)

    def read(self) -> Graph:
        return read_and_log(self.path, **self.options)

    def for_program(self, program: VertexProgram[Any, Any]) -> "GraphFile":
        """Return this file with the option to read the columns that the program's edge data names."""
        fields = wanted_by(edge_schema_of(program))
        return GraphFile(self.path, self.options | {"edge_fields": fields}) if fields else self


def sampled_rows(num_edges: int) -> Array:
    """Return the positions in the input of a sample of the edges. It is the same each time."""
    if num_edges <= _SAMPLED_EDGES:
        return np.arange(num_edges)
    return np.random.default_rng(0).integers(num_edges, size=_SAMPLED_EDGES)


class GraphSource(abc.ABC):
    """What a run needs of its graph, wherever the edges are: the ids, the values, and each worker's share."""

    ids: Ids
    values: VertexValues | None
    directed: bool
    num_edges: int
    edges: object
    """The object by whose identity `WarmGraphs` recognizes this graph."""
    scattered = False
    """Whether the workers have the edges, and a share from the master holds only vertices."""
    has_edge_columns: bool
    schema = EdgeSchema()
    """The columns that the shares are to have."""

    @abc.abstractmethod
    def select_fields(self, spec: ProgramSpec) -> None:
        """Have the shares hold this program's edge data. Raise InputError if a field has no column."""

    @abc.abstractmethod
    def weight_range(self) -> tuple[float, float] | None:
        """Return the least and the greatest weight, or None for a graph without weights."""

    @abc.abstractmethod
    def sample(self) -> tuple[Array, Array]:
        """Return some edges' sources and targets, as positions in `ids`. They are the same each time."""

    def prepare(self) -> None:  # noqa: B027
        """Called before the shares are asked for."""

    def field_samples(self) -> dict[str, list[Any]]:
        """Return, by channel, items of the fields that are not numbers. The code is compiled for such.

        They need not cover all: an edge with an item of another type has the program compiled again.
        """
        fields = [each for each in self.schema.fields if not each.column.kind.typed]
        first = self._first_items() if fields else {}
        return {
            each.channel: first.get(each.column.name, []) + examples_of(each.annotation) for each in fields
        }

    def _first_items(self) -> dict[str, list[Any]]:
        return {}

    def edge_classes(self) -> list[type]:
        """Return the dataclasses and Enums in the prepared shares, which the workers may never have seen."""
        return []

    def shared(self, layout: edge_shares.Layout, files: contextlib.ExitStack) -> SharedEdges | None:
        """Put all edges in shared memory if that can be done, and hold them until `files` is closed."""
        return None

    def release(self) -> None:  # noqa: B027
        """Called in place of `shares`, if the workers have attached the `shared` edges."""

    def retire(self) -> None:  # noqa: B027
        """Called when the run is over."""

    @abc.abstractmethod
    def shares(self, layout: edge_shares.Layout, sorter: Sorter) -> Iterator[edge_shares.Share]:
        """Yield what the master gives each worker."""

    @abc.abstractmethod
    def graph(self) -> Graph: ...


class HeldGraph(GraphSource):
    """A graph in the master's memory. Its workers get all edges in shared memory, or else a share each."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._data = graph, data_of(graph)
        self.ids, self.values, self.edges = self._data.ids, self._data.values, self._data.sources
        self.directed, self.num_edges = graph.directed, graph.num_edges
        self.has_edge_columns = bool(self._data.edge_table.columns)
        self._origins: Origins = {}
        self._columns: dict[str, Array] = {}

    def select_fields(self, spec: ProgramSpec) -> None:
        table, weighted = self._data.edge_table, self._data.weights is not None
        self.schema = spec.edges
        self._origins = origins_of(spec.edges, table.offered, [*table.columns], weighted, table.origin)

    def weight_range(self) -> tuple[float, float] | None:
        weights = self._data.weights
        return (
            None
            if weights is None
            else (float(weights.min(initial=np.inf)), float(weights.max(initial=-np.inf)))
        )

    def sample(self) -> tuple[Array, Array]:
        sample = sampled_rows(self.num_edges)
        return self._data.sources[sample], self._data.targets[sample]

    def prepare(self) -> None:
        data = self._data
        self._columns = filled(
            self.schema, self._origins, data.edge_table, data.weights, self.num_edges, data.ids
        )

    def _first_items(self) -> dict[str, list[Any]]:
        data, rows = self._data, np.arange(min(self.num_edges, _SAMPLED_ITEMS))
        weights = None if data.weights is None else data.weights[rows]
        columns = filled(self.schema, self._origins, data.edge_table.take(rows), weights, len(rows), data.ids)
        return {name: column.tolist() for name, column in columns.items()}

    def edge_classes(self) -> list[type]:
        objects = [column for column in self._columns.values() if column.dtype == object]
        return [*classes_in(itertools.chain.from_iterable(column.tolist() for column in objects))]

    def shared(self, layout: edge_shares.Layout, files: contextlib.ExitStack) -> SharedEdges | None:
        data = self._data
        whole = edge_shares.Share(data.ids.numbers(), data.sources, data.targets, layout.kept(self._columns))
        return SharedEdges.of(whole, files)

    def release(self) -> None:
        self._columns = {}

    def shares(self, layout: edge_shares.Layout, sorter: Sorter) -> Iterator[edge_shares.Share]:
        data, columns, self._columns = self._data, self._columns, {}
        return edge_shares.cut(layout, data.ids.numbers(), data.sources, data.targets, columns, sorter)

    def graph(self) -> Graph:
        return self._graph
