"""What is done at each barrier for the user's sake: traces, progress, and a hint for a run that stalls."""

import logging
import reprlib
import sys
import time
from typing import Any

from bsp.cluster.pool import WorkerPool
from bsp.engine.report import Report
from bsp.master.control import Control
from bsp.master.naming import Naming
from bsp.master.progress import Progress
from bsp.model.errors import printable
from bsp.service.protocol import Digest
from bsp.statistics import TraceStep

# Values are compared at supersteps 32, 64, 128 and so on. The hint is given from superstep 512 on, or sooner
# if the values have stayed the same for 5 seconds.
_FIRST_CHECK, _PATIENT_SUPERSTEPS, _PATIENT_SECONDS = 32, 512, 5.0
_SHOWN_ITEMS = _MAX_PERIOD = 8


class Watcher:
    """Shows the user what a run does: it updates the progress, prints traces, and warns of a stalled run.

    The loop calls `after_barrier` for each command. To detect a stall, the watcher compares the counts, the
    aggregators and a checksum of all values at supersteps that are powers of two.

    `trace` holds the steps of each traced vertex, by the user's id. `_last_check` holds what the previous
    comparison found, and its time.
    """

    def __init__(self, pool: WorkerPool, naming: Naming, progress: Progress, traced: list[int]) -> None:
        self._pool, self._naming, self._progress = pool, naming, progress
        self.trace: dict[Any, list[TraceStep]] = {naming.label(vertex): [] for vertex in traced}
        self._last_check: tuple[Any, float] | None = None
        self._hinted = False

    def rewind(self, superstep: int) -> None:
        """Forget what happened from this superstep on, as a recovery will run it again."""
        self._last_check = None
        for steps in self.trace.values():
            steps[:] = [step for step in steps if step.superstep < superstep]

    def next_check(self, superstep: int) -> int:
        """Return the superstep before which the workers must next stop, for their values to be compared."""
        return max(_FIRST_CHECK, 1 << superstep.bit_length())

    def after_barrier(self, control: Control, reports: list[Report]) -> None:
        self._progress.latest = control.history.latest(1)[0]
        if self.trace:
            self._take_trace(control, reports)
        superstep = control.superstep
        if superstep == self.next_check(superstep - 1) and not self._hinted:
            self._check_for_change(control)

    def _take_trace(self, control: Control, reports: list[Report]) -> None:
        naming, value, message = self._naming, control.spec.value, control.spec.message
        for call in sorted(
            (call for report in reports for call in report.calls), key=lambda call: call.vertex
        ):
            # A value that is not plain data comes as text.
            before, after = (
                each if isinstance(each, str) else naming.shown(value, each)
                for each in (call.before, call.after)
            )
            received = [naming.shown(message, each) for each in call.messages]
            sent = [(naming.label(target), naming.shown(message, each)) for target, each in call.sent]
            step = TraceStep(control.superstep - 1, received, before, after, sent, call.halted)
            self.trace[naming.label(call.vertex)].append(step)
            print(_trace_line(naming.label(call.vertex), step), file=sys.stderr)

    def _check_for_change(self, control: Control) -> None:
        (*recent, stats), now = control.history.latest(1 + _MAX_PERIOD), time.monotonic()
        # A digest reads every value, so it is taken only of a run that seems to repeat itself.
        if not any((each.active, each.messages) == (stats.active, stats.messages) for each in recent):
            self._last_check = None
            return
        state = (stats.active, stats.messages, stats.aggregators, self._pool.broadcast(Digest()))
        last, self._last_check = self._last_check, (state, now)
        if last is None or last[0] != state:
            return
        if control.superstep >= _PATIENT_SUPERSTEPS or now - last[1] >= _PATIENT_SECONDS:
            self._hinted = True
            logging.getLogger("bsp").warning(
                "the values are the same as %d supersteps ago, and %d vertices are still active. A run ends "
                "when every vertex has called vertex.vote_to_halt(), and none sends a message.",
                control.superstep // 2,
                stats.active,
            )


def _trace_line(vertex: Any, step: TraceStep) -> str:
    received = _listed([_brief.repr(each) for each in step.messages[:_SHOWN_ITEMS]], len(step.messages))
    sends = [f"{_brief.repr(message)} to {target!r}" for target, message in step.sent[:_SHOWN_ITEMS]]
    return printable(
        f"superstep {step.superstep}, vertex {vertex!r}: got {received}; value {_brief.repr(step.before)} -> "
        f"{_brief.repr(step.after)}; sent {_listed(sends, len(step.sent))}; "
        + ("voted to halt" if step.halted else "stays active")
    )


def _listed(shown: list[str], count: int) -> str:
    return (", ".join(shown) or "nothing") + (
        f" and {count - len(shown):,} more" if count > len(shown) else ""
    )


_brief = reprlib.Repr()
_brief.maxother = _brief.maxstring = 120
