"""The master's part of a run's state, and the call of the program's `master_compute`."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bsp.engine.report import IN_TRANSIT, Report, as_row
from bsp.engine.storage.arrays import Array
from bsp.engine.tier import Step
from bsp.master.history import History, shown_aggregate
from bsp.master.naming import Naming
from bsp.model.aggregators import MasterAggregator
from bsp.model.errors import ClusterError
from bsp.model.failure import Failure
from bsp.model.program import VertexProgram
from bsp.model.spec import ProgramSpec

_COUNTS = ("superstep", "num_vertices", "num_edges", "num_active", "mutated", "edges_written")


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
    workers: int = 0
    """How many workers the history tells apart."""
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

    def __post_init__(self) -> None:
        self.aggregators = {each.name: MasterAggregator(each) for each in self.spec.aggregators}
        self.history = History(self.spec.aggregators, self.naming, self.workers)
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

    def catch_up(
        self, seconds: Array, counts: Array, aggregates: Array, totals: list[list[Any]] | None
    ) -> None:
        """Take in the barriers that the workers have passed among themselves, as `Reports` has them."""
        in_transit = counts[:, :, IN_TRANSIT].sum(axis=1)
        for later in np.flatnonzero(in_transit).tolist():
            _require_all_received(int(in_transit[later]), self.superstep + later)
        self.history.extend(seconds, counts, aggregates)
        self.superstep += len(seconds)
        for aggregator, total in zip(self.aggregators.values(), totals or (), strict=False):
            aggregator.total = total

    def pass_barrier(self, reports: list[Report], seconds: float) -> None:
        in_transit = self.num_active = 0
        for report in reports:
            in_transit += report.transmitted - report.received
            self.num_active += report.next_active
            self.num_vertices += report.vertices_gained
            self.num_edges += report.edges_gained
            self.mutated |= report.mutated
            self.edges_written |= report.edges_written
            if report.created is not None:
                self.naming.check_new(report.created, self.superstep)
        _require_all_received(in_transit, self.superstep)
        for position, (name, aggregator) in enumerate(self.aggregators.items()):
            try:
                aggregator.reduce([report.partials[position] for report in reports])
            except (Exception, SystemExit) as error:
                raise self.aggregator_error(name, Failure.of(error)) from None
        aggregates = as_row(self.spec.aggregators, self.aggregators.values())
        self.history.append(seconds, [report.counts() for report in reports], aggregates)
        self.superstep += 1

    def aggregator_error(self, name: str, failure: Failure) -> Exception:
        return failure.to_error(
            f"the aggregator {name} of {self.spec.name} failed in superstep {self.superstep}"
        )

    def shown_aggregators(self) -> dict[str, Any]:
        """Return their values in the user's ids. One whose name starts with "_" is private."""
        return {
            spec.name: shown_aggregate(spec, each.value, bool(each.total), self.naming)
            for spec, each in zip(self.spec.aggregators, self.aggregators.values(), strict=True)
            if not spec.name.startswith("_")
        }

    def saved(self) -> dict[str, Any]:
        """Return the state as a checkpoint holds it."""
        totals = {name: each.total for name, each in self.aggregators.items()}
        counts = {name: getattr(self, name) for name in _COUNTS}
        return counts | {"aggregators": totals, "history": self.history.saved()}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in _COUNTS:
            setattr(self, name, saved[name])
        for name, aggregator in self.aggregators.items():
            aggregator.total = saved["aggregators"][name]
        self.history.restore(saved["history"])


def _require_all_received(in_transit: int, superstep: int) -> None:
    if in_transit:
        raise ClusterError(f"in superstep {superstep}, {in_transit} messages were sent but not received")
