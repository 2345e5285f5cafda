"""The hash table behind dicts and sets. Entries stay in the order of their insertion."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numba.core import types

from bsp.compiler.codegen.arithmetic import on_numbers
from bsp.compiler.codegen.constants import Stored
from bsp.compiler.codegen.intrinsics import in_line, out_of_line
from bsp.compiler.codegen.values import INLINE_ITEMS, WORD
from bsp.compiler.library.containers.buffers import cut, is_constant, load, push, size, store
from bsp.compiler.library.containers.table_index import (
    add_tag,
    count_removal,
    drop_index,
    has_index,
    index_at,
    lowest_bit,
    new_index,
    removals,
    set_index_at,
    with_tag,
)
from bsp.compiler.library.containers.variable_tuples import VariableTuple
from bsp.compiler.library.text.hashing import literal_hash
from bsp.compiler.types.lattice import FLOAT, INT, Known, NumpyScalar, is_wide, number
from bsp.compiler.types.operation import Call, Operation, by_case, known, no_such, primitive
from bsp.compiler.types.structs import struct
from bsp.compiler.types.syntax import special_method
from bsp.model.kinds import INT_MAX, INT_MIN

_FREE = -1
_MASK, _HOLES, _FIRST_SLOT = range(3)
_HASH, _KEY, _VALUE = range(3)
_MAX_WITHOUT_INDEX = INLINE_ITEMS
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

    A small table has a tag for each entry, a byte of its hash, and all are compared at once. A larger one has
    an index: the mask for a probe, the number of holes, and then a power of two of slots. Each slot is _FREE
    or holds the position of an entry. The index is rebuilt when over half of it is in use.
    """

    _entries: Any
    """Each entry's hash, key and value. With an index, a removed one is a hole, with its hash inverted."""

    __iter__: ClassVar[Any]

    def __len__(self) -> Any:
        return size(self._entries) - self._holes()

    def __contains__(self, key: Any) -> Any:
        return self._find(key, hash_of(key)) >= 0

    def _holes(self) -> Any:
        return index_at(self._entries, _HOLES) if has_index(self._entries) else 0

    @in_line
    def _find(self, key: Any, code: int) -> Any:
        """Return the position of the entry for a key whose hash is `code`, or -1."""
        if has_index(self._entries):
            return self._probe(key, code)
        candidates = with_tag(self._entries, code)
        while candidates:
            if self._matches(entry := lowest_bit(candidates), key, code):
                return entry
            candidates &= candidates - 1
        return -1

    @out_of_line
    def _probe(self, key: Any, code: int) -> Any:
        mask, probe = index_at(self._entries, _MASK), code
        while True:
            entry = index_at(self._entries, _FIRST_SLOT + (probe & mask))
            if entry == _FREE or self._matches(entry, key, code):
                return entry
            probe += 1

    def _matches(self, entry: int, key: Any, code: int) -> Any:
        return _hash_at(self, entry) == code and key_at(self, entry) == key

    def _require(self, key: Any) -> Any:
        entry = self._find(key, hash_of(key))
        if entry < 0:
            raise KeyError("a key is missing")
        return entry

    @in_line
    def _insert(self, key: Any, code: int, value: Any) -> None:
        """Add a key that is not in the table."""
        entry = size(self._entries)
        if entry < _MAX_WITHOUT_INDEX and not has_index(self._entries):
            push(self._entries, (code, key, value))
            add_tag(self._entries, entry, code)
        else:
            self._insert_indexed(key, code, value)

    def _merge(self, other: "Table", value_of: Any) -> None:
        """Add the keys of another table, each with `value_of(other, entry)`. Their hashes are known."""
        all_new = not size(self._entries)
        for entry in range(size(other._entries)):
            if (code := _hash_at(other, entry)) >= 0:
                key, value = key_at(other, entry), value_of(other, entry)
                if all_new or (own := self._find(key, code)) < 0:
                    self._insert(key, code, value)
                else:
                    self._replace_value(own, value)

    @out_of_line
    def _insert_indexed(self, key: Any, code: int, value: Any) -> None:
        push(self._entries, (code, key, value))
        if not has_index(self._entries) or 2 * size(self._entries) > index_at(self._entries, _MASK):
            self._rebuild()
        else:
            self._place(size(self._entries) - 1)

    def _replace_value(self, entry: int, value: Any) -> None:
        store(self._entries, entry, (_hash_at(self, entry), key_at(self, entry), value))

    def _remove(self, entry: int) -> Any:
        """Return the key and the value."""
        code, key, value = load(self._entries, entry)
        store(self._entries, entry, (~code, key, value))
        count_removal(self._entries)
        if not has_index(self._entries):
            self._rebuild()
            return key, value
        holes = self._holes() + 1
        # Drop the holes at the end. The newest entry was placed last, so no probe for another key passes over
        # its slot, which can be freed.
        while (last := size(self._entries) - 1) >= 0 and _hash_at(self, last) < 0:
            set_index_at(self._entries, self._slot_of(last, ~_hash_at(self, last)), _FREE)
            holes -= 1
            cut(self._entries, last)
        set_index_at(self._entries, _HOLES, holes)
        return key, value

    def _remove_last(self) -> Any:
        if not self:
            raise KeyError("a dict or a set is empty")
        return self._remove(size(self._entries) - 1)

    def _slot_of(self, content: int, probe: int) -> Any:
        mask = index_at(self._entries, _MASK)
        while index_at(self._entries, _FIRST_SLOT + (probe & mask)) != content:
            probe += 1
        return _FIRST_SLOT + (probe & mask)

    def _place(self, entry: int) -> None:
        set_index_at(self._entries, self._slot_of(_FREE, _hash_at(self, entry)), entry)

    @out_of_line
    def _rebuild(self) -> None:
        """Close the holes, and make the index or the tags anew."""
        kept = 0
        for entry in range(size(self._entries)):
            if _hash_at(self, entry) >= 0:
                store(self._entries, kept, load(self._entries, entry))
                kept += 1
        cut(self._entries, kept)
        drop_index(self._entries)
        if kept <= _MAX_WITHOUT_INDEX:
            for entry in range(kept):
                add_tag(self._entries, entry, _hash_at(self, entry))
            return
        new_index(self._entries, _FIRST_SLOT + _slots_for(kept))
        set_index_at(self._entries, _MASK, _slots_for(kept) - 1)
        set_index_at(self._entries, _HOLES, 0)
        for entry in range(kept):
            self._place(entry)

    def _clear(self) -> None:
        cut(self._entries, 0)
        drop_index(self._entries)
        count_removal(self._entries)

    def _each(self, item: Any) -> "_Entries":
        if not is_constant(self._entries) and self._holes():
            self._rebuild()
        return _Entries(self, item, size(self._entries), removals(self._entries))

    def _iterate(self) -> "_Entries":
        return self._each(key_at)

    def _table_of_keys(self) -> Any:
        return self


def add_new(table: Table, key: Any, value: Any) -> None:
    """Add a key that is known not to be in the table."""
    table._insert(key, hash_of(key), value)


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
    count: int
    removals: int

    def _has(self, position: int) -> Any:
        if size(self.table._entries) != self.count or removals(self.table._entries) != self.removals:
            raise RuntimeError("a dict or a set was changed during a loop over it")
        return position < self.count

    def _at(self, position: int) -> Any:
        return self.item(self.table, position)


def constant_entries(keys: Sequence[Any], values: Sequence[Any]) -> Stored:
    """Lay out, in Python, the table that compiled code would build."""
    hashes, slots = [*map(constant_hash, keys)], [_FREE] * _slots_for(len(keys))
    for entry, probe in enumerate(hashes):
        while slots[probe % len(slots)] != _FREE:
            probe += 1
        slots[probe % len(slots)] = entry
    return Stored([*zip(hashes, keys, values, strict=True)], index=[len(slots) - 1, 0, *slots])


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
