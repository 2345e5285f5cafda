"""Shares: the edges that a partition is built from, cut out of an edge list or merged from several."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bsp.engine.storage.arrays import Array, joined, run_starts
from bsp.engine.storage.id_index import IdIndex
from bsp.engine.storage.partitioner import Partitioner
from bsp.engine.storage.sorting import Sorter
from bsp.model.edge_schema import ROW, WEIGHT, EdgeSchema

# With more edges than this for each id, the ids that a share does not need are not worth a search.
_EDGES_WORTH_ALL_IDS = 4


@dataclass(frozen=True)
class Layout:
    """How a graph is laid out over the workers."""

    partitioner: Partitioner
    directed: bool
    lists_incoming: bool
    keeps_weights: bool = True
    keeps_rows: bool = True
    """Whether edges keep their positions in the input, which only a run that changes the graph needs."""


@dataclass
class Share:
    """Edges with an end on one worker. Out-edges precede in-edges, and each are in input order."""

    ids: Array
    """Ascending. They include the worker's vertices and the far ends of their edges."""
    near: Array
    far: Array
    """The ends of each edge, as positions in `ids`."""
    columns: dict[str, Array]
    """The columns of `Adjacency`, except "slot"."""
    num_outgoing: int
    """The edges from here on are incoming."""

    @classmethod
    def of_vertices(cls, ids: Array) -> "Share":
        return cls(ids, np.zeros(0, np.int32), np.zeros(0, np.int32), {}, 0)

    def take_edges(self) -> tuple[Array, Array, dict[str, Array]]:
        """Empty the share, so that each array can be freed as soon as it has been used."""
        edges = self.near, self.far, self.columns
        self.near, self.far, self.columns = np.zeros(0, np.int32), np.zeros(0, np.int32), {}
        return edges

    def trimmed(self, sorter: Sorter) -> "Share":
        """Return this share without the ids that no edge of it has, if they take much room."""
        if len(self.near) > _EDGES_WORTH_ALL_IDS * len(self.ids):
            return self
        used = np.zeros(len(self.ids), np.bool_)
        used[self.near] = used[self.far] = True
        moved = (np.cumsum(used) - 1).astype(np.int32)
        near, far = sorter.take(moved, self.near), sorter.take(moved, self.far)
        return Share(self.ids[used], near, far, self.columns, self.num_outgoing)


def cut(
    layout: Layout, ids: Array, sources: Array, targets: Array, columns: dict[str, Array], sorter: Sorter
) -> Iterator[Share]:
    """Yield each worker's share. `sources` and `targets` are positions in `ids`."""
    keeps = {WEIGHT.name: layout.keeps_weights, ROW.name: layout.keeps_rows}
    columns = {name: column for name, column in columns.items() if keeps.get(name, True)}
    workers, owners = layout.partitioner.workers, layout.partitioner.owners(ids)
    whole = Share(ids, sources, targets, columns, len(sources))
    if workers == 1 and layout.directed and not layout.lists_incoming:
        yield whole
        return
    narrow = np.min_scalar_type(workers)
    at_source = sorter.take(owners, sources).astype(narrow)
    at_target = np.zeros(0, narrow)
    if layout.lists_incoming or not layout.directed:
        at_target = sorter.take(owners, targets).astype(narrow)
    if layout.directed:
        for rank in range(workers):
            yield _directed(whole, at_source == rank, at_target == rank)
        return
    # The two ends of each edge are interleaved, which keeps parallel edges in input order at both ends.
    at_target[sources == targets] = workers  # A loop is listed once.
    ends, at_end = (np.stack(pair, axis=1).ravel() for pair in ((sources, targets), (at_source, at_target)))
    for rank in range(workers):
        yield _undirected(whole, ends, np.flatnonzero(at_end == rank))


def _directed(whole: Share, leaves: Array, arrives: Array) -> Share:
    outgoing, incoming = np.flatnonzero(leaves), np.flatnonzero(arrives)

    def both(for_outgoing: Array, for_incoming: Array) -> Array:
        return joined([for_outgoing.take(outgoing), for_incoming.take(incoming)])

    columns = {name: both(each, each) for name, each in whole.columns.items()}
    return Share(whole.ids, both(whole.near, whole.far), both(whole.far, whole.near), columns, len(outgoing))


def _undirected(whole: Share, ends: Array, here: Array) -> Share:
    near, far = ends.take(here), ends.take(here ^ 1)
    here >>= 1
    return Share(
        whole.ids, near, far, {name: each.take(here) for name, each in whole.columns.items()}, len(near)
    )


def merged(shares: list[Share], sorter: Sorter, schema: EdgeSchema) -> Share:
    """Join shares that are given in input order. The list is emptied, so that their memory can go.

    `schema` fills in a column that only some of the shares have.
    """
    ids = np.sort(np.concatenate([share.ids for share in shares]), kind="stable")
    ids = ids[run_starts(ids)]
    total, num_outgoing = sum(len(each.near) for each in shares), sum(each.num_outgoing for each in shares)
    near, far = np.empty(total, np.int32), np.empty(total, np.int32)
    dtypes = {name: column.dtype for share in shares for name, column in share.columns.items()}
    columns = {name: np.empty(total, dtype) for name, dtype in dtypes.items()}
    starts, index = [0, num_outgoing], IdIndex(ids)
    while shares:
        share = shares.pop(0)
        if not len(share.near):
            continue
        moved, given = index.find(share.ids), share.columns
        given = given | {name: schema.made(name, given, len(share.near)) for name in columns.keys() - given}
        for kind, part in enumerate((slice(share.num_outgoing), slice(share.num_outgoing, None))):
            place = slice(starts[kind], starts[kind] + len(share.near[part]))
            sorter.take(moved, share.near[part], near[place])
            sorter.take(moved, share.far[part], far[place])
            starts[kind] = place.stop
            for name, column in columns.items():
                column[place] = given[name][part]
    return Share(ids, near, far, columns, num_outgoing)
