"""The superstep loop."""

import sys
import time
from collections.abc import Callable, Iterator

from bsp.cluster.pool import WorkerPool
from bsp.engine.report import Report
from bsp.master.checkpoints.checkpointing import Checkpoints
from bsp.master.control import Control
from bsp.master.options import Options
from bsp.master.watching import Watcher
from bsp.service.protocol import RunSupersteps
from bsp.statistics import SuperstepStats


class Stopwatch:
    """From the start of the first superstep to the last barrier, across recoveries."""

    first_start: float | None = None
    last_barrier = 0.0

    @property
    def seconds(self) -> float:
        return 0.0 if self.first_start is None else self.last_barrier - self.first_start


def run_supersteps(
    pool: WorkerPool,
    control: Control,
    options: Options,
    checkpoints: Checkpoints | None,
    watcher: Watcher,
    stopwatch: Stopwatch,
) -> bool:
    """Run until all vertices sleep with no message pending, or the program halts. Return False at the cap."""
    cap = sys.maxsize if options.max_supersteps is None else options.max_supersteps
    while step := control.plan():
        if step.superstep >= cap:
            return False
        # The workers pass barriers among themselves until the master is needed: at the cap, for a check of
        # the watcher, or for a checkpoint. `master_compute` and `on_superstep` need it at every barrier.
        until = min(cap, watcher.next_check(step.superstep), checkpoints.next_due() if checkpoints else cap)
        single = control.has_master_compute or options.on_superstep or step.superstep < control.single_until
        control.allowed_supersteps = 1 if single else until - step.superstep
        start = time.perf_counter()
        stopwatch.first_start = stopwatch.first_start or start

        by_worker = pool.broadcast(RunSupersteps(step, control.allowed_supersteps, control.totals()))
        stopwatch.last_barrier = time.perf_counter()
        for reports, seconds in _by_superstep(by_worker, stopwatch.last_barrier - start):
            control.pass_barrier(reports, seconds)
            watcher.after_barrier(control, reports)

        if checkpoints is not None:
            checkpoints.take_if_due()
        if options.on_superstep is not None:
            call_back(options.on_superstep, control.history[-1])
    return True


def call_back(on_superstep: Callable[[SuperstepStats], object], stats: SuperstepStats) -> None:
    """Call `on_superstep`. `shortage` looks for this frame in a traceback, to recognize the user's errors."""
    on_superstep(stats)


def _by_superstep(by_worker: list[list[Report]], seconds: float) -> Iterator[tuple[list[Report], float]]:
    """Give each superstep its slowest worker's time, and an equal share of the rest."""
    supersteps = [list(reports) for reports in zip(*by_worker, strict=True)]
    busy = [max(report.computing + report.exchanging for report in reports) for reports in supersteps]
    share = max(seconds - sum(busy), 0.0) / len(busy)
    return zip(supersteps, (each + share for each in busy), strict=True)
