"""The hash table behind dicts and sets. Entries stay in the order of their insertion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bsp.compiler.codegen.arithmetic import on_numbers
from bsp.compiler.codegen.constants import Stored
from bsp.compiler.codegen.values import WORD
from bsp.compiler.library.buffers import cut, is_constant, load, new_buffer, pad, push, size, store
from bsp.compiler.library.text.hashing import literal_hash
from bsp.compiler.types.lattice import FLOAT, INT, Known, number
from bsp.compiler.types.operation import Call, Operation, by_case, known, no_such, primitive
from bsp.compiler.types.structs import struct
from bsp.compiler.types.syntax import special_method

_FREE = -1
_HOLES, _CHANGES, _FIRST_SLOT = range(3)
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
    if number(key):
        return call.to(int, key)
    if isinstance(key, Known):
        return known(literal_hash(key.value) if isinstance(key.value, str | bytes) else 0)
    if method := special_method(key, "__hash__"):
        return call.to(method, key)
    raise no_such("a dict or a set", key)


@by_case
def _hash(key: Any, seed: int = 0) -> Any:
    if isinstance(key, tuple):
        if len(key) > 8:  # A wide tuple would otherwise make too long a chain of calls.
            return _hash(key[8:], _hash(key[:8], seed))
        return _hash(key[1:], _hash(key[0], seed)) if key else seed
    if isinstance(key, np.float32):
        return _hash(float(key), seed)
    if isinstance(key, float):
        if key != key:
            raise ValueError("a NaN was used as a key")
        if -_WHOLE_LIMIT <= key < _WHOLE_LIMIT and int(key) == key:
            return _mix(seed, int(key))
    return _mix(seed, _word(key))


@dataclass(eq=False)
class Table:
    """A hash table with linear probing, laid out like CPython's dict.

    The entries are in `_keys`, `_values` and `_hashes`, three buffers of equal length, in the order of
    insertion. `_slots` is the index that is probed, and is rebuilt when over half of it is in use.
    """

    _keys: Any
    _values: Any
    _hashes: Any
    """Each entry's hash. A removed entry stays as a hole until a rebuild, with its hash inverted."""
    _slots: Any
    """The number of holes, the number of changes so far, and then the slots.

    There are no slots, or a power of two. Each is _FREE or holds the position of an entry.
    """

    def __len__(self) -> Any:
        return size(self._keys) - load(self._slots, _HOLES)

    def __contains__(self, key: Any) -> Any:
        return self._find(key) >= 0

    def _find(self, key: Any) -> Any:
        code, mask = _hash(key), size(self._slots) - _FIRST_SLOT - 1
        probe = code
        while mask > 0 and (entry := load(self._slots, _FIRST_SLOT + (probe & mask))) != _FREE:
            if load(self._hashes, entry) == code and load(self._keys, entry) == key:
                return entry
            probe += 1
        return -1

    def _require(self, key: Any) -> Any:
        entry = self._find(key)
        if entry < 0:
            raise KeyError("a key is missing")
        return entry

    def _insert(self, key: Any, value: Any) -> None:
        push(self._keys, key)
        push(self._values, value)
        push(self._hashes, _hash(key))
        self._count(_CHANGES, 1)
        if 2 * size(self._keys) > size(self._slots) - _FIRST_SLOT:
            self._rebuild()
        else:
            self._place(size(self._keys) - 1)

    def _remove(self, entry: int) -> Any:
        """Return the key and the value."""
        item = item_at(self, entry)
        store(self._hashes, entry, ~load(self._hashes, entry))
        self._count(_HOLES, 1)
        self._count(_CHANGES, 1)
        # Drop the holes at the end. The newest entry was placed last, so no probe for another key passes over
        # its slot, which can be freed.
        while (last := size(self._keys) - 1) >= 0 and load(self._hashes, last) < 0:
            store(self._slots, self._slot_of(last, ~load(self._hashes, last)), _FREE)
            self._count(_HOLES, -1)
            self._keep(last)
        return item

    def _remove_last(self) -> Any:
        if not self:
            raise KeyError("a dict or a set is empty")
        return self._remove(size(self._keys) - 1)

    def _count(self, counter: int, change: int) -> None:
        store(self._slots, counter, load(self._slots, counter) + change)

    def _slot_of(self, content: int, probe: int) -> Any:
        mask = size(self._slots) - _FIRST_SLOT - 1
        while load(self._slots, _FIRST_SLOT + (probe & mask)) != content:
            probe += 1
        return _FIRST_SLOT + (probe & mask)

    def _place(self, entry: int) -> None:
        store(self._slots, self._slot_of(_FREE, load(self._hashes, entry)), entry)

    def _rebuild(self) -> None:
        kept = 0
        for entry in range(size(self._keys)):
            if load(self._hashes, entry) >= 0:
                store(self._keys, kept, load(self._keys, entry))
                store(self._values, kept, load(self._values, entry))
                store(self._hashes, kept, load(self._hashes, entry))
                kept += 1
        self._reset(kept)
        pad(self._slots, _FIRST_SLOT + _slots_for(kept), _FREE)
        for entry in range(kept):
            self._place(entry)

    def _keep(self, count: int) -> None:
        cut(self._keys, count)
        cut(self._values, count)
        cut(self._hashes, count)

    def _reset(self, count: int) -> None:
        self._keep(count)
        cut(self._slots, _FIRST_SLOT)
        store(self._slots, _HOLES, 0)

    def clear(self) -> None:
        self._reset(0)
        self._count(_CHANGES, 1)

    def _entries(self, item: Any) -> "_Entries":
        if not is_constant(self._keys) and load(self._slots, _HOLES):
            self._rebuild()
        return _Entries(self, item, load(self._slots, _CHANGES))

    def _iterate(self) -> "_Entries":
        return self._entries(key_at)


