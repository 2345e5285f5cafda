"""Builds, for a shape, the compiled function that makes an item from its words.

Each such *reader* is `(words, at) -> (item, the position after it)`. Readers are closures in the compiled
subset. What they close over is a constant to the compiler, so each becomes code for just its shape.
"""

import collections
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bsp.compiler.codegen.intrinsics import in_line
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.containers.tables import add_new
from bsp.compiler.library.dataclass_instances import from_fields
from bsp.compiler.library.stdlib import dates
from bsp.compiler.library.text.strings import Text, from_code_points
from bsp.compiler.storing.words import array_loader, buffer_over, load_number, units_over
from bsp.model.shapes.shape import Shape

Reader = Callable[[Any, int], tuple[Any, int]]


def reader(shape: Shape, compiled_class: Callable[[type], Any], in_place: bool) -> Reader:
    """With `in_place`, a string or a list of numbers may point into the words, which must then outlast it."""
    cls, detail = shape.cls, shape.detail
    parts = [reader(part, compiled_class, in_place) for part in shape.parts]
    match shape.form:
        case "choice":
            return _choice(parts, 0) if parts else _nothing
        case "constant":
            return lambda words, at: (detail, at)
        case "number":
            return lambda words, at: (load_number(words, at, cls), at + 1)
        case "moment":
            moment = dates.STRUCTS[cls]
            return lambda words, at: (moment(words[at]), at + 1)
        case "array":
            return _array(np.dtype(detail[0]), detail[1])
        case "fields" if cls is tuple:
            return _tuple(parts)
        case "fields":
            record = compiled_class(cls)
            if not issubclass(cls, tuple):
                return _converted(_tuple(parts), lambda fields: from_fields(record, fields))
            return _converted(_tuple(parts), lambda fields: record(*fields))
        case "text" if in_place and cls is str:
            return lambda words, at: (Text(units_over(words, at + 1, words[at])), at + 1 + words[at])
        case "text":
            return _converted(_numbers(int), from_code_points if cls is str else cls)
        case "mapping":
            return _mapping(parts[0], parts[1], (lambda: cls()) if detail is None else (lambda: cls(detail)))
    number = shape.parts[0].cls
    is_flat = number in (int, float) and (in_place or cls is not list)
    listed = _numbers(number) if is_flat else _list(parts[0])
    if cls is collections.deque:
        return _deque(listed)
    return listed if cls is list else _converted(listed, cls)


def _nothing(words: Any, at: int) -> Any:
    raise ValueError("an item was read where none is ever stored")


def _choice(members: Sequence[Reader], first: int) -> Reader:
    """Halving keeps the chain of calls short."""
    if len(members) == 1:
        (only,) = members
        return lambda words, at: only(words, at + 1)
    half = len(members) // 2
    low, high, middle = _choice(members[:half], first), _choice(members[half:], first + half), first + half
    return lambda words, at: low(words, at) if words[at] < middle else high(words, at)


def _array(dtype: np.dtype[Any], ndim: int) -> Reader:
    load, item_size = array_loader(dtype, ndim), dtype.itemsize

    def read(words: Any, at: int) -> Any:
        array = load(words, at)
        return array, at + ndim + ((array.size * item_size + 7) >> 3)

    return read


def _tuple(fields: Sequence[Reader]) -> Reader:
    if not fields:
        return lambda words, at: ((), at)
    if len(fields) == 1:
        return _converted(fields[0], lambda item: (item,))
    read_left, read_right = _tuple(fields[: len(fields) // 2]), _tuple(fields[len(fields) // 2 :])

    def read(words: Any, at: int) -> Any:
        left, at = read_left(words, at)
        right, at = read_right(words, at)
        return left + right, at

    return read


def _converted(read_plain: Reader, convert: Any) -> Reader:
    def read(words: Any, at: int) -> Any:
        item, at = read_plain(words, at)
        return convert(item), at

    return read


def _numbers(cls: type) -> Reader:
    return lambda words, at: (List(buffer_over(words, at + 1, words[at], cls)), at + 1 + words[at])


def _list(read_item: Reader) -> Reader:
    def read(words: Any, at: int) -> Any:
        items, count, at = [], words[at], at + 1
        for _ in range(count):
            item, at = read_item(words, at)
            items.append(item)
        return items, at

    return read


def _deque(read_items: Reader) -> Reader:
    def read(words: Any, at: int) -> Any:
        items, end = read_items(words, at + 1)
        return collections.deque(items, None if words[at] < 0 else words[at]), end

    return read


def _mapping(read_key: Reader, read_value: Reader, new: Callable[[], Any]) -> Reader:
    @in_line
    def read(words: Any, at: int) -> Any:
        mapping, count, at = new(), words[at], at + 1
        for _ in range(count):
            key, at = read_key(words, at)
            value, at = read_value(words, at)
            add_new(mapping, key, value)
        return mapping, at

    return read
