"""The relay: without a combiner, a broadcast travels once to each worker, and not once for each edge.

The receiver copies it to its recipients, using an index of its in-edges. All workers must relay in the same
superstep, as single sends could not be merged with the copies in the order of senders. So a worker first only
defers its broadcasts, and puts a vote into its batches. A second exchange brings the broadcasts: relayed if
the votes allow it, and else as single sends. Either way, an inbox gets the same messages in the same order.

Single sends travel the same way where most edges carry one. Each edge then stands for a sender of its own, so
that a message's place in the inbox is known from the index, and nothing is sorted.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bsp.comm.communicator import Communicator
from bsp.engine.encoded import Arena
from bsp.engine.messaging import routing
from bsp.engine.messaging.mailboxes import Queues
from bsp.engine.messaging.strategy import BY_EDGE, Mode, Strategy
from bsp.engine.state import State
from bsp.engine.storage.adjacency import ALL
from bsp.engine.storage.arrays import Array, joined, offsets_of, run_starts, slices, spans
from bsp.engine.storage.partition import Partition
from bsp.engine.tier import Broadcasting


@dataclass(slots=True)
class RelayVote:
    """What a worker tells all others of its superstep."""

    along: int | None
    """The edges of the broadcasts that it has deferred, or BY_EDGE for single sends, or None for nothing."""
    has_sends: bool
    changes_graph: bool
    edges: int


@dataclass(frozen=True)
class RelayIndex:
    """Which broadcast values this worker sends to each peer, and which of those it gets each vertex reads."""

    broadcasters: list[Array]
    """For each worker, this one's vertices with an edge to it. The hubs come first, to share cache lines.

    It is empty in the index for single sends.
    """
    offsets: Array
    senders: Array
    """Vertex v's senders are at [offsets[v], offsets[v + 1]), in id order.

    Each is a position in the values that arrive from all workers, concatenated in order of rank.
    """


class _EdgeCells:
    """A cell for the message along each of a partition's edges, grouped by the owner of the far end."""

    def __init__(self, partition: Partition, dtype: np.dtype[Any]) -> None:
        vertices, _, slots = partition.edges_in_order(ALL)
        owners = partition.sorter.take(partition.slot_owners, slots)
        counts, positions = (
            partition.sorter.count(owners, partition.workers),
            [spans(*partition.edges.bounds(vertices))],
        )
        partition.sorter.sort_counted(owners, counts, positions)
        self.parts = slices(offsets_of(counts))
        self.of_edge = np.zeros(len(partition.edges.slots), np.int32)
        self.of_edge[positions[0]] = np.arange(len(slots), dtype=np.int32)
        self.messages, self.full = np.zeros(len(slots), dtype), np.zeros(len(slots), np.bool_)


