"""One superstep on one partition."""

import time
from dataclasses import replace

import numpy as np

from bsp.comm.communicator import Communicator
from bsp.engine.interpreter.tracing import Tracer
from bsp.engine.messaging import routing
from bsp.engine.messaging.exchange import BarrierVote, Batch, MessageExchange
from bsp.engine.messaging.spilling import loaded
from bsp.engine.mutation import Changes, Mutator
from bsp.engine.report import Report
from bsp.engine.state import State
from bsp.engine.tier import Computed, Step, Tier

_NO_CHANGES = Changes(np.zeros(0, np.int32), np.zeros(0, np.int32), 0)


class Engine:
    """Runs the supersteps of one run on one partition.

    All data is in `state`. The tier calls `compute` and combines messages, and `peers` reaches the other
    workers, which must all be in the same superstep. Between two supersteps the state is complete: the inbox
    holds the messages for the next, and the work list the vertices that will run.
    """

    def __init__(self, state: State, tier: Tier, peers: Communicator, tracer: Tracer | None = None) -> None:
        self.state, self.peers, self._tier, self._tracer = state, peers, tier, tracer
        self._messages, self._mutator = MessageExchange(state, tier, peers), Mutator(state)

    def superstep(
        self, step: Step, deadline: float | None, computed: Computed | None = None
    ) -> tuple[Report, list[BarrierVote]]:
        """Run one superstep, or raise ProgramFault.

        Until `deadline`, vote to go on without the master. The votes of all workers are returned too.
        With `computed`, the calls of `compute` have been made already.
        """
        report, started = Report(), time.perf_counter()
        computed = computed or self._compute(step, report)
        report.active, report.messages, report.partials = (
            len(self.state.active),
            computed.messages,
            computed.partials,
        )
        self._messages.prepare(computed, report)
        computed_at = time.perf_counter()

        vote = self._barrier_vote(computed, deadline)
        batches = self._messages.exchange(*self._mutator.collect(), vote, report)
        changes = self.mutate(batches)
        self.deliver(batches, changes, report, step.superstep)

        report.edges_written = self.state.partition.edges.written
        report.computing = computed.seconds + computed_at - started
        report.exchanging = time.perf_counter() - computed_at
        return report, [batch.barrier_vote for batch in batches if batch.barrier_vote is not None]

    def _compute(self, step: Step, report: Report) -> Computed:
        state = self.state
        if step.wake_all:
            state.wake(state.living())
            state.list_work()
        computed = self._tier.compute(step)
        if self._tracer is not None:
            report.calls = [
                replace(call, sent=[(target, loaded(message)) for target, message in call.sent])
                for call in self._tracer.take()
            ]
        return computed

    def _barrier_vote(self, computed: Computed, deadline: float | None) -> BarrierVote | None:
        state = self.state
        if deadline is None or time.monotonic() >= deadline:
            return None
        # Once the graph may change, only the master knows its size and whether all have halted.
        if state.requests.count or (state.addresses.count and state.spec.missing_vertex != "error"):
            return None
        return BarrierVote(bool(computed.messages or state.awake[state.active].any()), computed.partials)

    def mutate(self, batches: list[Batch]) -> Changes | None:
        """Apply the requests to change the graph. Return None if there are none for this partition."""
        requests, adds_edges = [], False
        for batch in batches:
            adds_edges |= batch.adds_edges
            if batch.requests is not None:
                requests.append(batch.requests)
        changes = self._mutator.apply(requests) if requests else None
        if adds_edges:
            self.state.partition.link(self.peers)
        return changes

    def deliver(self, batches: list[Batch], changes: Changes | None, report: Report, superstep: int) -> None:
        """Put what was sent in `superstep` into the inbox, and make the next work list."""
        state, arrived = self.state, [routed for batch in batches for routed in batch.routed]
        for routed in arrived:
            report.received += len(routed.indices)
        made = changes or _NO_CHANGES
        created = routing.deliver(state, self._tier, arrived, made.removed)
        if changes is not None or len(created):
            created = np.concatenate([made.created, created])
            report.mutated, report.edges_gained = True, made.edges_gained
            report.vertices_gained = len(created) - len(made.removed)
            report.created = state.partition.vertices.ids[created]
        state.list_work()
        routing.finish_sums(state, superstep)
        report.next_active = len(state.active)
