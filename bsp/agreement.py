"""Whether two runs gave the same answer, but for the rounding of floats."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bsp.engine.storage.arrays import Array
from bsp.io.writing.display import shown
from bsp.model.plain_data.plain_types import plain_type
from bsp.result import Result, columns_of

_ABSOLUTE = 1e-12


@dataclass(frozen=True)
class Tolerance:
    """How far two floats may be apart and still count as the same.

    Terms that cancel leave a remainder near zero, which no relative tolerance covers. So floats also count
    as the same if they are within 1e-12 of each other.
    """

    relative: float
    scales_with_array: bool = False
    """Whether, in a column or another array, that 1e-12 is multiplied by the largest finite magnitude."""


_DEFAULT = Tolerance(relative=1e-6, scales_with_array=True)


@dataclass(frozen=True)
class Answer:
    """All that is compared. Unlike a result, it keeps no graph in memory."""

    ids: Array
    columns: dict[str, Array]
    aggregators: dict[str, Any]

    @classmethod
    def of(cls, result: Result) -> Self:
        return cls(result.ids, dict(columns_of(result)), result.aggregators)


def difference(expected: Answer, found: Answer, tolerance: Tolerance = _DEFAULT) -> str | None:
    """Describe the first difference, or return None."""
    if not np.array_equal(expected.ids, found.ids):
        return f"it ends with other vertices: {len(found.ids):,} against {len(expected.ids):,}"
    for name, rows in differing_rows(expected, found, tolerance).items():
        vertex, ours, theirs = (
            shown(each[rows[:1]].tolist()[0], digits=9)
            for each in (found.ids, found.columns[name], expected.columns[name])
        )
        return (
            f"{name} differs at {len(rows):,} of {len(expected.ids):,} vertices, "
            f"first at {vertex}: {ours} against {theirs}"
        )
    for name in differing_aggregators(expected, found, tolerance):
        ours, theirs = (shown(each.aggregators[name], digits=9) for each in (found, expected))
        return f"the aggregator {name} is {ours} against {theirs}"
    return None


def differing_rows(expected: Answer, found: Answer, tolerance: Tolerance) -> dict[str, Array]:
    """Return the rows that differ, for each column that has any. The answers must have the same ids."""
    rows = {
        name: np.flatnonzero(~_matches(column, found.columns[name], tolerance))
        for name, column in expected.columns.items()
    }
    return {name: each for name, each in rows.items() if len(each)}


def differing_aggregators(expected: Answer, found: Answer, tolerance: Tolerance) -> list[str]:
    """Return the names of the aggregators whose values differ."""
    return [
        name
        for name, value in expected.aggregators.items()
        if not same(value, found.aggregators[name], tolerance)
    ]


def same(a: Any, b: Any, tolerance: Tolerance) -> bool:
    """Return whether two pieces of plain data are equal but for the rounding of floats. NaN equals NaN."""
    a, b = (each.tolist() if isinstance(each, np.generic) else each for each in (a, b))
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return a.shape == b.shape and bool(_matches(a.ravel(), b.ravel(), tolerance).all())
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return False
    if isinstance(a, float | np.floating) and isinstance(b, float | np.floating):
        return math.isclose(a, b, rel_tol=tolerance.relative, abs_tol=_ABSOLUTE) or (a != a and b != b)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(same(x, y, tolerance) for x, y in zip(a, b, strict=True))
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(same(value, b[key], tolerance) for key, value in a.items())
    if type(a) is type(b) and not isinstance(a, set | frozenset):
        row = plain_type(type(a))
        if row is not None and not row.immutable:
            return same([*row.parts(a)], [*row.parts(b)], tolerance)
    return bool(a == b or (a != a and b != b))


def _matches(a: Array, b: Array, tolerance: Tolerance) -> Array:
    """Compare two flat arrays of one length, item by item."""
    if a.dtype.kind in "OV" or b.dtype.kind in "OV":  # Objects or records, which may hold floats.
        pairs = zip(a.tolist(), b.tolist(), strict=True)
        return np.fromiter((same(x, y, tolerance) for x, y in pairs), bool, len(a))
    if a.dtype.kind in "fc" and b.dtype.kind in "fc":
        scale = np.abs(a[np.isfinite(a)]).max(initial=0) if tolerance.scales_with_array else 1
        return np.isclose(a, b, rtol=tolerance.relative, atol=_ABSOLUTE * scale, equal_nan=True)
    return np.asarray(a == b)
