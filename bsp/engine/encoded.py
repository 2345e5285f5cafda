"""Plain data in a compiled run: serialised items in an arena, and columns of handles to them.

An arena is one growing array of 64-bit words. Each item in it is a header word, and then the words that
`model/shapes/encoding.py` describes. The item's *handle* is the position of its header. Values, mailboxes and
batches hold handles where they would hold numbers, so sorting, routing and relaying need not know the
difference. Many handles may lead to one item, as those of a broadcast do.

The low half of a header is the item's size. The high half is its capacity: how many words may be overwritten
in place, when a value changes or a message is combined into it. An item with several handles has none.

Nothing is freed singly. The messages' arena is refilled at each exchange, and the values' is compacted when
it has doubled.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bsp.engine.messaging.mailboxes import Log
from bsp.engine.storage.arrays import Array, offsets_of, run_starts
from bsp.engine.storage.sorting import Sorter
from bsp.model.kinds import Kind
from bsp.model.shapes.encoding import Cursor, Misfit, decoder, encoder
from bsp.model.shapes.matrices import decoded_rows, encoded_rows
from bsp.model.shapes.shape import Shape

SIZE_BITS = 32
SIZE_MASK = (1 << SIZE_BITS) - 1
ARENA_COLUMNS: dict[str, Any] = {"word": np.int64}


class ShapeMisfit(Exception):
    """An item is not of the shape that the code was compiled for."""

    def __init__(self, channel: str, item: Any) -> None:
        self.channel, self.item = channel, item


@dataclass(slots=True)
class Packed:
    """Items taken out of an arena: their words, and handles that are positions in those."""

    handles: Array
    words: Array


class Arena(Log):
    """The words of serialised items. Compiled code appends to them as to any log."""

    def __init__(self, sorter: Sorter) -> None:
        super().__init__(ARENA_COLUMNS)
        self._sorter = sorter

    @property
    def words(self) -> Array:
        return self.columns["word"]

    def pack(self, handles: Array) -> Packed:
        """Copy these items out. Equal handles in a row, as those of a broadcast are, still share one."""
        firsts = np.flatnonzero(run_starts(handles))
        starts = handles[firsts]
        sizes = self.words[starts] & SIZE_MASK
        offsets = offsets_of(sizes + 1)
        words = self._sorter.gather_runs(self.words, starts, sizes + 1, int(offsets[-1]))
        if len(firsts) == len(handles):
            words[offsets[:-1]] = sizes | sizes << SIZE_BITS
            return Packed(offsets[:-1], words)
        counts = np.diff(firsts, append=len(handles))
        words[offsets[:-1]] = sizes | np.where(counts == 1, sizes << SIZE_BITS, 0)
        return Packed(np.repeat(offsets[:-1], counts), words)

    def refill(self, parts: Sequence[Packed]) -> list[Array]:
        """Replace all that the arena holds with these items, and return their new handles."""
        self.count, handles = 0, []
        self.reserve(sum(len(part.words) for part in parts))
        for part in parts:
            handles.append(part.handles + self.count)
            self.extend(part.words)
        return handles


class Encoded(Kind):
    """How a compiled run holds a declared kind that is not numbers alone: as handles into an arena."""

    dtype = np.dtype(np.int64)
    zero = 0

    def __init__(self, channel: str, declared: Kind, shape: Shape, arena: Arena) -> None:
        self.name, self.arena, self._channel, self._declared = declared.name, arena, channel, declared
        self._shape, self._encode, self._decode = shape, encoder(shape), decoder(shape)

    def fit(self, item: Any) -> Any:
        return self._declared.fit(item)

    def to_list(self, array: Array) -> list[Any]:
        if (rows := decoded_rows(self._shape, self.arena.words, array + 1)) is not None:
            return rows
        cursor, decode, items = Cursor(self.arena.words), self._decode, []
        for handle in array.tolist():
            cursor.at = handle + 1
            items.append(decode(cursor))
        return items

    def to_array(self, items: Sequence[Any]) -> Array:
        """Append the items to the arena, and return their handles."""
        if (rows := encoded_rows(self._shape, items)) is not None:
            return self._append(rows.ravel(), np.arange(len(rows) + 1) * rows.shape[1])
        out, encode, ends = bytearray(), self._encode, [0]
        for item in items:
            out += bytes(8)
            try:
                encode(item, out)
            except Misfit:
                raise ShapeMisfit(self._channel, item) from None
            ends.append(len(out) >> 3)
        return self._append(np.frombuffer(out, np.int64), np.array(ends))

    def _append(self, words: Array, offsets: Array) -> Array:
        sizes = np.diff(offsets) - 1
        words[offsets[:-1]] = sizes | sizes << SIZE_BITS
        handles: Array = offsets[:-1] + self.arena.count
        self.arena.extend(words)
        return handles

    def filled(self, item: Any, count: int) -> Array:
        (handle,) = self.to_array([item])
        self.arena.words[handle] &= SIZE_MASK
        return np.full(count, handle)

    def exported(self, array: Array) -> Array:
        return self._declared.to_array(self.to_list(array))

    def imported(self, array: Array) -> Array:
        return self.to_array(self._declared.to_list(array))
