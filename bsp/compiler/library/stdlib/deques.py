"""`collections.deque`."""

import collections
import operator
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.library.containers.buffers import cut, load, new_buffer, push, size, store
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.containers.sequences import Sequence, bounds, in_order, position_in
from bsp.compiler.library.conversions import whole
from bsp.compiler.library.iteration import fold
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.structs import struct

_HEAD, _CHANGES = range(2)
_UNBOUNDED = -1
_MIN_ROOM = 4


def _comparison(test: Any) -> Any:
    def compare(a: Any, b: Any) -> Any:
        if not isinstance(b, Deque):
            refuse("a deque is needed here, not {}", b)
        return in_order(test, a, b)

    return by_case(compare)


@struct
@dataclass(eq=False)
class Deque(Sequence):
    """A `deque` in compiled code: the items of a buffer from a head on.

    The places before the head are room for `appendleft`. They hold items that are no longer in the deque, as
    a buffer has no empty places.
    """

    _items: Any
    _state: Any
    """The position of the head, and the number of changes so far."""
    _limit: int
    _shown_as: ClassVar[str] = "deque"
    _stands_for = collections.deque

    __eq__, __lt__, __le__ = _comparison(operator.eq), _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    @property
    def maxlen(self) -> int | None:
        return None if self._limit == _UNBOUNDED else self._limit

    def __len__(self) -> Any:
        return size(self._items) - load(self._state, _HEAD)

    def _at(self, position: int) -> Any:
        return load(self._items, load(self._state, _HEAD) + position)

    def _iterate(self) -> "_Unchanged":
        return _Unchanged(self, load(self._state, _CHANGES))

    def __getitem__(self, index: Any) -> Any:
        return self._at(position_in(len(self), index))

    def __setitem__(self, index: Any, item: Any) -> None:
        store(self._items, load(self._state, _HEAD) + position_in(len(self), index), item)

    def __delitem__(self, index: Any) -> None:
        for position in range(position_in(len(self), index) + 1, len(self)):
            self[position - 1] = self._at(position)
        self.pop()

    def _changed(self, head_by: int) -> None:
        store(self._state, _HEAD, load(self._state, _HEAD) + head_by)
        store(self._state, _CHANGES, load(self._state, _CHANGES) + 1)

    def append(self, item: Any, /) -> None:
        push(self._items, item)
        self._changed(0)
        if 0 <= self._limit < len(self):
            self.popleft()

    def appendleft(self, item: Any, /) -> None:
        if not load(self._state, _HEAD):
            count = len(self)
            room = count + _MIN_ROOM
            for _ in range(room):
                push(self._items, item)
            for position in range(count):
                store(self._items, room + position, load(self._items, position))
            self._changed(room)
        self._changed(-1)
        self[0] = item
        if 0 <= self._limit < len(self):
            self.pop()

    def pop(self) -> Any:
        item = self[-1]
        cut(self._items, size(self._items) - 1)
        self._changed(0)
        return item

    def popleft(self) -> Any:
        item = self[0]
        self._changed(1)
        head, count = load(self._state, _HEAD), len(self)
        if head > 2 * (count + _MIN_ROOM):
            for position in range(count):
                store(self._items, position, self._at(position))
            cut(self._items, count)
            self._changed(-head)
        return item

    @by_case
    def extend(self, items: Any, /) -> None:
        fold(list(items) if isinstance(items, Deque) else items, _append, self)

    @by_case
    def extendleft(self, items: Any, /) -> None:
        fold(list(items) if isinstance(items, Deque) else items, _append_left, self)

    def __iadd__(self, items: Any) -> "Deque":
        self.extend(items)
        return self

    def rotate(self, steps: Any = 1, /) -> None:
        if len(self) > 1:
            self._changed(0)
            to_the_right = whole(steps) % len(self)
            if 2 * to_the_right <= len(self):
                for _ in range(to_the_right):
                    self.appendleft(self.pop())
            else:
                for _ in range(len(self) - to_the_right):
                    self.append(self.popleft())

    def insert(self, index: Any, item: Any, /) -> None:
        if len(self) == self._limit:
            raise IndexError("an item was inserted into a full deque")
        place = bounds(slice(whole(index), None), len(self))[0]  # type: ignore[arg-type]
        List(self._items).insert(load(self._state, _HEAD) + place, item)
        self._changed(0)

    def remove(self, item: Any, /) -> None:
        del self[self.index(item)]

    def reverse(self) -> None:
        for low in range(len(self) // 2):
            self[low], self[~low] = self[~low], self[low]
        self._changed(0)

    def clear(self) -> None:
        cut(self._items, 0)
        self._changed(-load(self._state, _HEAD))

    def copy(self) -> Any:
        return _deque(self, self.maxlen)


@struct
@dataclass
class _Unchanged(Sequence):
    """A deque during a loop over it."""

    deque: Deque
    changes: int

    def __len__(self) -> int:
        if load(self.deque._state, _CHANGES) != self.changes:
            raise RuntimeError("a deque was changed during a loop over it")
        return len(self.deque)

    def _at(self, position: int) -> Any:
        return self.deque._at(position)


def _append(deque: Deque, item: Any) -> tuple[Deque, bool]:
    deque.append(item)
    return deque, False


def _append_left(deque: Deque, item: Any) -> tuple[Deque, bool]:
    deque.appendleft(item)
    return deque, False


@replaces(collections.deque)
def _deque(iterable: Any = (), maxlen: Any = None) -> Any:
    if maxlen is not None and maxlen < 0:
        raise ValueError("maxlen is negative")
    state = new_buffer()
    push(state, 0)
    push(state, 0)
    return fold(
        iterable, _append, Deque(new_buffer(), state, _UNBOUNDED if maxlen is None else whole(maxlen))
    )
