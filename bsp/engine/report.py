"""What a partition tells the master of each superstep."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bsp.engine.interpreter.tracing import Call
from bsp.engine.storage.arrays import Array
from bsp.model.aggregators import AggregatorSpec, MasterAggregator
from bsp.model.failure import Failure

ACTIVE, MESSAGES, IN_TRANSIT, BYTES, PULLED, COMPUTING, EXCHANGING = COUNTS = range(7)
"""The columns of a superstep's row of counts. The last two are in nanoseconds."""


@dataclass
class Report:
    """What a partition tells the master at the barrier."""

    active: int = 0
    messages: int = 0
    next_active: int = 0
    pulled: bool = False
    transmitted: int = 0
    received: int = 0
    """Messages as they travelled, combined or relayed. Over all partitions the two must agree."""
    partials: list[list[Any]] = field(default_factory=list)
    mutated: bool = False
    vertices_gained: int = 0
    edges_gained: int = 0
    created: Array | None = None
    """The ids of new vertices."""
    edges_written: bool = False
    calls: list[Call] = field(default_factory=list)
    computing: float = 0.0
    exchanging: float = 0.0
    """Seconds, without the wait for peers."""
    bytes_sent: int = 0

    def counts(self) -> tuple[int, ...]:
        counts = self.active, self.messages, self.transmitted - self.received, self.bytes_sent, self.pulled
        return *counts, int(self.computing * 1e9), int(self.exchanging * 1e9)


@dataclass
class Reports:
    """A partition's account of one command's supersteps: a row for each but the last, and all of that one.

    The barriers before the last were passed among the peers, so the graph did not change at them.
    """

    last: Report
    counts: Array | None = None
    """A row of `COUNTS` for each earlier superstep, if there is any."""
    aggregates: Array | None = None
    """For each earlier superstep, an `aggregate_row` of the values after it."""
    totals: list[list[Any]] | None = None
    """The aggregators' states before the last superstep. Only rank 0 gives these and `aggregates`."""
    failed: tuple[str, Failure] | None = None
    """An aggregator whose op raised at the last barrier."""


def aggregate_row(aggregators: Sequence[AggregatorSpec]) -> np.dtype[Any]:
    """Return the dtype that holds, for each aggregator, a value and whether anything has been added to it.

    Plain data has only room for a handle. Rows can be copied as words, and so are never empty.
    """
    names, formats, offsets, end = [], [], [], 0
    for each in aggregators:
        value = each.kind.dtype if each.kind.typed else np.dtype(np.int64)
        for name, dtype in ((each.name, value), (f"has {each.name}", np.dtype(np.bool_))):
            names.append(name)
            formats.append(dtype)
            offsets.append(end)
            end += -(-dtype.itemsize // 8) * 8
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": max(end, 8)})


def as_row(specs: Iterable[AggregatorSpec], aggregators: Iterable[MasterAggregator]) -> tuple[Any, ...]:
    """Return the aggregators' values in the form that is assigned to an `aggregate_row`."""
    row: list[Any] = []
    for spec, aggregator in zip(specs, aggregators, strict=True):
        row += aggregator.value if spec.kind.typed else 0, bool(aggregator.total)
    return tuple(row)
