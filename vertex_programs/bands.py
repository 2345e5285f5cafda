"""Distance bands, which `sssp` and `sssp-tree` share.

A vertex that is far ahead of the search would likely have to tell its neighbours again, of a shorter way.
So it waits until it is within a band of the least distance that is yet to be sent. On a large grid that saves
most messages. Where all distances are within a band, as in most social graphs, no vertex waits.

Meyer and Sanders, "Delta-stepping: a parallelizable shortest path algorithm", 2003.
"""

import copy
import math
from typing import Self, TypeVar

import bsp

# A waiting vertex stays active, which costs time. So its patience, the supersteps that it may still wait,
# starts at this number.
_PATIENCE = 16
# No vertex waits unless there is more than one repeated send for so many first ones. A tree has none.
_FIRST_TIMES_FOR_A_REPEAT = 8

Value = TypeVar("Value")
Message = TypeVar("Message")


class BandedSearch(bsp.VertexProgram[Value, Message]):
    """The base of a search in which a vertex delays sending a distance that is far ahead of the others.

    `_nearest` is the least distance that a vertex had yet to send in the last superstep. `_waste` is positive
    once repeated sends are frequent enough to make waiting worthwhile.
    """

    source: bsp.VertexId
    band: float | None = None
    combiner = bsp.MIN
    _nearest = bsp.Aggregator(bsp.MIN, float)
    _waste = bsp.Aggregator(bsp.SUM, int, persistent=True)

    def news(self, old_distance: float, patience: int) -> int:
        """Count an improved distance in `_waste`, and return how many supersteps the vertex may wait."""
        if not patience:
            self._waste.add(-1 if old_distance == math.inf else _FIRST_TIMES_FOR_A_REPEAT)
        return _PATIENCE

    def patience_left(self, distance: float, patience: int) -> int:
        """Return how many more supersteps a vertex may wait with an unsent distance. At 0, it must send."""
        self._nearest.add(distance)
        if self.band is None or self._waste.value <= 0 or distance <= self._nearest.value + self.band:
            return 0
        return patience - 1

    def with_band(self, info: bsp.GraphInfo) -> Self:
        if self.band is not None and not self.band >= 0:
            raise bsp.InputError(f"band must be at least 0, not {self.band}")
        chosen = copy.copy(self)
        if self.band is None and info.min_weight < info.max_weight:
            # The search advances by at most the greatest weight in a superstep, so few vertices wait.
            chosen.band = 2 * info.max_weight
        return chosen
