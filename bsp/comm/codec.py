"""Plain data and typed records as bytes: msgpack, with large arrays beside it as raw buffers.

A type that msgpack lacks is a list whose first item is a mark, an extension type that says how to
build it from the rest. The marks' codes and the builders are those of the table of plain types. Decoding
imports nothing and calls no constructor of a dataclass.
"""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import Any

import msgpack
import numpy as np

from bsp.comm import classes
from bsp.model.errors import ProgramError
from bsp.model.plain_data.plain import TOO_DEEP
from bsp.model.plain_data.plain_types import BY_CLASS, BYTEARRAYS, DATACLASS, ENUM, NAMED_TUPLE, plain_type

# A smaller array is cheaper to copy than to send as a buffer of its own.
_INLINE_BYTES = 4096

# Checkpoints hold these codes, so they never change.
_BIG_INT, _ARRAY, _SCALAR, _RECORD, _ROWS = 6, 8, 9, 10, 11
_BY_CODE = {row.code: (cls, row) for cls, row in BY_CLASS.items()}
_MARKS = [msgpack.ExtType(code, b"") for code in range(max(_BY_CODE) + 1)]
# From this many on, arrays of one shape in a column of objects travel as one matrix.
_MANY_ROWS = 16


class _Mark(int):
    pass


_DECODED_MARKS = {code: _Mark(code) for code in range(len(_MARKS))}


class Garbled:
    """Stands in for received bytes that this version of bsp cannot decode."""


