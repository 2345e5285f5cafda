"""Supersteps in machine code give what supersteps in Python give, and hand over at anything unusual.

With `on_superstep`, every barrier is the master's, and so each superstep is the engine's Python.
"""

import os
import signal
import sys
import threading
from typing import NamedTuple

import numpy as np
import pytest

import bsp
from bsp.engine.superstep import Engine
from bsp.graph import generators

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the superstep kernel needs Linux")

GRID = generators.grid(12, 9, seed=1)
NEVER = -1


class Best(NamedTuple):
    heat: float
    vertex: bsp.VertexId


class Ripple(bsp.VertexProgram[float, float]):
    """Heat moves along random edges. Each parameter is the superstep of one unusual event."""

    last: int = 90
    by_id: int = NEVER
    broadcast: int = NEVER
    add_edge: int = NEVER
    add_vertex: int = NEVER
    wrap: int = NEVER
    fail: int = NEVER

    combiner = bsp.SUM
    total = bsp.Aggregator(bsp.SUM, float)
    best = bsp.Aggregator(bsp.MAX, Best, persistent=True)
    rare = bsp.Aggregator(bsp.MIN, bsp.VertexId)
    seen = bsp.Aggregator(bsp.MAX, bool, persistent=True)
    count = bsp.Aggregator(bsp.SUM, int, persistent=True, initial=7)
    mixed = bsp.Aggregator(lambda a, b: a ^ b, int, initial=5)

    def compute(self, vertex, messages):
        step, chance = vertex.superstep, vertex.random()
        vertex.value = 0.3 * vertex.value + 0.5 * sum(messages) + chance + 1e-3 * self.total.value
        vertex.value += 1e-3 * (self.mixed.value % 7 + self.count.value % 5 + self.seen.value)
        self.total.add(vertex.value)
        self.best.add(Best(vertex.value, vertex.id))
        self.count.add(1)
        self.mixed.add(vertex.id * step)
        if chance < 0.01:
            self.rare.add(vertex.id)
            self.seen.add(step > 20)
        if step == self.wrap and vertex.id in (0, 1, 106, 107):
            self.count.add(2**62 + 2**61 if vertex.id < 2 else -(2**62) - 2**61)
        if step == self.fail and vertex.id == 107:
            vertex.value = 1 / (step - self.fail)
        if step < self.last:
            self.pass_on(vertex, step, chance)
        if step >= self.last or 2 <= vertex.id < 106:
            vertex.vote_to_halt()

    def pass_on(self, vertex, step, chance):
        if step == self.broadcast or chance < 0.05:
            vertex.send_to_neighbors(vertex.value / 8)
        elif vertex.degree:
            vertex.send(vertex.edges[int(chance * 1000) % vertex.degree], vertex.value / 2)
        if vertex.id == 107:
            if step == self.by_id:
                vertex.send(3, 1.5)
            if step == self.add_edge:
                vertex.add_edge(4)
            if step == self.add_vertex:
                vertex.add_vertex(-9, 2.0)
                vertex.add_edge(-9)


def account(result):
    history = [
        (each.superstep, each.aggregators, [(one.active, one.messages, one.mode) for one in each.workers])
        for each in result.history
    ]
    return result.values.tobytes(), result.aggregators, result.converged, history


def in_machine_code(result):
    """A batch of Python's has a header, and one on the board only its messages."""
    return sum(
        all(one.bytes % 12 == 0 and one.bytes < 600 for one in each.workers) for each in result.history
    )


EVENTS = [
    {},
    {"broadcast": 1},
    {"by_id": 40},
    {"add_edge": 40},
    {"add_vertex": 40},
    {"wrap": 40},
    {"by_id": 31, "wrap": 32, "add_edge": 33, "broadcast": 63},
]


@pytest.mark.parametrize("workers", [0, 1, 2, 3])
@pytest.mark.parametrize("events", EVENTS, ids=str)
def test_the_bits_and_the_history_are_those_of_supersteps_in_python(on, workers, events):
    options = {"compile": True, "seed": workers, **on(workers)}
    result = bsp.run(Ripple(**events), GRID, **options)
    assert account(result) == account(bsp.run(Ripple(**events), GRID, on_superstep=id, **options))
    interpreted = bsp.run(Ripple(**events), GRID, **options | {"compile": False})
    assert (result.values.tobytes(), result.aggregators) == (
        interpreted.values.tobytes(),
        interpreted.aggregators,
    )
    assert result.supersteps == 91
    if workers > 1:
        assert in_machine_code(result) > 30


