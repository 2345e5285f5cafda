"""Supersteps as rounds: one to compute, and one more for a barrier that may change the graph.

The shuffle brings each vertex its state and its messages, and the reducer calls `compute` once. So that
NumPy's overhead is shared, the reducer hands the engine some vertices at a time.
"""

import dataclasses
import operator
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from bsp.comm.communicator import Loopback
from bsp.engine.interpreter.tier import Interpreter
from bsp.engine.messaging.exchange import Batch
from bsp.engine.outcome import require_plain_values
from bsp.engine.report import Report
from bsp.engine.state import State
from bsp.engine.superstep import Engine
from bsp.engine.tier import Fault, Step
from bsp.mapreduce.job import BatchJob, Pairs
from bsp.mapreduce.simulation import records
from bsp.mapreduce.simulation.records import VERTEX, Gathered
from bsp.master.control import Control
from bsp.master.faults import error_for
from bsp.master.options import Options
from bsp.model.aggregators import Aggregator
from bsp.model.combiners import MAX
from bsp.model.errors import Error
from bsp.model.spec import ProgramSpec

# A batch goes to the engine once it has this many records and edges.
_BATCH_SIZE = 1 << 14


class SimulatedMaster:
    """The Pregel master of a simulation, which passes each barrier between two rounds.

    It uses the same `Control` as a native run, and returns its state as plain data for the job to keep in a
    counter, which checkpoints hold. It stays in the master's process: a worker unpickles it as None.
    """

    def __init__(self, new_control: Callable[[], Control], options: Options) -> None:
        self._new_control, self._options = new_control, options
        self._control: Control | None = None
        self._turn: int | None = None
        self._began = time.perf_counter()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def control_at(self, saved: dict[str, Any] | None) -> Control:
        """Return the state that `advance` saved, which after a recovery is not the latest."""
        if self._control is None or saved is None or saved["turn"] != self._turn:
            self._control = self._new_control()
            if saved is not None:
                self._control.restore(saved)
        return self._control

    def advance(self, saved: dict[str, Any] | None, reports: list[Report]) -> dict[str, Any]:
        """Pass the barrier, and return the state with the next step, which is None at the end."""
        control, cap = self.control_at(saved), self._options.max_supersteps
        if saved is not None:
            control.pass_barrier(reports, time.perf_counter() - self._began)
            if self._options.on_superstep is not None:
                self._options.on_superstep(control.history.latest(1)[0])
        step, self._began, self._turn = control.plan(), time.perf_counter(), control.superstep
        capped = step is not None and cap is not None and step.superstep >= cap
        planned = None if step is None or capped else vars(step)
        return control.saved() | {"turn": self._turn, "step": planned, "converged": not capped}

    def explain(self, faults: Sequence[Fault]) -> Error:
        control = self._control or self._new_control()
        return error_for(faults, control.spec, control.superstep, control.naming)


class Supersteps(BatchJob):
    """The job that runs a vertex program, repeating until the program ends.

    A record's key is the vertex that it is for, so the mapper is the identity. The reducer computes a
    superstep. If a vertex asked for a mutation or sent a message by id, `unsettled` is set, and one more
    round applies those before the barrier is passed. `state` holds the master's state and the next step.
    """

    state: Aggregator[Any] = Aggregator(MAX, object, persistent=True, initial=None)
    reports: Aggregator[Any] = Aggregator(operator.add, object, initial=[])
    # Set between the two rounds of a superstep: what the first reported, and the vertices to remove.
    barrier: Aggregator[Any] = Aggregator(MAX, object, persistent=True, initial=None)
    removals: Aggregator[Any] = Aggregator(operator.add, object, initial=[])
    unsettled = Aggregator(MAX, bool)

    def __init__(
        self, spec: ProgramSpec, directed: bool, seed: int, master: SimulatedMaster, name: str
    ) -> None:
        self._spec, self._directed, self._seed = spec, directed, seed
        self._master, self._name = master, name

    def __repr__(self) -> str:
        return self._name

    def reduce_all(self, groups: Iterator[tuple[Any, Iterator[Any]]]) -> Pairs:
        if self.state.value is None:  # The first round only partitions the vertices.
            yield from ((vertex, record) for vertex, values in groups for record in values)
            return
        step, barrier = Step(**self.state.value["step"]), self.barrier.value
        everyone = bool(barrier["removed"]) if barrier else step.wake_all
        gathered = Gathered()
        for vertex, values in groups:
            own = [*values]
            if len(own) == 1 and own[0][0] == VERTEX and not own[0][3] and not everyone:
                yield vertex, own[0]
                continue
            gathered.add(vertex, own)
            if gathered.size >= _BATCH_SIZE:
                yield from self._settle(gathered, step) if barrier else self._compute(gathered, step)
                gathered = Gathered()
        if gathered.keys:
            yield from self._settle(gathered, step) if barrier else self._compute(gathered, step)

    def _compute(self, gathered: Gathered, step: Step) -> Pairs:
        state = gathered.state(self._spec, self._directed, self._seed)
        _receive(state, gathered.batch(self._spec, ()), Report(), step.superstep - 1)
        if step.wake_all:
            state.active = state.living()
        # Each message becomes a record, and is combined where it arrives.
        state.spec = dataclasses.replace(self._spec, combiner=None)
        computed = Interpreter(state).compute(step)
        require_plain_values(state)
        awake = state.active[state.awake[state.active]]
        self.unsettled.add(bool(state.requests.count or state.addresses.count))
        report = Report(len(state.active), computed.messages, len(awake) + computed.messages)
        self.reports.add([vars(report) | {"partials": computed.partials}])
        requests, removed = records.request_records(state)
        self.removals.add(removed)
        yield from records.vertex_records(state, awake)
        yield from records.message_records(state)
        yield from requests

    def _settle(self, gathered: Gathered, step: Step) -> Pairs:
        """Apply requests and deliver by id, so that the master knows the graph and who is active."""
        state, report = gathered.state(self._spec, self._directed, self._seed), Report()
        batch = gathered.batch(self._spec, self.barrier.value["removed"])
        _receive(state, batch, report, step.superstep)
        nothing_added: list[Any] = [[] for _ in self._spec.aggregators]
        self.reports.add([vars(report) | {"received": 0, "partials": nothing_added}])
        yield from records.vertex_records(state, state.active)
        yield from records.inbox_records(state)

    def repeat(self) -> bool:
        if self.unsettled.value:
            computed = [each | {"next_active": 0} for each in self.reports.value]
            self.barrier.value = {"reports": computed, "removed": sorted({*self.removals.value})}
            return True
        earlier = self.barrier.value["reports"] if self.barrier.value else []
        reports, self.barrier.value = [*map(_report_from, (*earlier, *self.reports.value))], None
        self.state.value = self._master.advance(self.state.value, reports)
        return self.state.value["step"] is not None


def _receive(state: State, batch: Batch, report: Report, superstep: int) -> None:
    engine = Engine(state, Interpreter(state), Loopback())
    engine.deliver([batch], engine.mutate([batch]), report, superstep)


def _report_from(saved: dict[str, Any]) -> Report:
    """A checkpoint of another release may have other fields. Those that a simulation sets are the same."""
    known = {field.name for field in dataclasses.fields(Report)}
    return Report(**{name: value for name, value in saved.items() if name in known})
