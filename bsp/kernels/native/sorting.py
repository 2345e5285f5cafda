"""The sort kernel: the passes of a stable counting sort for `Sorter`, and the scan of `Flags`.

- COUNT adds up in `cursors` how often each key occurs. Python turns the counts into start offsets.
- SCATTER moves each item of a column to its key's cursor, and advances that cursor by `stride`. Items are
  taken in order, so the sort is stable.
- TAKE looks each key up in `table`.
- PLACE copies consecutive runs of a column, each to its own start in the output.
- SCAN lists the raised flags in ascending order.
- The others are in buckets.py.

Columns are viewed as 32-bit `halves` or 64-bit `words`, so one kernel serves all types of item. COUNT,
SCATTER and TAKE access memory at random, and prefetch for later items. Nothing checks bounds.
"""

from typing import Any

from bsp.compiler.codegen.frame_access import prefetch
from bsp.engine.storage.flags import BLOCK
from bsp.kernels.frames import COLLECT, COUNT, PLACE, SCAN, SCATTER, SORT_BUCKET, TAKE
from bsp.kernels.native.bits import lowest_bit, packed, without_lowest_bit
from bsp.kernels.native.buckets import distribute, sort_bucket

_LOOKAHEAD = 16


def sort_kernel(frame: Any) -> None:
    if frame.operation == COUNT:
        for turn in range(frame.count):
            prefetch(frame.cursors, frame.keys[min(turn + 2 * _LOOKAHEAD, frame.count - 1)])
            frame.cursors[frame.keys[turn]] += 1
    elif frame.operation == SCATTER:
        _scatter(frame)
    elif frame.operation == TAKE:
        for turn in range(frame.count):
            prefetch(frame.table, frame.keys[min(turn + 2 * _LOOKAHEAD, frame.count - 1)])
            frame.sorted_halves[turn] = frame.table[frame.keys[turn]]
    elif frame.operation == PLACE:
        _place_runs(frame)
    elif frame.operation == COLLECT:
        _gather_runs(frame)
    elif frame.operation == SCAN:
        frame.num_found = scan(frame.marks, frame.num_marks, frame.flags, frame.also, frame.found)
    elif frame.operation == SORT_BUCKET:
        sort_bucket(frame)
    else:
        distribute(frame)


def _place_runs(frame: Any) -> None:
    width, source = frame.item_size // 4, 0
    for run in range(frame.count):
        target, length = frame.cursors[run] * width, frame.lengths[run] * width
        for half in range(length):
            frame.sorted_halves[target + half] = frame.halves[source + half]
        source += length


def _gather_runs(frame: Any) -> None:
    """Copy the run of words at each cursor to the end of the output."""
    target = 0
    for run in range(frame.count):
        prefetch(frame.words, frame.cursors[min(run + _LOOKAHEAD, frame.count - 1)])
        source, length = frame.cursors[run], frame.lengths[run]
        for word in range(length):
            frame.sorted_words[target + word] = frame.words[source + word]
        target += length


def scan(marks: Any, num_marks: int, flags: Any, also: Any, found: Any) -> int:
    """Write the positions that are set in `flags` or `also` to `found`, and return their number.

    Only marked blocks are read, each as one 64-bit mask. A block that turns out to be empty loses its mark.
    """
    count = 0
    for first_block in range(0, num_marks, BLOCK):
        blocks = packed(marks, first_block)
        while blocks:
            block = first_block + lowest_bit(blocks)
            blocks, first = without_lowest_bit(blocks), block * BLOCK
            raised = packed(flags, first) | packed(also, first)
            marks[block] = raised != 0
            while raised:
                found[count] = first + lowest_bit(raised)
                raised, count = without_lowest_bit(raised), count + 1
    return count


def _scatter(frame: Any) -> None:
    """Move each item to its key's cursor."""
    words = frame.item_size // 8
    if frame.item_size == 4:
        for turn in range(frame.count):
            frame.sorted_halves[_advance(frame, turn, frame.sorted_halves, 1)] = frame.halves[turn]
    elif words == 1:
        for turn in range(frame.count):
            frame.sorted_words[_advance(frame, turn, frame.sorted_words, 1)] = frame.words[turn]
    else:
        for turn in range(frame.count):
            place = _advance(frame, turn, frame.sorted_words, words)
            for word in range(words):
                frame.sorted_words[place * words + word] = frame.words[turn * words + word]


def _advance(frame: Any, turn: int, target: Any, width: int) -> Any:
    """Return the output position of this item, and advance its key's cursor."""
    last = frame.count - 1
    prefetch(frame.cursors, frame.keys[min(turn + 2 * _LOOKAHEAD, last)])
    prefetch(target, frame.cursors[frame.keys[min(turn + _LOOKAHEAD, last)]] * width)
    key = frame.keys[turn]
    place = frame.cursors[key]
    frame.cursors[key] = place + frame.stride
    return place