class Codec:
    """Encodes an item as a list of buffers, and decodes it again."""

    def __init__(self, records: Iterable[type] = ()) -> None:
        """`records` are the dataclasses that it carries besides plain data."""
        self._fields = {cls: [field.name for field in dataclasses.fields(cls)] for cls in records}
        self._records = {cls.__name__: cls for cls in self._fields}
        assert len(self._records) == len(self._fields), "records travel by name, so each needs its own"

    def encode(self, item: Any) -> list[Any]:
        """Return buffers. Those after the first are views of the item's arrays."""
        buffers: list[Any] = [b""]
        lower = functools.partial(self._lower_marking if BYTEARRAYS.seen else self._lower, buffers)
        try:
            item = _marking_bytearrays(item) if BYTEARRAYS.seen else item
            buffers[0] = msgpack.packb(item, default=lower, strict_types=True, unicode_errors="surrogatepass")
        except (ValueError, RecursionError) as error:
            if "recursion" in str(error):  # msgpack has no class of error for it.
                raise ProgramError(TOO_DEEP) from None
            raise
        return buffers

    def decode(self, buffers: Sequence[Any]) -> Any:
        def build(items: list[Any]) -> Any:
            return self._build(buffers, *items) if items and type(items[0]) is _Mark else items

        return msgpack.unpackb(
            buffers[0],
            ext_hook=_DECODED_MARKS.get,
            list_hook=build,
            strict_map_key=False,
            unicode_errors="surrogatepass",
        )

    def _lower_marking(self, buffers: list[Any], item: Any) -> Any:
        return _marking_bytearrays(self._lower(buffers, item))

    def _lower(self, buffers: list[Any], item: Any) -> list[Any]:
        cls: Any = type(item)
        if cls is np.ndarray:
            if _holds_rows(item):
                return [_MARKS[_ROWS], np.array(item.tolist(), item[0].dtype)]
            return [
                _MARKS[_ARRAY],
                _lower_dtype(item.dtype),
                list(item.shape),
                _lower_contents(item, buffers),
            ]
        if cls in self._fields:
            return [_MARKS[_RECORD], cls.__name__, *[getattr(item, name) for name in self._fields[cls]]]
        row = plain_type(cls)
        if row is NAMED_TUPLE:
            return [_MARKS[row.code], cls.__module__, cls.__name__, " ".join(cls._fields), *item]
        if row is DATACLASS or row is ENUM:
            classes.prefer_classes([cls])
            fields = [classes.field_names(cls)] if row is DATACLASS else []
            return [_MARKS[row.code], cls.__module__, cls.__name__, *fields, *row.parts(item)]
        if row is not None:
            return [_MARKS[row.code], *row.parts(item)]
        if isinstance(item, np.generic):
            return [_MARKS[_SCALAR], np.array(item)]
        if cls is int:
            return [_MARKS[_BIG_INT], item.to_bytes(item.bit_length() // 8 + 1, "little", signed=True)]
        raise TypeError(f"{cls.__qualname__} is not plain data")

    def _build(self, buffers: Sequence[Any], mark: int, *parts: Any) -> Any:
        if mark == _ARRAY:
            return _build_array(buffers, *parts)
        if mark == _RECORD:
            return self._records[parts[0]](*parts[1:])
        if mark in _BY_CODE:
            cls, row = _BY_CODE[mark]
            return row.build(cls, parts)
        if mark == NAMED_TUPLE.code:
            return NAMED_TUPLE.build(classes.named_tuple_called(*parts[:3]), parts[3:])
        if mark == DATACLASS.code:
            return DATACLASS.build(classes.dataclass_called(*parts[:3]), parts[3:])
        if mark == ENUM.code:
            return ENUM.build(classes.enum_called(*parts), parts[2:])
        if mark == _ROWS:
            # Each row is copied, so that one which is kept does not keep the whole matrix alive.
            return np.fromiter(map(np.ndarray.copy, parts[0]), object, len(parts[0]))
        return parts[0][()] if mark == _SCALAR else int.from_bytes(parts[0], "little", signed=True)


def _marking_bytearrays(item: Any) -> Any:
    """Lower the bytearrays in lists and dicts, which are the containers that msgpack walks by itself."""
    cls = type(item)
    if cls is list:
        return [*map(_marking_bytearrays, item)]
    if cls is dict:
        return dict(zip(item, map(_marking_bytearrays, item.values()), strict=True))
    return [_MARKS[BY_CLASS[cls].code], bytes(item)] if cls is bytearray else item


def _holds_rows(column: Any) -> bool:
    if column.dtype != object or column.ndim != 1 or len(column) < _MANY_ROWS:
        return False
    first = column[0]
    if type(first) is not np.ndarray or not first.ndim or first.dtype.kind not in "biufc":
        return False
    shape, dtype = first.shape, first.dtype
    return all(type(each) is np.ndarray and each.shape == shape and each.dtype == dtype for each in column)


@functools.lru_cache(maxsize=256)
def _lower_dtype(dtype: np.dtype[Any]) -> Any:
    if dtype.fields is None:
        return dtype.str
    fields = [(name, _lower_dtype(field[0]), field[1]) for name, field in dtype.fields.items()]
    return (tuple(fields), dtype.itemsize, dtype.isalignedstruct)


@functools.lru_cache(maxsize=256)
def _build_dtype(described: Any) -> Any:
    if isinstance(described, str):
        return np.dtype(described)
    fields, itemsize, aligned = described
    names, formats, offsets = zip(*fields, strict=True)
    layout: Any = {
        "names": names,
        "formats": [*map(_build_dtype, formats)],
        "offsets": offsets,
        "itemsize": itemsize,
    }
    return np.dtype(layout, align=aligned)


def _lower_contents(array: Any, buffers: list[Any]) -> Any:
    """Return the items, their bytes, or the position of their buffer."""
    if array.dtype.hasobject:
        return array.ravel().tolist()
    if array.nbytes < _INLINE_BYTES:
        return array.tobytes()
    buffers.append(array.ravel().view(np.uint8).data)
    return len(buffers) - 1


def _build_array(buffers: Sequence[Any], described: Any, shape: list[int], contents: Any) -> Any:
    dtype = _build_dtype(described)
    if isinstance(contents, list):
        return np.fromiter(contents, dtype, len(contents)).reshape(shape)
    array = np.frombuffer(buffers[contents] if isinstance(contents, int) else contents, dtype)
    # The array is copied unless it is writable and aligned. ZeroMQ returns a short frame as a view of its own
    # buffer, at any address. NumPy calls a record of bools aligned at any address, but it is moved as whole
    # words, so it is always copied.
    usable = array.flags.writeable and array.flags.aligned and (dtype.alignment > 1 or dtype.itemsize == 1)
    return (array if usable else array.copy()).reshape(shape)
