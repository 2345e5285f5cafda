"""Times a program on each of several numbers of workers."""

import contextlib
import time
from collections.abc import Callable, Iterable
from typing import Any

from bsp.agreement import Answer, difference
from bsp.bench.memory import PeakMemory
from bsp.bench.records import ProgramBench, Spread, Times, Timing
from bsp.cluster.in_process import InProcess
from bsp.cluster.local import LocalCluster
from bsp.cluster.pool import Cluster, pool_of
from bsp.compiler import cache
from bsp.graph.graph import Graph
from bsp.master.loading.scattered import estimated_edges
from bsp.master.loading.sources import GraphFile
from bsp.master.options import Options
from bsp.master.running import execute
from bsp.model.program import VertexProgram
from bsp.resources import cores
from bsp.version import __version__

Opener = Callable[[], contextlib.AbstractContextManager[Cluster]]
Tell = Callable[[int, str], None]
"""A callback for progress. Between runs, it gets the number of workers and the name of the next stage."""


def workers_of(cluster: Cluster) -> int:
    return 0 if isinstance(cluster, InProcess) else pool_of(cluster).size


def time_program(
    program: VertexProgram[Any, Any],
    file: GraphFile,
    clusters: Iterable[Opener],
    options: Options,
    repeats: int,
    tell: Tell,
) -> ProgramBench:
    timer = _Timer(program, file, options, repeats, tell)
    for opener in clusters:
        timer.time_on(opener)
    return ProgramBench(__version__, cores(), repeats, repr(program), file.path, *timer.size, timer.timings)


class _Timer:
    size: tuple[int, int]
    """The vertices and edges of the graph as it was read."""

    def __init__(
        self, program: VertexProgram[Any, Any], file: GraphFile, options: Options, repeats: int, tell: Tell
    ) -> None:
        self._program, self._options, self._repeats, self._tell = program, options, repeats, tell
        self.timings: list[Timing] = []
        file = file.for_program(program)
        self._expected: Answer | None = None
        # What the master reads is read once, as it may be a pipe. Its cost counts for every cluster.
        started = time.perf_counter()
        with PeakMemory() as memory:
            self._input: Graph | GraphFile = file if estimated_edges(file) else file.read()
        self._reading_seconds, self._reading_bytes = time.perf_counter() - started, memory.bytes

    def time_on(self, opener: Opener) -> None:
        started, misses = time.perf_counter(), cache.misses
        with opener() as cluster:
            opening, workers = time.perf_counter() - started, workers_of(cluster)
            self._tell(workers, "the first run")
            with PeakMemory(lambda: getattr(cluster, "worker_pids", [])) as memory:
                first = execute(self._program, self._input, cluster, self._options)
            supersteps = self._repeat(cluster)

        answer, messages = Answer.of(first), sum(stats.messages for stats in first.history)
        self._expected = self._expected or answer
        load = self._reading_seconds + opening + first.seconds.load
        base = self.timings[0].seconds.supersteps if self.timings else supersteps
        local = isinstance(cluster, LocalCluster | InProcess)

        def rate(amount: float) -> float | None:
            return amount / supersteps.median if supersteps.median else None

        self.timings.append(
            Timing(
                workers=workers,
                compiled=first.compiled,
                cache_hit=cache.misses == misses if first.compiled else None,
                supersteps=first.supersteps,
                converged=first.converged,
                messages=messages,
                seconds=Times(load, first.seconds.compile, first.seconds.supersteps, supersteps),
                edges_per_second=rate(self.size[1]),
                messages_per_second=rate(messages),
                speedup=rate(base.median),
                peak_bytes=max(memory.bytes, self._reading_bytes) if local else None,
                difference=difference(self._expected, answer) if self.timings else None,
            )
        )

    def _repeat(self, cluster: Cluster) -> Spread:
        graph = self._input
        if isinstance(graph, GraphFile):
            # Workers keep only a graph that the master holds.
            self._tell(workers_of(cluster), "warming up")
            graph = graph.read()
            execute(self._program, graph, cluster, self._options)
        self.size = graph.num_vertices, graph.num_edges
        seconds = []
        for repeat in range(self._repeats):
            self._tell(workers_of(cluster), f"repeat {repeat + 1} of {self._repeats}")
            seconds.append(execute(self._program, graph, cluster, self._options).seconds.supersteps)
        return Spread.of(seconds)
