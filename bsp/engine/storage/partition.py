"""One worker's part of the graph."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bsp.comm.communicator import Communicator
from bsp.engine.storage.adjacency import Adjacency
from bsp.engine.storage.arrays import Array, appended, groups, joined, offsets_of, slices, spans
from bsp.engine.storage.edge_shares import Layout, Share
from bsp.engine.storage.id_index import IdIndex
from bsp.engine.storage.rows import rows_of
from bsp.engine.storage.sorting import Sorter
from bsp.engine.storage.transpose import HUB, Transpose

# Building a transpose costs about as much as this many pulls save.
_PULLS_WORTH_A_TRANSPOSE = 8
# The transpose of fewer edges takes too little time to be worth putting off.
_EDGES_WORTH_WAITING = 1 << 17


@dataclass(frozen=True)
class Names:
    """The names of a worker's vertices as they were loaded, in a graph of names."""

    ids: Array
    names: list[str]

    def of(self, vertex_id: int) -> str:
        position = int(np.searchsorted(self.ids, vertex_id))
        known = position < len(self.ids) and self.ids[position] == vertex_id
        return self.names[position] if known else str(vertex_id)

    def of_all(self, ids: Array) -> list[str]:
        return self.names if np.array_equal(ids, self.ids) else [*map(self.of, ids.tolist())]


