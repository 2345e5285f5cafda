"""Hands an aggregator's value to the vertex loop, and takes back what the vertices added."""

from typing import Any

import numpy as np

from bsp.compiler.frame import Frame
from bsp.engine.encoded import Encoded
from bsp.engine.messaging.carries import with_carries
from bsp.model.aggregators import AggregatorSpec
from bsp.model.combiners import summed_integers
from bsp.model.kinds import Kind


class AggregatorCells:
    """The small arrays through which the vertex loop reads one aggregator and adds to it."""

    def __init__(self, spec: AggregatorSpec, kind: Kind, frame: Frame) -> None:
        """`kind` is how the run holds the aggregator's items."""
        self._kind = kind
        self._aggregate, self._partial = np.zeros(1, kind.dtype), np.zeros(1, kind.dtype)
        self._added = np.zeros(1, np.bool_)
        self._carries = np.zeros(summed_integers(spec.combine, kind), np.int64)
        cells = {
            "aggregate": self._aggregate,
            "partial": self._partial,
            "added": self._added,
            "carries": self._carries,
        }
        frame.point(**{f"{role}:{spec.name}": array for role, array in cells.items()})

    def reset(self, value: Any) -> None:
        if isinstance(self._kind, Encoded):
            self._kind.arena.count = 0
            (value,) = self._kind.to_array([self._kind.fit(value)])
        self._aggregate[0], self._added[0] = value, False

    def take_partial(self) -> list[Any]:
        """Return what this worker's vertices added: no item or one. A sum may be past 64 bits."""
        partial = self._kind.to_list(self._partial) if self._added[0] else []
        if any(self._carries.data):
            partial = [with_carries(self._kind, partial[0], self._carries)]
            self._carries[:] = 0
        return partial
