"""The table of plain types: how an item of each is taken apart and put together again.

Copying, measuring, comparing and encoding all go by this table. Atoms, `dict` and NumPy's types are not in
it, as every other type is made of those.
"""

import collections
import datetime as dt
import enum
import functools
import operator
import types
import zoneinfo
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any


@dataclass(frozen=True, eq=False)
class PlainType:
    """One plain type, or a family of the user's own classes. Checkpoints hold its code and its parts."""

    code: int
    parts: Callable[[Any], Collection[Any]]
    """Return the plain data that an item consists of."""
    build: Callable[[Any, Any], Any]
    """Return an item, given its class and an iterable of its parts."""
    immutable: bool = False
    """Whether nothing in an item can change, so that it is its own copy."""


def _same(item: Any) -> Any:
    return item


def _from_items(cls: Any, parts: Any) -> Any:
    return cls(parts)


def _from_arguments(cls: Any, parts: Any) -> Any:
    return cls(*parts)


def _as_dict(mapping: Any) -> tuple[Any]:
    return (dict(mapping),)


def _deque(cls: Any, parts: Any) -> Any:
    maxlen, *items = parts
    return cls(items, maxlen)


_FACTORIES: dict[str | None, Any] = {None: None} | {
    cls.__name__: cls
    for cls in (
        *(bool, int, float, complex, str, bytes, bytearray, list, tuple, set, frozenset, dict),
        *(collections.Counter, collections.OrderedDict, collections.deque, Decimal, Fraction, dt.timedelta),
    )
}


def _defaultdict_parts(mapping: Any) -> tuple[Any, Any]:
    factory = mapping.default_factory
    name = None if factory is None else getattr(factory, "__name__", type(factory).__name__)
    if _FACTORIES.get(name) is not factory:
        raise TypeError(
            f"a defaultdict of {name} is not plain data, as its factory is code: use a built-in class such "
            "as list, int or set as the factory, or a dict with get() and setdefault()"
        )
    return name, dict(mapping)


def _defaultdict(cls: Any, parts: Any) -> Any:
    factory, items = parts
    return cls(_FACTORIES[factory], items)


class _Bytearrays:
    """Builds bytearrays, and notes that it has.

    msgpack takes a bytearray for bytes without asking, so the codec has to search its input for them. Plain
    data is always copied or decoded before it is encoded, so a process that has built none can skip that.
    """

    seen = False

    def __call__(self, cls: Any, parts: Any) -> Any:
        self.seen = True
        return cls(*parts)


BYTEARRAYS = _Bytearrays()


def _moment(cls: Any, parts: Any) -> Any:
    *arguments, fold = parts
    return cls(*arguments, fold=fold)


def _zone_parts(zone: Any) -> tuple[str]:
    if zone.key is None:
        raise TypeError("a ZoneInfo that was read from a file is not plain data: make it from its key")
    return (zone.key,)


def _timezone_parts(zone: Any) -> tuple[Any, ...]:
    offset, name = zone.utcoffset(None), zone.tzname(None)
    return (offset,) if name == dt.timezone(offset).tzname(None) else (offset, name)


def _member_parts(member: Any) -> tuple[Any, Any]:
    """The value is there for flags, whose combinations have no name, and for a process without the class."""
    value = member._value_
    return member._name_, value if type(value) in (int, float, str, bool) else None


def _member(cls: Any, parts: Any) -> Any:
    name, value = parts
    return cls(value) if issubclass(cls, enum.Flag) else cls[name]


@functools.lru_cache(maxsize=256)
def _slots(cls: type) -> tuple[str, ...]:
    members = (each for base in reversed(cls.__mro__) for each in vars(base).items())
    return tuple({name: None for name, member in members if isinstance(member, types.MemberDescriptorType)})


def attributes_of(item: Any) -> dict[str, Any]:
    """Return all that a dataclass instance holds. `__post_init__` may have added to its fields."""
    cls: type = type(item)
    held = {name: getattr(item, name) for name in _slots(cls) if hasattr(item, name)}
    held.update(getattr(item, "__dict__", ()))
    held.pop("__orig_class__", None)  # A generic class notes its type arguments there.
    return held


def _instance(cls: Any, parts: Any) -> Any:
    """Like `copy.copy`, this does not call `__init__`, which may compute or count."""
    (attributes,) = parts
    item, slots = object.__new__(cls), _slots(cls)
    for name, value in attributes.items():
        if name in slots or not hasattr(item, "__dict__"):
            object.__setattr__(item, name, value)
        else:
            item.__dict__[name] = value
    return item


def _fixed(code: int, *attributes: str, build: Callable[[Any, Any], Any] = _from_arguments) -> PlainType:
    return PlainType(code, operator.attrgetter(*attributes), build, immutable=True)


_DAY, _CLOCK = ("year", "month", "day"), ("hour", "minute", "second", "microsecond", "tzinfo", "fold")

# A code is never changed or used again. The codec has 6, 8, 9, 10 and 11 for itself.
NAMED_TUPLE = PlainType(7, _same, tuple.__new__)
DATACLASS = PlainType(12, lambda item: (attributes_of(item),), _instance)
ENUM = PlainType(13, _member_parts, _member, immutable=True)
BY_CLASS: dict[type, PlainType] = {
    tuple: PlainType(0, _same, _from_items),
    set: PlainType(1, _same, _from_items),
    frozenset: PlainType(2, _same, _from_items),
    collections.Counter: PlainType(3, _as_dict, _from_arguments),
    collections.OrderedDict: PlainType(4, _as_dict, _from_arguments),
    complex: _fixed(5, "real", "imag"),
    collections.deque: PlainType(14, lambda queue: (queue.maxlen, *queue), _deque),
    collections.defaultdict: PlainType(15, _defaultdict_parts, _defaultdict),
    bytearray: PlainType(16, lambda array: (bytes(array),), BYTEARRAYS),
    range: _fixed(17, "start", "stop", "step"),
    Decimal: PlainType(18, lambda number: (str(number),), _from_arguments, immutable=True),
    Fraction: _fixed(19, "numerator", "denominator"),
    dt.date: _fixed(20, *_DAY),
    dt.time: _fixed(21, *_CLOCK, build=_moment),
    dt.datetime: _fixed(22, *_DAY, *_CLOCK, build=_moment),
    dt.timedelta: _fixed(23, "days", "seconds", "microseconds"),
    dt.timezone: PlainType(24, _timezone_parts, _from_arguments, immutable=True),
    zoneinfo.ZoneInfo: PlainType(25, _zone_parts, _from_arguments),
}


def plain_type(cls: type) -> PlainType | None:
    """Return a class's row of the table, if it has one."""
    if (row := BY_CLASS.get(cls)) is not None:
        return row
    if isinstance(cls, enum.EnumType):
        return ENUM
    if issubclass(cls, tuple):
        return NAMED_TUPLE if hasattr(cls, "_fields") else None
    return DATACLASS if hasattr(cls, "__dataclass_fields__") else None
