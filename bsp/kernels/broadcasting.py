"""Calls the broadcasting kernel, for a program that has no combiner."""

from collections.abc import Callable

import numpy as np

from bsp.compiler.frame import Frame
from bsp.engine.state import State
from bsp.engine.storage.arrays import Array, grown
from bsp.kernels.frames import EXPAND, GATHER, SPREAD, broadcasting_fields, point_at_rows


class CompiledBroadcasting:
    """Implements `Broadcasting` with the compiled kernel.

    `expand` rewrites the state's log of sends in place. `gather` writes to one buffer, which is reused in
    every superstep. `computing` is the frame of the vertex loop, which has counted the edges of the
    broadcasts.
    """

    def __init__(self, state: State, computing: Frame, run: Callable[[Frame], None]) -> None:
        self._state, self._computing, self._run = state, computing, run
        self._fields = broadcasting_fields(state.message_kind)
        self._writing, self._gathered = Frame(self._fields), np.zeros(0, state.message_kind.dtype)

    def expand(self) -> None:
        state, frame = self._state, self._writing
        if not state.broadcasts.count:
            return
        senders, along, messages = state.broadcasts.take()
        (broadcast_order,) = state.broadcast_order.take()
        sends, extra = state.sends, self._computing["broadcast_edges"]
        sends.reserve(extra)
        frame.point(indices=senders, along=along, messages=messages, broadcast_order=broadcast_order)
        point_at_rows(frame, state.partition.edges)
        frame.point(**{f"sends_{name}": column for name, column in sends.columns.items()})
        frame.set(operation=EXPAND, count=len(senders), sends_before=sends.count)
        sends.count += extra
        frame.set(sends_after=sends.count)
        self._run(frame)

    def spread(self, cell_of_edge: Array, cells: Array, full: Array) -> bool:
        frame, sends = Frame(self._fields), self._state.sends
        point_at_rows(frame, self._state.partition.edges)
        frame.point(**{f"sends_{name}": column for name, column in sends.columns.items()})
        frame.point(edge_cell=cell_of_edge, found_message=cells, found_full=full)
        frame.set(operation=SPREAD, count=sends.count)
        self._run(frame)
        return frame["num_found"] == sends.count

    def gather(
        self, offsets: Array, senders: Array, broadcast_values: Array, has_broadcast: Array
    ) -> tuple[Array, Array]:
        messages = self._gathered = grown(self._gathered, len(senders))
        found = np.zeros(len(offsets), np.int64)
        frame = Frame(self._fields)
        frame.point(
            row_offset=offsets, row_sender=senders, messages=broadcast_values, has_broadcast=has_broadcast
        )
        frame.point(found_offset=found, found_message=messages)
        frame.set(operation=GATHER, count=len(offsets) - 1, all_broadcast=bool(has_broadcast.all()))
        self._run(frame)
        return messages[: found[-1]], found
