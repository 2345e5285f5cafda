"""Compare the supersteps of real programs with Valiant's w + g·h + l, from the g and l of `bsp bench`.

python benchmarks/cost_model.py [--scale 20] [--side 1000] [--workers 2] [--repeats 5]

w is the slowest worker's computing and h the most words that a worker sends, both from the run itself. So
only the rest is predicted. Each row is the run of median time. Among the peers, supersteps
share their waiting equally in the history; through the master, each is timed by itself.
"""

import argparse
from statistics import median

import numpy as np

import bsp
from bsp.bench.records import Parameters
from bsp.bench.table import aligned, duration
from bsp.bench.valiant import measure, words, work
from bsp.graph.generators import grid, rmat
from bsp.graph.graph import data_of
from vertex_programs import BreadthFirstSearch, PageRank, ShortestPaths


def largest_hub(graph: bsp.Graph) -> int:
    return int(data_of(graph).ids.labels[np.bincount(data_of(graph).sources).argmax()])


def comparison(result: bsp.Result, g: float, barrier: float) -> dict[str, str]:
    history = result.history
    predicted = [work(stats) + g * words(stats) + barrier for stats in history]
    measured = [stats.seconds for stats in history]
    errors = [abs(guess / seconds - 1) for guess, seconds in zip(predicted, measured, strict=True)]
    return {
        "supersteps": f"{len(history):,}",
        "w": duration(sum(map(work, history))),
        "g*h": duration(g * sum(map(words, history))),
        "l": duration(barrier * len(history)),
        "predicted": duration(sum(predicted)),
        "measured": duration(sum(measured)),
        "error": f"{sum(predicted) / sum(measured) - 1:+.0%}",
        "median error": f"{median(errors):.0%}",
    }


def compare(
    cluster: bsp.LocalCluster, found: Parameters, arguments: argparse.Namespace
) -> list[dict[str, str]]:
    assert found.g is not None
    skewed, square = rmat(arguments.scale), grid(arguments.side)
    cases = {
        "PageRank, R-MAT": (PageRank(iterations=20), skewed),
        "SSSP, R-MAT": (ShortestPaths(largest_hub(skewed)), skewed),
        "BFS, R-MAT": (BreadthFirstSearch(largest_hub(skewed)), skewed),
        "SSSP, grid": (ShortestPaths(0), square),
    }
    rows = []
    for name, (program, graph) in cases.items():
        options = {"cluster": cluster, "compile": True, "progress": False}
        bsp.run(program, graph, **options)
        barriers = [("peers", found.l_peers, None), ("master", found.l_master, lambda _: None)]
        for way, barrier, callback in barriers:
            runs = [
                bsp.run(program, graph, on_superstep=callback, **options) for _ in range(arguments.repeats)
            ]
            typical = sorted(runs, key=lambda result: result.seconds.supersteps)[len(runs) // 2]
            rows.append({"work": name, "barrier": way} | comparison(typical, found.g.median, barrier.median))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=int, default=20, choices=range(4, 31), metavar="4..30")
    parser.add_argument(
        "--side", type=int, help="of the grid; by default 1000 at scale 20, and in proportion"
    )
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    if arguments.side is None:
        arguments.side = round(1000 * 2 ** (arguments.scale / 2 - 10))
    if arguments.workers < 2 or arguments.repeats < 1 or arguments.side < 1:
        parser.error("it takes at least two workers, one repeat and a side of 1")

    with bsp.LocalCluster(arguments.workers) as cluster:
        found = measure(cluster, arguments.repeats)
        assert found.g is not None
        print(f"R-MAT scale {arguments.scale}, a grid of side {arguments.side}, {found.workers} workers")
        print(
            f"g = {duration(found.g.median)} a word (R^2 = {found.r_squared:.2f}); "
            f"l = {duration(found.l_peers.median)} among the peers, "
            f"{duration(found.l_master.median)} through the master",
            flush=True,
        )
        print(*aligned(compare(cluster, found, arguments)), sep="\n")


if __name__ == "__main__":
    main()
