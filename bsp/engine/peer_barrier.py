"""Several supersteps on one command. A barrier among the peers costs far less than one through the master.

Each batch carries its sender's `BarrierVote`. From the votes, every worker works out what the master would:
the aggregators' values, and whether the run goes on. All see the same votes, so all stop together.
"""

import time
from typing import Any

from bsp.engine.report import Report
from bsp.engine.superstep import Engine
from bsp.engine.tier import ProgramFault, Step
from bsp.model.aggregators import MasterAggregator

# The workers report to the master at least this often, for the sake of progress and checkpoints.
_MAX_SECONDS = 0.2


def run_supersteps(engine: Engine, step: Step, most: int, totals: list[list[Any]]) -> list[Report]:
    """Run `step` and the following ones, up to `most` in all. `totals` are the aggregators' states."""
    reports, deadline = list[Report](), time.monotonic() + _MAX_SECONDS
    aggregators = [MasterAggregator(each) for each in engine.state.spec.aggregators] if most > 1 else []
    for aggregator, total in zip(aggregators, totals, strict=False):
        aggregator.total = total
    while True:
        try:
            report, votes = engine.superstep(step, deadline if len(reports) + 1 < most else None)
        except ProgramFault as fault:
            fault.superstep = step.superstep
            raise
        waited, report.bytes_sent = engine.peers.take_traffic()
        report.exchanging -= waited
        reports.append(report)
        if len(votes) < engine.peers.size or not any(vote.busy for vote in votes):
            return reports
        try:
            for position, aggregator in enumerate(aggregators):
                aggregator.reduce([vote.partials[position] for vote in votes])
        except (Exception, SystemExit):
            return reports  # The master meets the same error, and reports it.
        aggregates = [aggregator.value for aggregator in aggregators]
        step = Step(step.superstep + 1, step.num_vertices, step.num_edges, aggregates)
