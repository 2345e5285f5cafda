"""HITS: a good hub points at good authorities, and good hubs point at a good authority.

This is power iteration from equal hubs, to the leading singular vectors of the matrix that counts the
edges. Each is scaled to sum to 1. An iteration is two supersteps, and shrinks the change by the
square of the ratio of the two largest singular values.

Kleinberg, "Authoritative sources in a hyperlinked environment", 1999.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import bsp

# A change below this that has stopped falling is the noise of rounding, and no tolerance can outwait it.
NOISE = 1e-12


class Scores(NamedTuple):
    """A vertex's value: its score as a hub, and as an authority."""

    hub: float
    authority: float


class Hits(bsp.VertexProgram[Scores, float]):
    """The hub and authority scores of each vertex, each summing to 1.

    Args:
        tolerance: Stop once an iteration changes the scores by less than this in total.
    """

    tolerance: float = 1e-9
    initial_value = Scores(0.0, 0.0)
    combiner = bsp.SUM
    direction = "both"
    directed = True
    _sent = bsp.Aggregator(bsp.SUM, float)
    _change = bsp.Aggregator(bsp.SUM, float, persistent=True)
    _last_change = bsp.Aggregator(bsp.MIN, float, persistent=True, initial=math.inf)

    def compute(self, vertex: bsp.Vertex[Scores, float], messages: Sequence[float]) -> None:
        # Nothing was sent before the first superstep, or in a graph without edges.
        score = sum(messages) / self._sent.value if self._sent.value else 1 / vertex.num_vertices
        is_hub = vertex.superstep % 2 == 0
        hub, authority = vertex.value
        self._change.add(abs(score - (hub if is_hub else authority)))
        vertex.value = Scores(score, authority) if is_hub else Scores(hub, score)
        if is_hub or not self.directed:
            vertex.send_to_neighbors(score, along="out")
            self._sent.add(score * vertex.out_degree)
        else:
            vertex.send_to_neighbors(score, along="in")
            self._sent.add(score * (vertex.degree - vertex.out_degree))

    def master_compute(self, master: bsp.Master) -> None:
        if master.superstep > 0 and master.superstep % 2 == 0:
            change = self._change.value
            if change < self.tolerance or self._last_change.value <= change < NOISE:
                master.halt()
            self._last_change.value, self._change.value = change, 0.0

    def for_graph(self, info: bsp.GraphInfo) -> "Hits":
        if not self.tolerance > 0:
            raise bsp.InputError(f"tolerance must be above 0, not {self.tolerance}")
        return self if info.directed else _Undirected(self.tolerance)


class _Undirected(Hits):
    directed = False
