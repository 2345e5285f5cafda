"""Builds, for a shape, the compiled function that appends an item's words to a log of the frame."""

import collections
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from bsp.compiler.codegen.frame_access import appender, reader
from bsp.compiler.codegen.values import fail_when
from bsp.compiler.library.dataclass_instances import fields_of
from bsp.compiler.library.text.strings import code_points
from bsp.compiler.storing.channels import outline
from bsp.compiler.storing.words import store_array, store_number
from bsp.compiler.types.operation import Call, Operation, effect, primitive
from bsp.model.shapes.shape import Shape, Unstorable

Writer = Callable[[Any, Any], None]
"""Takes the frame and the item."""

# Until the shape has been widened, the code after a write must still be typed. So this seems to return.
_NOT_COVERED = effect(lambda builder, *_: fail_when(builder, ir.IntType(1)(1), "an item is not of its shape"))


class Writers:
    """Makes the writers for one log, whose only column is `word`.

    Appending may move the column, so a writer asks for it anew after each `append`.
    """

    def __init__(self, log: str) -> None:
        append, words = self._append, self._words = appender(log), reader(f"{log}_word")

        def write_number(frame: Any, number: Any) -> None:
            at = append(frame, 1)
            store_number(words(frame), at, number)

        self._number = write_number

    def of(self, shape: Shape) -> Any:
        """Return the writer for items of any type. It picks the member of the shape by that type."""
        writers = [self._member(member) for member in shape.members]
        if shape.form == "choice":
            writers = [self._tagged(write, tag) for tag, write in enumerate(writers)]

        def resolve(call: Call, frame: Any, item: Any) -> Operation:
            try:
                position = shape.position_of(*outline(item).key)
            except Unstorable:
                position = None
            return _NOT_COVERED if position is None else call.to(writers[position], frame, item)

        return primitive(resolve)

    def _tagged(self, write_member: Writer, tag: int) -> Writer:
        write_number = self._number

        def write(frame: Any, item: Any) -> None:
            write_number(frame, tag)
            write_member(frame, item)

        return write

    def _member(self, shape: Shape) -> Writer:
        parts = [*map(self.of, shape.parts)]
        match shape.form:
            case "constant":
                return lambda frame, item: None
            case "number":
                return self._number
            case "moment":
                write_ticks = self._number
                return lambda frame, moment: write_ticks(frame, moment.ticks)
            case "array":
                return self._array(np.dtype(shape.detail[0]).itemsize, shape.detail[1])
            case "fields":
                write = _fields([_field(each, position) for position, each in enumerate(parts)])
                return (
                    write
                    if issubclass(shape.cls, tuple)
                    else lambda frame, item: write(frame, fields_of(item))
                )
            case "text":
                write_points = self._items(self._number)
                return lambda frame, text: write_points(frame, code_points(text))
            case "mapping":
                return self._mapping(*parts)
        write_items = self._items(parts[0])
        return self._deque(write_items) if shape.cls is collections.deque else write_items

    def _array(self, item_size: int, ndim: int) -> Writer:
        append, words = self._append, self._words

        def write(frame: Any, array: Any) -> None:
            count = ndim + ((array.size * item_size + 7) >> 3)
            at = append(frame, count)
            words(frame)[at + count - 1] = 0  # The padding.
            store_array(words(frame), at, array)

        return write

    def _items(self, write_item: Writer) -> Writer:
        write_number = self._number

        def write(frame: Any, items: Any) -> None:
            write_number(frame, len(items))
            for item in items:
                write_item(frame, item)

        return write

    def _deque(self, write_items: Writer) -> Writer:
        write_number = self._number

        def write(frame: Any, items: Any) -> None:
            most = items.maxlen
            write_number(frame, -1 if most is None else most)
            write_items(frame, items)

        return write

    def _mapping(self, write_key: Writer, write_value: Writer) -> Writer:
        write_number = self._number

        def write(frame: Any, mapping: Any) -> None:
            write_number(frame, len(mapping))
            for key, value in mapping.items():
                write_key(frame, key)
                write_value(frame, value)

        return write


def _field(write: Writer, position: int) -> Writer:
    return lambda frame, fields: write(frame, fields[position])


def _fields(writers: Sequence[Writer]) -> Writer:
    """Halving keeps the chain of calls short."""
    if len(writers) < 2:
        return writers[0] if writers else lambda frame, fields: None
    write_left, write_right = _fields(writers[: len(writers) // 2]), _fields(writers[len(writers) // 2 :])

    def write(frame: Any, fields: Any) -> None:
        write_left(frame, fields)
        write_right(frame, fields)

    return write
