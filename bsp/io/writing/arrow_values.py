"""Columns of plain data as Arrow arrays, and Arrow's columns as plain data."""

import datetime as dt
import math
import zoneinfo
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.io.writing.arrow import from_numbers, to_numbers
from bsp.io.writing.simplifying import TEMPORAL, in_order, simplified
from bsp.model.plain_data.plain import ATOMS, is_dataclass

OF_ARRAYS = {b"bsp": b"arrays"}
"""The metadata of a list column that was written from NumPy arrays."""

# Arrow reads no Parquet schema of over 100 levels, and a list takes two.
_MAX_DEPTH = 32


def from_objects(items: Iterable[Any], wanted: Any = None, *, inner_dicts: bool = False) -> Any:
    """Return an Arrow array, or None if the items share no type that would hold them as they are.

    Arrow makes dicts one struct, giving each the keys of all the others. `inner_dicts` allows that in lists.
    """
    import pyarrow as pa

    items = [*items]
    try:
        if (joined := _from_arrays(items)) is not None:
            return joined if wanted is None else joined.cast(wanted)
        return pa.array(_all_for_arrow(items, 0, inner_dicts), wanted)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        return None


def _all_for_arrow(items: Any, depth: int, inner_dicts: bool) -> Any:
    if depth > _MAX_DEPTH:
        raise TypeError("nested too deeply")
    types = set(map(type, items)) - {type(None)}
    if types <= ATOMS:
        return items
    if not types.isdisjoint(TEMPORAL):
        naive = {getattr(item, "tzinfo", None) is None for item in items if item is not None}
        if len(types) > 1 or len(naive) > 1:
            raise TypeError("Arrow would convert all to the type of the first")
    return [_for_arrow(item, depth, inner_dicts) for item in items]


def _for_arrow(item: Any, depth: int, inner_dicts: bool) -> Any:
    if isinstance(item, dict):
        if not (inner_dicts and depth):
            raise TypeError("a dict is no struct")
        return {name: _all_for_arrow([each], depth + 1, True)[0] for name, each in item.items()}
    if is_dataclass(type(item)):
        if not (fields := simplified(item)):
            raise TypeError("Parquet has no struct without fields")
        return {name: _all_for_arrow([each], depth + 1, False)[0] for name, each in fields.items()}
    if type(item) is dt.time and item.tzinfo is not None:
        return item.isoformat()  # Arrow's times have no zone.
    item = in_order(item) if isinstance(item, set | frozenset) else simplified(item)
    return _all_for_arrow(item, depth + 1, inner_dicts) if isinstance(item, list | tuple) else item


def _from_arrays(items: list[Any]) -> Any:
    """Return a list column for arrays of numbers that differ at most in their length, and else None."""
    import pyarrow as pa

    arrays = [item for item in items if item is not None]
    if set(map(type, arrays)) != {np.ndarray}:
        return None
    layouts = {(array.dtype, array.shape[1:], array.ndim) for array in arrays}
    dtype, inner, dimensions = layouts.pop()
    if layouts or not dimensions or dtype.kind not in "biuf" or not dtype.isnative:
        return None

    def listed(values: Any, lengths: NDArray[Any], nulls: Any = None) -> Any:
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        if offsets[-1] >= 2**31:
            return pa.LargeListArray.from_arrays(from_numbers(offsets), values, mask=nulls)
        return pa.ListArray.from_arrays(from_numbers(offsets.astype(np.int32)), values, mask=nulls)

    joined = np.concatenate(arrays)
    column = _from_flat(joined.ravel())
    for axis in range(len(inner), 0, -1):
        column = listed(column, np.full(math.prod(joined.shape[:axis]), joined.shape[axis]))
    nulls = None if len(arrays) == len(items) else _from_flat(np.array([item is None for item in items]))
    return listed(column, np.array([0 if item is None else len(item) for item in items]), nulls)


def _from_flat(numbers: NDArray[Any]) -> Any:
    return (
        from_numbers(numbers.view(np.uint8)).cast("bool") if numbers.dtype == bool else from_numbers(numbers)
    )


def to_objects(column: Any) -> list[Any]:
    """Return a column's cells. A list of numbers is an array, so that no number becomes a Python object."""
    cells: list[Any] = []
    for chunk in getattr(column, "chunks", [column]):
        arrays = _to_arrays(chunk) if is_list(chunk.type) else None
        if arrays is None:
            arrays = chunk.to_pylist()
            arrays = [*map(_plain_times, arrays)] if "timestamp" in str(chunk.type) else arrays
        cells += arrays
    return cells


def is_list(arrow_type: Any) -> bool:
    import pyarrow as pa

    tests = (pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list)
    return any(test(arrow_type) for test in tests)


def _to_arrays(lists: Any) -> list[Any] | None:
    """Return None unless each list that is not null is a whole vector or matrix of numbers."""
    import pyarrow as pa

    def lengths_of(present: Any) -> NDArray[Any]:
        if pa.types.is_fixed_size_list(present.type):
            return np.full(len(present), present.type.list_size)
        return np.diff(to_numbers(present.offsets)) if len(present) else np.zeros(0, int)

    present = lists.drop_null() if lists.null_count else lists
    lengths, values, inner = lengths_of(present), present.flatten(), []
    rows = len(values)
    while is_list(values.type) and not values.null_count and len(sizes := np.unique(lengths_of(values))) == 1:
        inner.append(int(sizes[0]))
        values = values.flatten()
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean)
    if values.null_count or not any(test(values.type) for test in tests):
        return None
    is_bool = pa.types.is_boolean(values.type)
    numbers = to_numbers(values.cast("uint8")).astype(bool) if is_bool else to_numbers(values).copy()
    numbers, ends = numbers.reshape(rows, *inner), np.cumsum(lengths).tolist()
    arrays = map(numbers.__getitem__, map(slice, [0, *ends], ends))
    if not lists.null_count:
        return [*arrays]
    return [next(arrays) if valid else None for valid in lists.is_valid().to_pylist()]


def _plain_times(item: Any) -> Any:
    """Arrow gives the timestamps of pandas and the zones of pytz, where those are installed."""
    if isinstance(item, list | dict):
        return (
            [*map(_plain_times, item)]
            if isinstance(item, list)
            else {name: _plain_times(each) for name, each in item.items()}
        )
    if not isinstance(item, dt.datetime):
        return item
    if getattr(item, "nanosecond", 0):
        return item.to_datetime64()  # type: ignore[attr-defined]
    moment, zone = dt.datetime.combine(item.date(), item.timetz()), item.tzinfo
    if zone is None or isinstance(zone, dt.timezone | zoneinfo.ZoneInfo):
        return moment
    key, fixed = getattr(zone, "zone", None), dt.timezone(item.utcoffset() or dt.timedelta())
    moment = moment.replace(tzinfo=fixed)
    return moment if key in (None, "UTC") else moment.astimezone(zoneinfo.ZoneInfo(str(key)))
