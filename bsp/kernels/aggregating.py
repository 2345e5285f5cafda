"""Hands the aggregators' values to the vertex loop, and takes back what the vertices added."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bsp.compiler.frame import Frame
from bsp.engine.encoded import Encoded
from bsp.engine.messaging.carries import with_carries
from bsp.engine.report import aggregate_row
from bsp.engine.storage.arrays import Array, offsets_of, slices
from bsp.kernels.frames import AGGREGATOR_ROLES
from bsp.model.aggregators import AggregatorSpec
from bsp.model.combiners import summed_integers
from bsp.model.kinds import Kind


class AggregatorCells:
    """The memory through which the vertex loop reads the aggregators, adds to them, and reduces them.

    `rows` has an `aggregate_row` for each of `AGGREGATOR_ROLES`. `carries` has those of all sums of integers.
    A reduction finds worker w's partial row `partial_distance[w]` bytes after this worker's own.
    """

    def __init__(
        self, specs: Sequence[AggregatorSpec], kinds: Sequence[Kind], workers: int, frame: Frame
    ) -> None:
        """`kinds` are how the run holds the aggregators' items."""
        self._kinds = kinds
        self.rows = {role: np.zeros(1, aggregate_row(specs)) for role in AGGREGATOR_ROLES}
        ends = offsets_of(np.array([summed_integers(each.combine, each.kind) for each in specs], np.int64))
        self.carries, self.partial_distance = np.zeros(ends[-1], np.int64), np.zeros(workers, np.int64)
        self._carries = [self.carries[part] for part in slices(ends)]
        self._cells: dict[str, list[tuple[Array, Array]]] = {
            role: [(row[each.name], row[f"has {each.name}"]) for each in specs]
            for role, row in self.rows.items()
        }
        frame.point(partial_distance=self.partial_distance)
        frame.set(workers=workers)
        for position, spec in enumerate(specs):
            for role, cells in self._cells.items():
                frame.point(
                    **dict(
                        zip((f"{role}:{spec.name}", f"has_{role}:{spec.name}"), cells[position], strict=True)
                    )
                )
            frame.point(**{f"carries:{spec.name}": self._carries[position]})
            frame[f"persistent:{spec.name}"] = spec.persistent
            if spec.kind.typed:
                initial, has_initial = self._cells["initial"][position]
                initial[0], has_initial[0] = spec.initial, not spec.starts_empty

    def reset(self, values: Sequence[Any]) -> None:
        cells = zip(self._kinds, values, self._cells["aggregate"], self._cells["partial"], strict=True)
        for kind, value, (aggregate, _), (_, has_partial) in cells:
            if isinstance(kind, Encoded):
                kind.arena.count = 0
                (value,) = kind.to_array([kind.fit(value)])
            aggregate[0], has_partial[0] = value, False

    def note_totals(self, totals: Sequence[list[Any]]) -> None:
        """Tell a reduction which aggregators have had anything added."""
        for total, (_, has_aggregate) in zip(totals, self._cells["aggregate"], strict=True):
            has_aggregate[0] = bool(total)

    def take_partials(self) -> list[list[Any]]:
        """Return what this worker's vertices added to each: no item or one. A sum may be past 64 bits."""
        partials = []
        for kind, (cell, added), carries in zip(
            self._kinds, self._cells["partial"], self._carries, strict=True
        ):
            partial = kind.to_list(cell) if added[0] else []
            if any(carries.data):
                partial = [with_carries(kind, partial[0], carries)]
                carries[:] = 0
            partials.append(partial)
        return partials
