"""Calls such as `zip(*rows)`, whose number of arguments is known only at run time."""

import functools
import inspect
import itertools
from typing import Any

from numba.core import types

from bsp.compiler.frontend.flow import Function, from_source
from bsp.compiler.library.containers.sets import AnySet, Set
from bsp.compiler.types.lattice import Known, Struct
from bsp.compiler.types.operation import (
    REPLACEMENTS,
    Call,
    Operation,
    Primitive,
    by_case,
    primitive,
    refuse,
    replaces,
)
from bsp.compiler.types.structs import Method, Namespace
from bsp.compiler.types.syntax import STARRED


@primitive
def star_arguments(call: Call, callee: Any, items: Any, keywords: Any = ()) -> Operation:
    """Return the arguments of `callee(*items)`, in a form that `call_with_star` takes.

    Where the callee has a fixed number of parameters, that is a tuple of one of the lengths that it allows.
    """
    function, held = callee, 0
    if isinstance(callee, Struct) and issubclass(callee.cls, Method):
        function, held = callee.fields["function"], len(callee.fields["arguments"])
    is_open = isinstance(function, Known) and not isinstance(items, types.BaseTuple)
    counts = _parameter_counts(function.value) if is_open and function.value not in STARRED else None
    if counts is None:
        return Operation(items, lambda builder, _, value, *rest: value, borrowed=True)
    least = counts[0] - held - len(getattr(keywords, "types", ()))
    fixed = call.to(_as_tuple(max(least, 0), counts[1] - held), items)
    return Operation(fixed.type, lambda builder, _, value, *rest: fixed.emit(builder, value))


def _parameter_counts(function: Any) -> tuple[int, int] | None:
    """Return how many positional arguments a function takes at least and at most, if it has a most."""
    if isinstance(function, Namespace):
        return None if function.callable is None else (1, 1)
    if (
        inspect.isbuiltin(function)
        and function.__module__ == "math"
        and getattr(function, "__text_signature__", None)
    ):
        parameters = inspect.signature(function).parameters.values()
        if all(each.kind is each.POSITIONAL_ONLY and each.default is each.empty for each in parameters):
            return len(parameters), len(parameters)
    function, hidden = REPLACEMENTS.get(function, function), 0
    function = getattr(function, "_constructor", function)
    if hasattr(function, "_field_defaults"):
        return 0, len(function._fields)
    if isinstance(function, Primitive):  # Its own first parameter is the call.
        function, hidden = inspect.unwrap(function.resolve), not hasattr(function.resolve, "__wrapped__")
    if isinstance(function, Function):
        code, optional = function.code, len(function.defaults)
        hidden = -len(function.captured)
    elif inspect.isfunction(function):
        code, optional = function.__code__, len(function.__defaults__ or ())
    else:
        return None
    most = code.co_argcount - hidden
    return None if code.co_flags & inspect.CO_VARARGS else (most - optional, most)


@functools.cache
def _as_tuple(least: int, most: int) -> Function:
    body = ["listed = list(items)"]
    for count in range(least, most + 1):
        body += [f"if len(listed) == {count}: return ({''.join(f'listed[{at}], ' for at in range(count))})"]
    body += ["raise TypeError('a call with * has the wrong number of arguments')"]
    return from_source("arguments", ["items"], body, {"list": list, "len": len, "TypeError": TypeError})


def _zip(rows: Any, *, strict: bool = False) -> Any:
    return _columns([tuple(row) for row in _sized(rows)], strict)


def _sized(rows: Any) -> Any:
    for row in rows:
        len(row)  # The rows are copied, which would take more items from an iterator than Python does.
        yield row


def _columns(rows: Any, strict: bool) -> Any:
    for position in range(min(map(len, rows), default=0)):
        yield tuple(row[position] for row in rows)
    if strict and any(len(row) != len(rows[0]) for row in rows):
        raise ValueError("the arguments of zip() differ in length")


def _extreme(function: Any) -> Any:
    def extreme(items: Any) -> Any:
        listed = list(items)
        if len(listed) < 2:
            raise TypeError("min() or max() was given a * of fewer than two items")
        return function(listed)

    return extreme


def _union(keys: Any, others: Any) -> Any:
    return keys.union(itertools.chain.from_iterable(list(others)))


def _update(keys: Any, others: Any) -> None:
    keys.update(itertools.chain.from_iterable(list(others)))


def _difference(keys: Any, others: Any) -> Any:
    return keys.difference(itertools.chain.from_iterable(list(others)))


def _intersection(keys: Any, others: Any) -> Any:
    common = keys.copy()
    for other in list(others):
        common = common.intersection(other)
    return common


def _define_unbound(name: str, with_all: Any) -> None:
    """Define the likes of `set.union(a, b)` and `set.union(*sets)`."""

    @by_case
    def checked(keys: Any) -> Any:
        if not isinstance(keys, Set):
            refuse("a set is needed here, not {}", keys)
        return keys

    def unbound(keys: Any, /, *others: Any) -> Any:
        return getattr(checked(keys), name)(*others)

    def starred(sets: Any) -> Any:
        listed = list(sets)
        return with_all(checked(listed[0]), listed[1:])

    STARRED[replaces(getattr(set, name))(unbound)] = starred
    STARRED[getattr(AnySet, name)] = with_all


STARRED.update(
    {
        zip: _zip,
        min: _extreme(min),
        max: _extreme(max),
        itertools.chain: lambda iterables: itertools.chain.from_iterable(list(iterables)),
        Set.update: _update,
    }
)
for _name, _function in (("union", _union), ("intersection", _intersection), ("difference", _difference)):
    _define_unbound(_name, _function)
