"""Programs that store plain data give the same compiled as interpreted, on any workers."""

import os
import random
import signal
from typing import NamedTuple

import numpy as np
import psutil
import pytest

import bsp
from tests.plain_data import Box, exactly, random_type

pytestmark = pytest.mark.filterwarnings("ignore:the run did not converge")


def random_graph(rng, size=40, degree=4, **options):
    sources, targets = ([rng.randrange(size) for _ in range(degree * size)] for _ in range(2))
    weights = [rng.randint(1, 9) for _ in sources]
    return bsp.Graph.from_edges(sources, targets, weights, vertices=range(size), **options)


GRAPH = random_graph(random.Random(0))


def outcome(result):
    history = [(each.active, each.messages) for each in result.history]
    return exactly(result.to_dict()), exactly(result.aggregators), history


def assert_tiers_agree(program, graph, on, workers=(0, 2), **options):
    for count in workers:
        expected = bsp.run(program, graph, compile=False, **on(count), **options)
        found = bsp.run(program, graph, compile=True, **on(count), **options)
        assert found.compiled
        assert outcome(found) == outcome(expected)
    return found


class PassOn(bsp.VertexProgram):
    """Values travel by each way in turn: as broadcasts, along single edges, and by id."""

    def compute(self, vertex, messages):
        if messages:
            vertex.value = messages[vertex.id % len(messages)]
        if vertex.superstep in (0, 4):
            vertex.send_to_neighbors(vertex.value)
        for edge in vertex.edges if vertex.superstep == 1 else ():
            vertex.send(edge, vertex.value)
        if vertex.superstep in (2, 3):
            vertex.send((vertex.id * 7 + 1) % vertex.num_vertices, vertex.value)
        vertex.vote_to_halt()


def with_random_values(seed):
    rng = random.Random(seed)
    draw = random_type(rng)
    # A tuple alone would be taken for several columns.
    return random_graph(rng).with_values({vertex: [draw(rng)] for vertex in range(40)})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_data_of_any_nested_type_travels_unchanged(on, seed):
    assert_tiers_agree(PassOn(), with_random_values(seed), on, workers=(seed % 4,))


