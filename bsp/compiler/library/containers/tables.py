"""The hash table behind dicts and sets. Entries stay in the order of their insertion."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numba.core import types

from bsp.compiler.codegen.arithmetic import on_numbers
from bsp.compiler.codegen.constants import Stored
from bsp.compiler.codegen.values import WORD
from bsp.compiler.library.containers.buffers import cut, is_constant, load, new_buffer, pad, push, size, store
from bsp.compiler.library.containers.variable_tuples import VariableTuple
from bsp.compiler.library.text.hashing import literal_hash
from bsp.compiler.types.lattice import FLOAT, INT, Known, NumpyScalar, is_wide, number
from bsp.compiler.types.operation import Call, Operation, by_case, known, no_such, primitive
from bsp.compiler.types.structs import struct
from bsp.compiler.types.syntax import special_method
from bsp.model.kinds import INT_MAX, INT_MIN

_FREE = -1
_HOLES, _CHANGES, _FIRST_SLOT = range(3)
_HASH, _KEY, _VALUE = range(3)
_MAX_WITHOUT_SLOTS = 8
_FACTOR, _SHIFT = 0x9E3779B97F4A7C15, 20
_WHOLE_LIMIT = 2.0**63


@primitive
def _mix(call: Call, a: Any, b: Any) -> Operation:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        folded = builder.xor(builder.xor(a, b), builder.lshr(b, WORD(32)))
        return builder.lshr(builder.mul(folded, WORD(_FACTOR)), WORD(_SHIFT))

    return on_numbers(INT, INT, (a, b), emit)


@primitive
def _word(call: Call, key: Any) -> Operation:
    """Return 64 bits that stand for a key that is no tuple."""
    if number(key) is FLOAT:
        return Operation(INT, lambda builder, value: builder.bitcast(value, WORD))
    if is_wide(key) or key is NumpyScalar(types.uint64):
        return call.to(_word_of_wide, key)
    if number(key):
        return on_numbers(INT, INT, (key,), lambda builder, word: word)
    if isinstance(key, Known):
        return known(literal_hash(key.value) if isinstance(key.value, str | bytes) else 0)
    if method := special_method(key, "__hash__"):
        return call.to(method, key)
    raise no_such("a dict or a set", key)


def _word_of_wide(key: int) -> Any:
    """Past 64 bits, an int that equals a float has the word of that float."""
    if INT_MIN <= int(key) <= INT_MAX:
        return _word(operator.index(key))
    return _word(float(key)) if int(key) == float(key) else int(key) & INT_MAX


@by_case
def hash_of(key: Any, seed: int = 0) -> Any:
    """Return a hash that is not negative. Equal keys, such as 1 and 1.0, have the same."""
    if isinstance(key, tuple):
        if len(key) > 8:  # A wide tuple would otherwise make too long a chain of calls.
            return hash_of(key[8:], hash_of(key[:8], seed))
        return hash_of(key[1:], hash_of(key[0], seed)) if key else seed
    if isinstance(key, np.float32):
        return hash_of(float(key), seed)
    if isinstance(key, VariableTuple):
        for item in key:
            seed = hash_of(item, seed)
        return seed
    if isinstance(key, float):
        if key != key:
            raise ValueError("a NaN was used as a key")
        if -_WHOLE_LIMIT <= key < _WHOLE_LIMIT and int(key) == key:
            return _mix(seed, int(key))
    return _mix(seed, _word(key))


@dataclass(eq=False)
class Table:
    """A hash table with linear probing, laid out like CPython's dict.

    `_slots` is the index that is probed, and is rebuilt when over half of it is in use. A small table has no
    index, and is searched from its first entry on.
    """

    _entries: Any
    """Each entry's hash, key and value. A removed one is a hole until a rebuild, with its hash inverted."""
    _slots: Any
    """The number of holes, the number of changes so far, and then the slots.

    There are no slots, or a power of two. Each is _FREE or holds the position of an entry.
    """

    __iter__: ClassVar[Any]

    def __len__(self) -> Any:
        return size(self._entries) - load(self._slots, _HOLES)

    def __contains__(self, key: Any) -> Any:
        return self._find(key, hash_of(key)) >= 0

    def _find(self, key: Any, code: int) -> Any:
        """Return the position of the entry for a key whose hash is `code`, or -1."""
        mask = size(self._slots) - _FIRST_SLOT - 1
        probe = code if mask > 0 else 0
        while True:
            if mask > 0:
                entry = load(self._slots, _FIRST_SLOT + (probe & mask))
            else:
                entry = probe if probe < size(self._entries) else _FREE
            if entry == _FREE or (_hash_at(self, entry) == code and key_at(self, entry) == key):
                return entry
            probe += 1

    def _require(self, key: Any) -> Any:
        entry = self._find(key, hash_of(key))
        if entry < 0:
            raise KeyError("a key is missing")
        return entry

    def _insert(self, key: Any, code: int, value: Any) -> None:
        push(self._entries, (code, key, value))
        self._count(_CHANGES, 1)
        if size(self._entries) > _MAX_WITHOUT_SLOTS or size(self._slots) > _FIRST_SLOT:
            self._index_last()

    def _index_last(self) -> None:
        if 2 * size(self._entries) > size(self._slots) - _FIRST_SLOT:
            self._rebuild()
        else:
            self._place(size(self._entries) - 1)

    def _replace_value(self, entry: int, value: Any) -> None:
        store(self._entries, entry, (_hash_at(self, entry), key_at(self, entry), value))

    def _remove(self, entry: int) -> Any:
        """Return the key and the value."""
        code, key, value = load(self._entries, entry)
        store(self._entries, entry, (~code, key, value))
        self._count(_HOLES, 1)
        self._count(_CHANGES, 1)
        # Drop the holes at the end. The newest entry was placed last, so no probe for another key passes over
        # its slot, which can be freed.
        while (last := size(self._entries) - 1) >= 0 and _hash_at(self, last) < 0:
            if size(self._slots) > _FIRST_SLOT:
                store(self._slots, self._slot_of(last, ~_hash_at(self, last)), _FREE)
            self._count(_HOLES, -1)
            cut(self._entries, last)
        return key, value

    def _remove_last(self) -> Any:
        if not self:
            raise KeyError("a dict or a set is empty")
        return self._remove(size(self._entries) - 1)

    def _count(self, counter: int, change: int) -> None:
        store(self._slots, counter, load(self._slots, counter) + change)

    def _slot_of(self, content: int, probe: int) -> Any:
        mask = size(self._slots) - _FIRST_SLOT - 1
        while load(self._slots, _FIRST_SLOT + (probe & mask)) != content:
            probe += 1
        return _FIRST_SLOT + (probe & mask)

    def _place(self, entry: int) -> None:
        store(self._slots, self._slot_of(_FREE, _hash_at(self, entry)), entry)

    def _rebuild(self) -> None:
        kept = 0
        for entry in range(size(self._entries)):
            if _hash_at(self, entry) >= 0:
                store(self._entries, kept, load(self._entries, entry))
                kept += 1
        self._reset(kept)
        if kept > _MAX_WITHOUT_SLOTS:
            pad(self._slots, _FIRST_SLOT + _slots_for(kept), _FREE)
            for entry in range(kept):
                self._place(entry)

    def _reset(self, count: int) -> None:
        cut(self._entries, count)
        cut(self._slots, _FIRST_SLOT)
        store(self._slots, _HOLES, 0)

    def _clear(self) -> None:
        self._reset(0)
        self._count(_CHANGES, 1)

    def _each(self, item: Any) -> "_Entries":
        if not is_constant(self._entries) and load(self._slots, _HOLES):
            self._rebuild()
        return _Entries(self, item, load(self._slots, _CHANGES))

    def _iterate(self) -> "_Entries":
        return self._each(key_at)


