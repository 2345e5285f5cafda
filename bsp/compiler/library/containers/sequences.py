"""What all sequences share: indexing, slicing and searching."""

import operator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bsp.compiler.codegen.values import NO_VALUE, pack
from bsp.compiler.library.conversions import whole
from bsp.compiler.types.lattice import NONE, Struct
from bsp.compiler.types.operation import Call, Operation, by_case, primitive, replaces
from bsp.compiler.types.structs import struct


@struct
@dataclass
class Slice:
    """A `slice` in compiled code. A bound that was left out is None."""

    start: Any
    stop: Any
    step: Any
    _shown_as: ClassVar[str] = "slice"


@replaces(slice)
@primitive
def _slice(call: Call, start: Any, stop: Any, step: Any = NONE) -> Operation:
    # Constant bounds stay constants, as the type of a tuple's slice depends on them.
    type = Struct(Slice, (start, stop, step))
    return Operation(
        type, lambda builder, *values: pack(builder, type, (*values, NO_VALUE)[:3]), borrowed=True
    )


def bounds(index: Slice, length: int) -> tuple[int, int, int]:
    """Return the first position, the step, and the number of items."""
    step = 1 if index.step is None else whole(index.step)
    low, high = (0, length) if step > 0 else (-1, length - 1)
    start = _clipped(index.start, length, low, high, low if step > 0 else high)
    stop = _clipped(index.stop, length, low, high, high if step > 0 else low)
    return start, step, steps_between(start, stop, step)


def _clipped(bound: Any, length: int, low: int, high: int, default: int) -> int:
    if bound is None:
        return default
    position: int = whole(bound) + length if bound < 0 else whole(bound)
    return low if position < low else high if position > high else position


def steps_between(start: int, stop: int, step: int) -> int:
    count = -((start - stop) // step)
    return count if count > 0 else 0


def position_in(length: int, index: Any) -> int:
    position: int = whole(index) + length if whole(index) < 0 else whole(index)
    if not 0 <= position < length:
        raise IndexError("an index is out of range")
    return position


def alike(a: Any, b: Any) -> bool:
    """Compare two items as Python's containers do.

    Those take a NaN to equal itself if it is the same object. Compiled floats have no identity, so the kernel
    gives up on two NaNs.
    """
    if a == b:
        return True
    if isinstance(a, (float, np.float32)) and a != a and b != b:
        raise ValueError("two NaNs in containers were compared")
    return False


def in_order(test: Any, a: Any, b: Any) -> Any:
    """Compare two sequences by the first items in which they differ, or else by their lengths."""
    if test is operator.eq and len(a) != len(b):
        return False
    position = 0
    while a._has(position) and b._has(position):
        if not alike(a._at(position), b._at(position)):
            return False if test is operator.eq else test(a._at(position), b._at(position))
        position += 1
    return test(len(a), len(b))


class Sequence:
    """A subclass has `__len__`, `_at(position)` and `_part(slice)`."""

    __len__: Any
    __iter__: Any
    _at: Any
    _part: Any

    def _has(self, position: int) -> bool:
        return position < len(self)

    @by_case
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, Slice):
            return self._part(index)
        return self._at(position_in(len(self), index))

    def _find(self, wanted: Any) -> int:
        position = 0
        while self._has(position):
            if alike(self._at(position), wanted):
                return position
            position += 1
        return -1

    def __contains__(self, wanted: Any) -> bool:
        return self._find(wanted) >= 0

    def index(self, wanted: Any, /) -> int:
        position = self._find(wanted)
        if position < 0:
            raise ValueError("an item is not in a sequence")
        return position

    def count(self, wanted: Any, /) -> int:
        found = 0
        for position in range(len(self)):
            found += alike(self._at(position), wanted)
        return found
