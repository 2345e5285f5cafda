"""The supersteps as curves and a timeline, thinned out so that every peak and straggler survives."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from bsp.io.writing.display import duration, shown
from bsp.io.writing.simplifying import simplified
from bsp.model.plain_data.plain import is_dataclass
from bsp.statistics import SuperstepStats, WorkerStats

_STRETCHES = 400
"""A long history is cut into at most so many stretches of supersteps, about one for a chart's pixel."""
_TIMELINE_CELLS = 16_000
LARGEST_DRAWN = 1e150
"""Larger numbers are not drawn, as the arithmetic of a chart's axis might overflow."""


def activity(history: list[SuperstepStats]) -> dict[str, Any]:
    return {
        name: _curve([getattr(each, name) for each in history]) for name in ("active", "messages", "seconds")
    }


def aggregator_curves(history: list[SuperstepStats]) -> list[dict[str, Any]]:
    """Return a curve for each aggregator, or field of one, that is ever a finite number."""
    values: dict[str, list[Any]] = defaultdict(lambda: [None] * len(history))
    for position, stats in enumerate(history):
        for name, value in stats.aggregators.items():
            for field, number in _fields(name, value):
                values[field][position] = number
    curves = [{"name": name, **_curve(each)} for name, each in values.items()]
    return [curve for curve in curves if any(y is not None for y in curve["y"])]


def timeline(history: list[SuperstepStats]) -> dict[str, Any] | None:
    """Return a row of cells for each worker. A cell is its slowest superstep of a stretch."""
    timed = [each for each in history if each.workers]
    if not timed:
        return None
    size = max(len(each.workers) for each in timed)
    stretches = _stretches(len(timed), max(min(_STRETCHES, _TIMELINE_CELLS // size), 1))
    rows, totals = [], []
    for rank in range(size):
        own = [each.workers[rank] if rank < len(each.workers) else None for each in timed]
        busy = np.array([-1.0 if each is None else each.computing + each.exchanging for each in own])
        slowest = [stretch.start + int(busy[stretch].argmax()) for stretch in stretches]
        rows.append([_cell(timed[at].superstep, own[at]) for at in slowest])
        times = [(each.computing, each.exchanging, each.waiting) for each in own if each is not None]
        totals.append([sum(each) for each in zip(*times, strict=True)])
    notes = [_straggler(timed)] if size > 1 else []
    if len(stretches) < len(timed):
        notes.append(
            f"A cell shows the slowest of up to {math.ceil(len(timed) / len(stretches)):,} supersteps."
        )
    if len(timed) < len(history):
        notes.append(
            f"The run was resumed at superstep {timed[0].superstep:,}; earlier ones have no timeline."
        )
    bounds = [timed[stretch.start].superstep for stretch in stretches] + [timed[-1].superstep + 1]
    return {"bounds": bounds, "rows": rows, "totals": totals, "note": " ".join(notes)}


def _cell(superstep: int, stats: WorkerStats | None) -> dict[str, Any] | None:
    if stats is None:
        return None
    times = map(duration, (stats.computing, stats.exchanging, stats.waiting))
    return {
        "busy": round(stats.computing + stats.exchanging, 7),
        "lines": [
            f"superstep {superstep:,}, {stats.mode}",
            "computing {}, exchanging {}, waiting {}".format(*times),
            f"{stats.active:,} active, {stats.messages:,} messages, {stats.bytes:,} bytes",
        ],
    }


def _straggler(timed: list[SuperstepStats]) -> str:
    """Name the worker that held the others up for longest, and its worst superstep."""
    lags: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for stats in timed:
        ranked = sorted((each.computing + each.exchanging, rank) for rank, each in enumerate(stats.workers))
        last, rank = ranked[-1]
        lags[rank].append((last - ranked[-2:][0][0], stats.superstep))
    total, rank = max((sum(lag for lag, _ in each), rank) for rank, each in lags.items())
    worst, superstep = max(lags[rank])
    return (
        f"Worker {rank} held up the rest the most: {duration(total)} in all, "
        f"and {duration(worst)} in superstep {superstep:,}."
    )


def _curve(values: list[Any]) -> dict[str, Any]:
    """Keep both ends, and the lowest and highest point of each stretch. What is no finite number is a gap."""
    numbers = np.array([each if isinstance(each, Real | Decimal) else np.nan for each in values], np.float64)
    drawn = np.abs(numbers) < LARGEST_DRAWN
    low, high = np.where(drawn, numbers, np.inf), np.where(drawn, numbers, -np.inf)
    kept = {0, len(values) - 1} if values else set()
    for stretch in _stretches(len(values), _STRETCHES):
        kept |= {stretch.start + int(low[stretch].argmin()), stretch.start + int(high[stretch].argmax())}
    supersteps = sorted(kept)
    return {
        "x": supersteps,
        "y": [float(numbers[at]) if drawn[at] else None for at in supersteps],
        "text": [shown(values[at]) if drawn[at] else "" for at in supersteps],
    }


def _stretches(count: int, most: int) -> list[slice]:
    bounds = np.linspace(0, count, min(count, most) + 1).round().astype(int).tolist()
    return list(itertools.starmap(slice, itertools.pairwise(bounds)))


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "_fields"):
        for field, each in zip(value._fields, value, strict=True):
            yield from _fields(f"{name}.{field}", each)
    elif is_dataclass(type(value)):
        for field, each in simplified(value).items():
            yield from _fields(f"{name}.{field}", each)
    else:
        yield name, value
