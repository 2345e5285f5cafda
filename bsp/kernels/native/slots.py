"""Combiners as compiled code, and putting a message into a slot.

A slot is a position in the parallel arrays of `Slots`: `slot_message` holds the combined message, `slot_full`
whether there is one, and `slot_carries` how often a sum of integers has wrapped. `slot_marks` has one entry
for each block of 64 slots, so that a scan can skip the empty blocks.

`put` stores a message in an empty slot, or combines it with what is there. The combiner is a compile-time
constant. A standard one cannot fail, so it is applied in either case and the result is selected without a
branch. A custom one is called only on a full slot.
"""

from typing import Any

from bsp.compiler.codegen.frame_access import fitted
from bsp.compiler.codegen.intrinsics import by_type
from bsp.engine.storage.flags import BLOCK_BITS
from bsp.kernels.native.bits import select, settled
from bsp.kernels.native.stored import StoredCombiner
from bsp.kernels.native.sums import count_carries, wrapping_sum, wraps
from bsp.model.combiners import MAX, MIN, SUM, Standard, summed_integers

# How many items ahead of the current one a loop prefetches.
AHEAD = 64


def _least(a: Any, b: Any) -> Any:
    return b if b != b else settled(b if b < a else a)


def _greatest(a: Any, b: Any) -> Any:
    return b if b != b else settled(b if b > a else a)


def compiled_op(op: Any) -> Any:
    """Return a standard combiner as compiled code, and a user's, which is that already, as it is."""
    return {SUM: wrapping_sum, MIN: _least, MAX: _greatest}[op] if isinstance(op, Standard) else op


@by_type
def combine(frame: Any, a: Any, b: Any) -> Any:
    if isinstance(frame.constants["combine"], StoredCombiner):
        return frame.constants["combine"].function
    op = compiled_op(frame.constants["combine"])
    if isinstance(frame.constants["combine"], Standard):
        return lambda frame, a, b: op(a, b)

    def combine_saving_operands(frame: Any, a: Any, b: Any) -> Any:
        # Should it fail, the interpreter needs the operands to show why.
        frame.operands[0], frame.operands[1], frame.combining = a, b, 1
        combined = fitted(frame.operands, op(a, b))
        frame.combining = 0
        return combined

    return combine_saving_operands


@by_type
def _combine_if(frame: Any, condition: Any, a: Any, b: Any) -> Any:
    """Return `a` combined with `b` if the condition holds. Otherwise return `b`, and `a` may be garbage."""
    if isinstance(frame.constants["combine"], Standard):  # These cannot fail.
        return lambda frame, condition, a, b: select(condition, combine(frame, a, b), b)
    return lambda frame, condition, a, b: combine(frame, a, b) if condition else b


@by_type
def sums_integers(frame: Any) -> Any:
    sums = summed_integers(frame.constants["combine"], frame.fields["slot_message"].element)
    return (lambda frame: True) if sums else (lambda frame: False)


def note_carries(frame: Any, slot: int, has_sum: bool, message: Any) -> None:
    """Count the carries that adding this message to the slot will cause. Call it before the addition."""
    if sums_integers(frame):  # noqa: SIM102
        if wraps(frame.slot_message[slot], message) and has_sum:
            count_carries(frame.slot_carries, slot, frame.slot_message[slot], message)
            frame.carries_pending[0] = True


def put(frame: Any, slot: int, message: Any) -> None:
    note_carries(frame, slot, frame.slot_full[slot], message)
    frame.slot_message[slot] = _combine_if(frame, frame.slot_full[slot], frame.slot_message[slot], message)
    flag(frame, slot)


def flag(frame: Any, slot: int) -> None:
    frame.slot_full[slot] = frame.slot_marks[slot >> BLOCK_BITS] = True
