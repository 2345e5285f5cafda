"""One superstep on one partition."""

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bsp.engine import post
from bsp.engine.arrays import Array
from bsp.engine.mutation import Changes, Mutator, Requests
from bsp.engine.partition import Exchange
from bsp.engine.relay import Ballot, Relay
from bsp.engine.spilling import Spool, loaded
from bsp.engine.state import State
from bsp.engine.tier import Combined, Computed, Step, Tier
from bsp.engine.tracing import Call, Tracer

_NO_CHANGES = Changes(np.zeros(0, np.int32), np.zeros(0, np.int32), 0)


@dataclass(slots=True)
class Offer:
    """A worker's offer to pass the barrier without the master."""

    busy: bool
    """Whether it has left a vertex awake or sent a message."""
    partials: list[list[Any]]


@dataclass(slots=True)
class Batch:
    """All that one worker sends to another in a superstep."""

    mail: list[post.Mail]
    requests: Requests | None
    adds_edges: bool
    offer: Offer | None = None
    ballot: Ballot | None = None
    held_back: Array | None = None
    """The places in the mail of messages that are on the sender's disk. They follow in later rounds."""
    rounds: int = 0
    """How many of those the sender needs, for any worker."""


@dataclass
class Report:
    """What a partition tells the master at the barrier."""

    active: int = 0
    messages: int = 0
    next_active: int = 0
    pulled: bool = False
    posted: int = 0
    received: int = 0
    """Messages as they travelled, combined or relayed. Over all partitions the two must agree."""
    partials: list[list[Any]] = field(default_factory=list)
    mutated: bool = False
    vertices_gained: int = 0
    edges_gained: int = 0
    created: Array | None = None
    """The ids of new vertices."""
    edges_written: bool = False
    calls: list[Call] = field(default_factory=list)
    computing: float = 0.0
    exchanging: float = 0.0
    """Seconds, without the wait for peers."""
    bytes_sent: int = 0


class Engine:
    def __init__(self, state: State, tier: Tier, exchange: Exchange, tracer: Tracer | None = None) -> None:
        self._state, self._tier, self._exchange, self._tracer = state, tier, exchange, tracer
        self._mutator = Mutator(state)
        self._relay = None if tier.spreading is None else Relay(state, tier.spreading, exchange)

    @property
    def workers(self) -> int:
        return self._state.partition.workers

    def superstep(self, step: Step, deadline: float | None) -> tuple[Report, list[Offer]]:
        """Compute, exchange with the peers, mutate, deliver. It may raise ProgramFault.

        Until `deadline`, offer to go on without the master. Return the workers' offers too.
        """
        report, start = Report(), time.perf_counter()
        computed = self._compute(step, report)
        combined = None if self._state.spec.combiner is None else self._tier.combine(computed)
        ballot = None if self._relay is None else self._relay.defer(computed.pullable)
        report.pulled = combined is not None and combined.pulled
        middle = time.perf_counter()
        batches, spool = self._batches(combined, ballot, report, deadline), self._state.spool
        batches = self._exchange(batches) if spool is None else self._exchange_in_rounds(batches, spool)
        if self._relay is not None:
            self._send_deferred(self._relay, batches, report)
        self.receive(batches, report, step.superstep)
        report.edges_written = self._state.partition.edges.written
        report.computing, report.exchanging = middle - start, time.perf_counter() - middle
        return report, [batch.offer for batch in batches if batch.offer is not None]

    def _compute(self, step: Step, report: Report) -> Computed:
        state = self._state
        if step.wake_all:
            state.wake(state.living())
            state.list_work()
        computed = self._tier.compute(step)
        report.active = len(state.active)
        report.messages, report.partials = computed.messages, computed.partials
        if self._tracer is not None:
            report.calls = [
                replace(call, sent=[(target, loaded(message)) for target, message in call.sent])
                for call in self._tracer.take()
            ]
        return computed

    def _batches(
        self, combined: Combined | None, ballot: Ballot | None, report: Report, deadline: float | None
    ) -> list[Batch]:
        state = self._state
        # Only the master knows the graph's size and whether all sleep, once the graph may have changed.
        irregular = state.requests.count or (state.addresses.count and state.spec.missing_vertex != "error")
        mail = self._collect(combined, report)
        requests, adds_edges = self._mutator.collect()
        offer = None
        if deadline is not None and not irregular and time.monotonic() < deadline:
            offer = Offer(
                bool(report.posted or state.broadcasts.count or state.awake[state.active].any()),
                report.partials,
            )
        return [
            Batch(*for_worker, adds_edges, offer, ballot) for for_worker in zip(mail, requests, strict=True)
        ]

    def _collect(self, combined: Combined | None, report: Report) -> list[list[post.Mail]]:
        mail = post.collect(self._state, self._tier, combined)
        for for_worker in mail:
            for each in for_worker:
                report.posted += len(each.indices)
        return mail

    def _send_deferred(self, relay: Relay, batches: list[Batch], report: Report) -> None:
        ballots = [batch.ballot for batch in batches if batch.ballot is not None]
        if (along := relay.agree(ballots)) is not None:
            report.pulled, (report.posted, report.received) = True, relay.deliver(along)
        elif any(ballot.along is not None for ballot in ballots):
            for batch, mail in zip(batches, self._exchange(self._collect(None, report)), strict=True):
                batch.mail += mail

    def _exchange_in_rounds(self, batches: list[Batch], spool: Spool) -> list[Batch]:
        """Without a combiner, a batch has at most one Mail."""
        later: list[list[Array]] = [[] for _ in batches]
        for worker, batch in enumerate(batches):
            if batch.mail and worker != self._state.partition.rank:
                places, later[worker] = spool.hold_back(batch.mail[0].messages)
                batches[worker] = replace(batch, held_back=places)
        rounds = max(map(len, later))
        batches = self._exchange([replace(batch, rounds=rounds) for batch in batches])
        arrived = spool.swap(later, max(batch.rounds for batch in batches), self._exchange)
        for batch, stubs in zip(batches, arrived, strict=True):
            if stubs:
                batch.mail[0].messages[batch.held_back] = stubs
        spool.end_superstep()
        return batches

    def receive(self, batches: list[Batch], report: Report, superstep: int) -> None:
        """Mutate, deliver what was sent in `superstep`, and make the next work list."""
        state = self._state
        requests: list[Requests] = []
        mail: list[post.Mail] = []
        adds_edges = False
        for batch in batches:
            mail += batch.mail
            adds_edges |= batch.adds_edges
            if batch.requests is not None:
                requests.append(batch.requests)
        changes = self._mutator.apply(requests) if requests else _NO_CHANGES
        if adds_edges:
            state.partition.link(self._exchange)

        for each in mail:
            report.received += len(each.indices)
        created = post.deliver(state, self._tier, mail, changes.removed)
        if requests or len(created):
            created = np.concatenate([changes.created, created])
            report.mutated, report.edges_gained = True, changes.edges_gained
            report.vertices_gained = len(created) - len(changes.removed)
            report.created = state.partition.vertices.ids[created]
        state.list_work()
        post.finish_sums(state, superstep)
        report.next_active = len(state.active)
