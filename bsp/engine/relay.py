"""Broadcasts without a combiner, which travel once for each sender and worker, and not for each edge.

The receiver copies them to their recipients from a listing of its in-edges. All workers must do so in the
same superstep, as letters could not be merged with the copies. So a worker first only defers its
broadcasts, and says so in its batches. A second exchange brings them: relayed if no worker had letters, and
else as letters. Either way, an inbox gets the same messages in the same order.
"""

from dataclasses import dataclass

import numpy as np

from bsp.engine import post
from bsp.engine.adjacency import ALL
from bsp.engine.arrays import Array, joined, offsets_of, run_starts, slices
from bsp.engine.mailboxes import Queues
from bsp.engine.partition import Exchange, Partition
from bsp.engine.state import State
from bsp.engine.tier import Spreading
from bsp.frozen import frozen

# Making a listing costs about a letter for each edge, and reading it a tenth of that.
_SHARE_TO_LIST, _SHARE_TO_READ = 1 / 2, 1 / 10


@dataclass(slots=True)
class Ballot:
    """What a worker tells all others of its superstep."""

    along: int | None
    """The edges of the broadcasts that it has deferred, if any."""
    has_letters: bool
    changes_graph: bool


@frozen
class _Listing:
    speakers: list[Array]
    """For each worker, this one's vertices with an edge to it. The hubs come first, to share cache lines."""
    offsets: Array
    senders: Array
    """Each vertex's, in id order. They are places in all workers' speakers for this one."""


class Relay:
    def __init__(self, state: State, spreading: Spreading, exchange: Exchange) -> None:
        self._state, self._spreading, self._exchange = state, spreading, exchange
        self._listings: dict[int, _Listing] = {}

    def defer(self, pullable: int) -> Ballot:
        """Turn the logged broadcasts into letters, unless they are worth relaying."""
        state = self._state
        changes_graph = state.requests.count > 0
        if pullable and not state.letters.count and not changes_graph:
            along = int(state.broadcasts.columns["along"][0]) if state.spec.lists_incoming else ALL
            share = _SHARE_TO_READ if along in self._listings else _SHARE_TO_LIST
            if pullable >= share * state.partition.edges.count_along(along):
                return Ballot(along, False, False)
        self._spreading.write_letters()
        return Ballot(None, state.letters.count > 0, changes_graph)

    def agree(self, ballots: list[Ballot]) -> int | None:
        """Return the edges to relay along. If there are none, what was deferred is now letters."""
        deferred = {ballot.along for ballot in ballots} - {None}
        if any(ballot.changes_graph for ballot in ballots):
            self._listings.clear()
        elif len(deferred) == 1 and not any(ballot.has_letters for ballot in ballots):
            return deferred.pop()
        self._spreading.write_letters()
        return None

    def deliver(self, along: int) -> tuple[int, int]:
        """Exchange the broadcasts, and fill the inbox. Return how many messages left and arrived."""
        state = self._state
        if along not in self._listings:
            self._listings[along] = _listing(state.partition, along, self._exchange)
        listing, size = self._listings[along], len(state.partition.vertices)
        senders, _, messages = state.broadcasts.take()
        senders = senders.astype(np.intp)
        state.gaps.take()
        said, spoke = np.zeros(size, messages.dtype), np.zeros(size, np.bool_)
        said[senders], spoke[senders] = messages, True
        arrived = self._exchange([[said.take(some), spoke.take(some)] for some in listing.speakers])
        said, spoke = map(joined, zip(*arrived, strict=True))

        assert isinstance(state.inbox, Queues)
        state.inbox.fill_all(*self._spreading.gather(listing.offsets, listing.senders, said, spoke))
        return sum(map(len, listing.speakers)), len(said)


def _listing(partition: Partition, along: int, exchange: Exchange) -> _Listing:
    """Send each edge to its far end, as a letter that holds its sender's place."""
    speakers, mail = _edges_as_mail(partition, along)
    mail = exchange(mail)
    firsts = offsets_of(np.array([len(each.messages) for each in mail])).tolist()
    for each, first in zip(mail, firsts, strict=False):
        each.messages = each.for_each_letter(each.messages + first)
    indices, *columns = post.by_sender(mail, partition.sorter)
    del mail, each  # The sort needs their memory.
    counts = partition.sorter.count(indices, len(partition.vertices))
    partition.sorter.sort_counted(indices, counts, columns)
    return _Listing(speakers, offsets_of(counts), columns[0])


def _edges_as_mail(partition: Partition, along: int) -> tuple[list[Array], list[post.Mail]]:
    """Return each worker's speakers, and mail with one message for each of them."""
    sorter = partition.sorter
    vertices, degrees, slots = partition.edges_in_order(along)
    owners = sorter.take(partition.slot_owners, slots)
    counts = sorter.count(owners, partition.workers)
    columns = [np.repeat(vertices, degrees), sorter.take(partition.slot_indices, slots)]
    sorter.sort_counted(owners, counts, columns)
    speakers, mail = [], []
    for part in slices(offsets_of(counts)):
        senders, indices = (column[part] for column in columns)
        firsts = np.flatnonzero(run_starts(senders))
        senders, lengths = senders[firsts], np.diff(firsts, append=len(senders))
        order, places = sorter.by_falling(lengths, np.arange(len(senders))), np.empty(len(senders), np.int32)
        places[order] = np.arange(len(senders), dtype=np.int32)
        speakers.append(senders[order].astype(np.intp))
        mail.append(post.Mail(indices, places, partition.vertices.ids[senders], counts=lengths))
    return speakers, mail
