"""Calls the mail kernel of a program with a combiner, and chooses between a push and a pull."""

from collections.abc import Callable

import numpy as np

from bsp.compiler.frame import FOLD, PULL, PUSH, Frame, mail_fields
from bsp.engine.adjacency import ALL
from bsp.engine.arrays import Array, slices
from bsp.engine.mailboxes import Slots
from bsp.engine.state import State
from bsp.engine.tier import Combined, Computed
from bsp.engine.transpose import LANES, Transpose
from bsp.model.combiners import MAX, MIN, Standard, has_neutral

# A pull reads every edge, and a push only the senders', but at a higher price for each. So a pull pays
# once the senders have this share of the edges, and sooner where it may stop at a row's first message.
_PULL_SHARE, _FIRST_HIT_SHARE = 1 / 2, 1 / 10
# Flagging one message costs as much as looking at so many slots.
_SLOTS_FOR_A_FLAG = 8


class Combining:
    def __init__(self, state: State, computing: Frame, run: Callable[[Frame], None]) -> None:
        """`computing` is the frame of `compute`, which sends into the same outbox."""
        self._state, self._computing, self._run = state, computing, run
        kind, combiner = state.spec.message, state.spec.combiner
        self._frame, self._folding = Frame(mail_fields(kind)), Frame(mail_fields(kind))
        self._operands = np.zeros(2, kind.dtype)
        self._neutral = kind.filled(
            combiner.neutral(kind) if isinstance(combiner, Standard) else kind.zero, 1
        )
        self._folding.set(operation=FOLD)
        self._folding.point(operands=self._operands)

    def point_at_partition(self) -> None:
        """The outbox must be empty."""
        frame, partition, outbox = self._frame, self._state.partition, self._state.outbox
        edges = partition.edges
        if frame.arrays.get("slot_message") is not outbox.messages:
            outbox.messages[:] = self._neutral
            room = len(outbox.messages) + LANES
            frame.point(found=np.empty(room, np.int64), found_index=np.empty(room, np.int32))
            frame.point(found_message=np.empty(room, outbox.kind.dtype))
        frame.point(slot_index=partition.slot_indices)
        frame.set(num_slots=outbox.full.size, num_marks=len(outbox.full.marks))
        frame.point_at_rows(edges)
        for each in (frame, self._computing):
            each.point(operands=self._operands, neutral=self._neutral)
            each.set(last_edge=len(edges.slots) - 1, dense_from=outbox.full.size // _SLOTS_FOR_A_FLAG)
            _point_at_slots(each, outbox)

    def combine(self, computed: Computed) -> Combined | None:
        if not (along_edges := computed.messages - self._state.addresses.count):
            return None
        frame, arrays, transpose = self._frame, self._frame.arrays, None
        if count := self._state.broadcasts.count:
            senders, along, messages = self._state.broadcasts.take()
            frame.point(indices=senders, along=along, messages=messages)
            if computed.pullable == along_edges:
                transpose = self._prepare_pull(along_edges, int(along[0]), messages)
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
        if frame["everyone_spoke"]:
            return Combined(transpose.indices, messages, slices(transpose.owner_offsets), None, pulled=True)
        parts = slices(found.searchsorted(transpose.owner_offsets))
        return Combined(indices, messages, parts, None, pulled=True)

    def _prepare_pull(self, sent: int, along: int, messages: Array) -> Transpose | None:
        """Return None where a push is cheaper. The choice changes no bit of the result."""
        partition, spec, frame = self._state.partition, self._state.spec, self._frame
        along = along if spec.lists_incoming else ALL
        edges = partition.edges.count_along(along)
        if sent < edges * _FIRST_HIT_SHARE:
            return None
        first_decides = spec.combiner in (MIN, MAX) and _all_the_same(messages)
        if sent < edges * _PULL_SHARE and not first_decides:
            return None
        everyone = sent == edges
        if not (everyone or first_decides or has_neutral(spec.combiner, spec.message)):
            return None
        if (transpose := partition.transpose(along)) is None:
            return None
        if len(frame.arrays.get("spoke", ())) != transpose.nobody + 1:
            frame.point(said=np.zeros(transpose.nobody + 1, spec.message.dtype))
            frame.point(spoke=np.zeros(transpose.nobody + 1, np.bool_))
        if not everyone:
            frame.arrays["spoke"][:] = False
        frame.arrays["said"][-1 if everyone or first_decides else 0 :] = self._neutral
        frame.point(row_index=transpose.indices, row_offset=transpose.offsets, row_sender=transpose.senders)
        frame.point(place=transpose.places)
        frame.set(num_rows=len(transpose.indices), nobody=transpose.nobody)
        frame.set(everyone_spoke=everyone, first_decides=first_decides)
        return transpose

    def fold(self, into: Slots, indices: Array, messages: Array) -> None:
        frame = self._folding
        _point_at_slots(frame, into)
        frame.point(indices=indices.astype(np.int32, copy=False), messages=messages)
        frame.set(count=len(indices))
        self._run(frame)


def _all_the_same(items: Array) -> bool:
    """By their bits, as 0.0 equals -0.0; and by field, as a record's padding may be anything."""
    if items.dtype.names:
        return all(_all_the_same(items[name]) for name in items.dtype.names)
    bits = items.view(f"u{items.itemsize}")
    return bool(bits[0] == bits[-1] and (bits == bits[0]).all())


def _point_at_slots(frame: Frame, slots: Slots) -> None:
    frame.point(slot_message=slots.messages, slot_full=slots.full.raised, slot_marks=slots.full.marks)
    frame.point(slot_carries=slots.carries.counts, carries_pending=slots.carries.pending)
