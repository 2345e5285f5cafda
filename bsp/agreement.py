"""Whether two runs gave the same answer, but for the rounding of floats."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bsp.engine.storage.arrays import Array
from bsp.io.writing.display import shown
from bsp.result import Result, columns_of

_RELATIVE = 1e-6
# Terms that cancel leave a remainder, which is small only beside the other values of its column.
_OF_THE_LARGEST = 1e-12


@dataclass(frozen=True)
class Answer:
    """All that is compared. Unlike a result, it keeps no graph in memory."""

    ids: Array
    columns: dict[str, Array]
    aggregators: dict[str, Any]

    @classmethod
    def of(cls, result: Result) -> Self:
        return cls(result.ids, dict(columns_of(result)), result.aggregators)


def difference(expected: Answer, found: Answer) -> str | None:
    """Describe the first difference, or return None."""
    if not np.array_equal(expected.ids, found.ids):
        return f"it ends with other vertices: {len(found.ids):,} against {len(expected.ids):,}"
    for name, column in expected.columns.items():
        rows = np.flatnonzero(~_matches(column, found.columns[name]))
        if len(rows):
            vertex, ours, theirs = (
                shown(each[rows[:1]].tolist()[0], digits=9)
                for each in (found.ids, found.columns[name], column)
            )
            return (
                f"{name} differs at {len(rows):,} of {len(column):,} vertices, "
                f"first at {vertex}: {ours} against {theirs}"
            )
    for name, value in expected.aggregators.items():
        if not _same(value, other := found.aggregators[name]):
            return f"the aggregator {name} is {shown(other, digits=9)} against {shown(value, digits=9)}"
    return None


def _matches(a: Array, b: Array) -> Array:
    if a.dtype.hasobject or b.dtype.hasobject:
        return np.fromiter(map(_same, a.tolist(), b.tolist()), bool, len(a))
    if a.dtype.kind in "fc" and b.dtype.kind in "fc":
        largest = np.abs(a[np.isfinite(a)]).max(initial=0)
        return np.isclose(a, b, rtol=_RELATIVE, atol=_OF_THE_LARGEST * largest, equal_nan=True)
    return np.asarray(a == b)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return type(a) is type(b) and a.shape == b.shape and bool(_matches(a.ravel(), b.ravel()).all())
    if isinstance(a, float | np.floating) and isinstance(b, float | np.floating):
        return math.isclose(a, b, rel_tol=_RELATIVE, abs_tol=_OF_THE_LARGEST) or (a != a and b != b)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(value, b[key]) for key, value in a.items())
    return bool(a == b)
