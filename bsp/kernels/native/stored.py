"""Plain data in an arena, as compiled code reads, writes and combines it. `engine/encoded.py` has the layout.

A new item is always written at the arena's end. To change an item, the new one is then moved over the old if
it fits, which gives its room back. So a vertex's value, and a slot that messages are combined into, stay in
one place, and the arena grows with the vertices and the slots, not with the messages.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from bsp.compiler.codegen.frame_access import appender, prefetch, reader, writer
from bsp.compiler.codegen.intrinsics import out_of_line
from bsp.compiler.library import sums
from bsp.compiler.storing import reading
from bsp.compiler.storing.channels import Channel
from bsp.compiler.storing.records import record_fitter
from bsp.compiler.storing.words import as_numbers, move_words
from bsp.compiler.storing.writing import Writers
from bsp.compiler.types.operation import Call, Operation, known, whole_primitive
from bsp.compiler.types.syntax import same
from bsp.engine.encoded import SIZE_BITS, SIZE_MASK
from bsp.kernels.frames import arena_name
from bsp.model.combiners import MAX, MIN, SUM, Standard
from bsp.model.kinds import Kind, Record
from bsp.model.shapes.shape import Shape

_WORDS_IN_A_CACHE_LINE, _LINES_PREFETCHED = 8, 5


class Store:
    """The compiled functions on one channel and its arena. They are attributes, for kernels to close over.

    - `fit(item)` converts to the declared kind, and lets the channel's shape cover the result.
    - `write(frame, item)` appends what `fit` has returned, and returns its handle.
    - `read(frame, handle)` builds the item. A list of numbers in it may be read in place.
    - `copy(frame, item)` returns an item that shares nothing with the given one.
    - `share(frame, handle)` marks an item as having several handles.
    - `replace(frame, old, new)` returns the handle of `new`, the latest item, moved over `old` if it fits.
    - `release(frame, handle)` frees an item that has no other handle, if it is the latest.
    - `look_ahead(frame, handle)` prefetches an item.
    """

    def __init__(self, name: str, kind: Kind, channel: Channel) -> None:
        log = arena_name(name)
        self.channel = channel
        words, count = self.words, self.count = reader(f"{log}_word"), reader(f"{log}_count")
        append, truncate = self.append, _ = appender(log), writer(f"{log}_count")
        convert = record_fitter(kind, channel.compiled_class(kind.cls)) if isinstance(kind, Record) else same
        write_words = self.by_shape(Writers(log).of)
        read_in_place = self.by_shape(lambda shape: reading.reader(shape, channel.compiled_class, True))
        read_copy = self.by_shape(lambda shape: reading.reader(shape, channel.compiled_class, False))

        @whole_primitive
        def admit(call: Call, item: Any) -> Operation:
            channel.admit(call, item)
            return known(None)

        def fit(item: Any) -> Any:
            item = convert(item)
            admit(item)
            return item

        def write(frame: Any, item: Any) -> Any:
            handle = append(frame, 1)
            write_words(frame, item)
            size = count(frame) - handle - 1
            if size > SIZE_MASK >> 2:
                raise MemoryError("an item is larger than 8 GB")
            words(frame)[handle] = size | size << SIZE_BITS
            return handle

        def copy(frame: Any, item: Any) -> Any:
            handle = write(frame, item)
            truncate(frame, handle)
            return read_copy(words(frame), handle + 1)[0]

        def share(frame: Any, handle: int) -> None:
            words(frame)[handle] &= SIZE_MASK

        def replace(frame: Any, old: int, new: int) -> int:
            size, capacity = words(frame)[new] & SIZE_MASK, words(frame)[old] >> SIZE_BITS
            if size <= capacity and capacity:
                move_words(words(frame), old + 1, new + 1, size)
                words(frame)[old] = size | capacity << SIZE_BITS
                truncate(frame, new)
                return old
            if capacity:  # An item that has grown once is likely to again.
                append(frame, size >> 1)
                words(frame)[new] = size | (size + (size >> 1)) << SIZE_BITS
            return new

        def release(frame: Any, handle: int) -> None:
            capacity = words(frame)[handle] >> SIZE_BITS
            if capacity and handle + 1 + capacity == count(frame):
                truncate(frame, handle)

        def look_ahead(frame: Any, handle: int) -> None:
            for line in range(_LINES_PREFETCHED):
                prefetch(words(frame), handle + line * _WORDS_IN_A_CACHE_LINE)

        self.fit, self.write, self.copy, self.share = fit, write, copy, share
        self.read: Any = lambda frame, handle: read_in_place(words(frame), handle + 1)[0]
        self.replace, self.release, self.look_ahead = replace, release, look_ahead

    def by_shape(self, make: Callable[[Shape], Any]) -> Any:
        """Return a compiled function whose body `make` builds, for the shape that the channel has by then."""
        made = functools.cache(make)
        return whole_primitive(lambda call, *arguments: call.to(made(self.channel.shape(call)), *arguments))


def plain_op(op: Any) -> Any:
    """Return a combiner on plain data as compiled code."""
    return {SUM: sums.exact_sum, MIN: sums.lesser, MAX: sums.greater}[op] if isinstance(op, Standard) else op


class StoredCombiner:
    """A combiner on handles. `function(frame, a, b)` may overwrite the item `a`, and uses up `b`."""

    def __init__(self, store: Store, combiner: Any) -> None:
        op, read, fit, write = plain_op(combiner), store.read, store.fit, store.write
        replace, release = store.replace, store.release

        @out_of_line
        def combine(frame: Any, a: int, b: int) -> Any:
            # Should it fail, the interpreter needs the operands to show why.
            frame.operands[0], frame.operands[1], frame.combining = a, b, 1
            total = replace(frame, a, write(frame, fit(op(read(frame, a), read(frame, b)))))
            frame.combining = 0
            release(frame, b)
            return total

        def for_shape(shape: Shape) -> Any:
            is_vector = (
                shape.form == "array" and shape.detail[1] == 1 and np.dtype(shape.detail[0]).kind == "f"
            )
            return (
                _vector_sum(store, np.dtype(shape.detail[0]).type, combine)
                if combiner is SUM and is_vector
                else combine
            )

        self.function = store.by_shape(for_shape)


def _vector_sum(store: Store, cls: type, combine_any: Any) -> Any:
    """Add vectors of floats where they lie. LLVM turns the loop into vector instructions."""
    words, append, release = store.words, store.append, store.release

    def add(frame: Any, a: int, b: int) -> Any:
        length = words(frame)[a + 1]
        if length != words(frame)[b + 1]:
            return combine_any(frame, a, b)
        if not words(frame)[a] >> SIZE_BITS:
            size = words(frame)[a]
            own = append(frame, 1 + size)
            move_words(words(frame), own + 1, a + 1, size)
            words(frame)[own], a = size | size << SIZE_BITS, own
        totals, addends = as_numbers(words(frame), a + 2, cls), as_numbers(words(frame), b + 2, cls)
        for position in range(length):
            totals[position] += addends[position]
        release(frame, b)
        return a

    return add
