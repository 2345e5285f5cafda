"""Tuples whose length is known only at run time."""

import operator
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.library.containers.buffers import load, size
from bsp.compiler.library.containers.lists import List, new_list
from bsp.compiler.library.containers.sequences import Sequence, Slice, in_order
from bsp.compiler.library.iteration import iterate
from bsp.compiler.types.operation import by_case, refuse
from bsp.compiler.types.structs import struct


def _require_tuple(other: Any) -> None:
    if not isinstance(other, (tuple, VariableTuple)):
        refuse("a tuple is needed here, not {}", other)


def _comparison(test: Any) -> Any:
    def compare(a: Any, b: Any) -> Any:
        _require_tuple(b)
        return in_order(test, a, iterate(b))

    return by_case(compare)


@by_case
def concatenated(left: Any, right: Any) -> "VariableTuple":
    _require_tuple(left)
    _require_tuple(right)
    items = new_list(left)
    items.extend(right)
    return VariableTuple(items.buffer)


@struct
@dataclass(eq=False)
class VariableTuple(Sequence):
    """A `tuple` in a buffer, which does not change once it is filled."""

    buffer: Any
    _shown_as: ClassVar[str] = "tuple"
    _stands_for = tuple

    __eq__, __lt__, __le__ = _comparison(operator.eq), _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __add__ = concatenated

    def __len__(self) -> Any:
        return size(self.buffer)

    def _at(self, position: int) -> Any:
        return load(self.buffer, position)

    def _part(self, index: Slice) -> "VariableTuple":
        return VariableTuple(List(self.buffer)._part(index).buffer)

    def __mul__(self, times: Any) -> "VariableTuple":
        return VariableTuple((List(self.buffer) * times).buffer)

    __rmul__ = __mul__


def variable_tuple(items: Any) -> VariableTuple:
    return items if isinstance(items, VariableTuple) else VariableTuple(new_list(items).buffer)
