"""Calls such as `zip(*rows)`, whose number of arguments is known only at run time."""

import itertools
from typing import Any

from bsp.compiler.library.containers.sets import AnySet, Set
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.syntax import STARRED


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
