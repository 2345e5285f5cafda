"""Time bsp against SciPy where `make bench` does not: on a road network, and from a cold start.

    python -m benchmarks.against_scipy roads FLA.gr.xz
    python -m benchmarks.against_scipy cold --scale 20

The two run in turn, and each of bsp's answers is compared with SciPy's at every vertex. The output is a
Markdown table of medians.
"""

import argparse
import functools
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import bsp
from benchmarks.compare import answers
from benchmarks.compare.edges import Edges
from benchmarks.compare.ours import built_in
from benchmarks.compare.peers.scipy import SciPy
from benchmarks.compare.peers.serving import Timed, timed
from benchmarks.compare.table import rounded
from bsp.graph.generators import rmat
from bsp.graph.graph import data_of

WORKERS = 2
TITLES = {
    "pagerank": "PageRank, 20 iterations",
    "sssp": "Shortest paths",
    "bfs": "Breadth-first search",
    "components": "Components",
}


def roads(path: Path, repeats: int) -> Iterator[str]:
    """Time the supersteps on warm workers, and SciPy on a matrix that is built beforehand."""
    data = data_of(bsp.read_graph(path))
    # Each pair of vertices is joined once, whether the file lists it one way or both.
    low, high = np.sort([data.sources, data.targets], axis=0).astype(np.int64)
    pairs = np.unique((low << 32 | high)[low != high])
    low, high = (pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32)
    weights, size = np.random.default_rng(0).integers(1, 256, len(pairs)).astype(np.float64), len(data.ids)
    graph = bsp.Graph.from_edges(low, high, weights, vertices=np.arange(size), directed=False)
    scipy = SciPy(Edges(np.append(low, high), np.append(high, low), np.tile(weights, 2), size, source=0))

    def ours(algorithm: str) -> Timed:
        result = bsp.run(built_in(algorithm, 0), graph, cluster=cluster, compile=True, progress=False)
        return result.seconds.supersteps, result.values

    yield from _heading(f"{path.name}: {size:,} vertices, {len(pairs):,} undirected edges")
    with bsp.LocalCluster(WORKERS) as cluster:
        for algorithm in TITLES:
            theirs = scipy.symmetric_components if algorithm == "components" else getattr(scipy, algorithm)
            ours(algorithm), theirs()  # The warm-up.
            yield _row(algorithm, functools.partial(ours, algorithm), theirs, repeats)


def cold(scale: int, repeats: int) -> Iterator[str]:
    """Time all that lies between arrays of edges and the answer, with new workers for each run."""
    data = data_of(rmat(scale))
    source = int(np.bincount(data.sources).argmax())
    edges = Edges(data.sources, data.targets, data.weights, len(data.ids), source)

    def ours(algorithm: str) -> Timed:
        start = time.perf_counter()
        weights = edges.weights if algorithm == "sssp" else None
        graph = bsp.Graph.from_edges(edges.sources, edges.targets, weights)
        result = bsp.run(built_in(algorithm, source), graph, workers=WORKERS, compile=True, progress=False)
        values = result.values
        return time.perf_counter() - start, values

    def theirs(algorithm: str) -> Timed:
        scipy = SciPy(edges)
        building, _ = timed(lambda: scipy.transitions if algorithm == "pagerank" else scipy.matrix)
        solving, answer = getattr(scipy, algorithm)()
        return building + solving, answer

    yield from _heading(f"R-MAT of scale {scale}: {edges.vertices:,} vertices, {len(edges.sources):,} edges")
    for algorithm in TITLES:
        # This fills the compiler's cache.
        bsp.run(built_in(algorithm, 0), bsp.Graph.from_edges([0], [1], [1.0]), workers=0, compile=True)
        yield _row(algorithm, *(functools.partial(side, algorithm) for side in (ours, theirs)), repeats)


def _heading(graph: str) -> list[str]:
    return [graph, "", "| Work | bsp, s | SciPy, s | Ratio |", "|---|---|---|---|"]


def _row(algorithm: str, ours: Callable[[], Timed], theirs: Callable[[], Timed], repeats: int) -> str:
    samples = []
    for _ in range(repeats):
        (our_seconds, answer), (their_seconds, right) = ours(), theirs()
        answers.require_same(algorithm, answer, right)
        samples.append((our_seconds, their_seconds, our_seconds / their_seconds))
    medians = (rounded(statistics.median(column)) for column in zip(*samples, strict=True))
    return f"| {' | '.join([TITLES[algorithm], *medians])} |"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.against_scipy", description=__doc__.split("\n")[0])
    commands = parser.add_subparsers(dest="command", required=True)
    on_roads = commands.add_parser("roads", help=roads.__doc__)
    on_roads.add_argument("file", type=Path, help="a road network in the DIMACS format")
    on_roads.add_argument("--repeats", type=int, default=5, help="default: 5")
    from_cold = commands.add_parser("cold", help=cold.__doc__)
    from_cold.add_argument("--scale", type=int, default=20, choices=range(4, 31), metavar="4..30")
    from_cold.add_argument("--repeats", type=int, default=3, help="default: 3")
    options = parser.parse_args(arguments)
    if options.repeats < 1:
        parser.error("the repeats must be at least 1")
    try:
        if options.command == "roads":
            lines = roads(options.file, options.repeats)
        else:
            lines = cold(options.scale, options.repeats)
        for line in lines:
            print(line, flush=True)
    except (bsp.Error, answers.WrongAnswer) as error:
        parser.exit(1, f"error: {error}\n")


if __name__ == "__main__":
    main()