def _slots_for(count: int) -> int:
    slots = 64
    while slots < 4 * count:
        slots *= 2
    return slots


def key_at(table: Table, entry: int) -> Any:
    return load(table._keys, entry)


def value_at(table: Table, entry: int) -> Any:
    return load(table._values, entry)


def item_at(table: Table, entry: int) -> Any:
    return key_at(table, entry), value_at(table, entry)


@struct
@dataclass
class _Entries:
    table: Table
    item: Any
    changes: int

    def _has(self, position: int) -> Any:
        if load(self.table._slots, _CHANGES) != self.changes:
            raise RuntimeError("a dict or a set was changed during a loop over it")
        return position < size(self.table._keys)

    def _at(self, position: int) -> Any:
        return self.item(self.table, position)


def empty_fields() -> tuple[Any, Any, Any, Any]:
    slots = new_buffer()
    pad(slots, _FIRST_SLOT, 0)
    return new_buffer(), new_buffer(), new_buffer(), slots


def constant_fields(keys: Sequence[Any], values: Sequence[Any]) -> list[Stored]:
    """Lay out, in Python, the table that compiled code would build."""
    hashes, slots = [*map(_constant_hash, keys)], [_FREE] * _slots_for(len(keys))
    for entry, probe in enumerate(hashes):
        while slots[probe % len(slots)] != _FREE:
            probe += 1
        slots[probe % len(slots)] = entry
    return [Stored(keys), Stored(values), Stored(hashes), Stored([0] * _FIRST_SLOT + slots)]


def _constant_hash(key: Any, seed: int = 0) -> int:
    if isinstance(key, tuple):
        return _constant_hash(key[1:], _constant_hash(key[0], seed)) if key else seed
    key = float(key) if isinstance(key, np.floating) else key
    if isinstance(key, float) and not (-_WHOLE_LIMIT <= key < _WHOLE_LIMIT and key.is_integer()):
        word = int(np.float64(key).view(np.uint64))
    elif isinstance(key, str | bytes):
        word = literal_hash(key)
    else:
        word = int(key) % 2**64 if isinstance(key, int | float | np.generic) else 0
    return ((seed ^ word ^ (word >> 32)) * _FACTOR) % 2**64 >> _SHIFT
