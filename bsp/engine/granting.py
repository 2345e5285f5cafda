"""Several supersteps on one command. A barrier among the peers costs far less than one through the master."""

import time
from collections.abc import Callable
from typing import Any

from bsp.engine.superstep import Engine, Report
from bsp.engine.tier import ProgramFault, Step
from bsp.frozen import frozen
from bsp.model.aggregators import MasterAggregator
from bsp.model.spec import ProgramSpec

# The master hears from the workers at least this often, for the sake of progress and checkpoints.
_MAX_SECONDS = 0.2

Meter = Callable[[], tuple[float, int]]
"""Returns the seconds waited for peers and the bytes sent to them, since it was last called."""


@frozen
class Grant:
    """Leave to run `step`, and so many supersteps in all, for as long as the master would only say go on."""

    step: Step
    supersteps: int
    totals: list[list[Any]]
    """The state of each of the master's aggregators."""


def run_granted(engine: Engine, spec: ProgramSpec, grant: Grant, meter: Meter) -> list[Report]:
    """All workers see the same offers, so all stop after the same superstep."""
    step, reports, deadline = grant.step, list[Report](), time.monotonic() + _MAX_SECONDS
    aggregators = [MasterAggregator(each) for each in spec.aggregators] if grant.supersteps > 1 else []
    for aggregator, total in zip(aggregators, grant.totals, strict=False):
        aggregator.total = total
    while True:
        try:
            report, offers = engine.superstep(step, deadline if len(reports) + 1 < grant.supersteps else None)
        except ProgramFault as fault:
            fault.superstep = step.superstep
            raise
        waited, report.bytes_sent = meter()
        report.exchanging -= waited
        reports.append(report)
        if len(offers) < engine.workers or not any(offer.busy for offer in offers):
            return reports
        try:
            for position, aggregator in enumerate(aggregators):
                aggregator.reduce([offer.partials[position] for offer in offers])
        except (Exception, SystemExit):
            return reports  # The master meets the same error, and tells of it.
        aggregates = [aggregator.value for aggregator in aggregators]
        step = Step(step.superstep + 1, step.num_vertices, step.num_edges, aggregates)
