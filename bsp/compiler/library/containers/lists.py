"""Lists."""

import operator
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.library.containers.buffers import cut, load, new_buffer, push, size, store
from bsp.compiler.library.containers.sequences import Sequence, Slice, bounds, in_order, position_in
from bsp.compiler.library.containers.sorting import sort
from bsp.compiler.library.conversions import whole
from bsp.compiler.library.iteration import fold
from bsp.compiler.types.lattice import OMITTED
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.structs import struct

_MAX_LENGTH = 2**36


def _comparison(test: Any) -> Any:
    def compare(a: Any, b: Any) -> Any:
        _require_list(b)
        return in_order(test, a, b)

    return by_case(compare)


def _require_list(other: Any) -> None:
    if not isinstance(other, ListLike):
        refuse("a list is needed here, not {}", other)


class ListLike(Sequence):
    """The operations that do not change a list."""

    _stands_for = list

    __eq__, __lt__, __le__ = _comparison(operator.eq), _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    def _part(self, index: Slice) -> Any:
        start, step, count = bounds(index, len(self))
        part = List(new_buffer())
        for taken in range(count):
            part.append(self._at(start + taken * step))
        return part

    def copy(self) -> Any:
        return new_list(self)

    @by_case
    def __add__(self, other: Any) -> Any:
        _require_list(other)
        return new_list(self).__iadd__(other)

    def __mul__(self, times: Any) -> Any:
        return new_list(self).__imul__(times)

    __rmul__ = __mul__


@struct
@dataclass(eq=False)
class List(ListLike):
    """A `list` in compiled code. Its one field points to a buffer, so copies of the struct share items."""

    buffer: Any
    _shown_as: ClassVar[str] = "list"

    def __len__(self) -> Any:
        return size(self.buffer)

    def _at(self, position: int) -> Any:
        return load(self.buffer, position)

    @by_case
    def __setitem__(self, index: Any, item: Any) -> None:
        if isinstance(index, Slice):
            self._assign_part(index, new_list(item))
        else:
            store(self.buffer, position_in(len(self), index), item)

    def _assign_part(self, index: Slice, items: "List") -> None:
        start, step, count = bounds(index, len(self))
        if count == len(items):
            for taken in range(count):
                store(self.buffer, start + taken * step, items._at(taken))
        elif step == 1:
            rest = self[start + count :]
            cut(self.buffer, start)
            self.extend(items)
            self.extend(rest)
        else:
            raise ValueError("a slice with a step was given another number of items")

    @by_case
    def __delitem__(self, index: Any) -> None:
        if isinstance(index, Slice):
            start, step, count = bounds(index, len(self))
            unwanted, kept = range(start, start + count * step, step), 0
            for position in range(len(self)):
                if position not in unwanted:
                    store(self.buffer, kept, self._at(position))
                    kept += 1
            cut(self.buffer, kept)
        else:
            self.pop(index)

    def __iadd__(self, items: Any) -> "List":  # type: ignore[misc]
        self.extend(items)
        return self

    def __imul__(self, times: Any) -> "List":
        length = len(self)
        if length * whole(times) > _MAX_LENGTH:
            raise MemoryError("a list is too long")
        if times <= 0:
            self.clear()
        for position in range(length * (whole(times) - 1)):
            self.append(self._at(position))
        return self

    def append(self, item: Any, /) -> None:
        push(self.buffer, item)

    @by_case
    def extend(self, items: Any, /) -> None:
        if isinstance(items, List):
            for position in range(len(items)):  # It may be this very list.
                self.append(items._at(position))
        else:
            fold(items, _append, self)

    def insert(self, index: Any, item: Any, /) -> None:
        place = bounds(slice(whole(index), None), len(self))[0]  # type: ignore[arg-type]
        self.append(item)
        for position in range(len(self) - 1, place, -1):
            store(self.buffer, position, self._at(position - 1))
        store(self.buffer, place, item)

    def pop(self, index: Any = -1, /) -> Any:
        place = position_in(len(self), index)
        item = self._at(place)
        for position in range(place + 1, len(self)):
            store(self.buffer, position - 1, self._at(position))
        cut(self.buffer, len(self) - 1)
        return item

    def remove(self, item: Any, /) -> None:
        self.pop(self.index(item))

    def clear(self) -> None:
        cut(self.buffer, 0)

    def reverse(self) -> None:
        for low in range(len(self) // 2):
            high = len(self) - 1 - low
            first, second = self._at(low), self._at(high)
            store(self.buffer, low, second)
            store(self.buffer, high, first)

    def sort(self, *, key: Any = None, reverse: Any = False) -> None:
        if key is None:
            sort(self.buffer, None, whole(reverse) != 0)
            return
        items = self.copy()
        self.clear()  # As in Python, where `key` sees an empty list.
        _sort_by(items, key, reverse)
        if self:
            raise ValueError("a list was changed while it was sorted")
        self.extend(items)


def _sort_by(items: List, key: Any, reverse: Any) -> None:
    keys: Any = [key(item) for item in items]
    sort(keys.buffer, items.buffer, whole(reverse) != 0)


def _append(items: List, item: Any) -> tuple[List, bool]:
    items.append(item)
    return items, False


@replaces(list)
def new_list(iterable: Any = OMITTED, /) -> List:
    items = List(new_buffer())
    if iterable is not OMITTED:
        fold(iterable, _append, items)
    return items


@replaces(sorted)
def _sorted(iterable: Any, /, *, key: Any = None, reverse: Any = False) -> List:
    items: List = new_list(iterable)
    if key is None:
        items.sort(reverse=reverse)
    else:
        _sort_by(items, key, reverse)
    return items
