"""Single-source shortest paths: the distance from `source` to each vertex, or inf.

A vertex that learns of a shorter way tells its neighbours, once the search has come near it. That takes
about one superstep for each edge of the longest shortest path. Edges may be negative, but a negative cycle
that the source reaches is refused.

Bellman, "On a routing problem", 1958; Malewicz et al., "Pregel", 2010, section 5.2.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import bsp
from vertex_programs.bands import BandedSearch
from vertex_programs.negative_edges import SignedPaths, has_negative_edges


class Reach(NamedTuple):
    """A vertex's value: its distance, and how many more supersteps it may wait before sending it."""

    distance: float
    patience: int
    """It is 0 once the neighbours have been told."""


class ShortestPaths(BandedSearch[Reach, float]):
    """The weighted distance from a source to each vertex.

    Args:
        source: The vertex that the paths start from.
        band: How far ahead of the search a vertex may speak. By default, twice the greatest weight.
    """

    initial_value = Reach(math.inf, 0)
    output = "distance"

    def compute(self, vertex: bsp.Vertex[Reach, float], messages: Sequence[float]) -> None:
        best = min(messages, default=0.0 if vertex.id == self.source else math.inf)
        distance, patience = vertex.value
        if best < distance:
            distance, patience = best, self.news(distance, patience)
        if patience:
            vertex.value = Reach(distance, self.patience_left(distance, patience))
            if vertex.value.patience:
                return
            for edge in vertex.edges:
                vertex.send(edge, distance + edge.weight)
        vertex.vote_to_halt()

    def for_graph(self, info: bsp.GraphInfo) -> bsp.VertexProgram[Any, Any]:
        return SignedPaths(self.source) if has_negative_edges(info) else self.with_band(info)
