"""igraph, which uses one thread for these. Its times include making the Python lists that it returns.

SSSP is Dijkstra's. PageRank is left out, as its solvers cannot be held to a number of iterations.
"""

import igraph
import numpy as np

from benchmarks.compare.edges import Edges
from benchmarks.compare.peers.serving import Timed, serve, timed


class Igraph:
    """The graph in igraph, with a timed method for each algorithm."""

    def __init__(self, edges: Edges) -> None:
        # In order, as it reaches every neighbour and weight through the edge's number.
        order = np.argsort(edges.sources.astype(np.int64) << 32 | edges.targets)
        self.source, self.weights = edges.source, edges.weights[order].tolist()
        self.graph = igraph.Graph(edges.vertices, directed=True)
        self.graph.add_edges(zip(edges.sources[order].tolist(), edges.targets[order].tolist(), strict=True))

    def sssp(self) -> Timed:
        seconds, rows = timed(self.graph.distances, self.source, weights=self.weights, algorithm="dijkstra")
        return seconds, rows[0]

    def bfs(self) -> Timed:
        seconds, rows = timed(self.graph.distances, self.source)
        return seconds, rows[0]

    def components(self) -> Timed:
        seconds, clustering = timed(self.graph.connected_components, mode="weak")
        return seconds, clustering.membership


if __name__ == "__main__":
    serve(Igraph)
