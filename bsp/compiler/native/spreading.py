"""Broadcasts without a combiner: written as letters at the sender, or gathered at the receiver."""

from typing import Any

from bsp.compiler.frame import WRITE
from bsp.compiler.native.memory import prefetch
from bsp.compiler.native.outbox import edge_bounds
from bsp.compiler.native.slots import AHEAD


def spreading_kernel(frame: Any) -> None:
    if frame.operation == WRITE:
        _write_letters(frame)
    else:
        _gather(frame)


def write_letter(frame: Any, row: int, sender: int, slot: int, message: Any) -> None:
    frame.letters_sender[row], frame.letters_slot[row], frame.letters_message[row] = sender, slot, message


def _write_letters(frame: Any) -> None:
    """From the last on, so that the other letters move only once to make room."""
    old, row = frame.letters_before, frame.letters_after
    for turn in range(frame.count - 1, -1, -1):
        while old > frame.gaps[turn]:
            old, row = old - 1, row - 1
            write_letter(
                frame, row, frame.letters_sender[old], frame.letters_slot[old], frame.letters_message[old]
            )
        sender, message = frame.indices[turn], frame.messages[turn]
        start, end = edge_bounds(frame, sender, frame.along[turn])
        row -= end - start
        for position in range(start, end):
            write_letter(frame, row + position - start, sender, frame.edge_slot[position], message)


def _gather(frame: Any) -> None:
    count, last = 0, frame.row_offset[frame.count] - 1
    for row in range(frame.count):
        for position in range(frame.row_offset[row], frame.row_offset[row + 1]):
            prefetch(frame.messages, frame.row_sender[min(position + AHEAD, last)])
            sender = frame.row_sender[position]
            frame.found_message[count] = frame.messages[sender]
            count += 1 if frame.everyone_spoke else frame.spoke[sender]
        frame.found_offset[row + 1] = count
