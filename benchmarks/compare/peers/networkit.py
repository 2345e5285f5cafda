"""NetworKit, with two threads, which its PageRank and components use.

PageRank does the same work as ours. SSSP is Dijkstra's, and neither it nor BFS stores paths. Components are
found by parallel label propagation, in an undirected copy that is built beforehand.
"""

from functools import cached_property

import networkit as nk
import numpy as np

from benchmarks.compare.edges import DAMPING, ITERATIONS, Edges
from benchmarks.compare.peers.serving import Timed, serve, timed


def pagerank(graph: nk.Graph) -> Timed:
    sinks = nk.centrality.SinkHandling.DistributeSinks
    algorithm = nk.centrality.PageRank(graph, damp=DAMPING, tol=0, distributeSinks=sinks)
    algorithm.maxIterations = ITERATIONS
    return timed(algorithm.run)[0], algorithm.scores()


class NetworKit:
    """The graph in NetworKit, with a timed method for each algorithm."""

    def __init__(self, edges: Edges) -> None:
        self.edges = edges
        # In order, so that each row is built in one piece and read in the order of memory.
        self.order = np.argsort(edges.sources.astype(np.int64) << 32 | edges.targets)
        self.ends = tuple(end[self.order].astype(np.uint64) for end in edges[:2])

    @cached_property
    def directed(self) -> nk.Graph:
        return nk.GraphFromCoo(self.ends, self.edges.vertices, directed=True)

    @cached_property
    def weighted(self) -> nk.Graph:
        weights = self.edges.weights[self.order].astype(np.float64)
        return nk.GraphFromCoo((weights, self.ends), self.edges.vertices, weighted=True, directed=True)

    @cached_property
    def undirected(self) -> nk.Graph:
        return nk.GraphFromCoo(self.ends, self.edges.vertices)

    def pagerank(self) -> Timed:
        return pagerank(self.directed)

    def sssp(self) -> Timed:
        return _search(nk.distance.Dijkstra(self.weighted, self.edges.source, storePaths=False))

    def bfs(self) -> Timed:
        return _search(nk.distance.BFS(self.directed, self.edges.source, storePaths=False))

    def components(self) -> Timed:
        algorithm = nk.components.ParallelConnectedComponents(self.undirected)
        return timed(algorithm.run)[0], algorithm.getPartition().getVector()


def _search(algorithm: nk.distance.SSSP) -> Timed:
    seconds, _ = timed(algorithm.run)
    distances = np.array(algorithm.getDistances())
    return seconds, np.where(distances == np.finfo(np.float64).max, np.inf, distances)


if __name__ == "__main__":
    serve(NetworKit)
