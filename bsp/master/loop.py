"""The superstep loop."""

import sys
import time
from collections.abc import Callable

import numpy as np

from bsp.cluster.pool import WorkerPool
from bsp.engine.report import COMPUTING, EXCHANGING, Reports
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
    is_watched = control.has_master_compute or options.on_superstep or watcher.trace
    while step := control.plan():
        if step.superstep >= cap:
            return False
        # The workers pass barriers among themselves until the master is needed: at the cap, for a check of
        # the watcher, or for a checkpoint. `master_compute`, `on_superstep` and a trace always need it.
        until = min(cap, watcher.next_check(step.superstep), checkpoints.next_due() if checkpoints else cap)
        single = is_watched or step.superstep < control.single_until
        control.allowed_supersteps = 1 if single else until - step.superstep
        start = time.perf_counter()
        stopwatch.first_start = stopwatch.first_start or start

        by_worker = pool.broadcast(RunSupersteps(step, control.allowed_supersteps, control.totals()))
        stopwatch.last_barrier = time.perf_counter()
        _pass_barriers(control, by_worker, stopwatch.last_barrier - start)
        watcher.after_barrier(control, [each.last for each in by_worker])

        if checkpoints is not None:
            checkpoints.take_if_due()
        if options.on_superstep is not None:
            call_back(options.on_superstep, control.history.latest(1)[0])
    return True


def call_back(on_superstep: Callable[[SuperstepStats], object], stats: SuperstepStats) -> None:
    """Call `on_superstep`. `shortage` looks for this frame in a traceback, to recognize the user's errors."""
    on_superstep(stats)


def _pass_barriers(control: Control, by_worker: list[Reports], seconds: float) -> None:
    """Give each superstep its slowest worker's time, and an equal share of the rest of `seconds`."""
    first, last = by_worker[0], [each.last for each in by_worker]
    if first.aggregates is not None:
        counts = np.stack([each.counts for each in by_worker if each.counts is not None], axis=1)
        busy = (counts[:, :, COMPUTING] + counts[:, :, EXCHANGING]).max(axis=1) / 1e9
        last_busy = max(report.computing + report.exchanging for report in last)
        share = max(seconds - float(busy.sum()) - last_busy, 0.0) / (len(busy) + 1)
        control.catch_up(busy + share, counts, first.aggregates, first.totals)
        seconds = last_busy + share
    if first.failed is not None:
        raise control.aggregator_error(*first.failed)
    control.pass_barrier(last, seconds)
