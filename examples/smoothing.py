"""Smooths a vector of features over the graph, as a graph convolution without weights does.

bsp run examples/smoothing.py GRAPH --undirected --vertices features.parquet --output smooth.parquet
"""

from collections.abc import Sequence

import numpy as np

import bsp


class Smoothing(bsp.VertexProgram[np.ndarray, np.ndarray]):
    """Multiplies the features by D^-1/2 (A + I) D^-1/2, where D counts each vertex's edges and one more.

    Args:
        rounds: How often to multiply.
    """

    rounds: int = 3
    combiner = bsp.SUM
    output = "features"

    def compute(self, vertex: bsp.Vertex[np.ndarray, np.ndarray], messages: Sequence[np.ndarray]) -> None:
        damping = (vertex.degree + 1) ** -0.5
        if vertex.superstep:
            vertex.value = (vertex.value * damping + sum(messages)) * damping
        if vertex.superstep == self.rounds:
            vertex.vote_to_halt()
        else:
            vertex.send_to_neighbors(vertex.value * damping)
