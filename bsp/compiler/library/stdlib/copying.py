"""`copy.copy` and `copy.deepcopy`, for numbers, strings, containers and dataclasses."""

import collections
import copy
import enum
from typing import Any

import numpy as np

from bsp.compiler.fingerprint import copies_itself
from bsp.compiler.library.containers.dicts import Mapping
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.containers.sets import FrozenSet, Set
from bsp.compiler.library.containers.variable_tuples import VariableTuple
from bsp.compiler.library.conversions import defines
from bsp.compiler.library.dataclass_instances import Instance, fields_of, from_fields
from bsp.compiler.library.identity import address
from bsp.compiler.library.stdlib.deques import Deque
from bsp.compiler.library.text.byte_arrays import ByteArray
from bsp.compiler.types.lattice import Known, Struct, describe, number, record_class
from bsp.compiler.types.operation import Call, Operation, by_case, known, outside, primitive, refuse, replaces
from bsp.compiler.types.syntax import call_method
from bsp.model.shapes.moments import MOMENTS


@primitive
def _is_atom(call: Call, value: Any) -> Operation:
    """Tell whether a value neither changes nor holds anything that does."""
    cls = getattr(value.cls, "_stands_for", None) if isinstance(value, Struct) else None
    is_symbol = isinstance(value, Known) and isinstance(value.value, str | bytes | enum.Enum | None)
    return known(bool(number(value)) or is_symbol or cls in (str, bytes, *MOMENTS))


@replaces(copy.copy)
@by_case
def _copy(x: Any) -> Any:
    if _is_atom(x) or isinstance(x, (tuple, VariableTuple)):
        return x
    if defines(x, "__copy__"):
        return call_method(x, "__copy__")
    # This keeps the order of a matrix in memory, as the method does not.
    return np.copy(x) if isinstance(x, np.ndarray) else _copy_of_container(x)


def _copy_of_container(container: Any) -> Any:
    len(container)  # A user's own class may have a method `copy` that means something else.
    return container.copy()


@replaces(copy.deepcopy)
def _deepcopy(x: Any) -> Any:
    return _deep(x, set())


@by_case
def _deep(x: Any, seen: Any) -> Any:
    """`seen` has the addresses of the objects so far. Python would copy each of them only once."""
    if _is_atom(x):
        return x
    if isinstance(x, tuple):
        return _record_class(x)(*_deep_fields(x, seen)) if _record_class(x) else _deep_fields(x, seen)
    if isinstance(x, VariableTuple):
        return tuple(_deep_items(x, seen))
    if isinstance(x, FrozenSet):
        return frozenset(_deep_items(x, seen))
    if not isinstance(x, (List, Set, Deque, Mapping, Instance, ByteArray, np.ndarray)):
        refuse("deepcopy() of {} is not in the compiled subset", x)
    if address(x) in seen:
        raise NotImplementedError("deepcopy() met one object in two places")
    seen.add(address(x))
    if isinstance(x, Instance):
        return from_fields(_record_class(x), _deep_fields(fields_of(x), seen))
    if isinstance(x, Mapping):
        made = x._empty()
        for key, value in x.items():
            made[_deep(key, seen)] = _deep(value, seen)
        return made
    if isinstance(x, (ByteArray, np.ndarray)):
        return _copy(x)
    items = _deep_items(x, seen)
    return (
        items
        if isinstance(x, List)
        else set(items)
        if isinstance(x, Set)
        else collections.deque(items, x.maxlen)
    )


def _deep_items(items: Any, seen: Any) -> Any:
    return [_deep(item, seen) for item in items]


def _deep_fields(fields: Any, seen: Any) -> Any:
    if len(fields) > 8:  # A wide tuple would otherwise make too long a chain of calls.
        return _deep_fields(fields[:8], seen) + _deep_fields(fields[8:], seen)
    return (_deep(fields[0], seen),) + _deep_fields(fields[1:], seen) if fields else ()  # noqa: RUF005


@primitive
def _record_class(call: Call, value: Any) -> Operation:
    """Return the stand-in for the class of a NamedTuple or a dataclass, or None for a plain tuple."""
    stand_in = value.cls if isinstance(value, Struct) else record_class(value)
    if stand_in and copies_itself(getattr(stand_in, "user_class", None) or stand_in._stands_for):
        raise outside(f"deepcopy() of {describe(value)}, which has its own way to be copied,")
    return known(stand_in)
