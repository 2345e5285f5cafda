"""A graph whose edges the master never holds: each worker reads a split of the file."""

import dataclasses
import functools
import itertools
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bsp.cluster.pool import WorkerPool
from bsp.engine.storage import edge_shares
from bsp.engine.storage.arrays import Array, groups, offsets_of
from bsp.engine.storage.sorting import Sorter
from bsp.graph.edge_data.fields import Origins, origins_of
from bsp.graph.graph import Graph
from bsp.graph.splits.records import Reading, Survey, Unsplittable
from bsp.master.loading.sources import GraphFile, GraphSource, HeldGraph, sampled_rows
from bsp.model.errors import InputError, printable
from bsp.model.spec import ProgramSpec
from bsp.service.protocol import FillFields, Read, Renumber

if TYPE_CHECKING:  # A run on a graph in memory imports no parser.
    from bsp.graph.splits.planning import SplitPlan

# The master reads a smaller file sooner than the workers could have imported a parser.
WORTH_SPLITTING_BYTES = 16 << 20

_log = logging.getLogger("bsp")


def source_of(graph: Graph | GraphFile, pool: WorkerPool) -> GraphSource:
    """Have the workers read a file if they can, and else read it here."""
    if isinstance(graph, Graph):
        return HeldGraph(graph)
    try:
        if plan := _plan_for(graph):
            return ScatteredGraph(plan, pool)
    except Unsplittable as reason:
        _log.warning("%s: the master reads all of it and sends it, as %s", printable(graph.path), reason)
    return HeldGraph(graph.read())


def estimated_edges(file: GraphFile) -> int:
    """Return about how many edges the workers would read for themselves. It is 0 if they would not."""
    try:
        plan = _plan_for(file)
    except Unsplittable:
        return 0
    return plan.estimated_edges if plan else 0


def _plan_for(file: GraphFile) -> "SplitPlan | None":
    from bsp.graph.splits.planning import SplitPlan, size_of

    return SplitPlan(file.path, file.options) if size_of(file.path) >= WORTH_SPLITTING_BYTES else None


class _Token:
    """Stands for the edges in `WarmGraphs`. The workers keep the partitions for as long as it is alive."""


