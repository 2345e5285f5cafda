"""`str` and `bytes`. A method that would need Unicode's tables makes the kernel give up outside ASCII."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bsp.compiler.library.containers.buffers import load, push, size
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.conversions import whole
from bsp.compiler.library.iteration import fold
from bsp.compiler.library.text import numerals, templates
from bsp.compiler.library.text.storage import String, append, new_units, on_strings, require_class
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.structs import struct
from bsp.compiler.types.syntax import LITERAL_METHODS

_ZERO, _NINE, _UPPER_A, _UPPER_Z, _LOWER_A, _LOWER_Z = map(ord, "09AZaz")
_CASE_GAP, _LAST_ASCII, _LAST_CODE_POINT = 32, 0x7F, 0x10FFFF
_WIDE_SPACES = (0x85, 0xA0, 0x1680, *range(0x2000, 0x200B), 0x2028, 0x2029, 0x202F, 0x205F, 0x3000)
_UTF_8 = ("utf-8", "utf8", "UTF-8")


def _ascii(point: int) -> int:
    if point > _LAST_ASCII:
        raise ValueError("a string has a character outside ASCII")
    return point


def _is_space(point: int) -> bool:
    return 9 <= point <= 13 or 28 <= point <= 32 or (point > _LAST_ASCII and point in _WIDE_SPACES)


def _is_digit(point: int) -> bool:
    return _ZERO <= _ascii(point) <= _NINE


def _is_upper(point: int) -> bool:
    return _UPPER_A <= _ascii(point) <= _UPPER_Z


def _is_lower(point: int) -> bool:
    return _LOWER_A <= _ascii(point) <= _LOWER_Z


def _holds_for_all(test: Any) -> Any:
    return on_strings(lambda text: len(text) > 0 and all(test(point) for point in code_points(text)))


def _stripping(left: bool, right: bool) -> Any:
    def strip(text: Any, chars: Any = None, /) -> Any:
        def is_dropped(position: int) -> bool:
            point = load(text.units, position)
            return _is_space(point) if chars is None else point in List(text._alike(chars))

        start, end = 0, len(text)
        while left and start < end and is_dropped(start):
            start += 1
        while right and start < end and is_dropped(end - 1):
            end -= 1
        return text._between(start, end)

    return on_strings(strip)


@struct
@dataclass(eq=False)
class Text(String):
    """A `str` in compiled code. Its units are code points."""

    _shown_as: ClassVar[str] = "str"
    _stands_for = str

    def _of(self, units: Any) -> "Text":
        return Text(units)

    @by_case
    def _alike(self, other: Any) -> Any:
        return require_class(other, Text, self)

    def _at(self, position: int) -> Any:
        return self._between(position, position + 1)

    __int__, __float__ = numerals.int_of_text, numerals.float_of_text
    format, __mod__ = templates.with_braces, templates.with_percent
    strip, lstrip, rstrip = _stripping(True, True), _stripping(True, False), _stripping(False, True)
    isdigit = isdecimal = isnumeric = _holds_for_all(_is_digit)
    isspace = _holds_for_all(_is_space)
    isalpha = _holds_for_all(lambda point: _is_lower(point) or _is_upper(point))
    isalnum = _holds_for_all(lambda point: _is_lower(point) or _is_upper(point) or _is_digit(point))

    @on_strings
    def isupper(self) -> bool:
        return self.upper() == self and self.lower() != self  # type: ignore[no-any-return]

    @on_strings
    def islower(self) -> bool:
        return self.lower() == self and self.upper() != self  # type: ignore[no-any-return]

    @on_strings
    def lower(self) -> Any:
        return from_code_points(point + _CASE_GAP * _is_upper(point) for point in code_points(self))

    @on_strings
    def upper(self) -> Any:
        return from_code_points(point - _CASE_GAP * _is_lower(point) for point in code_points(self))

    @on_strings
    def ljust(self, width: Any, fill: Any = " ", /) -> Any:
        return self + chr(ord(fill)) * (width - len(self))

    @on_strings
    def rjust(self, width: Any, fill: Any = " ", /) -> Any:
        return chr(ord(fill)) * (width - len(self)) + self

    @on_strings
    def zfill(self, width: Any, /) -> Any:
        signs = int(self.startswith(("+", "-")))
        return self[:signs] + "0" * (width - len(self)) + self[signs:]

    @on_strings
    def partition(self, separator: Any, /) -> Any:
        if not separator:
            raise ValueError("a separator is empty")
        start = self.find(separator)
        if start < 0:
            return self, self[:0], self[:0]
        return self[:start], separator, self[start + len(separator) :]

    @on_strings
    def split(self, sep: Any = None, maxsplit: Any = -1) -> Any:
        if sep is None:
            return self._words(whole(maxsplit))
        if not sep:
            raise ValueError("a separator is empty")
        parts: list[Text] = []
        done = 0
        while len(parts) != whole(maxsplit) and (start := self._search(self._alike(sep), done)) >= 0:
            parts.append(self._between(done, start))
            done = start + len(sep)
        parts.append(self._between(done, len(self)))
        return parts

    def _words(self, most: int) -> Any:
        words: list[Text] = []
        start = 0
        while start < len(self):
            end = start
            while end < len(self) and not _is_space(load(self.units, end)):
                end += 1
            if end > start:
                end = len(self) if len(words) == most else end
                words.append(self._between(start, end))
            start = end + 1
        return words

    @on_strings
    def encode(self, encoding: Any = "utf-8") -> "Bytes":
        _require_utf_8(encoding)
        units = new_units()
        for point in code_points(self):
            if 0xD800 <= point <= 0xDFFF:
                raise ValueError("a surrogate was encoded")
            more = (point > _LAST_ASCII) + (point > 0x7FF) + (point > 0xFFFF)
            push(units, (0xFF80 >> more) & 0xFF | point >> 6 * more if more else point)
            for shift in range(6 * more - 6, -1, -6):
                push(units, 0x80 | (point >> shift) & 0x3F)
        return Bytes(units)


@struct
@dataclass(eq=False)
class Bytes(String):
    """A `bytes` in compiled code."""

    _shown_as: ClassVar[str] = "bytes"
    _stands_for: ClassVar[type] = bytes

    def _of(self, units: Any) -> "Bytes":
        return Bytes(units)

    @by_case
    def _alike(self, other: Any) -> Any:
        return require_class(other, Bytes, self)

    @by_case
    def _sought(self, part: Any) -> Any:
        return self._alike(bytes((part,)) if isinstance(part, int) else part)

    def _at(self, position: int) -> Any:
        return load(self.units, position)

    @on_strings
    def hex(self) -> Text:
        nibbles = (byte >> shift & 0xF for byte in code_points(self) for shift in (4, 0))
        return from_code_points(map(digit_point, nibbles))

    @on_strings
    def decode(self, encoding: Any = "utf-8") -> Text:
        _require_utf_8(encoding)
        units, position = new_units(), 0
        while position < len(self):
            first = self._at(position)
            more = (first >= 0xC0) + (first >= 0xE0) + (first >= 0xF0)
            point = first & (0x3F >> more) if more else first
            for following in range(position + 1, min(position + 1 + more, len(self))):
                point = point << 6 | self._at(following) & 0x3F
            push(units, min(point, _LAST_CODE_POINT))
            position += 1 + more
        # Only valid UTF-8 comes back as it was.
        if Text(units).encode() != self:
            raise ValueError("bytes are not UTF-8")
        return Text(units)


LITERAL_METHODS.update({str: Text, bytes: Bytes})


def _require_utf_8(encoding: Any) -> None:
    if encoding not in _UTF_8:
        raise ValueError("an encoding is not UTF-8")


@on_strings
def code_points(text: Any) -> Any:
    """Return the ints of a `str` or a `bytes`, as a list on the same storage. It must not be changed."""
    return List(text.units)


@on_strings
def bytes_in(data: Any) -> Any:
    """Like `code_points`, but only for `bytes` or a `bytearray`."""
    return List(_units_of_bytes(data))


@by_case
def _units_of_bytes(data: Any) -> Any:
    if not isinstance(data, Bytes):
        refuse("bytes are needed here, not {}", data)
    return data.units


def from_code_points(points: Any) -> Text:
    return Text(fold(points, _push_unit, new_units()))


def _push_unit(units: Any, unit: Any) -> tuple[Any, bool]:
    push(units, whole(unit))
    return units, False


@replaces(bytes)
@on_strings
def _bytes(source: Any = (), encoding: Any = None, /) -> Any:
    """The units are always new, so that a `bytearray` can take them over."""
    return _new_bytes(source) if encoding is None else source.encode(encoding)


@by_case
def _new_bytes(source: Any) -> Any:
    if isinstance(source, np.ndarray):
        return source.tobytes()
    if isinstance(source, int):
        if source < 0:
            raise ValueError("bytes() was given a negative count")
        return b"\0" * source
    if isinstance(source, Text):
        refuse("bytes() of a string needs an encoding")
    return Bytes(fold(source, lambda units, item: _push_unit(units, as_byte(item)), new_units()))


def as_byte(item: Any) -> Any:
    if whole(item) >> 8:
        raise ValueError("a byte is out of range")
    return whole(item)


def digit_point(digit: int) -> int:
    return _ZERO + digit if digit < 10 else _LOWER_A + digit - 10


@replaces(ord)
@on_strings
def _ord(character: Any, /) -> Any:
    if size(character.units) != 1:
        raise TypeError("ord() was not given one character")
    return load(character.units, 0)


@replaces(chr)
def _chr(point: Any, /) -> Text:
    if not 0 <= whole(point) <= _LAST_CODE_POINT:
        raise ValueError("chr() was given no code point")
    return from_code_points((point,))


@on_strings
def concatenated(*parts: Any) -> Text:
    """Join the parts of an f-string."""
    units = new_units()
    for part in parts:
        append(units, part.units)
    return Text(units)
