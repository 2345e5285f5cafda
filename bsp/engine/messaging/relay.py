"""The relay: without a combiner, a broadcast travels once to each worker, and not once for each edge.

The receiver copies it to its recipients, using an index of its in-edges. All workers must relay in the same
superstep, as single sends could not be merged with the copies in the order of senders. So a worker first only
defers its broadcasts, and puts a vote into its batches. A second exchange brings the broadcasts: relayed if
the votes allow it, and else as single sends. Either way, an inbox gets the same messages in the same order.
"""

from dataclasses import dataclass

import numpy as np

from bsp.comm.communicator import Communicator
from bsp.engine.encoded import Arena
from bsp.engine.messaging import routing
from bsp.engine.messaging.mailboxes import Queues
from bsp.engine.messaging.strategy import Mode, Strategy
from bsp.engine.state import State
from bsp.engine.storage.arrays import Array, joined, offsets_of, run_starts, slices
from bsp.engine.storage.partition import Partition
from bsp.engine.tier import Broadcasting


@dataclass(slots=True)
class RelayVote:
    """What a worker tells all others of its superstep."""

    along: int | None
    """The edges of the broadcasts that it has deferred, if any."""
    has_sends: bool
    changes_graph: bool


@dataclass(frozen=True)
class RelayIndex:
    """Which broadcast values this worker sends to each peer, and which of those it gets each vertex reads."""

    broadcasters: list[Array]
    """For each worker, this one's vertices with an edge to it. The hubs come first, to share cache lines."""
    offsets: Array
    senders: Array
    """Vertex v's senders are at [offsets[v], offsets[v + 1]), in id order.

    Each is a position in the values that arrive from all workers, concatenated in order of rank.
    """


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

    def vote(self, strategy: Strategy) -> RelayVote:
        """Keep the logged broadcasts if a relay is proposed, and else expand them into single sends."""
        if strategy.mode is Mode.RELAY:
            return RelayVote(strategy.along, has_sends=False, changes_graph=False)
        self._broadcasting.expand()
        return RelayVote(None, self._state.sends.count > 0, self._state.requests.count > 0)

    def agree(self, votes: list[RelayVote]) -> int | None:
        """Return the direction to relay along, or else expand any deferred broadcasts and return None."""
        deferred = {vote.along for vote in votes} - {None}
        if any(vote.changes_graph for vote in votes):
            self.indexes.clear()
        elif len(deferred) == 1 and not any(vote.has_sends for vote in votes):
            return deferred.pop()
        self._broadcasting.expand()
        return None

    def deliver(self, along: int) -> tuple[int, int]:
        """Exchange the broadcasts, and fill the inbox. Return how many messages left and arrived."""
        state = self._state
        if along not in self.indexes:
            self.indexes[along] = _build_index(state.partition, along, self._peers)
        index, size = self.indexes[along], len(state.partition.vertices)
        senders, _, messages = state.broadcasts.take()
        senders = senders.astype(np.intp)
        state.broadcast_order.take()
        broadcast_values, has_broadcast = np.zeros(size, messages.dtype), np.zeros(size, np.bool_)
        broadcast_values[senders], has_broadcast[senders] = messages, True
        parts = [(broadcast_values.take(some), has_broadcast.take(some)) for some in index.broadcasters]
        arena = state.message_arena
        arrived = self._peers.exchange(parts) if arena is None else self._exchange_items(parts, arena)
        broadcast_values, has_broadcast = map(joined, zip(*arrived, strict=True))
        assert isinstance(state.inbox, Queues)
        state.inbox.fill_all(
            *self._broadcasting.gather(index.offsets, index.senders, broadcast_values, has_broadcast)
        )
        return sum(map(len, index.broadcasters)), len(broadcast_values)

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

    The message is the sender's position among its worker's `broadcasters` for the receiving worker.
    """
    broadcasters, routed = _edges_as_messages(partition, along)
    routed = peers.exchange(routed)
    firsts = offsets_of(np.array([len(each.messages) for each in routed])).tolist()
    for each, first in zip(routed, firsts, strict=False):
        each.messages = each.for_each_message(each.messages + first)
    indices, *columns = routing.by_sender(routed, partition.sorter)
    del routed, each  # The sort needs their memory.
    counts = partition.sorter.count(indices, len(partition.vertices))
    partition.sorter.sort_counted(indices, counts, columns)
    return RelayIndex(broadcasters, offsets_of(counts), columns[0])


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
