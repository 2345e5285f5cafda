"""`dict`, `collections.defaultdict` and `collections.Counter`."""

import collections
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.library.buffers import store
from bsp.compiler.library.iteration import fold
from bsp.compiler.library.sequences import alike
from bsp.compiler.library.tables import Table, empty_fields, item_at, key_at, value_at
from bsp.compiler.types.lattice import OMITTED
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.structs import struct


@struct
@dataclass(eq=False)
class _View:
    table: Table
    item: Any
    _shown_as: ClassVar[str] = "view of a dict"

    def __len__(self) -> int:
        return len(self.table)

    def _iterate(self) -> Any:
        return self.table._entries(self.item)

    def __contains__(self, wanted: Any) -> bool:
        if self.item is key_at:
            return wanted in self.table
        return any(alike(each, wanted) for each in self._iterate())


@dataclass(eq=False)
class _Mapping(Table):
    _stands_for: ClassVar[type] = dict

    def __getitem__(self, key: Any) -> Any:
        return value_at(self, self._require(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        entry = self._find(key)
        if entry < 0:
            self._insert(key, value)
        else:
            store(self._values, entry, value)

    def __delitem__(self, key: Any) -> None:
        self._remove(self._require(key))

    def get(self, key: Any, default: Any = None, /) -> Any:
        entry = self._find(key)
        return default if entry < 0 else value_at(self, entry)

    def setdefault(self, key: Any, default: Any = None, /) -> Any:
        entry = self._find(key)
        if entry >= 0:
            return value_at(self, entry)
        self._insert(key, default)
        return default

    def pop(self, key: Any, default: Any = OMITTED, /) -> Any:
        if default is not OMITTED and key not in self:
            return default
        return self._remove(self._require(key))[1]

    def popitem(self) -> Any:
        return self._remove_last()

    def keys(self) -> _View:
        return _View(self, key_at)

    def values(self) -> _View:
        return _View(self, value_at)

    def items(self) -> _View:
        return _View(self, item_at)

    @by_case
    def update(self, other: Any, /) -> None:
        fold(other.items() if isinstance(other, _Mapping) else other, _assign, self)


def _assign(mapping: Any, pair: Any) -> tuple[Any, bool]:
    key, value = pair
    mapping[key] = value
    return mapping, False


@struct
@dataclass(eq=False)
class Dict(_Mapping):
    """A `dict` in compiled code. `Table` describes its layout."""

    _shown_as: ClassVar[str] = "dict"

    def copy(self) -> Any:
        return _dict(self)


@replaces(dict)
def _dict(source: Any = OMITTED, /) -> Dict:
    made = Dict(*empty_fields())
    if source is not OMITTED:
        made.update(source)
    return made


@struct
@dataclass(eq=False)
class _DefaultDict(_Mapping):
    _factory: Any
    _shown_as: ClassVar[str] = "defaultdict"
    _stands_for = collections.defaultdict

    def __getitem__(self, key: Any) -> Any:
        if key not in self:
            self[key] = self._factory()
        return value_at(self, self._require(key))


@replaces(collections.defaultdict)
def _defaultdict(factory: Any, /) -> _DefaultDict:
    keys, values, hashes, slots = empty_fields()
    return _DefaultDict(keys, values, hashes, slots, factory)


@struct
@dataclass(eq=False)
class _Counter(_Mapping):
    _shown_as: ClassVar[str] = "Counter"
    _stands_for = collections.Counter

    def __getitem__(self, key: Any) -> Any:
        return self.get(key, 0)

    def __delitem__(self, key: Any) -> None:
        self.pop(key, None)

    @by_case
    def update(self, items: Any, /) -> None:
        if isinstance(items, _Mapping):
            refuse("counting from a dict is not in the compiled subset")
        fold(items, _tally, self)

    def total(self) -> Any:
        return sum(self.values())  # type: ignore[call-overload]

    def most_common(self, n: Any = None) -> Any:
        ranked = sorted(self.items(), key=lambda item: item[1], reverse=True)  # type: ignore[call-overload]
        return ranked if n is None else ranked[: max(n, 0)]


def _tally(counter: _Counter, key: Any) -> tuple[_Counter, bool]:
    entry = counter._find(key)
    if entry < 0:
        counter._insert(key, 1)
    else:
        store(counter._values, entry, value_at(counter, entry) + 1)
    return counter, False


@replaces(collections.Counter)
def _counter(iterable: Any = None, /) -> _Counter:
    made = _Counter(*empty_fields())
    if iterable is not None:
        made.update(iterable)
    return made