class Relay:
    """One worker's side of the relay: `vote`, then `agree` on all votes, then `deliver`.

    To each peer it sends two dense arrays, with a cell for each local vertex that has an edge to that peer:
    the broadcast value, and whether there is one. No ids travel, as both sides know the order from the
    `RelayIndex`. The workers build one together on first use for each direction, and drop them when the graph
    changes.
    """

    def __init__(self, state: State, broadcasting: Broadcasting, peers: Communicator) -> None:
        self._state, self._broadcasting, self._peers = state, broadcasting, peers
        self.indexes: dict[int, RelayIndex] = {}
        self._cells: _EdgeCells | None = None
        self._deferred_sends = 0
        self._has_declined = False

    def vote(self, strategy: Strategy) -> RelayVote:
        """Defer what is proposed for a relay. Other broadcasts are expanded into single sends."""
        state, edges = self._state, self._state.partition.edges.count
        self._deferred_sends = 0
        if strategy.along == BY_EDGE or strategy.mode is not Mode.RELAY:
            self._broadcasting.expand()
        if strategy.mode is Mode.RELAY and (strategy.along != BY_EDGE or self._defer_sends()):
            return RelayVote(strategy.along, has_sends=False, changes_graph=False, edges=edges)
        return RelayVote(None, state.sends.count > 0, state.requests.count > 0, edges)

    def _defer_sends(self) -> bool:
        """Put each logged send into its edge's cell. That fails unless they are in the order of the edges."""
        state = self._state
        if not self._has_declined:  # The index pays only from its second use on, which may never come.
            self._has_declined = True
            return False
        cells = self._cells = self._cells or _EdgeCells(state.partition, state.message_kind.dtype)
        cells.full[:] = False
        if not self._broadcasting.spread(cells.of_edge, cells.messages, cells.full):
            return False
        self._deferred_sends, state.sends.count = state.sends.count, 0
        return True

    def agree(self, votes: list[RelayVote]) -> int | None:
        """Return the direction to relay along, or else log what was deferred as sends and return None."""
        deferred = {vote.along for vote in votes} - {None}
        fits = BY_EDGE not in deferred or sum(vote.edges for vote in votes) <= np.iinfo(np.int32).max
        if any(vote.changes_graph for vote in votes):
            self.indexes, self._cells, self._has_declined = {}, None, False
        elif len(deferred) == 1 and fits and not any(vote.has_sends for vote in votes):
            return deferred.pop()
        self._state.sends.count += self._deferred_sends
        self._broadcasting.expand()
        return None

    def deliver(self, along: int) -> tuple[int, int]:
        """Exchange what was deferred, and fill the inbox. Return how many messages left and arrived."""
        state = self._state
        if along not in self.indexes:
            self.indexes[along] = _build_index(state.partition, along, self._peers)
        index, arena = self.indexes[along], state.message_arena
        parts = self._by_edge() if along == BY_EDGE else self._by_sender(index)
        sent = sum(len(messages) for messages, _ in parts)
        arrived = self._peers.exchange(parts) if arena is None else self._exchange_items(parts, arena)
        messages, given = map(joined, zip(*arrived, strict=True))
        assert isinstance(state.inbox, Queues)
        state.inbox.fill_all(*self._broadcasting.gather(index.offsets, index.senders, messages, given))
        return sent, len(messages)

    def _by_sender(self, index: RelayIndex) -> list[tuple[Array, Array]]:
        state, size = self._state, len(self._state.partition.vertices)
        senders, _, messages = state.broadcasts.take()
        senders = senders.astype(np.intp)
        state.broadcast_order.take()
        broadcast_values, has_broadcast = np.zeros(size, messages.dtype), np.zeros(size, np.bool_)
        broadcast_values[senders], has_broadcast[senders] = messages, True
        return [(broadcast_values.take(some), has_broadcast.take(some)) for some in index.broadcasters]

    def _by_edge(self) -> list[tuple[Array, Array]]:
        cells = self._cells = self._cells or _EdgeCells(self._state.partition, self._state.message_kind.dtype)
        if not self._deferred_sends:
            cells.full[:] = False
        return [(cells.messages[part], cells.full[part]) for part in cells.parts]

    def _exchange_items(self, parts: list[tuple[Array, Array]], arena: Arena) -> list[tuple[Array, Array]]:
        """Exchange broadcasts that are handles, with the items that they lead to."""
        arrived = self._peers.exchange([(arena.pack(handles[given]), given) for handles, given in parts])
        unpacked = []
        for handles, (_, given) in zip(arena.refill([packed for packed, _ in arrived]), arrived, strict=True):
            unpacked.append((np.zeros(len(given), np.int64), given))
            unpacked[-1][0][given] = handles
        return unpacked


def _build_index(partition: Partition, along: int, peers: Communicator) -> RelayIndex:
    """Build the index with all peers, by sending each edge to its far end as a message.

    The message is the sender's position among its worker's `broadcasters` for the receiving worker, or for
    single sends, the position of the edge's cell.
    """
    broadcasters, routed = _edges_as_messages(partition, ALL if along == BY_EDGE else along)
    routed, first = peers.exchange(routed), 0
    for each in routed:
        count = len(each.indices if along == BY_EDGE else each.messages)
        by_edge = np.arange(first, first + count, dtype=np.int32) if along == BY_EDGE else None
        each.messages = each.for_each_message(each.messages + first) if by_edge is None else by_edge
        first += count
    indices, *columns = routing.by_sender(routed, partition.sorter)
    del routed, each, by_edge  # The sort needs their memory.
    counts = partition.sorter.count(indices, len(partition.vertices))
    partition.sorter.sort_counted(indices, counts, columns)
    return RelayIndex([] if along == BY_EDGE else broadcasters, offsets_of(counts), columns[0])


def _edges_as_messages(partition: Partition, along: int) -> tuple[list[Array], list[routing.Routed]]:
    """Return, for each worker, the local vertices with an edge to it, and those edges.

    The edges are a `Routed` that holds one message for each sender, and in `counts` its number of edges.
    """
    sorter = partition.sorter
    vertices, degrees, slots = partition.edges_in_order(along)
    owners = sorter.take(partition.slot_owners, slots)
    counts = sorter.count(owners, partition.workers)
    columns = [np.repeat(vertices, degrees), sorter.take(partition.slot_indices, slots)]
    sorter.sort_counted(owners, counts, columns)
    broadcasters, routed = [], []
    for part in slices(offsets_of(counts)):
        senders, indices = (column[part] for column in columns)
        firsts = np.flatnonzero(run_starts(senders))
        senders, lengths = senders[firsts], np.diff(firsts, append=len(senders))
        order, places = sorter.by_falling(lengths, np.arange(len(senders))), np.empty(len(senders), np.int32)
        places[order] = np.arange(len(senders), dtype=np.int32)
        broadcasters.append(senders[order].astype(np.intp))
        routed.append(routing.Routed(indices, places, partition.vertices.ids[senders], counts=lengths))
    return broadcasters, routed
