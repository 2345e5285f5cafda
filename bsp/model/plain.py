"""Plain data: what an `object` value or message may hold, and how it is copied."""

import collections
from typing import Any

import numpy as np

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
    if cls in MAPPINGS:
        copied = {}
        for key, item in data.items():  # A comprehension would take a second frame for each level.
            copied[_copy(key)] = _copy(item)
        return copied if cls is dict else cls(copied)
    if is_named_tuple(cls):
        return tuple.__new__(cls, map(_copy, data))
    if (cls is np.ndarray or isinstance(data, np.generic)) and _holds_plain(data.dtype):
        return data.copy()
    what = f"an array of {data.dtype}" if cls is np.ndarray else cls.__qualname__
    raise TypeError(
        f"{what} is not plain data: use numbers, strings, bytes, lists, tuples, sets, dicts or NumPy arrays"
    )


def _holds_plain(dtype: np.dtype[Any]) -> bool:
    return (
        all(_holds_plain(dtype[name]) for name in dtype.names) if dtype.names else dtype.kind in _ARRAY_KINDS
    )
