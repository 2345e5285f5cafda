"""One order and one hash for all plain data, which agree with `==` and are the same in every process."""

import dataclasses
import datetime as dt
import enum
import reprlib
import zlib
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import repeat
from typing import Any

import numpy as np

from bsp.engine.storage.arrays import Array
from bsp.engine.storage.partitioner import Partitioner
from bsp.model.plain_data.plain import MAPPINGS, is_dataclass, is_named_tuple
from bsp.model.plain_data.plain_types import plain_type

_NONE, _NUMBER, _NAN, _TEXT, _BYTES, _TIME, _TUPLE, _LIST, _SET, _DICT, _ARRAY, _OTHER = range(12)
_MICROSECOND = dt.timedelta(microseconds=1)

Form = tuple[Any, ...]
Shape = int | tuple[Any, ...] | None
"""The type that some keys share, if Python sorts them as it does their forms, and else None."""


def form_of(key: Any) -> Form:
    """Return a stand-in that can be hashed, and compared with that of any other key. NaNs are one key."""
    cls = type(key)
    if cls is str:
        return _TEXT, key
    if cls in (int, float, bool, complex):
        return (_NUMBER, key.real, key.imag) if key == key else (_NAN,)
    if cls is tuple or is_named_tuple(cls):
        return _TUPLE, *map(form_of, key)
    if cls is bytes:
        return _BYTES, key
    if key is None:
        return (_NONE,)
    if cls is list:
        return _LIST, *map(form_of, key)
    if cls in (set, frozenset):
        return _SET, *sorted(map(form_of, key))
    if cls in MAPPINGS or cls is defaultdict:
        return _DICT, *sorted(map(form_of, key.items()))
    if cls is np.ndarray:
        return _ARRAY, form_of(key.shape), *map(form_of, key.flat)
    if isinstance(key, np.datetime64 | np.timedelta64):
        return _TIME, str(key)
    if isinstance(key, np.generic):
        return form_of(complex(key) if isinstance(key, np.inexact) else key.item())
    if cls is Decimal or cls is Fraction:
        return (_NUMBER, key, 0) if key == key else (_NAN,)
    if cls is bytearray:
        return _BYTES, bytes(key)
    if isinstance(key, enum.Enum) and isinstance(key, int | float | str):  # It equals its value.
        return form_of(key.value)
    return _OTHER, (_TEXT, cls.__name__), *map(form_of, _compared(key))


def _compared(key: Any) -> Iterable[Any]:
    """Return what decides the order and the equality of keys of this one's class."""
    cls = type(key)
    row = plain_type(cls)
    if row is None:
        raise TypeError(f"the key {reprlib.repr(key)} is a {cls.__qualname__}, which is not plain data")
    if isinstance(key, enum.Enum):
        return [key.value if isinstance(key, enum.Flag) else key.name]
    if is_dataclass(cls):
        return [getattr(key, field.name) for field in dataclasses.fields(key) if field.compare]
    if cls is dt.datetime or cls is dt.time:
        moment = key if cls is dt.datetime else dt.datetime.combine(dt.date.min, key)
        offset = key.utcoffset()
        since = moment.replace(tzinfo=None) - dt.datetime.min - (offset or dt.timedelta())
        return offset is not None, since // _MICROSECOND
    if cls is range:
        return [*key[:2], *key[-1:]]
    return key if cls is deque else row.parts(key)


def shape_of(keys: Sequence[Any]) -> Shape:
    types = set(map(type, keys))
    if types == {str}:
        return _TEXT
    if types == {bytes}:
        return _BYTES
    if types <= {int, bool, float}:
        return None if float in types and any(key != key for key in keys) else _NUMBER
    if types == {tuple} and len(set(map(len, keys))) == 1 and keys[0]:
        shapes = tuple(map(shape_of, _columns(keys)))
        return None if None in shapes else shapes
    return None


def comparable(keys: list[Any], shape: Shape) -> list[Any]:
    """Return what to sort and to compare in place of the keys."""
    return keys if shape is not None else [*map(form_of, keys)]


def buckets_of(keys: Sequence[Any], shape: Shape, buckets: int) -> Array:
    return Partitioner(buckets).owners(np.fromiter(_hashes(keys, shape), np.int64, len(keys)))


def _columns(keys: Sequence[Any]) -> list[list[Any]]:
    return [[key[place] for key in keys] for place in range(len(keys[0]))]


def _hashes(keys: Sequence[Any], shape: Shape) -> Iterable[int]:
    """Return `_hash` of each key's form. Python's hash of numbers, and of tuples of them, has no seed."""
    if isinstance(shape, tuple):
        return map(hash, zip(*map(_hashes, _columns(keys), shape), strict=True))
    if shape == _TEXT:
        return map(zlib.crc32, map(str.encode, keys, repeat("utf-8"), repeat("surrogatepass")))
    return map(hash, keys) if shape == _NUMBER else map(_hash, map(form_of, keys))


def _hash(form: Form) -> int:
    rank, *parts = form
    if rank == _NUMBER:
        return hash(parts[0])
    if rank in (_TEXT, _TIME):
        return zlib.crc32(parts[0].encode("utf-8", "surrogatepass"))
    return zlib.crc32(parts[0]) if rank == _BYTES else hash(tuple(map(_hash, parts)))
