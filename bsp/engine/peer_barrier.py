"""Several supersteps on one command. A barrier among the peers costs far less than one through the master.

Each batch carries its sender's `BarrierVote`. From the votes, every worker works out what the master would:
the aggregators' values, and whether the run goes on. All see the same votes, so all stop together.
"""

import time
from typing import Any, Protocol

from bsp.engine.passed import MAX_SUPERSTEPS, Passed
from bsp.engine.report import Report, Reports
from bsp.engine.superstep import Engine
from bsp.engine.tier import Computed, ProgramFault, Step

# The workers report to the master at least this often, for the sake of progress and checkpoints.
_MAX_SECONDS = 0.2


class RunsAhead(Protocol):
    """Machine code that runs the ordinary supersteps without the engine's Python."""

    def run_ahead(self, passed: Passed) -> Computed | None:
        """Pass any number of barriers. If `compute` has then run for `passed.step`, return what it made."""


def run_supersteps(
    engine: Engine, loop: RunsAhead | None, step: Step, most: int, totals: list[list[Any]]
) -> Reports:
    """Run `step` and the following ones, up to `most` in all. `totals` are the aggregators' states."""
    passed = None
    try:
        if most == 1:
            return Reports(_superstep(engine, step, None, None)[0])
        deadline = time.monotonic() + _MAX_SECONDS
        passed = Passed(engine.state.spec.aggregators, step, totals, min(most, MAX_SUPERSTEPS) - 1, deadline)
        while True:
            computed = None if loop is None else loop.run_ahead(passed)
            may_go_on = passed.count < passed.most
            report, votes = _superstep(engine, passed.step, deadline if may_go_on else None, computed)
            goes_on = len(votes) == engine.peers.size and any(vote.busy for vote in votes)
            if not goes_on or not passed.add(report, [vote.partials for vote in votes]):
                return passed.reports(report, with_aggregators=engine.peers.rank == 0)
    except ProgramFault as fault:
        if fault.superstep is None:
            fault.superstep = (passed.step if passed else step).superstep
        raise


def _superstep(
    engine: Engine, step: Step, deadline: float | None, computed: Computed | None
) -> tuple[Report, list[Any]]:
    report, votes = engine.superstep(step, deadline, computed)
    waited, report.bytes_sent = engine.peers.take_traffic()
    report.exchanging -= waited
    return report, votes
