"""Broadcasts without a combiner: written as sends at the sender, or gathered at the receiver."""

from typing import Any

from bsp.compiler.codegen.frame_access import prefetch
from bsp.kernels.frames import EXPAND
from bsp.kernels.native.push import edge_bounds
from bsp.kernels.native.slots import AHEAD


def broadcasting_kernel(frame: Any) -> None:
    if frame.operation == EXPAND:
        _expand(frame)
    else:
        _gather(frame)


def write_send(frame: Any, row: int, sender: int, slot: int, message: Any) -> None:
    frame.sends_sender[row], frame.sends_slot[row], frame.sends_message[row] = sender, slot, message


def _expand(frame: Any) -> None:
    """From the last on, so that the other sends move only once to make room."""
    old, row = frame.sends_before, frame.sends_after
    for turn in range(frame.count - 1, -1, -1):
        while old > frame.broadcast_order[turn]:
            old, row = old - 1, row - 1
            write_send(frame, row, frame.sends_sender[old], frame.sends_slot[old], frame.sends_message[old])
        sender, message = frame.indices[turn], frame.messages[turn]
        start, end = edge_bounds(frame, sender, frame.along[turn])
        row -= end - start
        for position in range(start, end):
            write_send(frame, row + position - start, sender, frame.edge_slot[position], message)


def _gather(frame: Any) -> None:
    count, last = 0, frame.row_offset[frame.count] - 1
    for row in range(frame.count):
        for position in range(frame.row_offset[row], frame.row_offset[row + 1]):
            prefetch(frame.messages, frame.row_sender[min(position + AHEAD, last)])
            sender = frame.row_sender[position]
            frame.found_message[count] = frame.messages[sender]
            count += 1 if frame.all_broadcast else frame.has_broadcast[sender]
        frame.found_offset[row + 1] = count
