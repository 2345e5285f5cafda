"""Calls the combining kernel, for a program that has a combiner."""

from collections.abc import Callable

import numpy as np

from bsp.compiler.frame import Frame
from bsp.engine.messaging.mailboxes import Log, Slots
from bsp.engine.messaging.strategy import Mode, Strategy
from bsp.engine.state import State
from bsp.engine.storage.arrays import Array, slices
from bsp.engine.storage.transpose import LANES, Transpose
from bsp.engine.tier import Combined, Computed
from bsp.kernels.frames import FOLD, PULL, PUSH, arena_name, combining_fields, point_at_rows
from bsp.kernels.growing_frame import GrowingFrame
from bsp.model.combiners import Standard

# Raising the flag for one message costs as much as scanning this many slots.
_SLOTS_FOR_A_FLAG = 8


class Combining:
    """Reduces a superstep's messages to one for each neighbour, with the compiled combining kernel.

    `combine` does the push or the pull that `choose_strategy` has picked. A push adds the logged broadcasts
    to the outbox and then empties it. A pull bypasses the outbox, and reads the partition's `Transpose`.
    Either writes to the frame's `found` arrays, which have a cell for each slot and are reused in every
    superstep. `fold` combines messages into any `Slots`, such as the inbox, and has a frame of its own.
    """

    def __init__(self, state: State, computing: Frame, run: Callable[[GrowingFrame], None]) -> None:
        """`computing` is the frame of `compute`, which sends into the same outbox."""
        self._state, self._computing, self._run = state, computing, run
        kind, combiner = state.message_kind, state.spec.combiner
        logs: dict[str, Log] = (
            {} if state.message_arena is None else {arena_name("message"): state.message_arena}
        )
        self._logs, self.frame = logs, GrowingFrame(combining_fields(kind), logs)
        self.has_pushed = False
        """Whether the superstep kernel has done this superstep's push."""
        self._operands = np.zeros(2, kind.dtype)
        self._neutral = np.zeros(1, kind.dtype)
        if isinstance(combiner, Standard) and not logs:
            self._neutral = kind.filled(combiner.neutral(kind), 1)
        self._folding = self.new_folding_frame()

    def new_folding_frame(self) -> GrowingFrame:
        frame = GrowingFrame(combining_fields(self._state.message_kind), self._logs)
        frame.set(operation=FOLD)
        frame.point(operands=self._operands)
        return frame

    def point_at_partition(self) -> None:
        """Point both frames at the current edges and the outbox, which must be empty."""
        frame, partition, outbox = self.frame, self._state.partition, self._state.outbox
        edges = partition.edges
        if frame.arrays.get("slot_message") is not outbox.messages:
            outbox.messages[:] = self._neutral
            room = len(outbox.messages) + LANES
            frame.point(found=np.empty(room, np.int64), found_index=np.empty(room, np.int32))
            frame.point(found_message=np.empty(room, outbox.kind.dtype))
        frame.point(slot_index=partition.slot_indices)
        frame.set(num_slots=outbox.full.size, num_marks=len(outbox.full.marks))
        point_at_rows(frame, edges)
        for each in (frame, self._computing):
            each.point(operands=self._operands, neutral=self._neutral)
            each.set(last_edge=len(edges.slots) - 1, dense_from=outbox.full.size // _SLOTS_FOR_A_FLAG)
            point_at_slots(each, outbox)

    def combine(self, computed: Computed, strategy: Strategy) -> Combined | None:
        has_pushed, self.has_pushed = self.has_pushed, False
        if computed.messages == self._state.addresses.count:  # No message follows an edge.
            return None
        frame, arrays, count = self.frame, self.frame.arrays, self._state.broadcasts.count
        if count:
            senders, along, messages = self._state.broadcasts.take()
            frame.point(indices=senders, along=along, messages=messages)
        transpose = self._point_at_transpose(strategy) if strategy.mode is Mode.PULL else None
        if not has_pushed:
            frame.set(operation=PUSH if transpose is None else PULL, count=count, sent=computed.messages)
            self._run(frame)
        carries = self._state.outbox.carries
        if transpose is not None and carries.pending[0]:
            # A pull only notices that a sum has wrapped. A push counts the carries.
            transpose = None
            frame.set(operation=PUSH)
            self._run(frame)
        indices, messages = arrays["found_index"], arrays["found_message"]
        found = arrays["found"][: frame["num_found"]]
        if transpose is None:
            return Combined(indices, messages, self._state.partition.by_owner(found), carries.take(found))
        if frame["all_broadcast"]:
            return Combined(transpose.indices, messages, slices(transpose.owner_offsets), None, pulled=True)
        parts = slices(found.searchsorted(transpose.owner_offsets))
        return Combined(indices, messages, parts, None, pulled=True)

    def _point_at_transpose(self, strategy: Strategy) -> Transpose:
        frame = self.frame
        transpose = self._state.partition.transpose(strategy.along)
        all_broadcast, all_equal = strategy.all_broadcast, strategy.all_equal
        if len(frame.arrays.get("has_broadcast", ())) != transpose.padding + 1:
            frame.point(broadcast_values=np.zeros(transpose.padding + 1, self._neutral.dtype))
            frame.point(has_broadcast=np.zeros(transpose.padding + 1, np.bool_))
        if not all_broadcast:
            frame.arrays["has_broadcast"][:] = False
        # Reset the values to the identity. If the pull will overwrite all that it reads, or will read none,
        # only the last cell is reset, which stands for padding.
        frame.arrays["broadcast_values"][-1 if all_broadcast or all_equal else 0 :] = self._neutral
        frame.point(row_index=transpose.indices, row_offset=transpose.offsets, row_sender=transpose.senders)
        frame.point(place=transpose.places)
        frame.set(num_rows=len(transpose.indices), padding=transpose.padding)
        frame.set(all_broadcast=all_broadcast, all_equal=all_equal)
        return transpose

    def fold(self, into: Slots, indices: Array, messages: Array) -> None:
        frame = self._folding
        point_at_slots(frame, into)
        frame.point(indices=indices.astype(np.int32, copy=False), messages=messages)
        frame.set(count=len(indices))
        self._run(frame)


def point_at_slots(frame: Frame, slots: Slots) -> None:
    frame.point(slot_message=slots.messages, slot_full=slots.full.raised, slot_marks=slots.full.marks)
    frame.point(slot_carries=slots.carries.counts, carries_pending=slots.carries.pending)
