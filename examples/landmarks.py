"""Each vertex's distances from a few landmarks, which bound the distance between any two vertices.

bsp run examples/landmarks.py GRAPH --landmarks 1 --landmarks 2 --output distances.jsonl
"""

import math
from collections.abc import Sequence

import bsp

Distances = dict[bsp.VertexId, float]


class Landmarks(bsp.VertexProgram[Distances, Distances]):
    """Bellman-Ford from all landmarks at once. A vertex passes on only the distances that have just fallen.

    Args:
        landmarks: The vertices to measure from.
    """

    landmarks: tuple[bsp.VertexId, ...]
    initial_value = {}  # noqa: RUF012 (Each vertex starts with its own copy.)
    output = "distances"

    @staticmethod
    def combiner(a: Distances, b: Distances) -> Distances:
        return a | {landmark: far for landmark, far in b.items() if far < a.get(landmark, math.inf)}

    def compute(self, vertex: bsp.Vertex[Distances, Distances], messages: Sequence[Distances]) -> None:
        offers = messages[0] if messages else {vertex.id: 0.0} if vertex.id in self.landmarks else {}
        news = {each: far for each, far in offers.items() if far < vertex.value.get(each, math.inf)}
        if news:
            vertex.value |= news
            for edge in vertex.edges:
                vertex.send(edge, {landmark: far + edge.weight for landmark, far in news.items()})
        vertex.vote_to_halt()
