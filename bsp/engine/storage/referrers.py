"""Which of a partition's vertices have an edge to a neighbour, for when that neighbour is removed."""

from collections import defaultdict

import numpy as np

from bsp.engine.storage.arrays import Array, offsets_of, spans
from bsp.engine.storage.partition import Partition


class Referrers:
    """Maps a slot to the local vertices with an edge to it.

    It is a CSR index of the edges at the time it was built, and a dict of those added since. Removed edges
    stay in it, so it may name vertices that no longer have such an edge.
    """

    def __init__(self, partition: Partition) -> None:
        start, end = partition.edges.bounds(np.arange(len(partition.vertices)))
        slots = partition.edges.slots[spans(start, end)]
        vertices = [np.repeat(np.arange(len(start), dtype=np.int32), end - start)]
        counts = partition.sorter.count(slots, len(partition.neighbors))
        partition.sorter.sort_counted(slots, counts, vertices)
        self._offsets = offsets_of(counts)
        (self._vertices,) = vertices
        self._added: defaultdict[int, list[int]] = defaultdict(list)
        self._room = len(slots) // 16 + 64

    def of(self, slots: Array) -> Array:
        indexed = slots[slots < len(self._offsets) - 1]
        found = self._vertices[spans(self._offsets[indexed], self._offsets[indexed + 1])]
        added = [vertex for slot in slots.tolist() for vertex in self._added.get(slot, ())]
        return np.concatenate([found, np.array(added, np.int32)])

    def add(self, vertices: Array, slots: Array) -> bool:
        """Note new edges, or return False where they have become so many that a new index is cheaper."""
        self._room -= len(slots)
        if self._room < 0:
            return False
        for vertex, slot in zip(vertices.tolist(), slots.tolist(), strict=True):
            self._added[slot].append(vertex)
        return True
