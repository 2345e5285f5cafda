"""Which worker owns which vertex."""

from dataclasses import dataclass

import numpy as np

from bsp.engine.storage.arrays import Array

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Partitioner:
    """A fixed function of the id, so any worker can route a message to a vertex that it has never seen."""

    workers: int
    bounds: Array | None = None
    """For ranges, the first id of each after the first. They go to the workers in turn. None hashes."""

    def owners(self, ids: Array) -> Array:
        if self.workers == 1:
            return np.zeros(len(ids), np.int32)
        if self.bounds is not None:
            return np.searchsorted(self.bounds, ids, side="right").astype(np.int32) % self.workers
        mixed = ids.view(np.uint64) * _GOLDEN
        mixed ^= mixed >> 32
        mixed *= _GOLDEN
        return ((mixed >> 32) * self.workers >> 32).astype(np.int32)
