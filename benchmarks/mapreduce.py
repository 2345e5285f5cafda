"""On two workers: word count against its peers, a sort past the memory budget, and graphs three ways.

python benchmarks/mapreduce.py [--peers PYTHON] [words] [sort] [graphs]

PYTHON is an interpreter that has pyspark and mrjob. The sort's memory is read from Linux's /proc.
"""

import argparse
import collections
import functools
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import bsp
import vertex_programs as library
from bsp import mapreduce
from bsp.graph.generators import rmat
from bsp.graph.graph import data_of
from bsp.mapreduce import jobs

VOCABULARY, WORDS_A_LINE = 100_000, 12
SORT_BUDGET, SORT_LINE = 32 << 20, 100
GRAPH_SCALE, ITERATIONS = 13, 10


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    outcome = function()
    return time.perf_counter() - start, outcome


def write_text(path: Path, size: int) -> None:
    """Words of 2 to 10 letters, whose frequencies follow Zipf's law."""
    rng = np.random.default_rng(0)
    letters = rng.integers(ord("a"), ord("z") + 1, (VOCABULARY, 10), np.uint8)
    words = np.array([bytes(row[: rng.integers(2, 11)]) for row in letters], object)
    shares = np.cumsum(1 / np.arange(1, VOCABULARY + 1))
    with path.open("wb") as file:
        while file.tell() < size:
            lines = words[np.searchsorted(shares, rng.random((10_000, WORDS_A_LINE)) * shares[-1])]
            file.write(b"\n".join(map(b" ".join, lines.tolist())) + b"\n")


def with_counter(path: Path) -> collections.Counter[str]:
    counts: collections.Counter[str] = collections.Counter()
    with path.open() as file:
        for line in file:
            counts.update(line.split())
    return counts


def with_bsp(path: Path) -> dict[str, int]:
    return dict(mapreduce.run(jobs.WordCount(), mapreduce.text(path), workers=2))


def with_peer(python: str, peer: str, path: Path) -> list[Any] | None:
    script = Path(__file__).with_name("mapreduce_peers.py")
    done = subprocess.run([python, "-P", script, peer, path], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{peer} failed:\n{done.stderr[-2000:]}")
    measured: list[Any] | None = json.loads(done.stdout.splitlines()[-1])
    return measured


def words(folder: Path, python: str) -> None:
    print(f"Word count, {VOCABULARY:,} Zipf-distributed words. bsp's time includes starting its workers.")
    print(f"{'MB':>4} {'Counter':>8} {'bsp':>7}  {'peer':<24} {'seconds':>8} {'bsp/peer':>9} {'target':>7}")
    cases = ((200, "spark", "PySpark local[2], warm", 0.6), (20, "mrjob", "mrjob local, 2 cores", 0.1))
    for megabytes, peer, title, target in cases:
        path = folder / "words.txt"
        write_text(path, megabytes * 10**6)
        baseline, expected = timed(functools.partial(with_counter, path))
        seconds, counts = timed(functools.partial(with_bsp, path))
        assert counts == expected
        against = f"{'missing':>8} {'':>9}"
        if measured := with_peer(python, peer, path):
            assert measured[1:] == [len(expected), expected.total()]
            against = f"{measured[0]:>8.2f} {seconds / measured[0]:>9.3f}"
        print(
            f"{megabytes:>4} {baseline:>8.2f} {seconds:>7.2f}  {title:<24} {against} {target:>7}", flush=True
        )


def memory_of(pid: int, field: str) -> int:
    (kilobytes,) = re.findall(rf"{field}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes) << 10


def sort(folder: Path, _: str) -> None:
    path, ordered, count = folder / "lines.txt", folder / "sorted.txt", 10 * SORT_BUDGET // SORT_LINE + 1
    lines = np.random.default_rng(0).integers(ord("a"), ord("z") + 1, (count, SORT_LINE), np.uint8)
    lines[:, -1] = ord("\n")
    lines.tofile(path)
    with bsp.LocalCluster(2) as cluster:
        mapreduce.run(jobs.Sort(), [(None, "at rest")], cluster=cluster)
        at_rest = {pid: memory_of(pid, "VmRSS") for pid in cluster.worker_pids}
        out = mapreduce.run(
            jobs.Sort(), mapreduce.text(path), cluster=cluster, memory=SORT_BUDGET, output=ordered
        )
        growth = max(memory_of(pid, "VmHWM") - before for pid, before in at_rest.items())
    assert np.array_equal(np.fromfile(ordered, f"S{SORT_LINE}"), np.sort(lines.view(f"S{SORT_LINE}").ravel()))
    print(f"Sort of {lines.size >> 20} MiB with a budget of {SORT_BUDGET >> 20} MiB a worker.")
    print(f"{'seconds':>8} {'MiB at rest':>12} {'peak above it':>14} {'of the budget':>14} {'target':>7}")
    rest = max(at_rest.values()) / 2**20
    print(f"{out.seconds:>8.2f} {rest:>12.1f} {growth / 2**20:>14.1f} {growth / SORT_BUDGET:>14.2f} {2:>7}")


def graphs(*_: object) -> None:
    graph = rmat(GRAPH_SCALE)
    source = int(data_of(graph).ids.labels[np.bincount(data_of(graph).sources).argmax()])
    cases = {
        "sssp": (library.ShortestPaths(source), jobs.ShortestPaths(source)),
        f"pagerank x {ITERATIONS}": (
            library.PageRank(iterations=ITERATIONS),
            jobs.PageRank(iterations=ITERATIONS),
        ),
    }
    print(f"R-MAT scale {GRAPH_SCALE}: {graph.num_vertices:,} vertices, {graph.num_edges:,} edges. All warm.")
    print("A native row has supersteps for rounds, and messages before combining for records.")
    print(f"{'':<14} {'':<20} {'rounds':>7} {'records':>11} {'seconds':>8} {'to native':>10}")
    with bsp.LocalCluster(2) as cluster:
        for name, (program, job) in cases.items():
            rows = []
            for title, compile in (("native", True), ("native, interpreted", False)):
                native = functools.partial(bsp.run, program, graph, cluster=cluster, compile=compile)
                native()
                seconds, result = timed(native)
                rows.append(
                    (title, result.supersteps, sum(each.messages for each in result.history), seconds)
                )
            simulated = mapreduce.simulate(program, graph, cluster=cluster)
            rows.append(("simulated", simulated.rounds, simulated.shuffled, simulated.seconds.total))
            classic = mapreduce.run(job, mapreduce.edges(graph), cluster=cluster)
            rows.append(("classic MapReduce", classic.rounds, classic.shuffled, classic.seconds))
            for values in (simulated.values, [value for _, value in sorted(classic)]):
                np.testing.assert_allclose(values, result.values, rtol=1e-9)
            for title, rounds, records, seconds in rows:
                ratio = seconds / rows[0][-1]
                print(
                    f"{name:<14} {title:<20} {rounds:>7} {records:>11,} {seconds:>8.3f} {ratio:>10.1f}",
                    flush=True,
                )


def main() -> None:
    parts: dict[str, Callable[[Path, str], None]] = {"words": words, "sort": sort, "graphs": graphs}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument("--peers", default=sys.executable, metavar="PYTHON")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in parts]:
        parser.error(f"no part is named {unknown[0]}")
    for name in arguments.names or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), arguments.peers)
        print()


if __name__ == "__main__":
    main()