class Partition:
    """The vertices that a worker owns, their edges, and a slot for each vertex that those lead to.

    `vertices` maps the ids of the local vertices to their indices, and `edges` has a row for each index. An
    edge stores its far end as a 32-bit slot, of which there is one for each distinct neighbour, local or not.
    For slot s, `neighbors.ids[s]` is the neighbour's id, `slot_owners[s]` its worker, and `slot_indices[s]`
    its index there, which `link` asks the owner for. So a message along an edge needs no lookup of an id.

    Slots are grouped by owner, so that the messages for one worker are contiguous. Slots that mutation adds
    come after those. The transposes that a pull needs are built on first use, and dropped when edges change.
    """

    def __init__(self, rank: int, layout: Layout, share: Share, names: Names | None, sorter: Sorter) -> None:
        """Build the partition from `share`, which is emptied to free its memory."""
        self.rank, self.layout, self.names, self.sorter = rank, layout, names, sorter
        self.partitioner = layout.partitioner
        self.directed, self.lists_incoming = layout.directed, layout.lists_incoming
        owners = self.partitioner.owners(share.ids)
        mine = owners == rank
        self.vertices = IdIndex(share.ids[mine])
        rows = rows_of(share, mine, layout, sorter)

        neighbors, self.owner_offsets = _in_slot_order(
            sorter.count(rows.far, len(owners)), owners, self.workers, sorter
        )
        """Where each worker's slots start. Those that mutation adds later are not grouped."""
        self.neighbors = IdIndex(share.ids[neighbors])
        self.slot_owners = owners[neighbors]
        self.slot_indices = np.zeros(0, np.int32)
        self._linked = 0

        slot_of = np.zeros(len(share.ids), np.int32)
        slot_of[neighbors] = np.arange(len(neighbors), dtype=np.int32)
        slots = sorter.take(slot_of, rows.far, out=rows.far)
        self.edges = Adjacency(rows.out_degrees, rows.degrees, {"slot": slots} | rows.columns)
        self._transposes: dict[int, Transpose] = {}
        self._chances_to_pull, self._has_changed = 0, False

    @property
    def workers(self) -> int:
        return self.partitioner.workers

    @property
    def is_in_order(self) -> bool:
        """Whether indices ascend with ids, and all slots are grouped by owner. Mutation may end either."""
        return self.vertices.ascending and len(self.neighbors) == int(self.owner_offsets[-1])

    def fork(self) -> "Partition":
        """Return a copy that one run may change, while this one stays as it is for the next."""
        fork = copy.copy(self)
        fork.vertices, fork.neighbors = copy.copy(self.vertices), copy.copy(self.neighbors)
        fork.edges = self.edges.fork()
        return fork

    def in_id_order(self, vertices: Array) -> Array:
        """Sort ascending indices by id, which differs once mutation has added a vertex with a lower id."""
        if self.vertices.ascending:
            return vertices
        return vertices[np.argsort(self.vertices.ids[vertices], kind="stable")]

    def by_owner(self, slots: Array) -> Sequence[Array | slice]:
        """Split the positions of ascending slots by the slots' owners."""
        if len(self.neighbors) > self.owner_offsets[-1]:
            return groups(self.slot_owners[slots], self.workers)
        return slices(slots.searchsorted(self.owner_offsets))

    def slots_for(self, ids: Array) -> Array:
        """Return the slots of these neighbours. New ones are usable after `link`."""
        known = len(self.neighbors)
        slots = self.neighbors.add(ids)
        new_owners = self.partitioner.owners(self.neighbors.ids[known:])
        self.slot_owners = appended(self.slot_owners, known, new_owners)
        return slots

    def link(self, peers: Communicator) -> None:
        """Ask the owners of new slots for their vertices' indices."""
        ids = self.neighbors.ids[self._linked :]
        parts = groups(self.slot_owners[self._linked : len(self.neighbors)], self.workers)
        asked = peers.exchange([ids[part] for part in parts])
        answers = peers.exchange([self.vertices.find(question) for question in asked])
        indices = np.empty(len(ids), np.int32)
        for part, answer in zip(parts, answers, strict=True):
            indices[part] = answer
        self.slot_indices = appended(self.slot_indices, self._linked, indices)
        self._linked = len(self.neighbors)

    def edges_in_order(self, along: int) -> tuple[Array, Array, Array]:
        """Return all vertices in id order, how many such edges each has, and the slots of those."""
        vertices = self.in_id_order(np.arange(len(self.vertices), dtype=np.int32))
        start, end = self.edges.bounds(slice(len(vertices)) if self.vertices.ascending else vertices, along)
        in_a_row = len(start) and np.array_equal(start[1:], end[:-1])
        return (
            vertices,
            end - start,
            self.edges.slots[slice(start[0], end[-1]) if in_a_row else spans(start, end)],
        )

    def may_pull(self, few_expected: bool) -> bool:
        """Return whether a pull that would pay may be done. Each call counts as one such chance.

        The first few are declined where the transpose might not earn its cost. That is after a change of the
        edges, as they may change again, and in the partition's only run if few chances are expected there.
        """
        self._chances_to_pull += 1
        is_last_use = few_expected and self.layout.single_use and self.edges.count >= _EDGES_WORTH_WAITING
        return self._chances_to_pull > _PULLS_WORTH_A_TRANSPOSE or not (self._has_changed or is_last_use)

    def transpose(self, along: int) -> Transpose:
        """Return these edges listed by their far end. It is built on first use."""
        if along not in self._transposes:
            owners = self.slot_owners[: len(self.neighbors)]
            self._transposes[along] = Transpose.of(
                *self.edges_in_order(along), owners, self.slot_indices, self.workers, self.sorter
            )
        return self._transposes[along]

    def forget_transposes(self) -> None:
        self._transposes = {}
        self._chances_to_pull, self._has_changed = 0, True


def _in_slot_order(arrivals: Array, owners: Array, workers: int, sorter: Sorter) -> tuple[Array, Array]:
    """Return the positions of the ids that edges arrive at, by owner, and where each owner's start.

    Within an owner's the hubs come first, so that most messages land in few cache lines.
    """
    is_hub = arrivals > HUB
    hubs = np.flatnonzero(is_hub)
    neighbors = np.concatenate(
        [sorter.by_falling(arrivals[hubs], hubs), np.flatnonzero((arrivals > 0) ^ is_hub)]
    )
    parts = groups(owners[neighbors], workers)
    return neighbors[joined(parts)], offsets_of(np.array([*map(len, parts)]))