class ScatteredGraph(GraphSource):
    """A graph that the workers read from a file, each its own split, so that the master holds no edges.

    Loading takes three commands. For Read, each worker parses its split and returns a survey of the vertex
    labels in it, which the master joins into the graph's ids. Renumber tells each worker the ids of its
    labels, and returns a sample of the edges for the choice of partitioner. For Load, which
    `partitioning.load` sends, the workers send each edge to its owner. If the program has edge data,
    FillFields comes before that.

    The master keeps the ids, the vertices' values and the sample. It also keeps the splits' bounds (`_cuts`),
    their counts (`_counts`) and the positions of their labels among the ids (`_positions`), so that the
    workers can read the file again after a loss.
    """

    scattered = True
    _held_by: object
    """The pool's `graphs` when the splits were read, or None once they are used up. A loss replaces it."""

    def __init__(self, plan: "SplitPlan", pool: WorkerPool) -> None:
        from bsp.graph.builder import both_ways_note
        from bsp.graph.splits.reading import join

        self._plan, self._pool, self._cuts = plan, pool, plan.cuts(pool.size)
        surveys = self._read()
        self._counts = [survey.counts for survey in surveys]
        ranges = [survey.weight_range for survey in surveys if survey.counts.edges]
        self.ids, self.values, self.directed, weighted, self._positions, notes = join(plan, surveys)
        self._offered = [*dict.fromkeys(name for survey in surveys for name in survey.offered)]
        self._kept = [name for survey in surveys for name in survey.kept]
        self.has_edge_columns = bool(self._kept)
        self._origins: Origins = {}
        del surveys
        extremes = (
            min((low for low, _ in ranges), default=1.0),
            max((high for _, high in ranges), default=1.0),
        )
        self._weight_range = extremes if weighted else None
        self.num_edges = sum(counts.edges for counts in self._counts)
        self.edges = _Token()
        pairs = self._renumber(count_pairs=not self.directed)
        for note in notes + both_ways_note(printable(plan.path), pairs):
            _log.warning("%s", note)

    def select_fields(self, spec: ProgramSpec) -> None:
        weighted, where = self._weight_range is not None, printable(self._plan.path)
        self._origins = origins_of(spec.edges, self._offered, self._kept, weighted, where)
        self.schema, self._spec = spec.edges, spec

    def weight_range(self) -> tuple[float, float] | None:
        return self._weight_range

    def sample(self) -> tuple[Array, Array]:
        return self._sample

    def prepare(self) -> None:
        """Have the workers read their splits again, if an earlier Load used them up or a worker was lost."""
        if self._held_by is not self._pool.graphs:
            try:
                found = [survey.counts for survey in self._read()]
            except Unsplittable as reason:
                raise InputError(f"{printable(self._plan.path)} cannot be read again, as {reason}") from None
            if found != self._counts:
                raise InputError(f"{printable(self._plan.path)} has changed since the run began to read it")
            self._renumber(count_pairs=False)
        self._held_by = None
        if self._origins:
            self._fill_fields()

    def _fill_fields(self) -> None:
        program, starts = (
            self._pool.ship(self._spec, self._spec.name),
            offsets_of(np.array([each.edges for each in self._counts])),
        )
        holds_ids = any(field.column.kind.holds_ids for field in self.schema.declared)
        labels = self.ids.labels if holds_ids else self.ids.labels[:0]
        errors = self._pool.call(
            FillFields(program, self._origins, start, labels) for start in starts[:-1].tolist()
        )
        if error := next(filter(None, errors), None):
            raise InputError(error)

    def retire(self) -> None:
        """The next run reads the file anew, so the result that holds this source need not keep it warm."""
        self.edges = None

    def shares(self, layout: edge_shares.Layout, sorter: Sorter) -> Iterator[edge_shares.Share]:
        numbers = self.ids.numbers()
        for own in groups(layout.partitioner.owners(numbers), layout.partitioner.workers):
            yield edge_shares.Share.of_vertices(numbers[own])

    def graph(self) -> Graph:
        from bsp.graph.splits.reading import read_whole

        return Graph(dataclasses.replace(read_whole(self._plan, self.ids), values=self.values))

    def _read(self) -> list[Survey]:
        """Have each worker read its split, and return their surveys.

        A cut between two splits may fall inside a quoted cell that spans lines. It is then moved and the
        splits are read again. Each pass corrects at least the first such cut.
        """
        plan, cuts = self._plan, self._cuts
        self._pool.prepare()
        while True:
            readings = self._pool.call(
                Read(plan.split(start, stop)) for start, stop in itertools.pairwise(cuts)
            )
            plan.check_unchanged()
            self._check_copies(readings)
            first = next((reading for reading in readings if reading.survey is None), None)
            if first is None:
                return [reading.survey for reading in readings if reading.survey]
            if first.error is not None:
                raise InputError(first.error)
            if first.unsplittable is not None:
                raise Unsplittable(first.unsplittable)
            for rank, reading in enumerate(readings):
                if reading.open_row is not None:
                    cuts[rank + 1] = cuts[rank + 1][0], reading.open_row

    def _check_copies(self, readings: list[Reading]) -> None:
        from bsp.graph.splits.planning import checksum_of
        from bsp.graph.splits.reading import other_content

        own_checksum = functools.cache(checksum_of)
        for reading in readings:
            for path, checksum in (reading.copies or {}).items():
                if checksum != own_checksum(Path(self._plan.folder, path)):
                    raise other_content(path)

    def _renumber(self, count_pairs: bool) -> int:
        """Tell the workers their labels' ids. Return the number of pairs that are listed both ways."""
        # These are the rows that `HeldGraph` would sample. Another sample could give another partitioner, and
        # so round sums of floats differently.
        rows, numbers = sampled_rows(self.num_edges), self.ids.numbers()
        starts = offsets_of(np.array([counts.edges for counts in self._counts]))
        holders = np.searchsorted(starts, rows, side="right") - 1
        replies = self._pool.call(
            Renumber(own, numbers[own], rows[holders == rank] - starts[rank], count_pairs)
            for rank, own in enumerate(self._positions)
        )
        sources, targets = np.empty((2, len(rows)), np.int32)
        for rank, reply in enumerate(replies):
            sources[holders == rank], targets[holders == rank] = reply.sources, reply.targets
        self._sample = sources, targets
        self._held_by = self._pool.graphs
        return sum(reply.pairs for reply in replies)
