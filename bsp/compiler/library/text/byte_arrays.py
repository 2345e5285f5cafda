"""`bytearray`: the operations of `bytes`, on units that may change."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.containers.sequences import Slice
from bsp.compiler.library.identity import address
from bsp.compiler.library.text.storage import append, new_units, on_strings
from bsp.compiler.library.text.strings import Bytes, as_byte
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.structs import struct


@struct
@dataclass(eq=False)
class ByteArray(Bytes):
    """A `bytearray` in compiled code. It changes its units as a list, and shares them with no `bytes`."""

    _shown_as: ClassVar[str] = "bytearray"
    _stands_for = bytearray

    def _of(self, units: Any) -> "ByteArray":
        return ByteArray(units)

    def __hash__(self) -> Any:
        refuse("a bytearray cannot be a key: make bytes of it")

    @by_case
    def __setitem__(self, index: Any, item: Any) -> None:
        if isinstance(index, Slice):
            List(self.units)[index] = _listed_bytes(item)
        else:
            List(self.units)[index] = as_byte(item)

    def __delitem__(self, index: Any) -> None:
        del List(self.units)[index]

    @on_strings
    def __iadd__(self, other: Any) -> "ByteArray":
        units = self._alike(other)
        if address(self) == address(other):
            raise BufferError("a bytearray was added to itself")
        append(self.units, units)
        return self

    def __imul__(self, times: Any) -> "ByteArray":  # type: ignore[misc]
        List(self.units).__imul__(times)
        return self

    def append(self, item: Any, /) -> None:
        List(self.units).append(as_byte(item))

    def extend(self, items: Any, /) -> None:
        List(self.units).extend(_listed_bytes(items))

    def insert(self, index: Any, item: Any, /) -> None:
        List(self.units).insert(index, as_byte(item))

    def pop(self, index: Any = -1, /) -> Any:
        return List(self.units).pop(index)

    def remove(self, item: Any, /) -> None:
        List(self.units).remove(as_byte(item))

    def clear(self) -> None:
        List(self.units).clear()

    def reverse(self) -> None:
        List(self.units).reverse()

    def copy(self) -> "ByteArray":
        return ByteArray(append(new_units(), self.units))


@by_case
def _listed_bytes(items: Any) -> Any:
    """Unlike `bytes`, the methods take neither a count nor every array."""
    if isinstance(items, (int, np.ndarray)):
        refuse("bytes or an iterable of ints is needed here, not {}", items)
    return List(bytes(items).units)  # type: ignore[attr-defined]


@replaces(bytearray)
def _bytearray(source: Any = (), encoding: Any = None, /) -> ByteArray:
    return ByteArray(bytes(source, encoding).units)  # type: ignore[attr-defined]
