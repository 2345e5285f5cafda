"""The master's part of a run's state, and the call of the program's `master_compute`."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bsp.engine.report import Report
from bsp.engine.tier import Step
from bsp.master.naming import Naming
from bsp.model.aggregators import MasterAggregator
from bsp.model.errors import ClusterError
from bsp.model.failure import Failure
from bsp.model.kinds import ID, Kind
from bsp.model.program import VertexProgram
from bsp.model.spec import ProgramSpec
from bsp.statistics import SuperstepStats, WorkerStats

_COUNTS = ("superstep", "num_vertices", "num_edges", "num_active", "mutated", "edges_written")
_HISTORY = ("active", "messages", "seconds")


@contextlib.contextmanager
def users_code(headline: str) -> Iterator[None]:
    """Turn an exception in the user's code on the master into the error that it would be on a worker."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise Failure.of(error).to_error(headline) from None


class MasterView:
    """The `master` of `master_compute`."""

    __slots__ = ("_control",)

    def __init__(self, control: "Control") -> None:
        self._control = control

    @property
    def superstep(self) -> int:
        return self._control.superstep

    @property
    def num_vertices(self) -> int:
        return self._control.num_vertices

    @property
    def quiet(self) -> bool:
        return not (self.num_vertices if self._control.waking_all else self._control.num_active)

    def halt(self) -> None:
        self._control.halted = True

    def wake_all(self) -> None:
        self._control.waking_all = True


@dataclass
class Control:
    """The master's state of a run, which decides on each superstep and sums up what the workers did in it.

    `plan` runs `master_compute` and returns the next `Step`. `pass_barrier` then adds the workers' reports to
    the counts, reduces the aggregators, and advances `superstep`.

    It holds the counts of vertices, edges and active vertices, the aggregators and the history, but no
    vertex's value. `saved` and `restore` convert that state for a checkpoint.
    """

    spec: ProgramSpec
    naming: Naming
    num_vertices: int
    num_edges: int
    num_active: int
    superstep: int = 0
    allowed_supersteps: int = 1
    """How many supersteps the latest RunSupersteps let the workers run without returning to the master."""
    single_until: int = 0
    """Before this superstep, each command runs only one superstep. It is set after a recovery."""
    halted: bool = False
    waking_all: bool = False
    """`halted` and `waking_all` are what the latest call of `master_compute` asked for."""
    mutated: bool = False
    edges_written: bool = False
    history: list[SuperstepStats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.aggregators = {each.name: MasterAggregator(each) for each in self.spec.aggregators}
        self._program = self.spec.bind(self.aggregators)
        own = getattr(self._program.master_compute, "__func__", None)
        self.has_master_compute = own is not VertexProgram.master_compute

    def plan(self) -> Step | None:
        """Run `master_compute`, and return the next superstep, or None at the end of the run."""
        master, self.halted, self.waking_all = MasterView(self), False, False
        if self.has_master_compute:
            with users_code(f"{self.spec.name}.master_compute failed before superstep {self.superstep}"):
                self._program.master_compute(master)
        if self.halted or master.quiet:
            return None
        aggregates = [aggregator.value for aggregator in self.aggregators.values()]
        return Step(self.superstep, self.num_vertices, self.num_edges, aggregates, self.waking_all)

    def totals(self) -> list[list[Any]]:
        return [aggregator.total for aggregator in self.aggregators.values()]

    def pass_barrier(self, reports: list[Report], seconds: float) -> None:
        active = messages = in_transit = self.num_active = 0
        for report in reports:
            active += report.active
            messages += report.messages
            in_transit += report.transmitted - report.received
            self.num_active += report.next_active
            self.num_vertices += report.vertices_gained
            self.num_edges += report.edges_gained
            self.mutated |= report.mutated
            self.edges_written |= report.edges_written
            if report.created is not None:
                self.naming.check_new(report.created, self.superstep)
        if in_transit:
            raise ClusterError(
                f"in superstep {self.superstep}, {in_transit} messages were sent but not received"
            )
        for position, (name, aggregator) in enumerate(self.aggregators.items()):
            try:
                aggregator.reduce([report.partials[position] for report in reports])
            except (Exception, SystemExit) as error:
                headline = f"the aggregator {name} of {self.spec.name} failed in superstep {self.superstep}"
                raise Failure.of(error).to_error(headline) from None
        workers = tuple([_worker_stats(report, seconds) for report in reports])
        aggregates = self.shown_aggregators(typed_only=True)
        self.history.append(SuperstepStats(self.superstep, active, messages, seconds, workers, aggregates))
        self.superstep += 1

    def shown_aggregators(self, typed_only: bool = False) -> dict[str, Any]:
        """Return their values in the user's ids. One whose name starts with "_" is private."""
        return {
            each.name: self._shown(each.kind, self.aggregators[each.name])
            for each in self.spec.aggregators
            if not each.name.startswith("_") and (each.kind.typed or not typed_only)
        }

    def _shown(self, kind: Kind, aggregator: MasterAggregator) -> Any:
        # An aggregator of ids that nothing was added to shows None. Its value is then the identity of its
        # operation, which might be mistaken for a vertex's id.
        return None if kind == ID and not aggregator.total else self.naming.shown(kind, aggregator.value)

    def saved(self) -> dict[str, Any]:
        """Return the state as a checkpoint holds it."""
        history = {name: np.array([getattr(each, name) for each in self.history]) for name in _HISTORY}
        totals = {name: each.total for name, each in self.aggregators.items()}
        return {name: getattr(self, name) for name in _COUNTS} | {"aggregators": totals, "history": history}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in _COUNTS:
            setattr(self, name, saved[name])
        for name, aggregator in self.aggregators.items():
            aggregator.total = saved["aggregators"][name]
        rows = zip(*(saved["history"][name].tolist() for name in _HISTORY), strict=True)
        self.history = [
            SuperstepStats(superstep, active, messages, seconds, (), {})
            for superstep, (active, messages, seconds) in enumerate(rows)
        ]


def _worker_stats(report: Report, seconds: float) -> WorkerStats:
    waiting = max(seconds - report.computing - report.exchanging, 0.0)
    counts = report.active, report.messages, report.bytes_sent
    return WorkerStats(
        report.computing, report.exchanging, waiting, *counts, "pull" if report.pulled else "push"
    )
