"""The `BucketPasses` of the sort kernel, which sort a partition's edges into rows.

COUNT_ENTRIES, PLACE_ENTRIES and PLACE_ITEMS read a `Piece`. Each first lists the piece's entries in
`positions`, as twice the edge's position, plus 1 if the entry is at the edge's far end. It then advances the
cursor of each entry's bucket, and writes there nothing, the row and the far end, or one of the `words`.

SORT_BUCKET is a radix sort from the least significant digit on: by each digit of the far end, and last by
the row. It moves only the entries' positions, between the two halves of `positions`, and ends in the first.
"""

from typing import Any

from bsp.compiler.codegen.frame_access import prefetch
from bsp.engine.storage.buckets import Listing
from bsp.kernels.frames import COUNT_ENTRIES, PLACE_ENTRIES
from bsp.kernels.native.bits import select

_IN, _OUT_AND_IN = int(Listing.IN), int(Listing.OUT_AND_IN)
# A bucket is written in order, but there are too many buckets for the processor to notice that.
_LOOKAHEAD = 16


def distribute(frame: Any) -> None:
    count, bits = _list_entries(frame), frame.bits & 31
    if frame.operation == COUNT_ENTRIES:
        for turn in range(count):
            _advance(frame, _end(frame, frame.positions[turn]) >> bits)
    elif frame.operation == PLACE_ENTRIES:
        always, if_reversed = int(frame.listing == _IN), int(frame.listing == _OUT_AND_IN)
        for turn in range(count):
            entry = frame.positions[turn]
            near, far = _end(frame, entry), _end(frame, entry ^ 1)
            place = _advance(frame, near >> bits)
            prefetch(frame.rows, place + 2 * _LOOKAHEAD)
            prefetch(frame.sorted_halves, place + _LOOKAHEAD)
            frame.rows[place] = (near & (1 << bits) - 1) * 2 | always | entry & if_reversed
            frame.sorted_halves[place] = far
    else:
        for turn in range(count):
            entry = frame.positions[turn]
            place = _advance(frame, _end(frame, entry) >> bits)
            prefetch(frame.sorted_words, place + _LOOKAHEAD)
            frame.sorted_words[place] = frame.words[entry >> 1]


def _list_entries(frame: Any) -> Any:
    """Every end is written, and the next overwrites it unless it is owned. A branch would be mispredicted."""
    count = 0
    if frame.listing < _OUT_AND_IN:
        for edge in range(frame.count):
            frame.positions[count] = 2 * edge
            count += _owned(frame, frame.near[edge])
        return count
    for edge in range(frame.count):
        near, far = frame.near[edge], frame.far[edge]
        at_near, at_far = _owned(frame, near), _owned(frame, far)
        frame.positions[count], frame.positions[count + at_near] = 2 * edge, 2 * edge + 1
        count += at_near + (at_far if near != far or frame.listing == _OUT_AND_IN else 0)
    return count


def _owned(frame: Any, end: Any) -> Any:
    return frame.owned[end >> 3] >> (end & 7) & 1


def _end(frame: Any, entry: Any) -> Any:
    return select(entry & 1 == 1, frame.far[entry >> 1], frame.near[entry >> 1])


def _advance(frame: Any, key: Any) -> Any:
    place = frame.cursors[key]
    frame.cursors[key] = place + 1
    return place


def sort_bucket(frame: Any) -> None:
    count, values = frame.count, 1 << (frame.bits & 31)
    source = count * (1 - frame.digits % 2)
    for entry in range(count):
        frame.positions[source + entry] = entry
        frame.row_lengths[frame.rows[entry]] += 1
    for digit in range(frame.digits):
        shift, start = digit * frame.bits & 31, count - source
        for key in range(values):
            frame.cursors[key] = 0
        for entry in range(count):
            _advance(frame, frame.far[entry] >> shift & values - 1)
        for key in range(values):
            frame.cursors[key], start = start, start + frame.cursors[key]
        for turn in range(source, source + count):
            entry = frame.positions[turn]
            frame.positions[_advance(frame, frame.far[entry] >> shift & values - 1)] = entry
        source = count - source
    start = 0
    for row in range(frame.num_rows):
        frame.cursors[row], start = start, start + frame.row_lengths[row]
    for turn in range(count, 2 * count):
        entry = frame.positions[turn]
        place = _advance(frame, frame.rows[entry])
        frame.positions[place], frame.sorted_halves[place] = entry, frame.far[entry]
