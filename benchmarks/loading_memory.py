"""Peak memory while a graph is loaded from a path: the master's as edges grow, a worker's as workers do.

    python benchmarks/loading_memory.py

The graphs have the same vertices, and uniformly random edges. Each row is a fresh master with fresh
workers, which load the graph and run one superstep. The peaks are of resident memory, Python's own included.
"""

import argparse
import json
import logging
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import bsp

KINDS = ("integers", "names")
GROWTH = 4


class Case(NamedTuple):
    """Who reads the file, its size as a multiple of the smallest, and the number of workers."""

    reader: str
    times: int
    workers: int


class Peaks(NamedTuple):
    """The peak memory of the master and of a worker, and the time, of one case."""

    master: float
    worker: float
    seconds: float


CASES = [
    Case("master", 1, 2),
    Case("master", GROWTH, 2),
    Case("workers", 1, 2),
    *(Case("workers", GROWTH, workers) for workers in (1, 2, 4)),
]


class Degree(bsp.VertexProgram[int, int]):
    """One superstep without messages, so that loading sets the peak."""

    def compute(self, vertex, messages):
        vertex.value = vertex.degree
        vertex.vote_to_halt()


def write_files(folder: Path, vertices: int, edges: int) -> None:
    import pyarrow as pa
    from pyarrow import csv

    ids = {"integers": pa.array(np.arange(vertices)), "names": pa.array(f"v{n}" for n in range(vertices))}
    options = csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
    for piece in range(GROWTH):
        ends = np.random.default_rng(piece).integers(vertices, size=(2, edges))
        for kind in KINDS:
            table = pa.table([ids[kind].take(end) for end in ends], names=["source", "target"])
            for times in (1, GROWTH) if piece == 0 else (GROWTH,):
                with (folder / f"{kind}-{times}").open("ab") as file:
                    csv.write_csv(table, file, options)


def measure_here(path: str, reader: str, workers: int, edges: int) -> Peaks:
    logging.getLogger("bsp").setLevel(logging.ERROR)
    # The workers start first, since a child starts with its parent's peak of memory.
    with bsp.LocalCluster(workers) as cluster:
        start = time.perf_counter()
        graph = bsp.read_graph(path) if reader == "master" else path
        result = bsp.run(Degree(), graph, cluster=cluster, compile=True)
        seconds = time.perf_counter() - start
    if result.values.sum() != edges:
        raise SystemExit(f"the workers hold {result.values.sum():,} edges, not {edges:,}")
    return Peaks(peak_megabytes(resource.RUSAGE_SELF), peak_megabytes(resource.RUSAGE_CHILDREN), seconds)


def peak_megabytes(who: int) -> float:
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_new_process(*arguments: object) -> str:
    return subprocess.check_output([sys.executable, __file__, *map(str, arguments)], text=True)


def compare(folder: Path, edges: int) -> None:
    # This fills the compiler's cache. Compiling would set the first master's peak.
    in_new_process("--measure", folder / "integers-1", "workers", 2, edges)
    print(
        f"{'ids':10}{'read by':9}{'edges':>12}{'workers':>9}{'master MB':>11}{'worker MB':>11}{'seconds':>9}"
    )
    peaks = {}
    for kind in KINDS:
        for reader, times, workers in CASES:
            output = in_new_process("--measure", folder / f"{kind}-{times}", reader, workers, times * edges)
            master, worker, seconds = peaks[kind, reader, times, workers] = Peaks(*json.loads(output))
            row = (
                f"{kind:10}{reader:9}{times * edges:12,}{workers:9}{master:11.0f}{worker:11.0f}{seconds:9.1f}"
            )
            print(row, flush=True)
    for kind in KINDS:
        growth = {
            by: peaks[kind, by, GROWTH, 2].master / peaks[kind, by, 1, 2].master
            for by in ("workers", "master")
        }
        one, two, four = (peaks[kind, "workers", GROWTH, workers].worker for workers in (1, 2, 4))
        print(
            f"\n{kind}: the master's peak with {GROWTH} times the edges: {growth['workers']:.2f} times",
            end=" ",
        )
        print(f"({growth['master']:.2f} if it reads them)")
        print(f"{kind}: a worker's peak beside a lone one's: {two / one:.2f} of 2, {four / one:.2f} of 4")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--vertices", type=int, default=200_000)
    parser.add_argument("--edges", type=int, default=4_000_000, help="of the smaller graph")
    parser.add_argument("--measure", nargs=4, help=argparse.SUPPRESS)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        path, reader, workers, edges = arguments.measure
        print(json.dumps(measure_here(path, reader, int(workers), int(edges))))
    elif arguments.write:
        write_files(arguments.write, arguments.vertices, arguments.edges)
    else:
        with tempfile.TemporaryDirectory() as folder:
            in_new_process("--write", folder, "--vertices", arguments.vertices, "--edges", arguments.edges)
            compare(Path(folder), arguments.edges)


if __name__ == "__main__":
    main()
