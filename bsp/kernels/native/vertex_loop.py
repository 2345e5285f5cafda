"""The vertex loop, which calls `compute` for each active vertex, and `self` as compiled code.

The loop walks the work list, `frame.active`, in id order, with the program's `compute` inlined into it. It
leaves new values and votes to halt in the arrays by vertex, and messages in the outbox and the logs. With a
combiner, the messages of vertex v are slot v of the inbox, if that is full. Without one, they are
`inbox_message[inbox_first[v]:inbox_last[v]]`.

Before each call it saves the position in the work list and the vertex's value, so that a call that fails can
be undone and repeated by the interpreter. When few vertices are active, their data is far apart in memory,
and the loop prefetches it.

`self` is a struct that holds only the frame. Parameters and aggregators are properties that read the frame.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

from bsp.compiler.codegen.frame_access import fitted, prefetch, reader
from bsp.compiler.library.span import Span
from bsp.compiler.types.structs import struct
from bsp.kernels.native.slots import compiled_op
from bsp.kernels.native.sums import count_carries, wraps
from bsp.kernels.native.vertex import Messages, Vertex
from bsp.model.combiners import SUM
from bsp.model.parameters import Parameter

_VERTICES_AHEAD = 8


def parameter_property(parameter: Parameter) -> property:
    items, length = reader(f"parameter:{parameter.name}"), reader(f"length:{parameter.name}")
    many, optional = parameter.many, parameter.optional

    # Only the branch that `many` and `optional` select is compiled.
    def read(self: Any) -> Any:
        if optional:  # noqa: SIM102
            if length(self._frame) < 0:
                return None
        if many:
            return Span(items(self._frame), 0, length(self._frame))
        return items(self._frame)[0]

    return property(read)


def aggregator_property(name: str, combine: Any) -> property:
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


def _look_ahead(frame: Any, turn: int) -> None:
    """Prefetch in two stages, as the address of a vertex's edges is known only once `edge_start` is read."""
    last = frame.num_active - 1
    sooner = frame.active[min(turn + _VERTICES_AHEAD, last)]
    later = frame.active[min(turn + 2 * _VERTICES_AHEAD, last)]
    prefetch(frame.ids, later)
    prefetch(frame.values, later)
    prefetch(frame.edge_start, later)
    prefetch(frame.edge_slot, frame.edge_start[sooner])
    prefetch(frame.prefetched_weight, frame.edge_start[sooner])


def compute_kernel(name: str, members: dict[str, Any], combined: bool) -> Callable[[Any], None]:
    program_class = struct(
        dataclasses.make_dataclass(name, ["_frame"], namespace=members | {"_declared_by_user": {*members}})
    )

    def vertex_loop(frame: Any) -> None:
        program = program_class(frame)
        for turn in range(frame.num_active):
            index = frame.active[turn]
            if frame.scattered:
                _look_ahead(frame, turn)
            frame.turn, frame.draws, frame.overwrites_count = turn, 0, 0
            frame.value_before[0], frame.awake[index] = frame.values[index], True
            if combined:
                messages = Messages(frame.inbox_message, index, index + frame.inbox_full[index])
            else:
                messages = Messages(frame.inbox_message, frame.inbox_first[index], frame.inbox_last[index])
            program.compute(Vertex(frame, index), messages)
            if combined:
                frame.inbox_full[index] = False

    return vertex_loop