def test_python_runs_only_the_last_superstep_of_each_command(monkeypatch):
    in_python, superstep = [], Engine.superstep

    def noting(engine, step, *rest):
        in_python.append(step.superstep)
        return superstep(engine, step, *rest)

    monkeypatch.setattr(Engine, "superstep", noting)
    monkeypatch.setattr("bsp.engine.peer_barrier._MAX_SECONDS", 100)
    with pytest.warns(RuntimeWarning, match="did not converge"):
        result = bsp.run(Ripple(last=1000, by_id=300), GRID, workers=0, compile=True, max_supersteps=700)
    assert in_python == [31, 63, 127, 255, 300, 511, 699]
    assert (result.supersteps, result.converged) == (700, False)


@pytest.mark.parametrize("workers", [0, 2, 3])
def test_an_exception_names_its_superstep_and_leaves_the_cluster_usable(on, workers):
    with pytest.raises(bsp.ProgramError, match=r"(?s)vertex 107.*superstep 45.*ZeroDivisionError"):
        bsp.run(Ripple(fail=45), GRID, compile=True, **on(workers))
    assert bsp.run(Ripple(), GRID, compile=True, **on(workers)).supersteps == 91


class Meeting(bsp.VertexProgram[int, int]):
    """The two ends of a path of three send to its middle, which in superstep 20 is too much."""

    combiner = bsp.SUM
    size: int = 0
    aggregated: int = 0
    total = bsp.Aggregator(bsp.SUM, int)

    def compute(self, vertex, messages):
        for edge in vertex.edges:
            vertex.send(edge, self.size if vertex.superstep == 20 else 1)
            self.total.add(self.aggregated if vertex.superstep == 20 else 1)


class Fussy(Meeting):
    total = bsp.Aggregator(lambda a, b: a + b + 0 // (a + b - 14), int, initial=0)

    @staticmethod
    def combiner(a, b):
        return a + b + 0 // (a + b - 14)


ENDS = bsp.Graph.from_edges([0, 2], [1, 1])


@pytest.mark.parametrize("workers", [0, 3])
@pytest.mark.parametrize(
    ("program", "words"),
    [
        (Meeting(size=2**62), r"(?s)superstep 20.*does not fit in 64 bits"),
        (Meeting(aggregated=2**62), r"(?s)aggregator total.*superstep 20.*does not fit in 64 bits"),
        (Fussy(size=7), r"(?s)superstep 20.*ZeroDivisionError"),
        (Fussy(aggregated=7), r"(?s)superstep 20.*by zero"),
    ],
    ids=repr,
)
def test_a_failure_after_the_barrier_is_the_one_that_python_reports(on, workers, program, words):
    headlines = []
    for watcher in (None, id):
        with pytest.raises(bsp.ProgramError, match=words) as raised:
            bsp.run(
                program,
                ENDS,
                compile=True,
                partition="range",
                max_supersteps=30,
                on_superstep=watcher,
                **on(workers),
            )
        headlines.append(str(raised.value).splitlines()[0])
    assert headlines[0] == headlines[1]


Wide = NamedTuple("Wide", [(f"field{each}", float) for each in range(24)])


class Flood(bsp.VertexProgram[float, Wide]):
    combiner = bsp.SUM

    def compute(self, vertex, messages):
        vertex.value += sum(each.field0 + each.field23 for each in messages)
        if vertex.superstep < 4 and (vertex.superstep == 2 or vertex.id == 0):
            six = (float(vertex.id), 0.0, 0.0, 0.0, 0.0, 1.0)
            for edge in vertex.edges:
                vertex.send(edge, six + six + six + six)
        if vertex.superstep >= 4:
            vertex.vote_to_halt()


@pytest.mark.slow
def test_a_batch_too_large_for_the_board_arrives_whole(on):
    ids = np.arange(100_000)
    graph = bsp.Graph.from_edges(ids, ids[::-1])
    expected = ids[::-1] + 1.0
    expected[-1] = 4
    assert np.array_equal(bsp.run(Flood(), graph, compile=True, partition="range", **on(2)).values, expected)


@pytest.mark.slow
@pytest.mark.parametrize("signal_number", [signal.SIGKILL, signal.SIGSTOP])
def test_a_worker_that_waits_in_machine_code_notices_the_loss_of_its_peer(monkeypatch, signal_number):
    program, options = Ripple(last=5000), {"compile": True, "progress": False}
    with bsp.LocalCluster(2, timeout=2) as cluster:
        expected = bsp.run(program, GRID, cluster=cluster, **options)
        timer = threading.Timer(0.002, os.kill, (cluster.worker_pids[1], signal_number))
        broadcast = cluster._pool.broadcast

        def signalling(command):
            if getattr(command, "most", 0) < 1000 or timer.ident is not None:
                return broadcast(command)
            timer.start()
            try:
                return broadcast(command)
            finally:
                timer.join()

        monkeypatch.setattr(cluster._pool, "broadcast", signalling)
        result = bsp.run(program, GRID, cluster=cluster, **options)
    assert result.recoveries == 1
    assert account(result) == account(expected)
