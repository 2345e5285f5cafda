"""`set` and `frozenset`. They are gone through in the order of insertion, which is not Python's."""

import functools
import operator
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.library.containers.buffers import new_buffer
from bsp.compiler.library.containers.tables import (
    Table,
    constant_entries,
    constant_hash,
    hash_of,
)
from bsp.compiler.library.iteration import fold
from bsp.compiler.types.lattice import OMITTED
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.structs import struct


def _comparison(test: Any) -> Any:
    is_reversed = test in (operator.gt, operator.ge)

    def compare(self: Any, other: Any) -> Any:
        if not isinstance(other, SetLike):
            if test is operator.eq:
                return False
            refuse("a set is needed here, not {}", other)
        if not test(len(self), len(other)):
            return False
        return _has_all(self, other) if is_reversed else _has_all(other, self)

    return by_case(compare)


def _has_all(keys: Any, items: Any) -> Any:
    return fold(items, lambda _, key: (True, False) if key in keys else (False, True), True)


class SetLike:
    """What sets share with the keys and the items of a dict. A subclass has `len`, `in` and loops."""

    _table_of_keys: ClassVar[Any]
    """Returns the table if this is just its keys, and else None."""

    __eq__, __lt__, __le__ = _comparison(operator.eq), _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    def isdisjoint(self: Any, other: Any, /) -> Any:
        return fold(other, lambda _, key: (False, True) if key in self else (True, False), True)


def _add(keys: Any, key: Any) -> tuple[Any, bool]:
    code = hash_of(key)
    if keys._find(key, code) < 0:
        keys._insert(key, code, None)
    return keys, False


def _discard(keys: Any, key: Any) -> tuple[Any, bool]:
    entry = keys._find(key, hash_of(key))
    if entry >= 0:
        keys._remove(entry)
    return keys, False


@by_case
def _with_all(keys: Any, items: Any) -> Any:
    table = items._table_of_keys() if isinstance(items, (SetLike, Table)) else None
    if table is None:
        return fold(items, _add, keys)
    keys._merge(table, lambda table, entry: None)
    return keys


def with_common(keys: Any, items: Any, others: Any) -> Any:
    """Add to `keys` those of `items` that are in `others`."""
    return fold(items, lambda keys, key: _add(keys, key) if key in others else (keys, False), keys)


@by_case
def _without(keys: Any, items: Any) -> Any:
    # A set may be the very one that is changed.
    return fold(list(items) if isinstance(items, Set) else items, _discard, keys)


@by_case
def _toggled(keys: Any, items: Any) -> Any:
    for key in items if isinstance(items, FrozenSet) else set(items):
        if key in keys:
            _discard(keys, key)
        else:
            _add(keys, key)
    return keys


@by_case
def _intersection(keys: Any, other: Any) -> Any:
    # Of two equal keys, such as 1 and 1.0, Python keeps that of the smaller set.
    made = keys._empty()
    if isinstance(other, AnySet) and len(other) > len(keys):
        return with_common(made, keys, other)
    return with_common(made, other, keys)


def _intersection_of_all(keys: Any, others: Any) -> Any:
    common = _intersection(keys, others[0])
    return _intersection_of_all(common, others[1:]) if others[1:] else common


def _applied(change: Any, keys: Any, others: Any) -> Any:
    return _applied(change, change(keys, others[0]), others[1:]) if others else keys


@by_case
def _difference(keys: Any, other: Any) -> Any:
    if not isinstance(other, AnySet):
        return _without(keys.copy(), other)
    return fold(keys, lambda made, key: (made, False) if key in other else _add(made, key), keys._empty())


def _refilled(keys: Any, items: Any) -> Any:
    keys._clear()
    return _with_all(keys, items)


def _narrowed(keys: Any, other: Any) -> Any:
    return _refilled(keys, _intersection(keys, other))