def _slots_for(count: int) -> int:
    slots = 64
    while slots < 4 * count:
        slots *= 2
    return slots


def _hash_at(table: Table, entry: int) -> Any:
    return load(table._entries, entry)[_HASH]


def key_at(table: Table, entry: int) -> Any:
    return load(table._entries, entry)[_KEY]


def value_at(table: Table, entry: int) -> Any:
    return load(table._entries, entry)[_VALUE]


def item_at(table: Table, entry: int) -> Any:
    return load(table._entries, entry)[_KEY:]


@struct
@dataclass
class _Entries:
    table: Table
    item: Any
    changes: int

    def _has(self, position: int) -> Any:
        if load(self.table._slots, _CHANGES) != self.changes:
            raise RuntimeError("a dict or a set was changed during a loop over it")
        return position < size(self.table._entries)

    def _at(self, position: int) -> Any:
        return self.item(self.table, position)


def empty_fields() -> tuple[Any, Any]:
    slots = new_buffer()
    push(slots, 0)
    push(slots, 0)
    return new_buffer(), slots


def constant_fields(keys: Sequence[Any], values: Sequence[Any]) -> list[Stored]:
    """Lay out, in Python, the table that compiled code would build."""
    hashes, slots = [*map(constant_hash, keys)], [_FREE] * _slots_for(len(keys))
    for entry, probe in enumerate(hashes):
        while slots[probe % len(slots)] != _FREE:
            probe += 1
        slots[probe % len(slots)] = entry
    return [Stored([*zip(hashes, keys, values, strict=True)]), Stored([0] * _FIRST_SLOT + slots)]


def constant_hash(key: Any, seed: int = 0) -> int:
    if isinstance(key, tuple | VariableTuple):
        for item in key if isinstance(key, tuple) else key.buffer.items:
            seed = constant_hash(item, seed)
        return seed
    key = float(key) if isinstance(key, np.floating) else key
    if isinstance(key, int | np.uint64) and not INT_MIN <= int(key) <= INT_MAX:
        key = float(key) if int(key) == float(key) else int(key) & INT_MAX
    if isinstance(key, float) and not (-_WHOLE_LIMIT <= key < _WHOLE_LIMIT and key.is_integer()):
        word = int(np.float64(key).view(np.uint64))
    elif isinstance(key, str | bytes):
        word = literal_hash(key)
    elif hasattr(key, "_constant_word"):
        word = key._constant_word()
    else:
        word = int(key) % 2**64 if isinstance(key, int | float | np.generic) else 0
    return ((seed ^ word ^ (word >> 32)) * _FACTOR) % 2**64 >> _SHIFT
