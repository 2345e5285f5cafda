"""A partition's edges listed by their far end, for pulling messages."""

from dataclasses import dataclass

import numpy as np

from bsp.engine.storage.arrays import Array, offsets_of
from bsp.engine.storage.sorting import Sorter

LANES = 4
"""How many rows a pull combines at once. Within one row, each step must wait for the one before."""

LOOKAHEAD = 512
"""How far ahead in `senders` a pull may prefetch. The array ends in this many entries of padding."""

HUB = 32
"""With more edges than this, a vertex counts as a hub."""

# Short rows are sorted only within windows of this many slots, so delivery writes to few cache lines.
_WINDOW = 4096


@dataclass(frozen=True)
class Transpose:
    """A partition's edges grouped by their far end, in the layout that a pull reads.

    There is a row for each neighbour. It lists the local vertices with an edge to that neighbour in id order,
    which is the order in which a push would combine their messages.

    Rows are stored in groups of LANES. Group g is `senders[offsets[g]:offsets[g + 1]]`, with its rows
    interleaved: the first sender of each, then the second of each, and so on. Rows shorter than the longest
    of their group end in `padding`. Within each owner, rows are sorted by length, so that little padding is
    needed and the processor can predict where a group ends. This is the SELL-C-sigma layout of Kreutzer et
    al., 2014.
    """

    indices: Array
    """The index of each row's neighbour in its partition."""
    owner_offsets: Array
    """Where each worker's rows start."""
    offsets: Array
    senders: Array
    """The rows' entries. Each is a vertex's place, or `padding`, which is one past the last place."""
    places: Array
    """Each vertex's place: its rank by falling degree, so that the hubs' messages share cache lines."""

    @property
    def padding(self) -> int:
        return len(self.places)

    @classmethod
    def of(
        cls,
        vertices: Array,
        degrees: Array,
        targets: Array,
        slot_owners: Array,
        slot_indices: Array,
        workers: int,
        sorter: Sorter,
    ) -> "Transpose":
        """The first three arguments are what `Partition.edges_in_order` returns."""
        assert sorter.counting is not None, "only compiled code pulls"
        num_slots = len(slot_owners)
        places = np.zeros(len(vertices), np.int32)
        places[sorter.by_falling(degrees, vertices)] = np.arange(len(vertices), dtype=np.int32)

        lengths = sorter.count(targets, num_slots)
        slots = _in_row_order(lengths, slot_owners, workers, sorter)
        lanes = [slots[lane::LANES] for lane in range(LANES)]
        longest = lengths[lanes[0]]
        for lane in lanes[1:]:
            np.maximum(longest[: len(lane)], lengths[lane], out=longest[: len(lane)])
        offsets, firsts = offsets_of(LANES * longest), np.zeros(num_slots, np.int64)
        for position, lane in enumerate(lanes):
            firsts[lane] = offsets[: len(lane)] + position
        senders = np.full(offsets[-1] + LOOKAHEAD, len(places), np.int32)
        sorter.counting.interleave(targets, firsts, LANES, np.repeat(places[vertices], degrees), senders)
        owner_offsets = slot_owners[slots].searchsorted(np.arange(workers + 1, dtype=np.int32))
        return cls(slot_indices[slots], owner_offsets, offsets, senders, places)


def _in_row_order(lengths: Array, slot_owners: Array, workers: int, sorter: Sorter) -> Array:
    """Return the slots that have an edge: by owner, then hubs before windows, then by falling length."""
    slots = sorter.by_falling(lengths, np.arange(len(lengths), dtype=np.int32))[: np.count_nonzero(lengths)]
    columns = [slots]
    sorter.sort(np.where(lengths[slots] > HUB, 0, 1 + slots // _WINDOW), 2 + len(lengths) // _WINDOW, columns)
    sorter.sort(slot_owners[columns[0]], workers, columns)
    return columns[0]
