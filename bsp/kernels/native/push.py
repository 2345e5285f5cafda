"""The push: combines messages into the outbox along their senders' edges, and then empties the outbox.

The outbox has one slot for each distinct neighbour of the partition, and `edge_slot` gives each edge's slot.
`put_along` combines one message into its slot, which is a random write, so it prefetches the slot of a later
edge. `empty` packs the full slots into the `found` arrays, in slot order, and resets them.

If the combiner has an identity (`neutral`), an empty slot holds it, so a send need not test whether the slot
is full. Once `dense_from` messages have been sent, a send does not raise the slot's flag either, as it is
then cheaper for `empty` to compare every slot with the identity. That would miss a total which equals the
identity, so such a slot is always flagged.
"""

from typing import Any

from bsp.compiler.codegen.frame_access import prefetch
from bsp.compiler.codegen.intrinsics import by_type
from bsp.engine.storage.adjacency import IN, OUT
from bsp.kernels.native.access import prefetch_message
from bsp.kernels.native.slots import AHEAD, combine, flag, note_carries, put
from bsp.kernels.native.sorting import scan
from bsp.model.combiners import has_neutral

# A message that is plain data lies elsewhere than its slot, and is prefetched once the slot has come.
_ITEMS_AHEAD = 6


def edge_bounds(frame: Any, index: int, along: int) -> tuple[int, int]:
    start = frame.edge_split[index] if along == IN else frame.edge_start[index]
    end = frame.edge_split[index] if along == OUT else frame.edge_end[index]
    return start, end


@by_type
def _has_identity(frame: Any) -> Any:
    has_identity = has_neutral(frame.constants["combine"], frame.fields["slot_message"].element)
    return (lambda frame: True) if has_identity else (lambda frame: False)


def _is_neutral(frame: Any, total: Any) -> Any:
    """Callers negate this and do not use `!=`, which for a tuple with a NaN is not the opposite of `==`."""
    return total == frame.neutral[0]


def put_along(frame: Any, position: int, message: Any) -> None:
    """Send along the edge at this position. The edges after it are likely to be next."""
    slot, ahead = frame.edge_slot[position], frame.edge_slot[min(position + AHEAD, frame.last_edge)]
    prefetch(frame.slot_message, ahead)
    if _has_identity(frame):
        note_carries(frame, slot, True, message)
        total = frame.slot_message[slot] = combine(frame, frame.slot_message[slot], message)
        if frame.sent < frame.dense_from or _is_neutral(frame, total):
            flag(frame, slot)
    else:
        prefetch(frame.slot_full, ahead)
        soon = frame.edge_slot[min(position + _ITEMS_AHEAD, frame.last_edge)]
        prefetch_message(frame, frame.slot_message[soon])
        put(frame, slot, message)


def empty(frame: Any) -> None:
    """Move the messages out of all full slots, and set `num_found` to their number."""
    count = 0
    if _has_identity(frame) and frame.sent >= frame.dense_from:
        for slot in range(frame.num_slots):
            full = frame.slot_full[slot] | (not _is_neutral(frame, frame.slot_message[slot]))
            # To avoid a branch, every slot is copied. The next overwrites it if it was empty.
            frame.found[count] = slot
            _move(frame, slot, count)
            count += full
    else:
        count = scan(frame.slot_marks, frame.num_marks, frame.slot_full, frame.slot_full, frame.found)
        for turn in range(count):
            _move(frame, frame.found[turn], turn)
    frame.num_found = count


def _move(frame: Any, slot: int, place: int) -> None:
    frame.found_index[place], frame.found_message[place] = frame.slot_index[slot], frame.slot_message[slot]
    frame.slot_message[slot], frame.slot_full[slot] = frame.neutral[0], False
