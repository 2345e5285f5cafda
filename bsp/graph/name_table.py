"""Numbers short names in bulk, several times faster than Arrow's dictionary encoding does.

Arrow looks names up one by one, and waits for memory three times for each. Here a name is a few 64-bit
words, and each step is one NumPy call on many names, whose reads overlap. A hash only says where to look:
two names get one code only if all their words are equal.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Words = list[NDArray[np.uint64]]

# Every name takes the room of the longest.
MAX_NAME_BYTES = 48
_MAX_WORDS = MAX_NAME_BYTES // 8
# So many names at a time keep the temporary arrays in the cache.
_BATCH = 1 << 16
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
# Bytes are stored inverted. UTF-8 has no 0xFF, so zeros are padding, and no name is this word.
_NO_NAME = 0x100


class NameTable:
    """A hash table that gives each distinct name a code from 0, in no particular order.

    Each name is a row, whose code is its row number minus 1. `_words[k][row]` holds bytes 8k to 8k + 7 of
    the name, inverted and padded with zeros. `_slots` is an open-addressing table of row numbers, with
    linear probing, in which 0 marks an empty slot.
    """

    def __init__(self) -> None:
        # Row 0 is no name, and is what an empty slot points at.
        self._words: Words = [np.full(1, _NO_NAME, np.uint64)]
        self._rows = 1
        self._slots = np.zeros(2, np.int32)
        # The multipliers are random, so that no input can be crafted to make its names collide.
        self._multipliers = np.random.default_rng().integers(2**64, size=_MAX_WORDS + 1, dtype=np.uint64) | 1

    def codes(self, arrays: list[Any]) -> NDArray[np.int32] | None:
        """Take Arrow arrays of strings, none empty. Return None, and add nothing, if a name is too long."""
        batches = [batch for array in arrays for batch in _batches(array)]
        if any(np.diff(starts).max() > MAX_NAME_BYTES for _, starts in batches):
            return None
        return np.concatenate([self._rows_of(_as_words(*batch)) - 1 for batch in batches])

    def names(self) -> Any:
        """Return the names by code, as an Arrow array."""
        import pyarrow as pa

        words = np.stack([each[1 : self._rows] for each in self._words], axis=1)
        utf8 = words.astype("<u8", copy=False).view(np.uint8)
        used, starts = utf8 != 0, np.zeros(self._rows, np.int64)
        np.cumsum(np.count_nonzero(used, axis=1), out=starts[1:])
        return pa.LargeStringArray.from_buffers(len(words), pa.py_buffer(starts), pa.py_buffer(~utf8[used]))

    def _rows_of(self, words: Words) -> NDArray[np.int32]:
        """Find each name by linear probing, and add it where that ends at an empty slot."""
        self._make_room(len(words[0]), len(words))
        words += [np.zeros_like(words[0])] * (len(self._words) - len(words))
        slots = self._first_slots(words)
        rows = found = self._slots.take(slots)
        pending = np.arange(len(rows))
        while len(missed := np.flatnonzero(self._differ(found, words))):
            pending, slots, is_taken = pending[missed], slots[missed], found[missed] != 0
            words = [each[missed] for each in words]
            if len(empty := np.flatnonzero(~is_taken)):
                # Of the names that want one slot, one gets it. The others meet it there in the next round.
                self._slots[slots[empty]] = empty
                winners = empty[self._slots[slots[empty]] == empty]
                first, self._rows = self._rows, self._rows + len(winners)
                self._slots[slots[winners]] = np.arange(first, self._rows)
                for stored, each in zip(self._words, words, strict=True):
                    stored[first : self._rows] = each[winners]
            slots = (slots + is_taken) & (len(self._slots) - 1)
            rows[pending] = found = self._slots.take(slots)
        return rows

    def _differ(self, rows: NDArray[np.int32], words: Words) -> NDArray[np.bool_]:
        differ: NDArray[np.bool_] = self._words[0].take(rows) != words[0]
        for stored, each in zip(self._words[1:], words[1:], strict=True):
            differ |= stored.take(rows) != each
        return differ

    def _first_slots(self, words: Words) -> NDArray[np.int64]:
        """Return the slot at which each name's probing starts.

        A word of padding adds 0 to the hash, so a name keeps its slot when a longer name widens the table.
        """
        hashes = np.zeros_like(words[0])
        for each, multiplier in zip(words, self._multipliers, strict=False):
            mixed = each * multiplier
            mixed ^= mixed >> 32
            hashes += mixed
        hashes *= self._multipliers[-1]
        hashes >>= 65 - len(self._slots).bit_length()
        return hashes.view(np.int64)

    def _make_room(self, names: int, width: int) -> None:
        self._words += [np.zeros_like(self._words[0]) for _ in range(len(self._words), width)]
        if self._rows + names <= len(self._words[0]):
            return
        capacity = 1 << (self._rows + names).bit_length()
        self._words = [np.pad(each, (0, capacity - len(each))) for each in self._words]
        self._slots = np.zeros(4 * capacity, np.int32)
        # Rows are inserted in reverse, because the last write to a slot wins. The earliest names, which tend
        # to be the commonest, then need the fewest probes.
        rows = np.arange(self._rows - 1, 0, -1, dtype=np.int32)
        slots = self._first_slots([each[rows] for each in self._words])
        while len(rows):
            is_free = self._slots[slots] == 0
            self._slots[slots[is_free]] = rows[is_free]
            waiting = self._slots[slots] != rows
            rows, slots = rows[waiting], (slots[waiting] + 1) & (len(self._slots) - 1)


def _batches(array: Any) -> list[tuple[NDArray[np.uint8], NDArray[Any]]]:
    """Return the text of some names at a time, with where each starts and then where the last ends."""
    _, offsets, text = array.buffers()
    dtype = np.int32 if array.type == "string" else np.int64
    starts = np.frombuffer(offsets, dtype, array.offset + len(array) + 1)[array.offset :]
    utf8 = np.frombuffer(text or b"", np.uint8)
    return [(utf8, starts[first : first + _BATCH + 1]) for first in range(0, len(array), _BATCH)]


def _as_words(text: NDArray[np.uint8], starts: NDArray[Any]) -> Words:
    """Return each name's first eight bytes, its next eight, and so on."""
    size, lengths = int(starts[-1] - starts[0]), np.diff(starts)
    inverted = np.zeros(size + MAX_NAME_BYTES + 8, np.uint8)
    np.invert(text[starts[0] : starts[-1]], out=inverted[:size])
    from_each_byte = np.ndarray(size + MAX_NAME_BYTES, "<u8", inverted, strides=(1,))
    places = np.subtract(starts[:-1], starts[0], dtype=np.intp)
    return [
        from_each_byte[skipped:][places] & _MASKS.take(lengths - skipped, mode="clip")
        for skipped in range(0, max(int(lengths.max()), 1), 8)
    ]
