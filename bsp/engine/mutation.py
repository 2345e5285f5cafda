"""Requests to change the graph: routed with the messages, and applied at the barrier."""

from dataclasses import dataclass, fields

import numpy as np

from bsp.engine.state import State
from bsp.engine.storage.adjacency import EdgeList
from bsp.engine.storage.arrays import Array, joined
from bsp.engine.storage.partition import Partition
from bsp.engine.storage.referrers import Referrers
from bsp.model.edge_schema import WEIGHT

REMOVE_EDGE, REMOVE_VERTEX, ADD_VERTEX, ADD_EDGE = range(4)


@dataclass(frozen=True)
class Requests:
    """Requests to change the graph: the columns of their log, but with requesters given by id."""

    requesters: Array
    actions: Array
    targets: Array
    weights: Array
    values: Array

    def take(self, selection: Array) -> "Requests":
        return Requests(*(getattr(self, field.name)[selection] for field in fields(self)))

    def to(self, action: int) -> "Requests":
        return self.take(self.actions == action)

    @classmethod
    def merged(cls, parts: list["Requests"]) -> "Requests":
        """Return them all by requester id, then in the order of asking."""
        requests = cls(*(joined([getattr(part, field.name) for part in parts]) for field in fields(cls)))
        return requests.take(np.argsort(requests.requesters, kind="stable"))


@dataclass(frozen=True)
class Changes:
    """What the requests of one superstep did to one partition."""

    removed: Array
    created: Array
    """Vertices, by index. One may be in both."""
    edges_gained: int


@dataclass(frozen=True)
class _Ends:
    """The ends of requested edges that this partition lists."""

    near: Array
    far: Array
    incoming: Array
    weights: Array


