"""Aggregators as compiled code.

One of numbers is read and added to in the frame's cells. One of plain data is rebuilt once, before the vertex
loop, and what the vertices add is combined as live objects. It is serialised after the loop.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from bsp.compiler.codegen.frame_access import fitted, reader
from bsp.compiler.library.containers.buffers import load, new_buffer, push, size, store
from bsp.compiler.types.structs import struct
from bsp.kernels.native.slots import compiled_op
from bsp.kernels.native.stored import Store, plain_op
from bsp.kernels.native.sums import count_carries, wraps
from bsp.model.combiners import SUM


def number_aggregator(name: str, combine: Any) -> property:
    roles = ("aggregate", "partial", "added", "carries")
    aggregate, partial, added, carries = (reader(f"{role}:{name}") for role in roles)
    op, sums = compiled_op(combine), combine is SUM

    @struct
    @dataclasses.dataclass
    class Aggregator:
        _frame: Any

        @property
        def value(self) -> Any:
            return aggregate(self._frame)[0]

        def add(self, value: Any) -> None:
            total = partial(self._frame)
            item = fitted(total, value)
            if sums:  # noqa: SIM102
                if wraps(total[0], item) and added(self._frame)[0]:
                    count_carries(carries(self._frame), 0, total[0], item)
            total[0] = fitted(total, op(total[0], item)) if added(self._frame)[0] else item
            added(self._frame)[0] = True

    return property(lambda self: Aggregator(self._frame))


class PlainAggregator:
    """One aggregator of plain data. Its live state is `self._aggregators[position]` of the program."""

    def __init__(self, name: str, combine: Any, items: Store, position: int) -> None:
        aggregate, partial, added = (reader(f"{role}:{name}") for role in ("aggregate", "partial", "added"))
        op, read, fit, write, copy = plain_op(combine), items.read, items.fit, items.write, items.copy

        @struct
        @dataclasses.dataclass
        class Aggregator:
            _frame: Any
            _value: Any
            _total: Any
            """A buffer of no item or one."""

            @property
            def value(self) -> Any:
                return self._value

            def add(self, value: Any) -> None:
                item = copy(self._frame, fit(value))
                if size(self._total):
                    store(self._total, 0, fit(op(load(self._total, 0), item)))
                else:
                    push(self._total, item)

        def finish(frame: Any, aggregators: Any) -> None:
            total = aggregators[position]._total
            if size(total):
                partial(frame)[0], added(frame)[0] = write(frame, fit(load(total, 0))), True

        self.start: Any = lambda frame: Aggregator(frame, read(frame, aggregate(frame)[0]), new_buffer())
        self.finish, self.member = finish, property(lambda program: program._aggregators[position])


def start_and_finish(
    aggregators: Sequence[PlainAggregator],
) -> tuple[Callable[..., Any], Callable[..., None]]:
    """Return the functions that make the tuple of all live aggregators, and that write their totals."""
    if not aggregators:
        return lambda frame: (), lambda frame, live: None
    start_others, finish_others = start_and_finish(aggregators[:-1])
    start_last, finish_last = aggregators[-1].start, aggregators[-1].finish

    def finish(frame: Any, live: Any) -> None:
        finish_others(frame, live)
        finish_last(frame, live)

    return lambda frame: start_others(frame) + (start_last(frame),), finish  # noqa: RUF005
