"""Values from a file or a matrix, in the types that a program declares.

A file has no arrays, Enums or dataclasses, only lists, names and objects, so this undoes what writing a
result does. Values that were given as Python objects do not pass through here.
"""

import dataclasses
import datetime as dt
import enum
import functools
import json
import operator
import re
import typing
from collections import deque
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from bsp.model.annotations import dtype_declared, unwrapped
from bsp.model.plain_data.id_places import field_types
from bsp.model.plain_data.plain import COLLECTIONS, is_dataclass, is_named_tuple

_NOT_FINITE = ("inf", "-inf", "nan")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?")


def restorer(annotation: Any, sequence: type) -> Callable[[Any], Any]:
    """Return what converts one cell. A row of numbers becomes a `sequence` unless another is declared."""
    annotation = unwrapped(annotation)
    cls = typing.get_origin(annotation) or annotation
    if cls is np.ndarray:
        return functools.partial(_array, dtype_declared(annotation))
    if cls is list or _is_absent_from_files(cls):
        return functools.partial(_restored, annotation, exactly=False)
    return _listed if sequence is list else lambda item: item


def with_one_dtype(items: list[Any], given: list[Any]) -> list[Any]:
    """Give the arrays that were made from text one dtype: there `[1, 2]` may stand beside `[0.5, 2]`."""
    made = [at for at, item in enumerate(items) if item is not given[at] and type(item) is np.ndarray]
    dtypes = {items[at].dtype for at in made if items[at].size}
    if dtypes and all(dtype.kind in "iuf" for dtype in dtypes):
        dtype = max(dtypes, key=lambda each: "iuf".index(each.kind))
        for at in made:
            if dtype.kind != "u" or not (items[at] < 0).any():
                items[at] = items[at].astype(dtype, copy=False)
    return items


def _is_absent_from_files(cls: Any) -> bool:
    others = (dt.date, dt.time, dt.datetime, dt.timedelta, Decimal, Fraction, deque)
    return cls in others or isinstance(cls, enum.EnumType) or is_dataclass(cls)


def _listed(item: Any) -> Any:
    return item.tolist() if type(item) is np.ndarray else item


def _parsed(item: Any) -> Any:
    """A cell of CSV holds a list or an object as JSON."""
    if type(item) is str and item.startswith(("[", "{")):
        try:
            return json.loads(item)
        except (ValueError, RecursionError):
            raise ValueError(f"{item!r:.60} is not JSON") from None
    return item


def _array(dtype: np.dtype[Any] | None, item: Any) -> Any:
    if type(item) is np.ndarray or not isinstance(item := _parsed(item), list):
        return item
    try:
        array = np.array(item)
    except ValueError:
        raise ValueError("its rows differ in length, so it is no array") from None
    if array.dtype.kind == "f" and array.max(initial=0) >= 2**63:
        exact = np.array(item, object)  # NumPy makes floats of integers on both sides of 2**63.
        if all(type(each) is int and each >= 0 for each in exact.flat):
            array = exact.astype(np.uint64)
    elif array.dtype.kind == "U":
        if all(each in _NOT_FINITE for each in np.array(item, object).flat if type(each) is str):
            array = array.astype(float)
    elif array.dtype == object:
        raise ValueError(f"{item!r:.60} has a gap, or an item that an array cannot hold")
    if dtype is None or array.dtype.kind == "U":
        return array
    narrowed = np.array(array.tolist() if dtype.kind == "f" else item, dtype)
    if dtype.kind in "biu" and narrowed.tolist() != item:
        raise ValueError(f"{item!r:.60} does not fit an array of {dtype}")
    return narrowed


def _restored(annotation: Any, item: Any, exactly: bool) -> Any:
    """`exactly` holds inside a dataclass, where sets, tuples and the keys of dicts are restored too."""
    annotation = unwrapped(annotation)
    cls, arguments = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if item is None or not isinstance(cls, type):
        return _listed(item)
    if cls is np.ndarray:
        return _array(dtype_declared(annotation), item)
    if cls is float and type(item) is str and item in _NOT_FINITE:
        return float(item)
    if is_dataclass(cls):
        return _instance(cls, item) if isinstance(item := _parsed(_listed(item)), dict) else item
    if cls in (list, deque) or (exactly and (cls in COLLECTIONS or is_named_tuple(cls))):
        return _sequence(cls, arguments, item, exactly)
    if exactly and issubclass(cls, dict) and isinstance(item := _parsed(item), dict) and len(arguments) == 2:
        keys = [json.loads(key) if arguments[0] in (int, float, bool) else key for key in item]
        pairs = zip(keys, item.values(), strict=True)
        return {
            _restored(arguments[0], key, True): _restored(arguments[1], each, True) for key, each in pairs
        }
    return _atom(cls, item) if _is_absent_from_files(cls) and type(item) is not cls else _listed(item)


def _sequence(cls: Any, arguments: tuple[Any, ...], given: Any, exactly: bool) -> Any:
    items = _parsed(_listed(given))
    if not isinstance(items, list):
        return items
    if is_named_tuple(cls):
        arguments = tuple(_field_types(cls).get(name) for name in cls._fields)
    if is_named_tuple(cls) or (cls is tuple and arguments and ... not in arguments):
        items = [_restored(each, item, exactly) for each, item in zip(arguments, items, strict=True)]
    elif arguments and not (arguments[0] in (int, float) and {int, float}.issuperset(map(type, items))):
        items = [_restored(arguments[0], item, exactly) for item in items]
    return cls._make(items) if is_named_tuple(cls) else cls(items)


_field_types = functools.lru_cache(maxsize=64)(field_types)


def _instance(cls: Any, given: dict[str, Any]) -> Any:
    """A field that is absent takes its default, and one that `__init__` does not take is left to it."""
    hints, fields = _field_types(cls), dataclasses.fields(cls)
    if unknown := given.keys() - {field.name for field in fields}:
        raise ValueError(f"{cls.__name__} has no field {min(unknown)!r}")
    taken = [field.name for field in fields if field.init and field.name in given]
    return cls(**{name: _restored(hints.get(name), given[name], exactly=True) for name in taken})


def _atom(cls: Any, item: Any) -> Any:
    if isinstance(cls, enum.EnumType):
        names = str(item).split("|") if issubclass(cls, enum.Flag) else [str(item)]
        members: Any = cls.__members__
        if all(name in members for name in names):
            return functools.reduce(operator.or_, (members[name] for name in names))
        return cls(0 if item == "0" else item)
    if cls is Decimal or cls is Fraction:
        try:
            return cls(str(item))
        except ArithmeticError:
            raise ValueError(f"{item!r:.60} is not a number") from None
    if type(item) is not str:
        return item
    if cls is not dt.timedelta:
        return cls.fromisoformat(item)
    if (found := _DURATION.fullmatch(item)) is None:
        raise ValueError(f"{item!r:.60} is not a duration such as P1DT2H30M")
    days, hours, minutes, seconds = (float(each or 0) for each in found.groups()[1:])
    return dt.timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if found[1] else 1)
