"""Plain data: what an `object` value or message may hold, and how it is copied."""

import collections
import datetime as dt
import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from bsp.model.plain_data.plain_types import DATACLASS, ENUM, plain_type

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes})
COLLECTIONS = (list, tuple, set, frozenset)
MAPPINGS = (dict, collections.Counter, collections.OrderedDict)
_ARRAY_KINDS = "biufcmMSU"

# Python's limit of recursion and msgpack's both lie above this, at a depth that depends on their versions.
SAFE_DEPTH = 200
TOO_DEEP = (
    f"a value or a message is nested too deeply, or contains itself. Keep within {SAFE_DEPTH} levels, "
    "for example with a flat list in place of a chain of pairs"
)


def is_named_tuple(cls: object) -> bool:
    return isinstance(cls, type) and issubclass(cls, tuple) and hasattr(cls, "_fields")


def is_dataclass(cls: object) -> bool:
    return isinstance(cls, type) and plain_type(cls) is DATACLASS


def snapshot(data: Any) -> Any:
    """Return a copy that shares nothing mutable with `data`, which must be plain."""
    try:
        return data if type(data) in ATOMS else _copy(data)
    except RecursionError:
        raise RecursionError(TOO_DEEP) from None


def _copy(data: Any) -> Any:
    cls = type(data)
    if cls in ATOMS:
        return data
    if cls in COLLECTIONS:
        return cls(data) if ATOMS.issuperset(map(type, data)) else cls(map(_copy, data))
    if cls is dict:
        copied = {}
        for key, item in data.items():  # A comprehension would take a second frame for each level.
            copied[_copy(key)] = _copy(item)
        return copied
    if cls is np.ndarray or isinstance(data, np.generic):
        if _holds_plain(data.dtype):
            return data.copy()
    elif (row := plain_type(cls)) is not None:
        if not row.immutable:
            return row.build(cls, [*map(_copy, row.parts(data))])
        if cls is dt.datetime or cls is dt.time:
            _copy(data.tzinfo)  # The zone may be of any class.
        return data
    raise _not_plain(data)


def _not_plain(data: Any) -> TypeError:
    what = f"an array of {data.dtype}" if type(data) is np.ndarray else type(data).__qualname__
    advice = "numbers, strings, bytes, lists, tuples, sets, dicts, dataclasses, Enums, dates or NumPy arrays"
    if isinstance(data, dt.tzinfo):
        advice = "datetime.timezone or zoneinfo.ZoneInfo"
    return TypeError(f"{what} is not plain data: use {advice}")


def are_plain_arrays(items: list[Any]) -> bool:
    """Return whether all are arrays of plain data or None, far sooner than `snapshot` would tell."""
    arrays = [item for item in items if item is not None]
    return set(map(type, arrays)) <= {np.ndarray} and all(map(_holds_plain, {each.dtype for each in arrays}))


def classes_in(items: Iterable[Any]) -> set[type]:
    """Return the dataclasses and Enums of which there are instances in some plain data, at any depth."""
    found, level = set(), [*items]
    while level:
        inner: list[Any] = []
        for cls in set(map(type, level)) - ATOMS:
            row = plain_type(cls)
            if row is DATACLASS or row is ENUM:
                found.add(cls)
            if cls is list or cls is dict or (row is not None and not row.immutable):
                alike = [item for item in level if type(item) is cls]
                parts: Any = row.parts if row else dict.items if cls is dict else iter
                inner += itertools.chain.from_iterable(map(parts, alike))
        level = inner
    return found


def _holds_plain(dtype: np.dtype[Any]) -> bool:
    return (
        all(_holds_plain(dtype[name]) for name in dtype.names) if dtype.names else dtype.kind in _ARRAY_KINDS
    )
