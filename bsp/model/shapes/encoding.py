"""Between Python objects and their serialised form. Compiled code has its twin in `compiler/storing`.

An item is a run of 64-bit words, which only its shape makes sense of:

| form     | words                                                          |
|----------|----------------------------------------------------------------|
| constant | none                                                           |
| number   | one, with the number's bytes at its start                      |
| array    | the length of each axis; the items in C order, padded to a word |
| text     | the length; a word for each code point or byte                 |
| moment   | one, its ticks                                                 |
| fields   | each field                                                     |
| items    | a deque's `maxlen` or -1; the length; each item                |
| mapping  | the length; each key and its value                             |
| choice   | the position of the member; the item as that member            |
"""

import collections
import dataclasses
import math
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.model.shapes.moments import from_ticks, ticks_of
from bsp.model.shapes.shape import Shape, detail_of, field_values

Encoder = Callable[[Any, bytearray], None]
"""Appends an item's words."""
Decoder = Callable[["Cursor"], Any]

_WORD, _REAL = struct.Struct("q").pack, struct.Struct("d").pack


class Misfit(Exception):
    """An item is not covered by the shape."""


class Cursor:
    """A position among words."""

    __slots__ = ("at", "integers", "reals", "words")

    def __init__(self, words: NDArray[np.int64]) -> None:
        self.words, self.at = words, 0
        self.integers, self.reals = words.data, words.view(np.float64).data

    def integer(self) -> int:
        self.at += 1
        return self.integers[self.at - 1]

    def real(self) -> float:
        self.at += 1
        return self.reals[self.at - 1]

    def array(self, dtype: np.dtype[Any], count: int) -> NDArray[Any]:
        start, self.at = self.at, self.at + (count * dtype.itemsize + 7) // 8
        return np.frombuffer(self.words, dtype, count, 8 * start).copy()


def encoder(shape: Shape) -> Encoder:
    tagged = shape.form == "choice"
    by_key = {
        member.key: (_WORD(position) if tagged else b"", _member_encoder(member))
        for position, member in enumerate(shape.members)
    }

    def encode(item: Any, out: bytearray) -> None:
        found = by_key.get((type(item), None)) or by_key.get((type(item), detail_of(item)))
        if found is None:
            raise Misfit
        out += found[0]
        found[1](item, out)

    return encode


def _member_encoder(shape: Shape) -> Encoder:
    parts = [*map(encoder, shape.parts)]

    def number(item: Any, out: bytearray) -> None:
        try:
            out += _REAL(item) if shape.cls is float else _WORD(item)
        except struct.error:
            raise Misfit from None

    def array(item: Any, out: bytearray) -> None:
        out += b"".join([*map(_WORD, item.shape), item.tobytes(), bytes(-item.nbytes % 8)])

    def text(item: Any, out: bytearray) -> None:
        out += struct.pack(f"{len(item) + 1}q", len(item), *(map(ord, item) if shape.cls is str else item))

    def fields(item: Any, out: bytearray) -> None:
        for encode, field in zip(parts, field_values(item), strict=True):
            encode(field, out)

    def items(item: Any, out: bytearray) -> None:
        if shape.cls is collections.deque:
            out += _WORD(-1 if item.maxlen is None else item.maxlen)
        out += _WORD(len(item))
        for each in item:
            parts[0](each, out)

    def mapping(item: Any, out: bytearray) -> None:
        out += _WORD(len(item))
        for key, value in item.items():
            parts[0](key, out)
            parts[1](value, out)

    if shape.form == "constant":
        return lambda item, out: None
    if shape.form == "moment":
        return lambda item, out: number(ticks_of(item), out)
    if shape.form == "number":
        return array if issubclass(shape.cls, np.generic) else number
    return {"array": array, "text": text, "fields": fields, "items": items, "mapping": mapping}[shape.form]


def decoder(shape: Shape) -> Decoder:
    cls, detail, parts = shape.cls, shape.detail, [*map(decoder, shape.parts)]
    match shape.form:
        case "choice":
            return lambda cursor: parts[cursor.integer()](cursor)
        case "constant":
            return lambda cursor: detail
        case "number" if cls is bool:
            return lambda cursor: bool(cursor.integer())
        case "number" if cls in (int, float):
            return Cursor.integer if cls is int else Cursor.real
        case "number":
            return lambda cursor: cursor.array(np.dtype(cls), 1)[0]
        case "moment":
            return lambda cursor: from_ticks(cls, cursor.integer())
        case "array":
            return _array_decoder(np.dtype(detail[0]), detail[1])
        case "text" if cls is not str:
            return lambda cursor: cls([cursor.integer() for _ in range(cursor.integer())])
        case "text":
            return lambda cursor: "".join([chr(cursor.integer()) for _ in range(cursor.integer())])
        case "fields" if issubclass(cls, tuple):
            return lambda cursor: tuple.__new__(cls, [part(cursor) for part in parts])
        case "fields":
            return lambda cursor: _instance(cls, [part(cursor) for part in parts])
        case "items":
            return _items_decoder(cls, parts[0])
    key, value = parts
    factory = [detail] if cls is collections.defaultdict else []
    return lambda cursor: cls(*factory, {key(cursor): value(cursor) for _ in range(cursor.integer())})


def _array_decoder(dtype: np.dtype[Any], ndim: int) -> Decoder:
    def decode(cursor: Cursor) -> Any:
        lengths = [cursor.integer() for _ in range(ndim)]
        flat = cursor.array(dtype, math.prod(lengths))
        return flat if ndim == 1 else flat.reshape(lengths)

    return decode


def _items_decoder(cls: Any, item: Decoder) -> Decoder:
    def decode(cursor: Cursor) -> Any:
        most = cursor.integer() if cls is collections.deque else -1
        items = [item(cursor) for _ in range(cursor.integer())]
        return items if cls is list else cls(items) if most < 0 else cls(items, most)

    return decode


def _instance(cls: Any, values: list[Any]) -> Any:
    """Make a dataclass without running its `__init__`, which has run before."""
    instance = object.__new__(cls)
    for field, value in zip(dataclasses.fields(cls), values, strict=True):
        object.__setattr__(instance, field.name, value)
    return instance
