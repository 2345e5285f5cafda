"""Aggregators as compiled code.

One of numbers is read and added to in the frame's cells. One of plain data is rebuilt once, before the vertex
loop, and what the vertices add is combined as live objects. It is serialised after the loop.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from bsp.compiler.codegen.frame_access import fitted, reader
from bsp.compiler.library.containers.buffers import load, new_buffer, push, size, store
from bsp.compiler.types.operation import Call, Operation, Unsupported, failure, whole_primitive
from bsp.compiler.types.structs import struct
from bsp.kernels.frames import AGGREGATOR_ROLES
from bsp.kernels.native.slots import compiled_op
from bsp.kernels.native.stored import Store, plain_op
from bsp.kernels.native.sums import count_carries, wraps
from bsp.kernels.native.supersteps.system import moved
from bsp.model.combiners import SUM


def number_aggregator(name: str, combine: Any) -> property:
    roles = ("aggregate", "partial", "has_partial", "carries")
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


def reduction(aggregators: Sequence[tuple[str, Any]]) -> Callable[[Any], None]:
    """Return the function that does what `MasterAggregator.reduce` does, for these names and ops.

    It gives up where Python may have to raise, as at a sum that wraps.
    """
    if not aggregators:
        return lambda frame: None
    (name, combine), reduce_others = aggregators[-1], reduction(aggregators[:-1])
    aggregate, partial, initial, reduced = (reader(f"{role}:{name}") for role in AGGREGATOR_ROLES)
    has_aggregate, has_partial, has_initial, has_reduced = (
        reader(f"has_{role}:{name}") for role in AGGREGATOR_ROLES
    )
    persistent, op, sums = reader(f"persistent:{name}"), compiled_op(combine), combine is SUM

    @whole_primitive
    def combined(call: Call, *arguments: Any) -> Operation:
        try:
            return call.to(fitted_op, *arguments)
        except Unsupported as refusal:  # A program that adds nothing does not need its op to compile.
            return failure(refusal.reason)

    def fitted_op(frame: Any, a: Any, b: Any) -> Any:
        return fitted(reduced(frame), op(a, b))

    def reduce(frame: Any) -> None:
        reduce_others(frame)
        total = aggregate(frame)[0] if persistent(frame) else initial(frame)[0]
        has_total = has_aggregate(frame)[0] if persistent(frame) else has_initial(frame)[0]
        for worker in range(frame.workers):
            if moved(has_partial(frame), frame.partial_distance[worker])[0]:
                item = moved(partial(frame), frame.partial_distance[worker])[0]
                if sums:  # noqa: SIM102
                    if has_total and wraps(total, item):
                        raise OverflowError("a sum has wrapped")
                total, has_total = combined(frame, total, item) if has_total else item, True
        reduced(frame)[0], has_reduced(frame)[0] = total, has_total

    return reduce


class PlainAggregator:
    """One aggregator of plain data. Its live state is `self._aggregators[position]` of the program."""

    def __init__(self, name: str, combine: Any, items: Store, position: int) -> None:
        aggregate, partial, added = (
            reader(f"{role}:{name}") for role in ("aggregate", "partial", "has_partial")
        )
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
