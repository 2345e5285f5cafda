"""The operations of the sort kernel with which `Rows` builds a partition's edges.

- SELECT lists the ends of some edges that this worker owns. `keys` and `halves` are the near and the far
  ends, and `table` has the row of each id, or -1. For each end it writes the row to `found_rows`, the other
  end to `sorted_halves`, and the edge's position to `positions`.
- ORDER sorts a bucket of edges by row and then by far end, with a radix sort from the least significant digit
  on. `quarters` are the rows, `cursors` their starts, and `halves` the far ends. It sorts the edges'
  `positions`, and writes the far ends' slots, which `table` has, to `sorted_halves`.
"""

from typing import Any

from bsp.engine.storage.sorting import Ends

_NEAR, _OUT_AND_IN = int(Ends.NEAR), int(Ends.OUT_AND_IN)


def select_ends(frame: Any) -> None:
    """Every end is written, and the next overwrites it unless it is owned. A branch would be mispredicted."""
    found, incoming = 0, int(frame.ends == _OUT_AND_IN)
    for edge in range(frame.count):
        near, far = frame.keys[edge], frame.halves[edge]
        row = frame.table[near]
        frame.found_rows[found], frame.sorted_halves[found], frame.positions[found] = row, far, edge
        found += row >= 0
        # A loop of an undirected graph is listed once.
        if frame.ends != _NEAR and (incoming or near != far):
            row = frame.table[far]
            frame.found_rows[found] = row + incoming
            frame.sorted_halves[found], frame.positions[found] = near, edge
            found += row >= 0
    frame.num_found = found


def order_bucket(frame: Any) -> None:
    """`positions` has two halves, which the passes read and write in turn. The last writes the first half."""
    count, mask = frame.count, (1 << frame.digit_bits) - 1
    source = count * (1 - frame.digits % 2)
    for edge in range(count):
        frame.positions[source + edge] = edge
    for digit in range(frame.digits):
        shift, target = digit * frame.digit_bits & 31, count - source
        _start_digits(frame, shift, mask, target)
        for turn in range(source, source + count):
            edge = frame.positions[turn]
            key = frame.halves[edge] >> shift & mask
            place = frame.digit_cursors[key]
            frame.digit_cursors[key], frame.positions[place] = place + 1, edge
        source = target
    for turn in range(count, 2 * count):
        edge = frame.positions[turn]
        row = frame.quarters[edge]
        place = frame.cursors[row]
        frame.cursors[row], frame.positions[place] = place + 1, edge
        frame.sorted_halves[place] = frame.table[frame.halves[edge]]


def _start_digits(frame: Any, shift: int, mask: int, start: int) -> None:
    """Set the cursor of each value of a digit to where the edges with that value begin."""
    for key in range(mask + 1):
        frame.digit_cursors[key] = 0
    for edge in range(frame.count):
        frame.digit_cursors[frame.halves[edge] >> shift & mask] += 1
    for key in range(mask + 1):
        frame.digit_cursors[key], start = start, start + frame.digit_cursors[key]
