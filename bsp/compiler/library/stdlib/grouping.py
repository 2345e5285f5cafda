"""`itertools.groupby`. As in Python, the groups take their items from the one source, on demand."""

import itertools
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.library.containers.buffers import cut, load, new_buffer, push, size, store
from bsp.compiler.library.containers.sequences import alike
from bsp.compiler.library.iteration import iterate, put
from bsp.compiler.types.operation import replaces
from bsp.compiler.types.structs import OneShot, struct

_POSITION, _GROUP = range(2)
_EXHAUSTED = -1


@struct
@dataclass
class _Groups(OneShot):
    source: Any
    key: Any
    counts: Any
    """The position in the source, and the number of the only group that may still give items."""
    ahead: Any
    """A buffer with the key and the item that were read last, until a group has taken them."""
    current: Any
    """A buffer with the key of the latest group."""
    _shown_as: ClassVar[str] = "result of groupby()"

    def _look_ahead(self) -> bool:
        """Tell whether there is a next item, which is then in `ahead`."""
        position = load(self.counts, _POSITION)
        if size(self.ahead) or position == _EXHAUSTED:
            return bool(size(self.ahead))
        if not self.source._has(position):
            store(self.counts, _POSITION, _EXHAUSTED)
            return False
        store(self.counts, _POSITION, position + 1)
        item = self.source._at(position)
        push(self.ahead, (item if self.key is None else self.key(item), item))
        return True

    def _is_in_current(self) -> bool:
        return size(self.current) > 0 and alike(load(self.current, 0), load(self.ahead, 0)[0])

    def _has(self, position: int) -> bool:
        store(self.counts, _GROUP, position)
        while self._look_ahead():
            if not self._is_in_current():
                put(self.current, load(self.ahead, 0)[0])
                return True
            cut(self.ahead, 0)
        return False

    def _at(self, position: int) -> Any:
        return load(self.current, 0), _Group(self, position, new_buffer())


@struct
@dataclass
class _Group(OneShot):
    groups: _Groups
    number: int
    taken: Any
    _shown_as: ClassVar[str] = "group of groupby()"

    def _has(self, position: int) -> bool:
        groups = self.groups
        if load(groups.counts, _GROUP) != self.number or not (
            groups._look_ahead() and groups._is_in_current()
        ):
            return False
        put(self.taken, load(groups.ahead, 0)[1])
        cut(groups.ahead, 0)
        return True

    def _at(self, position: int) -> Any:
        return load(self.taken, 0)


@replaces(itertools.groupby)
def _groupby(iterable: Any, key: Any = None) -> _Groups:
    counts = new_buffer()
    push(counts, 0)
    push(counts, 0)
    return _Groups(iterate(iterable), key, counts, new_buffer(), new_buffer())