class Mutator:
    """Routes a partition's requests to change the graph, and applies those that it receives.

    `collect` sends a request to the owner of its target, and one about an edge also to the requester's own
    worker, as both ends may list the edge. The removal of a vertex goes to all workers. `apply` orders
    requests by requester id, so that the outcome is the same on any workers, and rewrites only the rows of
    `Adjacency` that change. The edges to a removed vertex are found through `Referrers`, which is built on
    first use.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._partition = state.partition
        self._referrers: Referrers | None = None

    def collect(self) -> tuple[list[Requests | None], bool]:
        """Empty the log. Return the requests that concern each worker, and whether any adds an edge."""
        partition = self._partition
        if not self._state.requests.count:
            return [None] * partition.workers, False
        requesters, actions, targets, weights, values = self._state.requests.take()
        kind, adds_vertex = self._state.spec.value, actions == ADD_VERTEX
        if not kind.typed:
            given, values = (
                self._state.value_kind.exported(values[adds_vertex]),
                kind.filled(kind.zero, len(values)),
            )
            values[adds_vertex] = given
        requests = Requests(partition.vertices.ids[requesters], actions, targets, weights, values)
        owners = partition.partitioner.owners(targets)
        # Any worker may hold an edge to a removed vertex.
        for_all, for_self = actions == REMOVE_VERTEX, actions != ADD_VERTEX
        concerns = [
            (owners == worker) | (for_self if worker == partition.rank else for_all)
            for worker in range(partition.workers)
        ]
        return [requests.take(mask) if mask.any() else None for mask in concerns], ADD_EDGE in actions

    def apply(self, parts: list[Requests]) -> Changes:
        """Remove edges, remove vertices, add vertices, add edges. Only the rows that change are touched."""
        state, requests = self._state, Requests.merged(parts)
        state.revision += 1
        cut = self._ends(requests.to(REMOVE_EDGE))
        ids_to_remove = np.unique(requests.to(REMOVE_VERTEX).targets)
        removed = _found(state.find_living(ids_to_remove))
        dead_slots = _found(self._partition.neighbors.find(ids_to_remove))
        cut_vertices, cut_slots = (
            self._partition.vertices.find(cut.near),
            self._partition.neighbors.find(cut.far),
        )
        exists = (cut_vertices >= 0) & (cut_slots >= 0)
        cut_keys = _keys(cut_vertices[exists], cut.incoming[exists], cut_slots[exists])
        losing = [cut_vertices[exists], removed, self._referrers_of(dead_slots)]
        state.alive[removed] = state.awake[removed] = False

        new_edges = requests.to(ADD_EDGE)
        created = joined([self._add_vertices(requests.to(ADD_VERTEX)), self._add_missing_ends(new_edges)])
        added = self._edge_list(self._ends(new_edges))

        touched = np.unique(np.concatenate([*losing, added.vertices]))
        if not len(touched):
            return Changes(removed, created, 0)
        old = self._partition.edges.rows(touched)
        lost = np.isin(old.vertices, removed) | np.isin(old.columns["slot"], dead_slots)
        if len(cut_keys):
            lost |= np.isin(_keys(old.vertices, old.incoming, old.columns["slot"]), cut_keys)
        self._rewrite(touched, old.take(~lost), added)
        gained = np.count_nonzero(listed_once(self._partition, added)) - np.count_nonzero(
            listed_once(self._partition, old)[lost]
        )
        return Changes(removed, created, int(gained))

    def _owns(self, ids: Array) -> Array:
        owned: Array = self._partition.partitioner.owners(ids) == self._partition.rank
        return owned

    def _ends(self, requests: Requests) -> _Ends:
        """Return the ends in the order of the requests."""
        sources, targets = requests.requesters, requests.targets
        listed_at_target = self._partition.lists_incoming if self._partition.directed else sources != targets
        here = np.stack([self._owns(sources), self._owns(targets) & listed_at_target], axis=1)
        which, at_target = np.nonzero(here)
        return _Ends(
            near=np.where(at_target, targets[which], sources[which]),
            far=np.where(at_target, sources[which], targets[which]),
            incoming=at_target.astype(np.bool_) & self._partition.directed,
            weights=requests.weights[which],
        )

    def _referrers_of(self, slots: Array) -> Array:
        if not len(slots):
            return slots
        self._referrers = self._referrers or Referrers(self._partition)
        return self._referrers.of(slots)

    def _add_vertices(self, requests: Requests) -> Array:
        ids, winners = np.unique(requests.targets, return_index=True)
        absent = self._state.find_living(ids) < 0
        return self._state.create(ids[absent], requests.values[winners[absent]])

    def _add_missing_ends(self, requests: Requests) -> Array:
        ids = np.unique(np.concatenate([requests.requesters, requests.targets]))
        ids = ids[self._owns(ids)]
        return self._state.create(ids[self._state.find_living(ids) < 0])

    def _edge_list(self, ends: _Ends) -> EdgeList:
        partition = self._partition
        if np.any(ends.weights != WEIGHT.default):
            partition.edges.stored(WEIGHT)
        slots = partition.slots_for(ends.far)
        if self._state.spec.combiner is not None:
            self._state.outbox.resize(len(partition.neighbors))
        given, schema = {"slot": slots, WEIGHT.name: ends.weights}, self._state.edge_schema
        columns = given | {
            name: schema.made(name, given, len(slots)) for name in partition.edges.columns.keys() - given
        }
        return EdgeList(partition.vertices.find(ends.near), ends.incoming, columns)

    def _rewrite(self, touched: Array, kept: EdgeList, added: EdgeList) -> None:
        partition, edges = self._partition, kept
        if len(added.vertices):
            edges = EdgeList(
                np.concatenate([kept.vertices, added.vertices]),
                np.concatenate([kept.incoming, added.incoming]),
                {
                    name: np.concatenate([column, added.columns[name]])
                    for name, column in kept.columns.items()
                },
            )
            far = partition.neighbors.ids[edges.columns["slot"]]
            edges = edges.take(np.lexsort((far, edges.incoming, edges.vertices)))
            if self._referrers and not self._referrers.add(added.vertices, added.columns["slot"]):
                self._referrers = None
        partition.edges.make_room(len(partition.vertices))
        partition.edges.replace_rows(touched, edges)
        partition.forget_transposes()


def listed_once(partition: Partition, edges: EdgeList) -> Array:
    """Return a mask that picks one end of each edge of the graph."""
    if partition.directed:
        return ~edges.incoming
    picked: Array = partition.vertices.ids[edges.vertices] <= partition.neighbors.ids[edges.columns["slot"]]
    return picked


def _found(positions: Array) -> Array:
    found: Array = positions[positions >= 0]
    return found


def _keys(vertices: Array, incoming: Array, slots: Array) -> Array:
    """Pack each edge's vertex, direction and slot into one integer, so that edges can be matched in bulk."""
    keys: Array = vertices.astype(np.int64) << 32 | incoming.astype(np.int64) << 31 | slots
    return keys