def test_a_dataclass_that_holds_its_own_class_is_refused():
    graph = bsp.Graph.from_edges([0], [0]).with_values({0: Box(Box(1))})
    with pytest.raises(bsp.ProgramError, match="a dataclass that can hold another of its own"):
        bsp.run(PassOn(), graph, compile=True, workers=0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_it_survives_a_kill_and_a_resume_on_other_workers_and_the_other_tier(on, seed, tmp_path):
    graph, compile = with_random_values(seed), seed % 2 == 0
    expected = bsp.run(PassOn(), graph, compile=False, workers=0)
    saving = {"checkpoint_dir": tmp_path, "checkpoint_every": 1}
    with bsp.LocalCluster(2) as cluster:
        victims = cluster.worker_pids[:1]

        def kill_once(stats):
            if stats.superstep == 1 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        first = bsp.run(
            PassOn(),
            graph,
            compile=compile,
            cluster=cluster,
            on_superstep=kill_once,
            max_supersteps=3,
            **saving,
        )
    assert first.recoveries == 1
    resumed = bsp.run(PassOn(), graph, compile=seed != 0, resume=True, **saving, **on(3))
    assert outcome(resumed) == outcome(expected)


class Routes(bsp.VertexProgram[dict, dict]):
    initial_value = {}  # noqa: RUF012

    @staticmethod
    def combiner(a, b):
        for source, distance in b.items():
            a[source] = min(distance, a.get(source, distance))
        return a

    def compute(self, vertex, messages):
        offered = messages[0] if messages else {vertex.id: 0} if vertex.id < 12 else {}
        better = {k: offered[k] for k in sorted(offered) if offered[k] < vertex.value.get(k, 1e9)}
        vertex.value.update(better)
        for edge in vertex.edges if better else ():
            vertex.send(edge, {k: d + edge.weight for k, d in better.items()})
        vertex.vote_to_halt()


class Smooth(bsp.VertexProgram[np.ndarray, np.ndarray]):
    rounds: int = 4
    combiner = bsp.SUM
    total = bsp.Aggregator(bsp.SUM, np.ndarray)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = np.arange(5) / (vertex.id + 1)
        vertex.value += sum(messages) / 9
        self.total.add(vertex.value)
        if vertex.superstep >= self.rounds:
            vertex.vote_to_halt()
        elif vertex.superstep != 1 or vertex.id % 3:
            vertex.send_to_neighbors(vertex.value)
        else:
            vertex.send(0, vertex.value - self.total.value)


class Best(bsp.VertexProgram[tuple, tuple[float, int]]):
    combiner = bsp.MIN
    counts = bsp.Aggregator(bsp.SUM, tuple, initial=(0, 0.0))
    largest = bsp.Aggregator(lambda a, b: sorted(a + b)[-3:], list, persistent=True, initial=[])

    def compute(self, vertex, messages):
        self.counts.add((len(messages), 0.5))
        self.largest.add([vertex.id * vertex.superstep])
        if vertex.value is None or min(messages) < vertex.value:
            vertex.value = min(messages, default=(vertex.random(), vertex.id + len(self.largest.value)))
            vertex.send_to_neighbors(vertex.value)
        vertex.vote_to_halt()


class Log(NamedTuple):
    total: float
    seen: list
    state: str


class Diary(bsp.VertexProgram[Log, list[int]]):
    """Changes its messages, which no other recipient may notice."""

    initial_value = Log(0, [], "new")

    def compute(self, vertex, messages):
        for each in messages:
            each.append(vertex.id)
        for each in messages:
            vertex.value.seen.append(sum(each))
        vertex.value = vertex.value._replace(
            total=len(messages), state="odd" if len(messages) % 2 else "even"
        )
        if vertex.superstep < 3:
            vertex.send_to_neighbors([vertex.id] * vertex.degree)
        vertex.vote_to_halt()


class Grow(bsp.VertexProgram[list, list]):
    missing_vertex = "create"
    initial_value = [0.5]  # noqa: RUF012

    def compute(self, vertex, messages):
        vertex.value += [len(each) for each in messages]
        if vertex.superstep < 2:
            vertex.add_vertex(vertex.id + 100, [True, *vertex.value])
            vertex.add_edge(vertex.id + 200)
            vertex.send(vertex.id + 300, vertex.value)
            vertex.send_to_neighbors(vertex.value)
            if vertex.id % 9 == 0:
                vertex.remove_vertex(vertex.id)
        vertex.vote_to_halt()


@pytest.mark.parametrize("program", [Routes, Smooth, Best, Diary, Grow])
def test_the_tiers_agree(on, program):
    assert_tiers_agree(program(), GRAPH, on)


def test_a_trace_is_the_same_in_both_tiers():
    traces = [bsp.run(Diary(), GRAPH, trace=[3], compile=each, workers=0).trace for each in (False, True)]
    assert exactly([*map(vars, traces[0][3])]) == exactly([*map(vars, traces[1][3])])


def test_a_list_that_is_stored_twice_stays_one_list(caplog, monkeypatch):
    class Rows(bsp.VertexProgram[list, int]):
        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.value = [[]] * 2
            else:
                vertex.value[0].append(1)
                vertex.vote_to_halt()

    monkeypatch.setattr("bsp.master.tiers.WORTH_COMPILING", 0)
    assert bsp.run(Rows(), GRAPH, workers=0)[0] == [[1], [1]]
    assert "stored in two places" in caplog.text


def test_an_aggregator_that_the_master_sets_to_a_new_type_is_compiled_for(on):
    class Told(bsp.VertexProgram):
        news = bsp.Aggregator(bsp.MAX, object, persistent=True, initial=None)

        def master_compute(self, master):
            if master.superstep == 1:
                self.news.value = {1: [2.5]}

        def compute(self, vertex, messages):
            vertex.value = self.news.value
            if vertex.superstep:
                vertex.vote_to_halt()

    assert assert_tiers_agree(Told(), GRAPH, on)[0] == {1: [2.5]}


def test_an_error_has_its_traceback_and_its_messages():
    class Missing(bsp.VertexProgram[dict, list]):
        initial_value = {0: 1}  # noqa: RUF012

        def compute(self, vertex, messages):
            vertex.value[0] += 1
            for each in messages:
                vertex.value[each[0]] += 1 / (vertex.value[0] - 3)
            vertex.send(0, [0])

    with pytest.raises(
        bsp.ProgramError, match=r"(?s)vertex 0 in superstep 1, with the messages \[\[0\].*ZeroDivisionError"
    ):
        bsp.run(Missing(), GRAPH, workers=0, compile=True)


def test_a_sum_of_integer_arrays_does_not_wrap():
    class Large(bsp.VertexProgram[int, np.ndarray]):
        combiner = bsp.SUM

        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                vertex.send(0, np.full(2, 2**62))
            vertex.vote_to_halt()

    with pytest.raises(bsp.ProgramError, match="a sum does not fit"):
        bsp.run(Large(), GRAPH, workers=0, compile=True)


def test_what_cannot_be_stored_is_refused_with_its_line():
    class Keeps(bsp.VertexProgram[tuple[int, int], int]):
        def compute(self, vertex, messages):
            vertex.value = (1, vertex.edges[0])

    with pytest.raises(
        bsp.ProgramError,
        match=r"(?s)the value, of type .*cannot hold a value of type Edge.*vertex.value = \(1",
    ):
        bsp.run(Keeps(), GRAPH, workers=0, compile=True)


@pytest.mark.slow
def test_memory_stays_bounded_over_many_supersteps():
    class Churn(bsp.VertexProgram[list, list]):
        def compute(self, vertex, messages):
            vertex.value = [vertex.id] * ((vertex.superstep * 37 + vertex.id) % 900)
            vertex.send_to_neighbors(vertex.value)
            vertex.send(0, vertex.value)

    sizes = {}
    with bsp.LocalCluster(1) as cluster:
        worker = psutil.Process(cluster.worker_pids[0])

        def measure(stats):
            if stats.superstep in (500, 1999):
                sizes[stats.superstep] = worker.memory_info().rss

        bsp.run(Churn(), GRAPH, cluster=cluster, compile=True, on_superstep=measure, max_supersteps=2000)
    # Without reuse, those supersteps would take 600 MB.
    assert sizes[1999] - sizes[500] < 10 << 20


class ScribbleOnBroadcast(bsp.VertexProgram[int, list[int]]):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.send_to_neighbors(list(range(1000, 2000)))
        for numbers in messages:
            numbers.append(vertex.id)
            vertex.value += sum(numbers)
        vertex.vote_to_halt()


@pytest.mark.parametrize("compile", [False, True])
def test_a_broadcast_list_travels_once_to_a_worker_and_each_recipient_may_change_it(on, compile):
    leaves = range(1, 501)
    star = bsp.Graph.from_edges([0] * len(leaves), leaves)
    result = bsp.run(ScribbleOnBroadcast(), star, compile=compile, **on(2))
    assert result.to_dict() == {0: 0} | {leaf: sum(range(1000, 2000)) + leaf for leaf in leaves}
    assert sum(worker.bytes for worker in result.history[0].workers) < 2 * 8 * 1000


class Labelled(NamedTuple):
    number: float
    label: str


SIMILAR = [
    Labelled(0.0, "a"),
    Labelled(0.0, "a"),
    Labelled(-0.0, "a"),
    Labelled(-0.0, "b"),
    Labelled(1.0, "b"),
]


class BroadcastSimilar(bsp.VertexProgram[list, Labelled]):
    def compute(self, vertex, messages):
        for message in SIMILAR if vertex.superstep == 0 else ():
            vertex.send_to_neighbors(message)
        vertex.value = list(messages)
        vertex.vote_to_halt()


def test_broadcasts_that_differ_in_one_field_all_arrive(on):
    leaves = range(1, 21)
    star = bsp.Graph.from_edges([0] * len(leaves), leaves)
    result = bsp.run(BroadcastSimilar(), star, compile=False, **on(3))
    assert {repr(result[leaf]) for leaf in leaves} == {repr(SIMILAR)}
