"""Dates, times and durations as one int each, their *ticks*, which is how compiled code holds them.

A date's ticks are its ordinal. The others count microseconds: a datetime from the day with the ordinal 0.
"""

import datetime as dt
from typing import Any

from bsp.model.kinds import INT_MAX, INT_MIN

MOMENTS = (dt.date, dt.time, dt.datetime, dt.timedelta)

_TICK, _DAY = dt.timedelta.resolution, dt.timedelta(days=1)


def ticks_of(item: Any) -> int | None:
    """Return None for a time with a zone or a fold, and for a duration that does not fit in 64 bits."""
    if type(item) is dt.date:
        return item.toordinal()
    if getattr(item, "tzinfo", None) is not None or getattr(item, "fold", 0) != 0:
        return None
    if type(item) is dt.time:
        item = dt.datetime.combine(dt.date.min, item) - dt.datetime.min
    elif type(item) is dt.datetime:
        item = item - dt.datetime.min + _DAY
    ticks: int = item // _TICK
    return ticks if INT_MIN <= ticks <= INT_MAX else None


def from_ticks(cls: type, ticks: int) -> Any:
    if cls is dt.date:
        return dt.date.fromordinal(ticks)
    if cls is dt.time:
        return (dt.datetime.min + ticks * _TICK).time()
    return dt.datetime.min + (ticks * _TICK - _DAY) if cls is dt.datetime else ticks * _TICK
