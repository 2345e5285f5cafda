"""The statistics of a run's supersteps, kept as arrays: a run may have millions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bsp.engine import report
from bsp.engine.storage.arrays import Array
from bsp.master.naming import Naming
from bsp.model.aggregators import AggregatorSpec
from bsp.model.kinds import ID
from bsp.statistics import SuperstepStats, WorkerStats


class History:
    """For each superstep, its seconds, a row of `report.COUNTS` for each worker, and an `aggregate_row`.

    With no `workers`, as on MapReduce, there is one row of counts for all. So it is for the supersteps before
    a resume, which have no aggregates either.
    """

    def __init__(self, aggregators: Sequence[AggregatorSpec], naming: Naming, workers: int) -> None:
        self._shown = [each for each in aggregators if each.kind.typed and not each.name.startswith("_")]
        self._naming, self._workers = naming, workers
        self._length = self._restored = 0
        self._seconds = np.zeros(0)
        self._counts = np.zeros((0, max(workers, 1), len(report.COUNTS)), np.int64)
        self._aggregates = np.zeros(0, report.aggregate_row(aggregators))

    def __len__(self) -> int:
        return self._length

    def append(self, seconds: float, counts: list[tuple[int, ...]], aggregates: tuple[Any, ...]) -> None:
        row = self._grow(1).start
        self._seconds[row], self._aggregates[row] = seconds, aggregates
        self._counts[row] = counts if self._workers else np.sum(counts, axis=0)

    def extend(self, seconds: Array, counts: Array, aggregates: Array) -> None:
        """`aggregates` are the words of the rows."""
        rows = self._grow(len(seconds))
        self._seconds[rows], self._counts[rows] = seconds, counts
        self._aggregates[rows].view(np.int64)[:] = aggregates

    def _grow(self, count: int) -> slice:
        rows = slice(self._length, self._length + count)
        if rows.stop > len(self._seconds):
            room = max(2 * len(self._seconds), rows.stop, 64)
            self._seconds, self._counts, self._aggregates = (
                _with_room(each, room) for each in (self._seconds, self._counts, self._aggregates)
            )
        self._length = rows.stop
        return rows

    def truncate(self, length: int) -> None:
        self._length, self._restored = length, min(length, self._restored)

    def saved(self) -> dict[str, Array]:
        """Return what a checkpoint keeps."""
        counts = self._counts[: self._length].sum(axis=1)
        active, messages = counts[:, report.ACTIVE], counts[:, report.MESSAGES]
        return {"active": active, "messages": messages, "seconds": self._seconds[: self._length].copy()}

    def restore(self, saved: dict[str, Array]) -> None:
        self._length = 0
        rows = self._grow(len(saved["seconds"]))
        self._seconds[rows], self._counts[rows], self._restored = saved["seconds"], 0, rows.stop
        self._counts[rows, 0, report.ACTIVE] = saved["active"]
        self._counts[rows, 0, report.MESSAGES] = saved["messages"]

    def latest(self, count: int | None = None) -> list[SuperstepStats]:
        """Return the records of the last so many supersteps, or of all."""
        rows = slice(0 if count is None else max(self._length - count, 0), self._length)
        columns = [self._aggregator_column(each, self._aggregates[rows]) for each in self._shown]
        names, records = [each.name for each in self._shown], []
        timed = zip(self._seconds[rows].tolist(), self._counts[rows].tolist(), *columns, strict=True)
        for superstep, (seconds, counts, *aggregates) in enumerate(timed, rows.start):
            is_known = superstep >= self._restored
            workers = tuple([_worker_stats(each, seconds) for each in counts if is_known and self._workers])
            active, messages = (sum([each[at] for each in counts]) for at in (report.ACTIVE, report.MESSAGES))
            shown = dict(zip(names, aggregates, strict=True)) if is_known else {}
            records.append(SuperstepStats(superstep, active, messages, seconds, workers, shown))
        return records

    def _aggregator_column(self, spec: AggregatorSpec, rows: Array) -> list[Any]:
        pairs = zip(spec.kind.to_list(rows[spec.name]), rows[f"has {spec.name}"].tolist(), strict=True)
        return [shown_aggregate(spec, value, is_set, self._naming) for value, is_set in pairs]


def shown_aggregate(spec: AggregatorSpec, value: Any, is_set: bool, naming: Naming) -> Any:
    """Return an aggregator's value in the user's ids.

    One of ids that nothing was added to shows None. Its value is then the identity of its operation, which
    might be mistaken for a vertex's id.
    """
    return None if spec.kind == ID and not is_set else naming.shown(spec.kind, value)


def _with_room(array: Array, rows: int) -> Array:
    larger = np.zeros((rows, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def _worker_stats(counts: list[int], seconds: float) -> WorkerStats:
    computing, exchanging = counts[report.COMPUTING] / 1e9, counts[report.EXCHANGING] / 1e9
    sizes = counts[report.ACTIVE], counts[report.MESSAGES], counts[report.BYTES]
    waiting = max(seconds - computing - exchanging, 0.0)
    return WorkerStats(computing, exchanging, waiting, *sizes, "pull" if counts[report.PULLED] else "push")
