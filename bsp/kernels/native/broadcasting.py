"""The broadcasting kernel, which makes one message for each edge of a broadcast if there is no combiner.

- EXPAND runs at the sender, for a push. It merges the log of broadcasts into the log of sends, in place, with
  one row for each edge. `broadcast_order` tells where each broadcast belongs among the single sends, so the
  result is in the order in which `compute` sent.
- SPREAD runs at the sender, for a relay of single sends. It finds each send's edge by going through the log
  and the sender's row side by side. Of parallel edges it takes the next, which keeps the order of sending.
- GATHER runs at the receiver, for a relay. `row_offset` and `row_sender` list each vertex's senders in CSR
  form, as positions in `messages`. It copies the values of those that have broadcast to `found_offset` and
  `found_message`, which are the inbox in CSR form.
"""

from typing import Any

from bsp.compiler.codegen.frame_access import prefetch
from bsp.kernels.frames import EXPAND, SPREAD
from bsp.kernels.native.push import edge_bounds
from bsp.kernels.native.slots import AHEAD


def broadcasting_kernel(frame: Any) -> None:
    if frame.operation == EXPAND:
        _expand(frame)
    elif frame.operation == SPREAD:
        frame.num_found = _spread(frame)
    else:
        _gather(frame)


def write_send(frame: Any, row: int, sender: int, slot: int, message: Any) -> None:
    frame.sends_sender[row], frame.sends_slot[row], frame.sends_message[row] = sender, slot, message


def _expand(frame: Any) -> None:
    """Fill the enlarged log from its end backwards, so that each existing send moves at most once."""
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


def _spread(frame: Any) -> int:
    sender, position, end = -1, 0, 0
    for row in range(frame.count):
        if frame.sends_sender[row] != sender:
            sender = frame.sends_sender[row]
            position, end = frame.edge_start[sender], frame.edge_end[sender]
        while position < end and frame.edge_slot[position] != frame.sends_slot[row]:
            position += 1
        if position == end:
            return row
        cell, position = frame.edge_cell[position], position + 1
        frame.found_message[cell], frame.found_full[cell] = frame.sends_message[row], True
    return frame.count  # type: ignore[no-any-return]


def _gather(frame: Any) -> None:
    count, last = 0, frame.row_offset[frame.count] - 1
    for row in range(frame.count):
        for position in range(frame.row_offset[row], frame.row_offset[row + 1]):
            prefetch(frame.messages, frame.row_sender[min(position + AHEAD, last)])
            sender = frame.row_sender[position]
            # To avoid a branch, the value is always copied, and kept only if its sender has broadcast.
            frame.found_message[count] = frame.messages[sender]
            count += 1 if frame.all_broadcast else frame.has_broadcast[sender]
        frame.found_offset[row + 1] = count