def _operator(method: Any, reflected: str) -> Any:
    """Make an operator of a method. It takes only a set, and leaves a view of a dict to the view's method."""

    def apply(self: Any, other: Any) -> Any:
        if isinstance(other, AnySet):
            return method(self, other)
        if not isinstance(other, SetLike):
            refuse("a set is needed here, not {}", other)
        return getattr(other, reflected)(self)

    return by_case(apply)


@dataclass(eq=False)
class AnySet(SetLike, Table):
    """The operations that do not change a set. What they make has the class of the left operand."""

    def _empty(self) -> Any:
        raise NotImplementedError

    def copy(self) -> Any:
        return _with_all(self._empty(), self)

    def union(self, *others: Any) -> Any:
        return _applied(_with_all, self.copy(), others)

    def intersection(self, *others: Any) -> Any:
        return _intersection_of_all(self, others) if others else self.copy()

    def difference(self, *others: Any) -> Any:
        return _applied(_without, _difference(self, others[0]), others[1:]) if others else self.copy()

    def symmetric_difference(self, other: Any, /) -> Any:
        return _toggled(self.copy(), other)

    @by_case
    def issubset(self, other: Any, /) -> Any:
        return self <= (other if isinstance(other, AnySet) else set(other))

    def issuperset(self, other: Any, /) -> Any:
        return _has_all(self, other)

    __or__, __and__ = _operator(union, "__ror__"), _operator(_intersection, "__rand__")
    __sub__, __xor__ = _operator(_difference, "__rsub__"), _operator(symmetric_difference, "__rxor__")


@struct
@dataclass(eq=False)
class Set(AnySet):
    """A `set` in compiled code: a `Table` whose values are all None."""

    _shown_as: ClassVar[str] = "set"
    _stands_for = set

    def _empty(self) -> Any:
        return Set(new_buffer())

    def add(self, key: Any, /) -> None:
        _add(self, key)

    def remove(self, key: Any, /) -> None:
        self._remove(self._require(key))

    def discard(self, key: Any, /) -> None:
        _discard(self, key)

    def pop(self) -> Any:
        return self._remove_last()[0]

    def clear(self) -> None:
        self._clear()

    def update(self, *others: Any) -> None:
        _applied(_with_all, self, others)

    def intersection_update(self, *others: Any) -> None:
        if others:
            _refilled(self, _intersection_of_all(self, others))

    def difference_update(self, *others: Any) -> None:
        _applied(_without, self, others)

    def symmetric_difference_update(self, other: Any, /) -> None:
        _toggled(self, other)

    __ior__, __iand__ = _operator(_with_all, "__ror__"), _operator(_narrowed, "__rand__")
    __isub__, __ixor__ = _operator(_without, "__rsub__"), _operator(_toggled, "__rxor__")


@struct
@dataclass(eq=False)
class FrozenSet(AnySet):
    """A `frozenset` in compiled code. Only the function that makes it adds to it."""

    _shown_as: ClassVar[str] = "frozenset"
    _stands_for = frozenset

    def _empty(self) -> Any:
        return FrozenSet(new_buffer())

    def __hash__(self) -> Any:
        return fold(self, lambda code, key: (code ^ hash_of(key), False), 0)

    def _constant_word(self) -> int:
        return functools.reduce(operator.xor, (constant_hash(key) for _, key, _ in self._entries.items), 0)


@replaces(set)
def _set(iterable: Any = OMITTED, /) -> Any:
    made = Set(new_buffer())
    return made if iterable is OMITTED else _with_all(made, iterable)


@replaces(frozenset)
def _frozenset(iterable: Any = OMITTED, /) -> Any:
    made = FrozenSet(new_buffer())
    return made if iterable is OMITTED else _with_all(made, iterable)


def constant_set(keys: list[Any], frozen: bool) -> AnySet:
    return (FrozenSet if frozen else Set)(constant_entries(keys, [None] * len(keys)))
