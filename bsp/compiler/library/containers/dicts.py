"""`dict`, its views, and `collections.defaultdict`."""

import collections
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.codegen.constants import constant
from bsp.compiler.codegen.intrinsics import in_line
from bsp.compiler.codegen.values import pack
from bsp.compiler.library.containers.buffers import new_buffer
from bsp.compiler.library.containers.sequences import alike
from bsp.compiler.library.containers.sets import Set, SetLike, with_common
from bsp.compiler.library.containers.tables import Table, hash_of, item_at, key_at, value_at
from bsp.compiler.library.iteration import fold
from bsp.compiler.types.lattice import OMITTED, tuple_of
from bsp.compiler.types.operation import Call, Operation, Primitive, by_case, refuse, replaces
from bsp.compiler.types.structs import struct


def any_keywords(function: Any) -> Any:
    """Like `by_case`, for a function with `**kwargs`. It gets them as `pairs`, of names and values."""

    def resolve(call: Call, *arguments: Any, names: tuple[str, ...]) -> Operation:
        if not names:
            return call.to(by_case(function), *arguments)
        unnamed, keys = len(arguments) - len(names), [*map(constant, names)]
        pairs = [tuple_of((key.type, value)) for key, value in zip(keys, arguments[unnamed:], strict=True)]
        called = call.to(by_case(function), *arguments[:unnamed], tuple_of(pairs), names=("pairs",))

        def emit(builder: Any, *values: Any) -> Any:
            given = zip(pairs, keys, values[unnamed:], strict=True)
            packed = [pack(builder, pair, (key.emit(builder), value)) for pair, key, value in given]
            return called.emit(builder, *values[:unnamed], pack(builder, tuple_of(pairs), packed))

        return Operation(called.type, emit)

    resolve.__name__ = function.__name__
    return Primitive(resolve, takes_unions=True, takes_keywords=True)


@struct
@dataclass(eq=False)
class _View:
    table: Table
    item: Any
    _shown_as: ClassVar[str] = "view of a dict"

    def __len__(self) -> int:
        return len(self.table)

    def _iterate(self) -> Any:
        return self.table._each(self.item)

    def _table_of_keys(self) -> Any:
        return self.table if self.item is key_at else None

    @by_case
    def __contains__(self, wanted: Any) -> Any:
        if self.item is key_at:
            return wanted in self.table
        if self.item is item_at and isinstance(wanted, tuple) and len(wanted) == 2:
            return _has_item(self.table, wanted[0], wanted[1])
        return any(alike(each, wanted) for each in self._iterate())


def _has_item(table: Table, key: Any, value: Any) -> Any:
    entry = table._find(key, hash_of(key))
    return entry >= 0 and alike(value_at(table, entry), value)


def _view_operators(method: str) -> tuple[Any, Any]:
    """Return an operator and its reflection. Both take any iterable, and give a `set`."""

    def apply(left: Any, right: Any) -> Any:
        made = set(left)
        getattr(made, method)(right)
        return made

    return apply, lambda right, left: apply(left, right)


@struct
@dataclass(eq=False)
class SetView(SetLike, _View):
    """The keys or the items of a dict."""

    __or__, __ror__ = _view_operators("update")
    __sub__, __rsub__ = _view_operators("difference_update")
    __xor__, __rxor__ = _view_operators("symmetric_difference_update")

    @by_case
    def __and__(self, other: Any) -> Any:
        # These tests are CPython's, and decide which of two equal keys is kept.
        made: Any = set()
        if isinstance(other, Set) and len(self) <= len(other):
            return with_common(made, self, other)
        if isinstance(other, SetView) and len(self) < len(other):
            return with_common(made, self, other)
        return with_common(made, other, self)

    __rand__ = __and__


