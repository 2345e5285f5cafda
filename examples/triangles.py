"""The number of triangles through each vertex of an undirected graph without loops or parallel edges.

bsp run examples/triangles.py GRAPH --undirected
"""

from collections.abc import Sequence

import bsp


class Triangles(bsp.VertexProgram[int, list[int]]):
    """Each vertex tells its neighbours who they all are, and counts those that it shares with each."""

    initial_value = 0
    output = "triangles"

    def compute(self, vertex: bsp.Vertex[int, list[int]], messages: Sequence[list[int]]) -> None:
        mine = {edge.target for edge in vertex.edges if edge.target != vertex.id}
        if vertex.superstep == 0:
            vertex.send_to_neighbors(sorted(mine))
        # Each triangle is found twice, once from each of its other two corners.
        vertex.value = sum(other in mine for theirs in messages for other in theirs) // 2
        vertex.vote_to_halt()
