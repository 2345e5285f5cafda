"""Run each algorithm on an R-MAT graph, on two warm workers, and print its supersteps and seconds.

python benchmarks/algorithms.py [--scale 20] [NAME ...]
"""

import argparse
from typing import Any

import numpy as np

import bsp
import vertex_programs as library
from bsp.graph.generators import rmat
from bsp.graph.graph import data_of

# These send far more messages than there are edges, so they run at full scale only when named.
SLOW = ("lcc", "max-flow")
SLOW_UP_TO_SCALE = 16


def programs(source: int, sink: int) -> dict[str, bsp.VertexProgram[Any, Any]]:
    return {
        "bfs": library.BreadthFirstSearch(source),
        "sssp": library.ShortestPaths(source),
        "sssp-tree": library.ShortestPathTree(source),
        "pagerank": library.PageRank(),
        "hits": library.Hits(),
        "max-value": library.MaxValue(),
        "wcc": library.ConnectedComponents(),
        "scc": library.StronglyConnectedComponents(),
        "cdlp": library.LabelPropagation(),
        "lcc": library.LocalClustering(),
        "mst": library.MinimumSpanningForest(),
        "max-flow": library.MaxFlow(source, sink),
        "matching": library.BipartiteMatching(),
    }


def two_sided_double(graph: bsp.Graph) -> bsp.Graph:
    """Lead each edge from an even copy of its source to an odd copy of its target."""
    edges = data_of(graph)
    return bsp.Graph.from_edges(2 * edges.sources, 2 * edges.targets + 1)


def two_largest_hubs(graph: bsp.Graph) -> list[int]:
    by_out_degree = np.argsort(-np.bincount(data_of(graph).sources), kind="stable")
    return [int(data_of(graph).ids.labels[position]) for position in by_out_degree[:2]]


def main() -> None:
    known = list(programs(0, 1))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}")
    parser.add_argument("--scale", type=int, default=20, choices=range(4, 31), metavar="4..30")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"no algorithm is named {unknown[0]}")
    usual = [name for name in known if name not in SLOW or arguments.scale <= SLOW_UP_TO_SCALE]

    graph = rmat(arguments.scale)
    by_name = programs(*two_largest_hubs(graph))
    print(f"R-MAT scale {arguments.scale}: {graph.num_vertices:,} vertices, {graph.num_edges:,} edges")
    print(f"{'algorithm':<10} {'supersteps':>10} {'messages':>14} {'seconds':>8} {'load':>6} {'compile':>8}")
    with bsp.LocalCluster(workers=2) as cluster:
        for name in arguments.names or usual:
            given = two_sided_double(graph) if name == "matching" else graph
            result = bsp.run(by_name[name], given, cluster=cluster, compile=True)
            messages, seconds = sum(stats.messages for stats in result.history), result.seconds
            print(
                f"{name:<10} {result.supersteps:>10,} {messages:>14,} "
                f"{seconds.supersteps:>8.2f} {seconds.load:>6.2f} {seconds.compile:>8.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