@dataclass(eq=False)
class Mapping(Table):
    """What all kinds of dict share."""

    _stands_for: ClassVar[type] = dict

    def __getitem__(self, key: Any) -> Any:
        return value_at(self, self._require(key))

    @in_line
    def __setitem__(self, key: Any, value: Any) -> None:
        code = hash_of(key)
        entry = self._find(key, code)
        if entry < 0:
            self._insert(key, code, value)
        else:
            self._replace_value(entry, value)

    def __delitem__(self, key: Any) -> None:
        self._remove(self._require(key))

    def get(self, key: Any, default: Any = None, /) -> Any:
        entry = self._find(key, hash_of(key))
        return default if entry < 0 else value_at(self, entry)

    def setdefault(self, key: Any, default: Any = None, /) -> Any:
        code = hash_of(key)
        entry = self._find(key, code)
        if entry >= 0:
            return value_at(self, entry)
        self._insert(key, code, default)
        return default

    def pop(self, key: Any, default: Any = OMITTED, /) -> Any:
        if default is not OMITTED and key not in self:
            return default
        return self._remove(self._require(key))[1]

    def popitem(self) -> Any:
        return self._remove_last()

    def clear(self) -> None:
        self._clear()

    def keys(self) -> Any:
        return SetView(self, key_at)

    def values(self) -> Any:
        return _View(self, value_at)

    def items(self) -> Any:
        return SetView(self, item_at)

    @any_keywords
    def update(self, other: Any = (), /, *, pairs: Any = ()) -> None:
        with_pairs(updated(self, other), pairs)

    def _empty(self) -> Any:
        raise NotImplementedError

    def copy(self) -> Any:
        return updated(self._empty(), self)

    @by_case
    def __eq__(self, other: Any) -> Any:
        return same_items(self, other)

    @by_case
    def __or__(self, other: Any) -> Any:
        if not isinstance(other, Mapping):
            refuse("a dict is needed here, not {}", other)
        # Python lets a subclass on the right decide the class of the result.
        made = other._empty() if isinstance(self, Dict) and isinstance(other, _DefaultDict) else self._empty()
        return updated(updated(made, self), other)

    def __ior__(self, other: Any) -> Any:  # type: ignore[misc]
        return updated(self, other)


def same_items(mapping: Any, other: Any) -> Any:
    if not isinstance(other, Mapping):
        return False
    return len(mapping) == len(other) and all(_has_item(other, key, value) for key, value in mapping.items())


@by_case
def updated(mapping: Any, other: Any) -> Any:
    if isinstance(other, Mapping):
        mapping._merge(other, value_at)
        return mapping
    return fold(other, _assign, mapping)


def _assign(mapping: Any, pair: Any) -> tuple[Any, bool]:
    key, value = pair
    mapping[key] = value
    return mapping, False


@struct
@dataclass(eq=False)
class Dict(Mapping):
    """A `dict` in compiled code. `Table` describes its layout."""

    _shown_as: ClassVar[str] = "dict"

    def _empty(self) -> Any:
        return Dict(new_buffer())


@replaces(dict)
@any_keywords
def _dict(source: Any = OMITTED, /, *, pairs: Any = ()) -> Any:
    made = Dict(new_buffer())
    if source is not OMITTED:
        updated(made, source)
    return with_pairs(made, pairs) if pairs else made


def with_pairs(mapping: Any, pairs: Any) -> Any:
    """Unlike a loop, this keeps the type of each pair apart."""
    return with_pairs(_assign(mapping, pairs[0])[0], pairs[1:]) if pairs else mapping


@replaces(dict.fromkeys)
def fromkeys(iterable: Any, value: Any = None, /) -> Any:
    return fold(iterable, lambda made, key: _assign(made, (key, value)), _dict())


@struct
@dataclass(eq=False)
class _DefaultDict(Mapping):
    _factory: Any
    _shown_as: ClassVar[str] = "defaultdict"
    _stands_for = collections.defaultdict

    def _empty(self) -> Any:
        return _defaultdict(self._factory)

    def __getitem__(self, key: Any) -> Any:
        entry = self._find(key, hash_of(key))
        if entry >= 0:
            return value_at(self, entry)
        if self._factory is None:
            raise KeyError("a key is missing")
        self[key] = value = self._factory()
        return value


@replaces(collections.defaultdict)
def _defaultdict(factory: Any = None, source: Any = OMITTED, /) -> Any:
    made = _DefaultDict(new_buffer(), factory)
    return made if source is OMITTED else updated(made, source)
