"""Shares: the edges that a partition is built from, cut out of an edge list or merged from several."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bsp.engine.storage.arrays import Array, run_starts
from bsp.engine.storage.id_index import IdIndex
from bsp.engine.storage.partitioner import Partitioner
from bsp.engine.storage.sorting import Sorter
from bsp.model.edge_schema import ROW, WEIGHT, EdgeSchema

# With more edges than this for each id, the ids that a share does not need are not worth a search.
_EDGES_WORTH_ALL_IDS = 4


class Column(Protocol):
    """An item for each edge: an array, or a file that is read slice by slice."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> Array: ...


@dataclass(frozen=True)
class Layout:
    """How a graph is laid out over the workers."""

    partitioner: Partitioner
    directed: bool
    lists_incoming: bool
    keeps_weights: bool = True
    keeps_rows: bool = True
    """Whether edges keep their positions in the input, which only a run that changes the graph needs."""
    single_use: bool = False
    """Whether the workers end with this run, so that nothing is built for the sake of later ones."""

    def kept(self, columns: dict[str, Array]) -> dict[str, Column]:
        """Return those of the edges' columns that the partitions are to have."""
        keeps = {WEIGHT.name: self.keeps_weights, ROW.name: self.keeps_rows}
        return {name: column for name, column in columns.items() if keeps.get(name, True)}


@dataclass
class Share:
    """The edges that one worker builds its partition from, in input order. It skips those of others."""

    ids: Array
    """Ascending. They include the worker's vertices and the ends of the edges."""
    near: Column
    far: Column
    """The ends of each edge, as positions in `ids`."""
    columns: dict[str, Column]
    """The columns of `Adjacency`, except "slot"."""
    num_outgoing: int | None = None
    """None for the edges of a graph, which lead from near to far and are listed as the `Layout` says.

    Otherwise they are the entries of rows, each listed at its near end alone, and incoming from here on.
    """

    @classmethod
    def of_vertices(cls, ids: Array) -> "Share":
        return cls(ids, np.zeros(0, np.int32), np.zeros(0, np.int32), {})

    def take_edges(self) -> tuple[Column, Column, dict[str, Column]]:
        """Empty the share, so that each array can be freed as soon as it has been used."""
        edges = self.near, self.far, self.columns
        self.near, self.far, self.columns = np.zeros(0, np.int32), np.zeros(0, np.int32), {}
        return edges

    def trimmed(self, sorter: Sorter) -> "Share":
        """Return this share without the ids that no edge of it has, if they take much room."""
        if len(self.near) > _EDGES_WORTH_ALL_IDS * len(self.ids):
            return self
        used = np.zeros(len(self.ids), np.bool_)
        used[self.near[:]] = used[self.far[:]] = True
        moved = (np.cumsum(used) - 1).astype(np.int32)
        near, far = sorter.take(moved, self.near[:]), sorter.take(moved, self.far[:])
        return Share(self.ids[used], near, far, self.columns, self.num_outgoing)


def cut(
    layout: Layout, ids: Array, sources: Array, targets: Array, columns: dict[str, Array], sorter: Sorter
) -> Iterator[Share]:
    """Yield each worker's share. `sources` and `targets` are positions in `ids`."""
    kept, workers = layout.kept(columns), layout.partitioner.workers
    if workers == 1:
        yield Share(ids, sources, targets, kept)
        return
    owners = layout.partitioner.owners(ids)
    listed_at = [sources, targets] if layout.lists_incoming or not layout.directed else [sources]
    at_ends = [sorter.take(owners, ends).astype(np.min_scalar_type(workers)) for ends in listed_at]

    def share_of(rank: int) -> Share:
        here = np.flatnonzero(functools.reduce(np.logical_or, (each == rank for each in at_ends)))
        taken: dict[str, Column] = {name: columns[name].take(here) for name in kept}
        return Share(ids, sources.take(here), targets.take(here), taken)

    yield from map(share_of, range(workers))


def merged(shares: list[Share], sorter: Sorter, schema: EdgeSchema) -> Share:
    """Join shares that are given in input order. The list is emptied, so that their memory can go.

    `schema` fills in a column that only some of the shares have.
    """
    ids = np.sort(np.concatenate([share.ids for share in shares]), kind="stable")
    ids = ids[run_starts(ids)]
    total = sum(len(each.near) for each in shares)
    outgoing = [each.num_outgoing for each in shares if each.num_outgoing is not None]
    num_outgoing = sum(outgoing) if outgoing else None
    near, far = np.empty(total, np.int32), np.empty(total, np.int32)
    dtypes = {name: column.dtype for share in shares for name, column in share.columns.items()}
    columns = {name: np.empty(total, dtype) for name, dtype in dtypes.items()}
    starts, index = [0, num_outgoing or 0], IdIndex(ids)
    while shares:
        share = shares.pop(0)
        if not len(share.near):
            continue
        moved, given = index.find(share.ids), {name: each[:] for name, each in share.columns.items()}
        given = given | {name: schema.made(name, given, len(share.near)) for name in columns.keys() - given}
        split = len(share.near) if share.num_outgoing is None else share.num_outgoing
        for kind, part in enumerate((slice(split), slice(split, None))):
            place = slice(starts[kind], starts[kind] + len(share.near[part]))
            sorter.take(moved, share.near[part], near[place])
            sorter.take(moved, share.far[part], far[place])
            starts[kind] = place.stop
            for name, column in columns.items():
                column[place] = given[name][part]
    return Share(ids, near, far, {**columns}, num_outgoing)
