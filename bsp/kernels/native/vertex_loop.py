"""The vertex loop, which calls `compute` for each active vertex, and `self` as compiled code.

The loop walks the work list, `frame.active`, in id order, with the program's `compute` inlined into it. It
leaves new values and votes to halt in the arrays by vertex, and messages in the outbox and the logs. With a
combiner, the messages of vertex v are slot v of the inbox, if that is full. Without one, they are
`inbox_message[inbox_first[v]:inbox_last[v]]`.

Before each call it saves the position in the work list and the vertex's value, so that a call that fails can
be undone and repeated by the interpreter. When few vertices are active, their data is far apart in memory,
and the loop prefetches it.

The same kernel reduces the aggregators for the superstep kernel, as it has their ops.

`self` is a struct of the frame and the aggregators of plain data. Parameters and aggregators are its
properties.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from bsp.compiler.codegen.frame_access import prefetch, reader
from bsp.compiler.library.containers.span import Span
from bsp.compiler.types.structs import struct
from bsp.kernels.native.access import close_value, get_value, new_cell, open_value, received_messages
from bsp.kernels.native.aggregators import PlainAggregator, start_and_finish
from bsp.kernels.native.edge_data import close_edge_data, new_edge_cell
from bsp.kernels.native.slots import combine
from bsp.kernels.native.vertex import Vertex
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


def compute_kernel(
    name: str,
    members: dict[str, Any],
    aggregators: Sequence[PlainAggregator],
    combined: bool,
    combines_plain: bool,
    reduce: Callable[[Any], None],
) -> Callable[[Any], None]:
    namespace = members | {"_declared_by_user": {*members}}
    program_class = struct(dataclasses.make_dataclass(name, ["_frame", "_aggregators"], namespace=namespace))
    start_aggregators, finish_aggregators = start_and_finish(aggregators)

    def vertex_loop(frame: Any) -> None:
        if frame.reducing:
            reduce(frame)
            return
        program, cell = program_class(frame, start_aggregators(frame)), new_cell(frame)
        edge_cell = new_edge_cell(frame)
        # This never runs. Typing it lets the shape of the messages cover what the combiner makes of them.
        if combines_plain:  # noqa: SIM102
            if frame.num_active < 0:
                combine(frame, 0, 0)
        for turn in range(frame.num_active):
            index = frame.active[turn]
            if frame.scattered:
                _look_ahead(frame, turn)
            frame.turn, frame.draws, frame.overwrites_count = turn, 0, 0
            frame.value_before[0], frame.awake[index] = frame.values[index], True
            if combined:
                messages = received_messages(frame, index, index + frame.inbox_full[index])
            else:
                messages = received_messages(frame, frame.inbox_first[index], frame.inbox_last[index])
            open_value(frame, index, cell)
            program.compute(Vertex(frame, index, cell, edge_cell), messages)
            close_edge_data(frame, edge_cell, get_value(frame, index, cell))
            close_value(frame, index, cell)
            if combined:
                frame.inbox_full[index] = False
        finish_aggregators(frame, program._aggregators)

    return vertex_loop
