"""A textbook Pregel of dicts and lists, which calls the very same `compute` as our interpreter does.

It has no combiner, and checks nothing. Building the vertices is not timed.
"""

from collections import defaultdict
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.compare import answers
from benchmarks.compare.contenders import Contender, Runs, Sample, Task
from benchmarks.compare.edges import DAMPING, ITERATIONS
from benchmarks.compare.peers.serving import timed
from tests import textbook


class Sum:
    """An aggregator that adds floats."""

    def __init__(self) -> None:
        self.value = self.pending = 0.0

    def add(self, value: float) -> None:
        self.pending += value


class Vertex:
    """As much of `bsp.Vertex` as the textbook PageRank uses."""

    def __init__(self, neighbors: list[int], num_vertices: int) -> None:
        self.neighbors, self.degree, self.num_vertices = neighbors, len(neighbors), num_vertices
        self.value, self.halted, self.superstep = 0.0, False, 0
        self.outbox: dict[int, list[float]] = {}

    def send_to_neighbors(self, message: float) -> None:
        outbox = self.outbox
        for neighbor in self.neighbors:
            outbox[neighbor].append(message)

    def vote_to_halt(self) -> None:
        self.halted = True


def pregel(compute: Callable[..., None], program: Any, vertices: dict[int, Vertex], sums: list[Sum]) -> None:
    superstep, inbox = 0, {}
    while inbox or not all(vertex.halted for vertex in vertices.values()):
        outbox: dict[int, list[float]] = defaultdict(list)
        for id, vertex in vertices.items():
            messages = inbox.get(id, ())
            if messages or not vertex.halted:
                vertex.halted, vertex.superstep, vertex.outbox = False, superstep, outbox
                compute(program, vertex, messages)
        for each in sums:
            each.value, each.pending = each.pending, 0.0
        superstep, inbox = superstep + 1, outbox


def _runs(task: Task) -> Runs:
    edges = task.data.edges
    ids, rows = list(range(edges.vertices)), defaultdict(list)
    for source, target in sorted(zip(edges.sources.tolist(), edges.targets.tolist(), strict=True)):
        rows[source].append(ids[target])  # One object an id, which a dict finds the fastest.
    while True:
        vertices = {id: Vertex(rows[id], len(ids)) for id in ids}
        program = SimpleNamespace(damping=DAMPING, iterations=ITERATIONS, dangling=Sum())
        seconds, _ = timed(pregel, textbook.PageRank.compute, program, vertices, [program.dangling])
        ranks = np.array([vertex.value for vertex in vertices.values()])
        yield Sample({"seconds": seconds}, answers.check(task.algorithm, task.data, ranks))


PLAIN_PREGEL = Contender("dicts and lists", _runs)
