"""Where a run's graph comes from: the master's memory, or a file that the workers read."""

import abc
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bsp.engine.storage import edge_shares
from bsp.engine.storage.arrays import Array
from bsp.engine.storage.sorting import Sorter
from bsp.graph.data import VertexValues
from bsp.graph.graph import Graph, data_of
from bsp.graph.ids import Ids
from bsp.graph.reading import read_graph

_SAMPLED_EDGES = 1 << 18


@dataclass(frozen=True)
class GraphFile:
    """A path, with the options of `read_graph`."""

    path: str
    options: dict[str, Any] = field(default_factory=dict)

    def read(self) -> Graph:
        return read_graph(self.path, **self.options)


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

    @abc.abstractmethod
    def weight_range(self) -> tuple[float, float] | None:
        """Return the least and the greatest weight, or None for a graph without weights."""

    @abc.abstractmethod
    def sample(self) -> tuple[Array, Array]:
        """Return some edges' sources and targets, as positions in `ids`. They are the same each time."""

    def prepare(self) -> None:  # noqa: B027
        """Called before the shares are asked for."""

    def retire(self) -> None:  # noqa: B027
        """Called when the run is over."""

    @abc.abstractmethod
    def shares(self, layout: edge_shares.Layout, sorter: Sorter) -> Iterator[edge_shares.Share]:
        """Yield what the master gives each worker."""

    @abc.abstractmethod
    def graph(self) -> Graph: ...


class HeldGraph(GraphSource):
    """A graph in the master's memory. The master cuts its edges into a share for each worker."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._data = graph, data_of(graph)
        self.ids, self.values, self.edges = self._data.ids, self._data.values, self._data.sources
        self.directed, self.num_edges = graph.directed, graph.num_edges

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

    def shares(self, layout: edge_shares.Layout, sorter: Sorter) -> Iterator[edge_shares.Share]:
        data = self._data
        return edge_shares.cut(layout, data.ids.numbers(), data.sources, data.targets, data.weights, sorter)

    def graph(self) -> Graph:
        return self._graph
