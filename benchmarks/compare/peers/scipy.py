"""SciPy, on float64 CSR matrices that are built beforehand. It has no use for a second thread.

PageRank is the same power iteration as ours. SSSP is Dijkstra's, and BFS gives parents and not hops.
Its weak components transpose the matrix within the call; `symmetric_components` is spared that, as Ligra is.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks.compare.edges import DAMPING, ITERATIONS, Array, Edges
from benchmarks.compare.peers.serving import Timed, serve, timed


class SciPy:
    """The graph as sparse matrices, with a timed method for each algorithm."""

    def __init__(self, edges: Edges) -> None:
        self.edges, self.shape = edges, (edges.vertices, edges.vertices)
        self.degrees = np.bincount(edges.sources, minlength=edges.vertices)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        sources, targets, weights, *_ = self.edges
        return sparse.csr_array((np.asarray(weights, np.float64), (sources, targets)), self.shape)

    @cached_property
    def symmetric(self) -> sparse.csr_array:
        return self.matrix + self.matrix.T

    @cached_property
    def transitions(self) -> sparse.csr_array:
        sources, targets, *_ = self.edges
        return sparse.csr_array((1 / self.degrees[sources], (targets, sources)), self.shape)

    def pagerank(self, iterations: int = ITERATIONS, leaking: bool = False, rescaled: bool = False) -> Timed:
        """`leaking` loses the rank of sinks, as GAP does. `rescaled` then mends the sum, as GraphX does."""
        n, transitions = self.edges.vertices, self.transitions
        sinks = np.flatnonzero((self.degrees == 0) & (not leaking))

        def iterate() -> Array:
            ranks = np.full(n, 1 / n)
            for _ in range(iterations):
                restart = (1 - DAMPING + DAMPING * ranks[sinks].sum()) / n
                ranks = transitions @ ranks
                ranks *= DAMPING
                ranks += restart
            return ranks / ranks.sum() if rescaled else ranks

        return timed(iterate)

    def sssp(self) -> Timed:
        return timed(csgraph.dijkstra, self.matrix, indices=self.edges.source)

    def bfs(self) -> Timed:
        seconds, (order, parents) = timed(csgraph.breadth_first_order, self.matrix, self.edges.source)
        # Pointer jumping: `hops` is the distance to `ancestors`, which go twice as far up in each round.
        root, rest = order[0], order[1:]
        hops, ancestors = np.full(self.edges.vertices, np.inf), np.full(self.edges.vertices, root)
        hops[root], hops[rest], ancestors[rest] = 0, 1, parents[rest]
        while (ancestors != root).any():
            hops, ancestors = hops + hops[ancestors], ancestors[ancestors]
        return seconds, hops

    def components(self) -> Timed:
        seconds, (_, labels) = timed(csgraph.connected_components, self.matrix, connection="weak")
        return seconds, labels

    def symmetric_components(self) -> Timed:
        seconds, (_, labels) = timed(csgraph.connected_components, self.symmetric, connection="strong")
        return seconds, labels


if __name__ == "__main__":
    serve(SciPy)
