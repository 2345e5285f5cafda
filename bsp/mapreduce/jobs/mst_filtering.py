"""A minimum spanning forest by filtering. Edges count as undirected.

The edges are split at random into parts that a reducer can hold, and each part keeps only its own forest,
until one reducer holds them all. With room for n^(1+e) edges, a round shrinks them by a factor of n^e.
On a sparse graph a part may be a forest already. So a round that does not halve the number of parts is
followed by one with half as many, larger than asked for: the last must hold the answer in any case.

Lattanzi, Moseley, Suri and Vassilvitskii, "Filtering: a method for solving graph problems in
MapReduce", 2011.
"""

import functools
import math
import random
from collections.abc import Iterator
from typing import Any

from bsp.mapreduce.job import Job, Pairs
from bsp.mapreduce.jobs.adjacency import Edge
from bsp.mapreduce.jobs.forests import Link, forest_of, links_of
from bsp.model.aggregators import Aggregator
from bsp.model.combiners import MAX, SUM
from bsp.model.errors import InputError


class FilteredForest(Job):
    """The edges of a minimum spanning forest, by Lattanzi, Moseley, Suri and Vassilvitskii's filtering.

    Args:
        capacity: How many edges a reducer is to get, on average.
    """

    capacity: int = 500_000

    output = ("source", "target", "weight")
    input_format = "edges"
    edges = Aggregator(SUM, int)
    parts = Aggregator(MAX, int, persistent=True, initial=0)

    def steps(self) -> list[Job]:
        if self.capacity < 1:
            raise InputError(f"capacity must be at least 1, not {self.capacity}")
        return [_CountEdges(self.capacity), self]

    @functools.cached_property
    def _rng(self) -> random.Random:
        return random.Random(f"{self.task.round} {self.task.bucket}")

    def mapper(self, source: Any, edge: Edge) -> Pairs:
        yield self._rng.randrange(self.parts.value), (edge[1], source, edge[0])

    def reducer(self, _: int, links: Iterator[Link]) -> Pairs:
        for weight, one, other in forest_of(links):
            self.edges.add(1)
            yield one, (other, weight)

    def repeat(self) -> bool:
        self.parts.value = min(math.ceil(self.edges.value / self.capacity), self.parts.value // 2)
        return self.parts.value > 0


class _CountEdges(Job):
    capacity: int

    edges, parts = FilteredForest.edges, FilteredForest.parts

    def mapper(self, source: Any, edge: Any) -> Pairs:
        for weight, one, other in links_of(source, edge):
            self.edges.add(1)
            yield one, (other, weight)

    def repeat(self) -> bool:
        self.parts.value = math.ceil(self.edges.value / self.capacity)
        return False
