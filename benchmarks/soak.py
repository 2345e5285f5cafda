"""Kill workers at random moments, check that every result has the same bits, and time the recoveries.

python benchmarks/soak.py [--kills 100] [--scale 16] [--seed 0] [--small-supersteps]

With --small-supersteps, the kills land in a long run whose supersteps are in machine code.
"""

import argparse
import contextlib
import itertools
import logging
import os
import random
import signal
import statistics
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bsp
from bsp.graph.generators import grid, rmat

SUPERSTEPS, CHECKPOINT_EVERY = 60, 5
SMALL_SUPERSTEPS, SMALL_CHECKPOINT_EVERY = 4000, 200


class Drift(bsp.VertexProgram[float, float]):
    """Float sums, random numbers, an aggregator and a changing graph: a slip anywhere shows in the bits."""

    initial_value = 1.0
    combiner = bsp.SUM
    total = bsp.Aggregator(bsp.SUM, float)

    def compute(self, vertex: bsp.Vertex[float, float], messages: Sequence[float]) -> None:
        vertex.value = 0.5 * sum(messages) + vertex.random() + 0.1 * self.total.value / vertex.num_vertices
        self.total.add(vertex.value)
        if vertex.superstep == SUPERSTEPS:
            vertex.vote_to_halt()
        elif vertex.degree:
            vertex.send_to_neighbors(vertex.value / vertex.degree)
            if vertex.superstep % 20 == 10 and vertex.random() < 0.01:
                vertex.remove_edge(vertex.edges[0].target)
                vertex.add_edge(vertex.id + 1)


class Wander(Drift):
    """Thousands of small supersteps with sends along single edges, which need no Python."""

    def compute(self, vertex: bsp.Vertex[float, float], messages: Sequence[float]) -> None:
        vertex.value = 0.5 * sum(messages) + vertex.random() + 0.1 * self.total.value / vertex.num_vertices
        self.total.add(vertex.value)
        if vertex.superstep < SMALL_SUPERSTEPS:
            vertex.send(vertex.edges[int(vertex.random() * vertex.degree)], vertex.value)
        if vertex.id or vertex.superstep == SMALL_SUPERSTEPS:
            vertex.vote_to_halt()


class Killer:
    """After a new superstep it may set a timer, so a kill lands in any stage of the next few."""

    def __init__(self, cluster: bsp.LocalCluster, rng: random.Random, kills: int) -> None:
        self._cluster, self._rng, self.left = cluster, rng, kills
        self._timer: threading.Timer | None = None
        self._killed_at: float | None = None
        self.furthest = -1
        self.recovery_seconds: list[float] = []

    def on_superstep(self, stats: Any) -> None:
        repeated, self.furthest = stats.superstep <= self.furthest, max(self.furthest, stats.superstep)
        if self._killed_at is not None and self._victim not in self._cluster.worker_pids:
            self.recovery_seconds.append(time.perf_counter() - self._killed_at)
            self._timer = self._killed_at = None
        early = stats.superstep < SUPERSTEPS - 10
        if self.left and self._timer is None and early and not repeated and self._rng.random() < 0.3:
            self.left, self._victim = self.left - 1, self._rng.choice(self._cluster.worker_pids)
            self._timer = threading.Timer(self._rng.uniform(0, 3 * stats.seconds), self._kill)
            self._timer.start()

    def _kill(self) -> None:
        self._killed_at = time.perf_counter()
        with contextlib.suppress(ProcessLookupError):
            os.kill(self._victim, signal.SIGKILL)


def soak_small_supersteps(kills: int, rng: random.Random) -> None:
    """Kill one worker in each run, at a random time within what an undisturbed run takes."""
    graph, runs, recoveries = grid(30, 30), 0, 0
    with bsp.LocalCluster(workers=2) as cluster, tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"cluster": cluster, "compile": True, "progress": False}
        expected = bsp.run(Wander(), graph, **options)
        options |= {"checkpoint_dir": folder, "checkpoint_every": SMALL_CHECKPOINT_EVERY}
        seconds = bsp.run(Wander(), graph, **options).seconds.total
        while recoveries < kills:
            timer = threading.Timer(
                rng.uniform(0, seconds), os.kill, (rng.choice(cluster.worker_pids), signal.SIGKILL)
            )
            timer.start()
            result = bsp.run(Wander(), graph, **options)
            timer.cancel()
            timer.join()
            _require_same(result, expected, runs)
            runs, recoveries = runs + 1, recoveries + result.recoveries
    print(
        f"{recoveries} recoveries in {runs} runs of {expected.supersteps} supersteps, all with identical bits"
    )


def _require_same(result: bsp.Result, expected: bsp.Result, run: int) -> None:
    if (result.values.tobytes(), result.aggregators) != (expected.values.tobytes(), expected.aggregators):
        raise SystemExit(f"run {run} differs from the undisturbed one")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("--kills", 100), ("--scale", 16), ("--seed", 0)):
        parser.add_argument(name, type=int, default=default)
    parser.add_argument("--small-supersteps", action="store_true")
    arguments = parser.parse_args()
    logging.getLogger("bsp").setLevel(logging.ERROR)
    if arguments.small_supersteps:
        soak_small_supersteps(arguments.kills, random.Random(arguments.seed))
        return
    graph = rmat(arguments.scale)

    with bsp.LocalCluster(workers=2) as cluster, tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"cluster": cluster, "compile": True, "progress": False}
        expected = bsp.run(Drift(), graph, **options)
        options |= {"checkpoint_dir": folder, "checkpoint_every": CHECKPOINT_EVERY}
        barriers: list[float] = []
        calm = bsp.run(Drift(), graph, on_superstep=lambda _: barriers.append(time.perf_counter()), **options)
        gaps = zip(itertools.pairwise(barriers), calm.history[1:], strict=True)
        costs = [
            b - a - stats.seconds for (a, b), stats in gaps if (stats.superstep + 1) % CHECKPOINT_EVERY == 0
        ]
        size = sum(path.stat().st_size for path in Path(folder).iterdir()) / 2

        killer, runs, recoveries = Killer(cluster, random.Random(arguments.seed), arguments.kills), 0, 0
        while killer.left:
            killer.furthest = -1
            result = bsp.run(Drift(), graph, on_superstep=killer.on_superstep, **options)
            _require_same(result, expected, runs)
            runs, recoveries = runs + 1, recoveries + result.recoveries

    superstep = statistics.median(stats.seconds for stats in expected.history)
    print(f"{graph.num_edges:,} edges, two workers, a superstep of {1000 * superstep:.1f} ms")
    print(f"{arguments.kills} kills, {recoveries} recoveries in {runs} runs, all with identical bits")
    times = killer.recovery_seconds
    print(f"kill to next barrier: median {statistics.median(times):.2f} s, at most {max(times):.2f} s")
    print(f"a checkpoint before the graph changes: {1000 * costs[0]:.0f} ms")
    print(f"a checkpoint with its edges: {1000 * statistics.median(costs[2:]):.0f} ms, {size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
