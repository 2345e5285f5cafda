"""bsp's side, through the public API and the command line."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import bsp
import vertex_programs
from benchmarks.compare import answers
from benchmarks.compare.contenders import CORES, Contender, Runs, Sample, Task, execute
from benchmarks.compare.edges import ITERATIONS
from benchmarks.compare.peers.bare_barrier import BARRIERS
from tests import textbook

Program = bsp.VertexProgram[Any, Any]


class Uncombined(textbook.PageRank):
    """The textbook PageRank without its combiner."""

    combiner = None


class _EdgeByEdge(Uncombined):
    def compute(self, vertex: bsp.Vertex[float, float], messages: Sequence[float]) -> None:
        n, arrived = vertex.num_vertices, sum(messages) + self.dangling.value / vertex.num_vertices
        vertex.value = (1 - self.damping) / n + self.damping * arrived if vertex.superstep else 1 / n
        if vertex.superstep == self.iterations:
            vertex.vote_to_halt()
        elif vertex.degree:
            for edge in vertex.edges:
                vertex.send(edge, vertex.value / vertex.degree)
        else:
            self.dangling.add(vertex.value)


class Idle(bsp.VertexProgram[int, int]):
    """Stays awake for so many supersteps and sends nothing, so that only the barriers take time."""

    supersteps: int

    def compute(self, vertex: bsp.Vertex[int, int], messages: Sequence[int]) -> None:
        vertex.value += 1
        if vertex.value == self.supersteps:
            vertex.vote_to_halt()


class _IdleWithCombiner(Idle):
    """Only a program with a combiner runs whole supersteps in machine code."""

    combiner = bsp.MIN


def built_in(algorithm: str, source: int) -> Program:
    return {
        "pagerank": vertex_programs.PageRank(iterations=ITERATIONS),
        "sssp": vertex_programs.ShortestPaths(source),
        "bfs": vertex_programs.BreadthFirstSearch(source),
        "components": vertex_programs.ConnectedComponents(),
    }[algorithm]


def _users(algorithm: str, source: int) -> Program:
    return textbook.ShortestPaths(source) if algorithm == "sssp" else textbook.PageRank()


def _sample(task: Task, result: bsp.Result) -> Sample:
    checked = answers.check(task.algorithm, task.data, result.values)
    return Sample({"seconds": result.seconds.supersteps}, checked)


def _supersteps(task: Task, choose: Callable[[str, int], Program], workers: int = CORES) -> Runs:
    program, graph = choose(task.algorithm, task.data.edges.source), task.data.graph(task.weighted)
    with bsp.LocalCluster(workers) as cluster:
        while True:
            yield _sample(task, bsp.run(program, graph, cluster=cluster, compile=True, progress=False))


def _interpreted(task: Task) -> Runs:
    graph = task.data.graph(task.weighted)
    while True:
        yield _sample(task, bsp.run(textbook.PageRank(), graph, workers=0, compile=False, progress=False))


def _empty(program: type[Idle], on_superstep: Callable[[object], None] | None = None) -> Runs:
    # Each worker has a vertex that stays awake, and sends nothing.
    graph = bsp.Graph.from_edges([0, 1], [1, 0])
    options = {"compile": True, "partition": "range", "progress": False, "on_superstep": on_superstep}
    with bsp.LocalCluster(CORES) as cluster:
        while True:
            result = bsp.run(program(BARRIERS), graph, cluster=cluster, **options)
            answers.require([result.supersteps, *result.values], [BARRIERS] * 3)
            yield Sample({"seconds": result.seconds.supersteps / BARRIERS}, "count of barriers")


def _command(task: Task, *arguments: object) -> Runs:
    output = task.stage.scratch / "bsp.csv"
    while True:
        seconds, _ = execute(sys.executable, "-m", "bsp", "run", *arguments, "--output", output)
        yield Sample({"seconds": seconds}, answers.check_csv(task.algorithm, task.data, output))


def _large_command(task: Task) -> Runs:
    return _command(task, "pagerank", task.data.text(False), "--iterations", ITERATIONS, "--workers", CORES)


def _small_command(task: Task) -> Runs:
    if task.algorithm == "sssp":
        return _command(task, "sssp", task.data.csv(), "--source", task.data.edges.source)
    return _command(task, "pagerank", task.data.csv())


def from_file(task: Task) -> Runs:
    """Time fresh workers that read the file themselves, in seconds an edge."""
    program, edges = built_in(task.algorithm, task.data.edges.source), len(task.data.edges.sources)
    while True:
        with bsp.LocalCluster(CORES) as cluster:
            result = bsp.run(program, task.data.text(task.weighted), cluster=cluster, compile=True)
        figures = {"supersteps": result.seconds.supersteps / edges, "load": result.seconds.load / edges}
        yield Sample(figures, answers.check(task.algorithm, task.data, result.values))


BUILT_IN = Contender("bsp", lambda task: _supersteps(task, built_in))
USERS = Contender("bsp, a user's", lambda task: _supersteps(task, _users))
UNCOMBINED = Contender("bsp, no combiner", lambda task: _supersteps(task, lambda *_: Uncombined()))
EDGE_BY_EDGE = Contender(
    "bsp, edge by edge", lambda task: _supersteps(task, lambda *_: _EdgeByEdge()), slow=True
)
ONE_WORKER = Contender("one worker", lambda task: _supersteps(task, built_in, workers=1))
INTERPRETED = Contender("bsp, interpreted", _interpreted)
IN_MACHINE_CODE = Contender("bsp, in machine code", lambda task: _empty(_IdleWithCombiner))
AMONG_PEERS = Contender("bsp, among the peers", lambda task: _empty(Idle))
THROUGH_MASTER = Contender("bsp, through the master", lambda task: _empty(Idle, lambda stats: None))
LARGE_COMMAND = Contender("bsp run", _large_command)
SMALL_COMMAND = Contender("bsp run", _small_command)
