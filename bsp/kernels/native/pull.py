"""The pull: for each neighbour of the partition, combines the broadcasts of the vertices with an edge to it.

It first scatters the log of broadcasts into `broadcast_values` and `has_broadcast`, which are indexed by a
vertex's place in the `Transpose`. It then reduces each row of the transpose in the order of sender ids, so it
gets the same bits as a push, with a random read for each edge instead of a random write.

Rows are stored in groups of LANES, interleaved: sender k of lane i in group g is `row_sender[row_offset[g] +
k * LANES + i]`, and short rows end in `padding`. The four rows of a group are reduced together, so that the
processor can overlap four independent chains of operations.

If all vertices have broadcast, row r's total goes to `found_message[r]`. Otherwise only the rows with a
sender that has broadcast are kept, packed into the `found` arrays. If all broadcasts are equal under MIN or
MAX, no values are read: it is enough to find one such sender in each row.
"""

from typing import Any

from bsp.compiler.codegen.frame_access import prefetch
from bsp.compiler.codegen.intrinsics import by_type
from bsp.engine.storage.transpose import LANES, LOOKAHEAD
from bsp.kernels.native.access import prefetch_message
from bsp.kernels.native.slots import AHEAD, combine, sums_integers
from bsp.kernels.native.sums import wraps
from bsp.model.combiners import Standard

_GATHER_AHEAD = LOOKAHEAD // 4
_ITEMS_AHEAD = 4 * LANES
_ALL_LANES = (1 << LANES) - 1


def pull(frame: Any) -> None:
    for turn in range(frame.count):
        prefetch(frame.broadcast_values, frame.place[frame.indices[min(turn + AHEAD, frame.count - 1)]])
        place = frame.place[frame.indices[turn]]
        if not frame.all_broadcast:
            frame.has_broadcast[place] = True
        if not frame.all_equal:
            frame.broadcast_values[place] = frame.messages[turn]
    count = 0
    for group in range((frame.num_rows + LANES - 1) // LANES):
        row = group * LANES
        if frame.all_broadcast:
            a, b, c, d = _gather(frame, group)
            frame.found_message[row], frame.found_message[row + 1] = a, b
            frame.found_message[row + 2], frame.found_message[row + 3] = c, d
        elif hits := _lanes_with_a_sender(frame, group):
            a, b, c, d = _gather(frame, group)
            for lane, total in enumerate((a, b, c, d)):
                frame.found[count], frame.found_message[count] = row + lane, total
                frame.found_index[count] = frame.row_index[min(row + lane, frame.num_rows - 1)]
                count += hits >> lane & 1
    frame.num_found = count


def _lanes_with_a_sender(frame: Any, group: int) -> int:
    """Return a bit for each row of the group, set if any of its senders has broadcast."""
    hits = 0
    for position in range(frame.row_offset[group], frame.row_offset[group + 1], LANES):
        prefetch(frame.row_sender, position + LOOKAHEAD)
        for lane in range(LANES):
            hits |= frame.has_broadcast[frame.row_sender[position + lane]] << lane
        if hits == _ALL_LANES:
            break
    return hits


def _gather(frame: Any, group: int) -> Any:
    """Return the totals of the four rows of a group."""
    if frame.all_equal:
        return frame.messages[0], frame.messages[0], frame.messages[0], frame.messages[0]
    start = frame.row_offset[group]
    _look_ahead(frame, start)
    a, b, c, d = (
        _value_at(frame, start),
        _value_at(frame, start + 1),
        _value_at(frame, start + 2),
        _value_at(frame, start + 3),
    )
    for position in range(start + LANES, frame.row_offset[group + 1], LANES):
        _look_ahead(frame, position)
        a, b = _next(frame, a, position), _next(frame, b, position + 1)
        c, d = _next(frame, c, position + 2), _next(frame, d, position + 3)
    return a, b, c, d


@by_type
def _next(frame: Any, total: Any, position: Any) -> Any:
    """Combine the value of the sender at this position into a row's total.

    With a standard combiner, padding and vertices that did not broadcast hold the identity, so nothing is
    tested. A custom combiner has no identity. It is pulled only if all vertices have broadcast, and padding
    entries are skipped.
    """
    if isinstance(frame.constants["combine"], Standard):
        return _next_standard
    return lambda frame, total, position: (
        total
        if frame.row_sender[position] == frame.padding
        else combine(frame, total, _value_at(frame, position))
    )


def _next_standard(frame: Any, total: Any, position: int) -> Any:
    """If a sum of integers wraps, only note that. The caller then redoes the superstep's pull as a push."""
    if sums_integers(frame):  # noqa: SIM102
        if wraps(total, _value_at(frame, position)):
            frame.carries_pending[0] = True
    return combine(frame, total, _value_at(frame, position))


def _value_at(frame: Any, position: int) -> Any:
    return frame.broadcast_values[frame.row_sender[position]]


def _look_ahead(frame: Any, position: int) -> None:
    prefetch(frame.row_sender, position + LOOKAHEAD)
    for lane in range(LANES):
        prefetch(frame.broadcast_values, frame.row_sender[position + lane + _GATHER_AHEAD])
        prefetch_message(frame, _value_at(frame, position + lane + _ITEMS_AHEAD))
