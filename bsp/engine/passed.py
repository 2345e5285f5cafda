"""A worker's record of the barriers that it has passed among its peers, since the master's command."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bsp.engine.report import COUNTS, Report, Reports, aggregate_row, as_row
from bsp.engine.tier import Step
from bsp.model.aggregators import AggregatorSpec, MasterAggregator
from bsp.model.failure import Failure

MAX_SUPERSTEPS = 1 << 16
"""How many supersteps one command may run."""


class Passed:
    """Stands in for the master between two of its barriers: it has the aggregators, and the next `step`.

    `counts` and `aggregates` have a row for each of the `count` barriers so far. Another may be passed if
    there are fewer than `most`, and it is before `deadline` on the monotonic clock. Python passes one with
    `add`. Machine code fills in rows itself, and its caller then calls `advance`.
    """

    def __init__(
        self, specs: Sequence[AggregatorSpec], step: Step, totals: list[list[Any]], most: int, deadline: float
    ) -> None:
        self._specs, self.step, self.most, self.deadline = specs, step, most, deadline
        self.aggregators = [MasterAggregator(each) for each in specs]
        for aggregator, total in zip(self.aggregators, totals, strict=True):
            aggregator.total = total
        self.count = 0
        self.counts = np.empty((most, len(COUNTS)), np.int64)
        self.aggregates = np.empty(most, aggregate_row(specs))
        self._failed: tuple[str, Failure] | None = None

    def add(self, report: Report, partials: list[list[list[Any]]]) -> bool:
        """Pass a barrier, given what each worker added to the aggregators. Return False if an op raises."""
        for position, aggregator in enumerate(self.aggregators):
            try:
                aggregator.reduce([each[position] for each in partials])
            except (Exception, SystemExit) as error:
                self._failed = self._specs[position].name, Failure.of(error)
                return False
        self.counts[self.count] = report.counts()
        self.aggregates[self.count] = as_row(self._specs, self.aggregators)
        self._go_to(self.count + 1)
        return True

    def advance(self, count: int) -> None:
        """Take over the rows up to `count`. All aggregators must be of numbers."""
        if count > self.count:
            row = self.aggregates[count - 1 : count]
            for spec, aggregator in zip(self._specs, self.aggregators, strict=True):
                aggregator.total = spec.kind.to_list(row[spec.name]) if row[f"has {spec.name}"][0] else []
            self._go_to(count)

    def _go_to(self, count: int) -> None:
        step, aggregates = self.step, [aggregator.value for aggregator in self.aggregators]
        self.step = Step(step.superstep + count - self.count, step.num_vertices, step.num_edges, aggregates)
        self.count = count

    def reports(self, last: Report, with_aggregators: bool) -> Reports:
        reports = Reports(last, self.counts[: self.count] if self.count else None, failed=self._failed)
        if self.count and with_aggregators:
            reports.aggregates = self.aggregates[: self.count].view(np.int64)
            reports.totals = None if self._failed else [aggregator.total for aggregator in self.aggregators]
        return reports
