"""Shortest paths where some edges are negative: what `sssp` and `sssp-tree` run on such a graph.

A distance that improves in superstep S ends a walk of S edges that improved every vertex on it. If
that walk meets a vertex twice, the cycle in between is negative. It must once S exceeds the number of
vertices reached. To tell sooner, a walk carries an anchor: where it was at the last power of two.
One that circles a cycle comes back to its anchor within a few laps, however large the graph is.

Brent, "An improved Monte Carlo factorization algorithm", 1980, for the anchor.
"""

import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

import bsp

ROUNDING = 2 * sys.float_info.epsilon


class Walk(NamedTuple):
    """A walk from the source, as a value or a message: its length, its last step's start, and its anchor."""

    ceiling: float
    """No less than the exact length. Walks are compared by it, so rounding never shortens a cycle."""
    distance: float
    parent: bsp.VertexId
    anchor: bsp.VertexId


def sum_rounded_up(length: float, weight: float) -> float:
    """Add, allowing for the rounding of the sum and of a decimal weight. Whole numbers stay exact."""
    total = length + weight
    if abs(total) < 2.0**53 and length % 1 == 0 and weight % 1 == 0:
        return total
    return total + (ROUNDING * abs(length) + ROUNDING * abs(weight))


class SignedPaths(bsp.VertexProgram[Walk, Walk]):
    """The distance from a source to each vertex by Bellman-Ford, which refuses a negative cycle."""

    source: bsp.VertexId
    initial_value = Walk(math.inf, math.inf, bsp.NO_VERTEX, bsp.NO_VERTEX)
    combiner = bsp.MIN
    output: str | tuple[str, ...] = "distance"
    _reached = bsp.Aggregator(bsp.SUM, int, persistent=True)

    def compute(self, vertex: bsp.Vertex[Walk, Walk], messages: Sequence[Walk]) -> None:
        vertex.vote_to_halt()
        step = vertex.superstep
        if step == 0 and vertex.id == self.source:
            walk = Walk(0.0, 0.0, bsp.NO_VERTEX, bsp.NO_VERTEX)
        else:
            walk = min(messages, default=vertex.value)
        if not walk.ceiling < vertex.value.ceiling:
            return
        if walk.anchor == vertex.id or step > self._reached.value:
            raise bsp.InputError("the source reaches a negative cycle, so there are no shortest paths")
        if vertex.value.ceiling == math.inf:
            self._reached.add(1)
        vertex.value = walk
        anchor = vertex.id if step & (step - 1) == 0 else walk.anchor
        for edge in vertex.edges:
            ceiling = sum_rounded_up(walk.ceiling, edge.weight)
            vertex.send(edge, Walk(ceiling, walk.distance + edge.weight, vertex.id, anchor))


class SignedPathTree(SignedPaths):
    """Like `SignedPaths`, with each vertex's parent in the output too."""

    output = ("distance", "parent")


def has_negative_edges(info: bsp.GraphInfo) -> bool:
    if info.min_weight == -math.inf:
        raise bsp.InputError("shortest paths cannot be found with a weight of -inf")
    return info.min_weight < 0
