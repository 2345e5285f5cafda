"""PageRank: the share of its time that a random surfer spends at each vertex. The ranks sum to 1.

Each vertex splits its rank over its out-edges. With probability 1 - damping, and always at a sink,
the surfer restarts: anywhere, or at one of `personalize`. An iteration is one superstep, and the
change shrinks by the factor `damping` in each, so the defaults take at most 134.

Page, Brin, Motwani and Winograd, "The PageRank citation ranking", 1999.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import bsp


class Page(NamedTuple):
    """A vertex's value: its rank, and its share of the restarts."""

    rank: float
    restart: float
    """The chance that a restart lands here."""


class PageRank(bsp.VertexProgram[Page, float]):
    """The rank of each vertex, summing to 1.

    Args:
        damping: The chance of following an edge and not restarting.
        tolerance: Stop once the ranks change by less than this in total.
        iterations: Do exactly so many, whatever the tolerance.
        weighted: Follow edges in proportion to their weights.
        personalize: Restart only at these vertices.
    """

    damping: float = 0.85
    tolerance: float = 1e-9
    iterations: int | None = None
    weighted: bool = False
    personalize: tuple[bsp.VertexId, ...] | None = None

    initial_value = Page(0.0, 0.0)
    combiner = bsp.SUM
    output = "rank"
    _at_sinks = bsp.Aggregator(bsp.SUM, float)
    _change = bsp.Aggregator(bsp.SUM, float)

    def compute(self, vertex: bsp.Vertex[Page, float], messages: Sequence[float]) -> None:
        if self.has_converged(vertex.superstep):
            vertex.vote_to_halt()
            return
        if vertex.superstep == 0:
            rank = restart = self.restart_chance(vertex)
        else:
            restart = vertex.value.restart
            rank = (1 - self.damping) * restart + self.damping * (
                sum(messages) + self._at_sinks.value * restart
            )
        self._change.add(abs(rank - vertex.value.rank))
        vertex.value = Page(rank, restart)

        total = sum(edge.weight for edge in vertex.edges) if self.weighted else vertex.degree
        if vertex.superstep == self.iterations:
            vertex.vote_to_halt()
        elif total == 0:
            self._at_sinks.add(rank)
        elif self.weighted:
            for edge in vertex.edges:
                vertex.send(edge, rank * (edge.weight / total))
        else:
            vertex.send_to_neighbors(rank / total)

    def restart_chance(self, vertex: bsp.Vertex[Page, float]) -> float:
        if not self.personalize:
            return 1 / vertex.num_vertices
        return sum(chosen == vertex.id for chosen in self.personalize) / len(self.personalize)

    def has_converged(self, superstep: int) -> bool:
        if self.iterations is not None or superstep < 2:
            return False
        # The change is at most this bound, which ends a run whose tolerance is below the noise of rounding.
        # It is worked out only in every 64th superstep, as a power is slow.
        bound = 2 * self.damping ** (superstep - 2) if superstep % 64 == 0 else math.inf
        return min(self._change.value, bound) < self.tolerance

    def for_graph(self, info: bsp.GraphInfo) -> "PageRank":
        if not 0 <= self.damping <= 1 or (self.damping == 1 and self.iterations is None):
            raise bsp.InputError(f"damping must be at least 0 and below 1, not {self.damping}")
        if self.iterations is None and not self.tolerance > 0:
            raise bsp.InputError(f"tolerance must be above 0, not {self.tolerance}")
        if self.iterations is not None and self.iterations < 0:
            raise bsp.InputError(f"iterations must be at least 0, not {self.iterations}")
        if self.weighted and (info.min_weight < 0 or info.max_weight == math.inf):
            raise bsp.InputError("weighted PageRank needs weights that are finite and not negative")
        return self
