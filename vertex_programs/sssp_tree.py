"""A tree of shortest paths: each vertex's distance from `source`, and the vertex before it on the way.

This is `sssp` with the sender in the message, and takes as many supersteps. A vertex changes its
parent only for a strictly shorter way, so neither ties nor cycles of zero weight can close a cycle of
parents.

Bellman, "On a routing problem", 1958.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import bsp
from vertex_programs.bands import BandedSearch
from vertex_programs.negative_edges import SignedPathTree, has_negative_edges


class Way(NamedTuple):
    """A message: the length of a path to the recipient, and the vertex before the recipient on it."""

    distance: float
    parent: bsp.VertexId


class Branch(NamedTuple):
    """A vertex's value: its best `Way`, and how many more supersteps it may wait before sending it."""

    distance: float
    parent: bsp.VertexId
    patience: int


class ShortestPathTree(BandedSearch[Branch, Way]):
    """The weighted distance from a source to each vertex, and its parent on a shortest path.

    Args:
        source: The vertex that the paths start from.
        band: How far ahead of the search a vertex may speak. By default, twice the greatest weight.
    """

    initial_value = Branch(math.inf, bsp.NO_VERTEX, 0)
    output = ("distance", "parent")

    def compute(self, vertex: bsp.Vertex[Branch, Way], messages: Sequence[Way]) -> None:
        best = min(messages, default=Way(0.0 if vertex.id == self.source else math.inf, bsp.NO_VERTEX))
        distance, parent, patience = vertex.value
        if best.distance < distance:
            distance, parent, patience = best.distance, best.parent, self.news(distance, patience)
        if patience:
            vertex.value = Branch(distance, parent, self.patience_left(distance, patience))
            if vertex.value.patience:
                return
            for edge in vertex.edges:
                vertex.send(edge, Way(distance + edge.weight, vertex.id))
        vertex.vote_to_halt()

    def for_graph(self, info: bsp.GraphInfo) -> bsp.VertexProgram[Any, Any]:
        return SignedPathTree(self.source) if has_negative_edges(info) else self.with_band(info)
