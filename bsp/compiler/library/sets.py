"""Sets. They are gone through in the order of insertion, which is not Python's."""

from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.library.iteration import fold
from bsp.compiler.library.tables import Table, constant_fields, empty_fields
from bsp.compiler.types.lattice import OMITTED
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.structs import struct


def _with_set(method: Any) -> Any:
    """Make an operator of a method. Unlike the method, it takes only a set."""

    def apply(self: Any, other: Any) -> Any:
        if not isinstance(other, _Keys):
            refuse("a set is needed here, not {}", other)
        return method(self, other)

    return by_case(apply)


@by_case
def _as_set(items: Any) -> Any:
    return items if isinstance(items, _Keys) else _set(items)


@dataclass(eq=False)
class _Keys(Table):
    """The operations that do not change a set."""

    _stands_for = set

    def copy(self) -> Any:
        return _set(self)

    def union(self, other: Any, /) -> Any:
        return _updated(_set(self), other)

    def intersection(self: Any, other: Any, /) -> Any:
        if isinstance(other, _Keys) and len(other) > len(self):
            return {key for key in self if key in other}
        return {key for key in other if key in self}

    def difference(self: Any, other: Any, /) -> Any:
        unwanted = _as_set(other)
        return {key for key in self if key not in unwanted}

    def symmetric_difference(self, other: Any, /) -> Any:
        keys = _as_set(other)
        return _updated(self.difference(keys), keys.difference(self))

    def issubset(self, other: Any, /) -> Any:
        return _as_set(other).issuperset(self)

    def issuperset(self, other: Any, /) -> bool:
        return fold(other, lambda _, key: (key in self, key not in self), True)  # type: ignore[no-any-return]

    def isdisjoint(self, other: Any, /) -> bool:
        return fold(other, lambda _, key: (key not in self, key in self), True)  # type: ignore[no-any-return]

    def _equals(self, other: Any) -> bool:
        return len(self) == len(other) and self.issuperset(other)

    __or__, __and__, __sub__ = _with_set(union), _with_set(intersection), _with_set(difference)
    __xor__, __eq__ = _with_set(symmetric_difference), _with_set(_equals)
    __le__, __ge__ = _with_set(issubset), _with_set(issuperset)


def _updated(keys: Any, other: Any) -> Any:
    return fold(other, _add, keys)


def _add(keys: Any, key: Any) -> tuple[Any, bool]:
    keys.add(key)
    return keys, False


def _in_place(method: Any) -> Any:
    def change(self: Any, other: Any) -> Any:
        keys = method(self, other)
        self.clear()
        return _updated(self, keys)

    return _with_set(change)


@struct
@dataclass(eq=False)
class Set(_Keys):
    """A `set` in compiled code: a `Table` whose values are all None."""

    _shown_as: ClassVar[str] = "set"

    def add(self, key: Any, /) -> None:
        if key not in self:
            self._insert(key, None)

    def update(self, other: Any, /) -> None:
        _updated(self, other)

    def remove(self, key: Any, /) -> None:
        self._remove(self._require(key))

    def discard(self, key: Any, /) -> None:
        if key in self:
            self.remove(key)

    def pop(self) -> Any:
        return self._remove_last()[0]

    __ior__, __iand__ = _with_set(_updated), _in_place(_Keys.intersection)
    __isub__, __ixor__ = _in_place(_Keys.difference), _in_place(_Keys.symmetric_difference)


@replaces(set)
def _set(iterable: Any = OMITTED, /) -> Any:
    made = Set(*empty_fields())
    return made if iterable is OMITTED else _updated(made, iterable)


def constant_set(keys: list[Any]) -> Set:
    return Set(*constant_fields(keys, [None] * len(keys)))
