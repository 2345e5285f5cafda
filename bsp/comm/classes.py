"""Finding the user's NamedTuples, dataclasses and Enums by the names under which their instances travel.

A class from a script, a notebook or a function cannot be imported, and several of one name may exist at once.
So those that the run is known to use come first, and then the one that was defined last. A process that has
no such class makes a stand-in, which holds the data but has no methods.
"""

import collections
import dataclasses
import enum
import functools
from collections.abc import Callable, Iterable
from typing import Any

from bsp.model.plain_data.plain import is_dataclass, is_named_tuple

_preferred: dict[type, None] = {}


def forget_classes() -> None:
    """Call this before a run: a class may have been defined anew since the last."""
    _preferred.clear()
    _clear_caches()


def prefer_classes(classes: Iterable[type]) -> None:
    """Note that the run uses these classes. Among namesakes, the first to be noted is chosen."""
    for cls in classes:
        if cls not in _preferred:
            _preferred[cls] = None
            _clear_caches()


@functools.lru_cache(maxsize=256)
def field_names(cls: Any) -> str:
    return " ".join(field.name for field in dataclasses.fields(cls))


@functools.cache
def named_tuple_called(module: str, name: str, fields: str) -> Any:
    names = tuple(fields.split())
    found = _find(tuple, module, name, lambda cls: is_named_tuple(cls) and cls._fields == names)
    return found or collections.namedtuple(name, fields, module=module, rename=True)


@functools.cache
def dataclass_called(module: str, name: str, fields: str) -> Any:
    found = _find(object, module, name, lambda cls: is_dataclass(cls) and field_names(cls) == fields)
    if found is None:
        found = dataclasses.make_dataclass(name, fields.split(), order=True, unsafe_hash=True)
        found.__module__ = module
    return found


@functools.cache
def enum_called(module: str, name: str, member: str | None, value: Any) -> Any:
    def fits(cls: Any) -> bool:
        return type(value) is int if issubclass(cls, enum.Flag) else member in cls.__members__

    make: Any = enum.Enum if member else enum.Flag
    return _find(enum.Enum, module, name, fits) or make(name, {member or "NONE": value}, module=module)


def _clear_caches() -> None:
    for function in (named_tuple_called, dataclass_called, enum_called):
        function.cache_clear()


def _find(base: type, module: str, name: str, fits: Callable[[Any], bool]) -> Any:
    def choose(classes: Iterable[type], exact: bool) -> type | None:
        for cls in classes:
            if cls.__name__ == name and issubclass(cls, base):
                # A script is the module __main__ under `python`, and has another name under `bsp run`.
                same_module = cls.__module__ == module or (
                    not exact and "__main__" in (module, cls.__module__)
                )
                if same_module and fits(cls):
                    return cls
        return None

    if found := choose(_preferred, exact=True) or choose(_preferred, exact=False):
        return found
    existing = _subclasses(base)[::-1]
    return choose(existing, exact=True) or choose(existing, exact=False)


def _subclasses(base: type) -> list[type]:
    """List all classes under `base`. Those with the same bases are in the order of their definition."""
    classes, seen = [base], {id(base)}
    for cls in classes:
        below: list[type] = type.__subclasses__(cls)
        classes += [each for each in below if id(each) not in seen]
        seen.update(map(id, below))
    return classes
