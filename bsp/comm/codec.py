"""Plain data and typed records as bytes: msgpack, with large arrays beside it as raw buffers.

A type that msgpack lacks is a list whose first item is a mark, an extension type that says how to
build it from the rest. Decoding runs no code but these builders.
"""

import collections
import dataclasses
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgpack
import numpy as np

from bsp.model.errors import ProgramError
from bsp.model.plain import TOO_DEEP, is_named_tuple

# A smaller array is cheaper to copy than to send as a buffer of its own.
_INLINE_BYTES = 4096

# Checkpoints hold these codes, so they never change.
_TUPLE, _SET, _FROZENSET, _COUNTER, _ORDERED, _COMPLEX, _BIG_INT, _NAMED, _ARRAY, _SCALAR, _RECORD = range(11)
_MARKS = [msgpack.ExtType(code, b"") for code in range(11)]
_COLLECTIONS = {tuple: _TUPLE, set: _SET, frozenset: _FROZENSET}
_MAPPINGS = {collections.Counter: _COUNTER, collections.OrderedDict: _ORDERED}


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
        lower = functools.partial(self._lower, buffers)
        try:
            buffers[0] = msgpack.packb(item, default=lower, strict_types=True, unicode_errors="surrogatepass")
        except ValueError as error:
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

    def _lower(self, buffers: list[Any], item: Any) -> list[Any]:
        cls: Any = type(item)
        if cls is np.ndarray:
            return [
                _MARKS[_ARRAY],
                _lower_dtype(item.dtype),
                list(item.shape),
                _lower_contents(item, buffers),
            ]
        if cls in self._fields:
            return [_MARKS[_RECORD], cls.__name__, *[getattr(item, name) for name in self._fields[cls]]]
        if cls in _COLLECTIONS:
            return [_MARKS[_COLLECTIONS[cls]], *item]
        if cls in _MAPPINGS:
            return [_MARKS[_MAPPINGS[cls]], dict(item)]
        if is_named_tuple(cls):
            return [_MARKS[_NAMED], cls.__module__, cls.__name__, " ".join(cls._fields), *item]
        if isinstance(item, np.generic):
            return [_MARKS[_SCALAR], np.array(item)]
        if cls is complex:
            return [_MARKS[_COMPLEX], item.real, item.imag]
        if cls is int:
            return [_MARKS[_BIG_INT], item.to_bytes(item.bit_length() // 8 + 1, "little", signed=True)]
        raise TypeError(f"{cls.__qualname__} is not plain data")

    def _build(self, buffers: Sequence[Any], mark: int, *parts: Any) -> Any:
        if mark == _ARRAY:
            return _build_array(buffers, *parts)
        if mark == _RECORD:
            return self._records[parts[0]](*parts[1:])
        if mark == _NAMED:
            return tuple.__new__(_named_tuple(*parts[:3]), parts[3:])
        return _BUILDERS[mark](parts)


_BUILDERS: dict[int, Callable[[tuple[Any, ...]], Any]] = {
    _TUPLE: tuple,
    _SET: set,
    _FROZENSET: frozenset,
    _COUNTER: lambda parts: collections.Counter(parts[0]),
    _ORDERED: lambda parts: collections.OrderedDict(parts[0]),
    _COMPLEX: lambda parts: complex(*parts),
    _BIG_INT: lambda parts: int.from_bytes(parts[0], "little", signed=True),
    _SCALAR: lambda parts: parts[0][()],
}


@functools.cache
def _named_tuple(module: str, name: str, fields: str) -> Any:
    """Find the class among those that exist, as one from a script or a notebook cannot be imported."""
    wanted = (module, name, tuple(fields.split()))
    classes: list[Any] = [*filter(is_named_tuple, tuple.__subclasses__())]
    for cls in classes:
        classes += cls.__subclasses__()
    found = [cls for cls in classes if (cls.__module__, cls.__name__, cls._fields) == wanted]
    return found[-1] if found else collections.namedtuple(name, fields, module=module, rename=True)


def forget_classes() -> None:
    """Call this before a run: a class may have been defined anew since the last."""
    _named_tuple.cache_clear()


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
