"""Converts one cell to the type that a field declares, without changing what it says."""

import ast
import collections
import dataclasses
import datetime
import decimal
import enum
import functools
import json
import reprlib
import typing
from collections import abc
from collections.abc import Callable
from types import NoneType
from typing import Any

import numpy as np

from bsp.graph.parsing.cells import as_integer, as_number
from bsp.model.edge_schema import members_of
from bsp.model.errors import InputError
from bsp.model.kinds import BOOL, FLOAT, INT
from bsp.model.plain_data.id_places import field_types
from bsp.model.plain_data.plain import is_named_tuple, snapshot
from bsp.model.vertex import VertexId

MISFITS = (TypeError, ValueError, ArithmeticError, RecursionError, InputError)
"""What `Fitter.fit` raises for a cell that does not fit."""

_BOOLS = {
    "true": True,
    "false": False,
    "t": True,
    "f": False,
    "yes": True,
    "no": False,
    "1": True,
    "0": False,
}
_SEQUENCES = (list, tuple, set, frozenset, collections.deque)
_field_types: Callable[[Any], dict[str, Any]] = functools.lru_cache(maxsize=64)(field_types)


class Fitter:
    """Converts cells, which are text or typed items. A string is parsed if the field is of another type."""

    def __init__(self, number_of: Callable[[Any], int], decimal_mark: str | None = None) -> None:
        """`number_of` turns the user's id into a `vertex.id`."""
        self._number_of, self._decimal_mark = number_of, decimal_mark

    def fit(self, item: Any, annotation: Any) -> Any:
        cls, arguments = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
        if len(members := members_of(annotation)) > 1:
            return self._fit_union(item, members)
        if annotation is VertexId:
            return self._number_of(int(item) if isinstance(item, float) and item.is_integer() else item)
        if isinstance(annotation, typing.NewType):
            return self.fit(item, annotation.__supertype__)
        if cls is typing.Literal:
            return _one_of(item, {each: each for each in arguments})
        if cls in (object, Any) or not isinstance(cls, type):
            return snapshot(item)
        if item is None:
            raise ValueError("it is empty")
        if issubclass(cls, enum.Enum):
            return item if isinstance(item, cls) else _member(item, cls)
        if cls in (int, float, bool) or issubclass(cls, np.number | np.bool_):
            return self._fit_number(item, cls)
        if cls in (str, bytes):
            item = item.encode() if cls is bytes and isinstance(item, str) else item
            return cls(_required(item, cls))
        if cls is decimal.Decimal:
            return _decimal(item)
        if cls in (datetime.datetime, datetime.date, datetime.time, datetime.timedelta, np.datetime64):
            return _time(item, cls)
        return self._fit_compound(_literal(item) if isinstance(item, str) else item, cls, arguments)

    def _fit_union(self, item: Any, members: tuple[Any, ...]) -> Any:
        if item is None and NoneType in members:
            return None
        # A member that the cell is an instance of goes first, so that `int | float` keeps 2.0 a float.
        *others, last = sorted(
            (each for each in members if each is not NoneType), key=lambda each: each is not type(item)
        )
        for member in others:
            try:
                return self.fit(item, member)
            except MISFITS:
                continue
        return self.fit(item, last)

    def _fit_number(self, item: Any, cls: type[Any]) -> Any:
        if issubclass(cls, bool | np.bool_):
            return cls(_one_of(item.strip().lower(), _BOOLS) if isinstance(item, str) else BOOL.fit(item))
        if isinstance(item, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
            raise TypeError("it is a time, so declare the field as a datetime, a date or a timedelta")
        if issubclass(cls, int | np.integer):
            whole = _whole(item)
            return INT.fit(whole) if cls is int else cls(whole)
        if isinstance(item, str):
            if (number := as_number(item, self._decimal_mark)) is None:
                raise ValueError("it is not a number")
            return cls(number)
        number = float(item) if isinstance(item, decimal.Decimal) else FLOAT.fit(item)
        if isinstance(item, int | np.integer) and int(number) != int(item):
            raise ValueError("a float would round it, so declare the field as int")
        return cls(number)

    def _fit_compound(self, item: Any, cls: type[Any], arguments: tuple[Any, ...]) -> Any:
        if cls is np.ndarray:
            scalars = typing.get_args(arguments[-1]) if arguments else ()
            dtype = scalars[0] if scalars and scalars[0] in np.sctypeDict.values() else None
            return snapshot(np.array(_required(item, list, tuple, np.ndarray), dtype))
        if is_named_tuple(cls) or (dataclasses.is_dataclass(cls) and isinstance(item, dict)):
            hints = _field_types(cls)
            names = getattr(cls, "_fields", hints)
            given = (
                item
                if isinstance(item, dict)
                else dict(zip(names, _required(item, list, tuple), strict=True))
            )
            return cls(**{name: self.fit(each, hints.get(name, Any)) for name, each in given.items()})
        if issubclass(cls, abc.Mapping):
            key, value = (*arguments, Any, Any)[:2]
            # Arrow gives a map as a list of pairs.
            pairs = dict(_required(item, dict, list)).items()
            fitted = {self.fit(name, key): self.fit(each, value) for name, each in pairs}
            return cls(fitted) if cls in (collections.Counter, collections.OrderedDict) else fitted
        if cls in (*_SEQUENCES, abc.Sequence):
            items = item.tolist() if isinstance(item, np.ndarray) else [*_required(item, *_SEQUENCES)]
            is_fixed = cls is tuple and arguments and ... not in arguments
            if is_fixed and len(items) != len(arguments):
                raise ValueError(f"it has {len(items)} items, not {len(arguments)}")
            types = arguments if is_fixed else [arguments[0] if arguments else Any] * len(items)
            return (cls if cls in _SEQUENCES else list)(map(self.fit, items, types))
        return snapshot(_required(item, cls))


def _required(item: Any, *classes: type) -> Any:
    if not isinstance(item, classes):
        raise TypeError(f"it is of type {type(item).__name__}")
    return item


def _whole(item: Any) -> int:
    if isinstance(item, str):
        digits = item.strip()
        try:
            return int(digits)
        except ValueError:
            # A column with gaps leaves pandas as floats, such as 3.0.
            whole = as_integer(digits)
    elif isinstance(item, float | np.floating) and abs(float(item)) > 2**53 and np.isfinite(item):
        raise ValueError("a float of that size may have been rounded")
    else:
        number = _required(item, int, float, np.number, np.bool_, decimal.Decimal)
        whole = int(number) if np.isfinite(float(number)) and int(number) == number else None
    if whole is None:
        raise ValueError("it is not a whole number")
    return whole


def _decimal(item: Any) -> decimal.Decimal:
    try:
        return decimal.Decimal(str(item))
    except decimal.InvalidOperation:
        raise ValueError("it is not a number") from None


def _one_of(item: Any, choices: dict[Any, Any]) -> Any:
    for key, choice in choices.items():
        if key == item or (isinstance(item, str) and str(key) == item):
            return choice
    raise ValueError(f"it is none of {reprlib.repr([*choices])}")


def _member(item: Any, cls: type[enum.Enum]) -> Any:
    """Find a member by its value, or else by its name."""
    for member in cls:
        if member.value == item or str(member.value) == item:
            return member
    return _one_of(item, dict(cls.__members__))


def _time(item: Any, cls: type[Any]) -> Any:
    if cls is np.datetime64:
        return np.datetime64(_required(item, str, datetime.date, np.datetime64))
    if isinstance(item, str) and cls is not datetime.timedelta:
        try:
            return cls.fromisoformat(item.strip())
        except ValueError:
            raise ValueError(f"it is not a {cls.__name__} in the form of ISO 8601") from None
    if isinstance(item, np.datetime64 | np.timedelta64):
        coarse = item.astype(f"{item.dtype.kind}8[us]")
        if coarse != item:
            raise ValueError(f"a {cls.__name__} would round off its nanoseconds")
        item = coarse.item()
    if cls is datetime.datetime and type(item) is datetime.date:
        return datetime.datetime.combine(item, datetime.time())
    if cls is datetime.date and isinstance(item, datetime.datetime):
        if item.time() != datetime.time():
            raise ValueError("it has a time of day, so declare the field as a datetime")
        return item.date()
    return _required(item, cls)


def _literal(text: str) -> Any:
    """Read a list or a dict in a cell, as JSON or Python writes it."""
    try:
        return json.loads(text)
    except ValueError:
        try:
            return ast.literal_eval(text.strip())
        except (ValueError, SyntaxError):
            raise ValueError("it is not a list or an object in JSON") from None
