"""Weakly connected components: the smallest id that each vertex is joined to, along edges either way.

A vertex that learns of a smaller id tells its neighbours. As that may use an edge once in every
superstep, a search from the vertex of highest degree goes first: it uses each edge once, and most
graphs have little left after it. Each of the two takes about as many supersteps as the diameter.

Slota, Rajamanickam and Madduri, "BFS and coloring-based parallel algorithms for strongly connected
components and related problems", 2014.
"""

from collections.abc import Sequence
from typing import NamedTuple

import bsp


class Hub(NamedTuple):
    """A candidate for the start of the search. The greatest, by degree and then by id, is chosen."""

    degree: int
    id: bsp.VertexId


class ConnectedComponents(bsp.VertexProgram[bsp.VertexId, bsp.VertexId]):
    """The weakly connected component of each vertex, named by its smallest id."""

    initial_value = bsp.NO_VERTEX
    combiner = bsp.MIN
    direction = "both"
    output = "component"
    _hub = bsp.Aggregator(bsp.MAX, Hub, persistent=True)
    _smallest_found = bsp.Aggregator(bsp.MIN, bsp.VertexId, persistent=True)
    _searched = bsp.Aggregator(bsp.MAX, bool, persistent=True)

    def compute(self, vertex: bsp.Vertex[int, int], messages: Sequence[int]) -> None:
        hub = self._hub.value.id
        if vertex.superstep == 0:
            self._hub.add(Hub(vertex.degree, vertex.id))
        elif not self._searched.value:
            if vertex.value != hub and (messages or vertex.id == hub):
                vertex.value = hub
                vertex.send_to_neighbors(hub)
                self._smallest_found.add(vertex.id)
        elif vertex.value == hub:
            vertex.value = self._smallest_found.value
        else:
            smallest = min(messages, default=vertex.id)
            if smallest < vertex.value:
                vertex.value = smallest
                vertex.send_to_neighbors(smallest)
        vertex.vote_to_halt()

    def master_compute(self, master: bsp.Master) -> None:
        if master.quiet and not self._searched.value:
            self._searched.value = master.superstep > 1
            master.wake_all()
