"""The exchange of a superstep: every worker sends one batch to every other.

Usually that takes one call of the communicator. Two cases take more, and the batches tell all workers alike
when they do: broadcasts that wait for a relay (`relay.py`), and messages that are on disk (`spilling.py`).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bsp.comm.communicator import Communicator
from bsp.engine.encoded import Arena, Packed
from bsp.engine.messaging import routing
from bsp.engine.messaging.relay import Relay, RelayVote
from bsp.engine.messaging.spilling import Spool
from bsp.engine.messaging.strategy import BY_EDGE, choose_strategy
from bsp.engine.mutation import Requests
from bsp.engine.report import Report
from bsp.engine.state import State
from bsp.engine.storage.arrays import Array, run_starts
from bsp.engine.tier import Combined, Computed, Tier
from bsp.model.kinds import Kind


@dataclass(slots=True)
class BarrierVote:
    """A worker's vote to pass the barrier without the master. It passes if every worker gives one."""

    busy: bool
    """Whether the worker has left a vertex awake or sent a message."""
    partials: list[list[Any]]
    """What its vertices added to each aggregator."""


@dataclass(slots=True)
class Batch:
    """All that one worker sends to another in a superstep."""

    routed: list[routing.Routed]
    requests: Requests | None
    adds_edges: bool
    """Whether the sender has asked for an edge on any worker."""
    barrier_vote: BarrierVote | None = None
    relay_vote: RelayVote | None = None
    held_back: Array | None = None
    """The positions in `routed[0]` of messages on the sender's disk. They follow in later rounds."""
    rounds: int = 0
    """How many such rounds the sender needs, for any worker."""


class MessageExchange:
    """Takes the messages that `compute` has left in one run's state to the workers of their recipients."""

    def __init__(self, state: State, tier: Tier, peers: Communicator) -> None:
        self._state, self._tier, self._peers = state, tier, peers
        self._relay = None if tier.broadcasting is None else Relay(state, tier.broadcasting, peers)
        self._combined: Combined | None = None
        self._relay_vote: RelayVote | None = None

    def prepare(self, computed: Computed, report: Report) -> None:
        """Push or pull the broadcasts, or keep them for a relay."""
        state, relay = self._state, self._relay
        strategy = choose_strategy(
            state, computed.messages, computed.pullable, relay.indexes if relay else ()
        )
        if state.spec.combiner is not None:
            self._combined = self._tier.combine(computed, strategy)
            report.pulled = self._combined is not None and self._combined.pulled
        elif relay is not None:
            self._relay_vote = relay.vote(strategy)

    def exchange(
        self, requests: list[Requests | None], adds_edges: bool, vote: BarrierVote | None, report: Report
    ) -> list[Batch]:
        """Send each worker its messages and its `requests`. Return the batch from each, in order of rank."""
        batches = [
            Batch(routed, for_worker, adds_edges, vote, self._relay_vote)
            for routed, for_worker in zip(self._route(report), requests, strict=True)
        ]
        spool = self._state.spool
        batches = self._peers.exchange(batches) if spool is None else self._exchange_spilled(batches, spool)
        is_relayed = self._relay is not None and self._exchange_broadcasts(self._relay, batches, report)
        if not is_relayed:
            _unpack(self._state.message_arena, [routed for batch in batches for routed in batch.routed])
        return batches

    def _route(self, report: Report) -> list[list[routing.Routed]]:
        combined, self._combined = self._combined, None
        state = self._state
        by_worker, arena = routing.collect(state, self._tier, combined), state.message_arena
        # A combiner leaves each recipient an object of its own, and a spool counts every copy.
        may_share = not state.message_kind.typed and state.spec.combiner is None and state.spool is None
        for worker, routed in enumerate(by_worker):
            for each in routed:
                report.transmitted += len(each.indices)
                if arena is not None:
                    packed = arena.pack(each.messages)
                    each.messages, each.words = packed.handles, packed.words
                elif may_share and worker != state.partition.rank:
                    each.messages, each.words = _once_each(state.message_kind, each.messages)
        return by_worker

    def _exchange_broadcasts(self, relay: Relay, batches: list[Batch], report: Report) -> bool:
        """Send what any worker kept for a relay: relayed if all agree, and else pushed after all.

        Return whether it was relayed, which fills the inbox.
        """
        votes = [batch.relay_vote for batch in batches if batch.relay_vote is not None]
        if (along := relay.agree(votes)) is not None:
            report.pulled, (report.transmitted, report.received) = along != BY_EDGE, relay.deliver(along)
        elif any(vote.along is not None for vote in votes):
            for batch, routed in zip(batches, self._peers.exchange(self._route(report)), strict=True):
                batch.routed += routed
        return along is not None

    def _exchange_spilled(self, batches: list[Batch], spool: Spool) -> list[Batch]:
        """Only messages without a combiner spill, and of those a batch has at most one `Routed`."""
        later: list[list[Array]] = [[] for _ in batches]
        for worker, batch in enumerate(batches):
            if batch.routed and worker != self._state.partition.rank:
                places, later[worker] = spool.hold_back(batch.routed[0].messages)
                batches[worker] = replace(batch, held_back=places)
        rounds = max(map(len, later))
        batches = self._peers.exchange([replace(batch, rounds=rounds) for batch in batches])
        arrived = spool.swap(later, max(batch.rounds for batch in batches), self._peers)
        for batch, stubs in zip(batches, arrived, strict=True):
            if stubs:
                batch.routed[0].messages[batch.held_back] = stubs
        spool.end_superstep()
        return batches


def _once_each(kind: Kind, messages: Array) -> tuple[Array, Array]:
    """Return handles and the messages that they index, in which the copies of a broadcast are one item."""
    is_first = np.zeros(len(messages), np.bool_)
    for field in kind.split(messages):
        # Objects are compared by identity, and numbers by their bits, as 0.0 equals -0.0.
        if field.dtype == object:
            is_first |= run_starts(np.fromiter(map(id, field), np.uint64, len(field)))
        else:
            is_first |= run_starts(field.view(f"u{field.itemsize}"))
    return np.cumsum(is_first, dtype=np.int32) - 1, messages[is_first]


def _unpack(arena: Arena | None, arrived: list[routing.Routed]) -> None:
    """Turn the handles that have arrived into objects, or into handles to the refilled arena."""
    if arena is None:
        for each in arrived:
            if each.words is not None:
                each.messages, each.words = each.words[each.messages], None
        return
    parts = [Packed(each.messages, each.words) for each in arrived if each.words is not None]
    for each, handles in zip(arrived, arena.refill(parts), strict=True):
        each.messages, each.words = handles, None
