"""The layouts and the compiled passes that only thousands of vertices reach, against plain loops."""

import collections
import functools
import gc
import math
import operator
import threading
import weakref
from typing import NamedTuple

import numpy as np
import pytest

import bsp
from bsp.compiler.frame import Frame
from bsp.engine.storage import edge_shares

pytestmark = pytest.mark.sweep


@functools.cache
def edges():
    """Hubs at both ends, parallel edges, and more vertices than a window of slots."""
    ends = (np.random.default_rng(0).random((2, 40_001)) ** 4 * 9000).astype(int)
    return sorted(zip(*ends.tolist(), strict=True))


@functools.cache
def graph():
    return bsp.Graph.from_edges(*zip(*edges(), strict=True))


class Pair(NamedTuple):
    real: float
    whole: int


class Received(NamedTuple):
    messages: int
    total: float


def broadcast_of(vertex, superstep):
    """All vertices broadcast, then most, then a fifth with equal values. Sums depend on the order."""
    if superstep == 0:
        return True, -0.0 if vertex % 7 else 1 / (vertex + 3)
    return (
        (vertex % 10 != 3, 1 / (vertex + 3)) if superstep == 1 else (superstep == 2 and vertex % 5 == 0, 0.1)
    )


class Gossip(bsp.VertexProgram[Pair, Pair]):
    until: int
    single_sends: int = 0
    combiner = bsp.SUM

    def compute(self, vertex, messages):
        for message in messages:
            vertex.value = message
        broadcasts, real = broadcast_of(vertex.id, vertex.superstep)
        if vertex.superstep < self.until:
            return
        if vertex.superstep == self.until and broadcasts:
            if self.single_sends and vertex.id % 5 == 0 and vertex.degree:
                vertex.send(vertex.edges[0], Pair(0.3, 2))
            vertex.send_to_neighbors(Pair(real, 1))
        vertex.vote_to_halt()


class Least(Gossip):
    combiner = bsp.MIN


class Own(Gossip):
    @staticmethod
    def combiner(a, b):
        return Pair(a.real + b.real, a.whole + b.whole)


@pytest.mark.parametrize(("until", "single_sends"), [(0, 0), (1, 0), (2, 0), (0, 1)])
@pytest.mark.parametrize("program", [Gossip, Least, Own])
def test_a_pull_combines_in_the_order_of_a_push(program, until, single_sends):
    broadcast_edges = [(source, target) for source, target in edges() if broadcast_of(source, until)[0]]
    inboxes = collections.defaultdict(list)
    for source, first in sorted(dict(broadcast_edges[::-1]).items()):
        inboxes[first] += [Pair(0.3, 2)] * (single_sends and source % 5 == 0)
    for source, target in broadcast_edges:
        inboxes[target].append(Pair(broadcast_of(source, until)[1], 1))
    combine = min if program is Least else Own.combiner

    result = bsp.run(program(until, single_sends), graph(), workers=0, compile=True)
    pulled = (program, until) in {(Gossip, 0), (Gossip, 1), (Least, 0), (Least, 2), (Own, 0)}
    assert result.history[until].workers[0].mode == ("pull" if pulled and not single_sends else "push")
    assert result.history[until + 1].active == len(inboxes)
    found = {vertex: repr(result[vertex]) for vertex in inboxes}
    assert found == {vertex: repr(functools.reduce(combine, inbox)) for vertex, inbox in inboxes.items()}


class Singly(bsp.VertexProgram[Received, float]):
    """Sends one of `payloads` along each edge of the first `senders` vertices, in two supersteps."""

    payloads: tuple[float, ...]
    senders: int

    def compute(self, vertex, messages):
        if vertex.superstep == 2:
            vertex.value = Received(len(messages), messages[0] if messages else 7.0)
            vertex.vote_to_halt()
        elif vertex.id < self.senders or vertex.superstep == 0:
            for edge in vertex.edges:
                vertex.send(edge, self.payloads[(vertex.id + edge.target) % len(self.payloads)])


@pytest.mark.parametrize("senders", [0, 9000], ids=["after a full outbox", "a full outbox"])
@pytest.mark.parametrize(
    ("combiner", "payloads"),
    [
        (bsp.SUM, (1.0, -1.0, -0.0, 0.0)),
        (bsp.MIN, (math.inf, math.inf, math.nan, 2.0, math.inf)),
        (bsp.MAX, (-math.inf, math.nan, -math.inf, 2.0, -math.inf)),
        (bsp.MIN, (0.0, -0.0, 1.0)),
        (bsp.MAX, (0.0, -0.0, -1.0)),
    ],
)
@pytest.mark.parametrize("compile", [False, True])
def test_identities_nans_and_zeros_are_combined_as_python_would(combiner, payloads, senders, compile):
    inboxes = collections.defaultdict(list)
    for source, target in edges():
        if source < senders:
            inboxes[target].append(payloads[(source + target) % len(payloads)])
    program = type("Singly", (Singly,), {"combiner": combiner})(payloads, senders)
    result = bsp.run(program, graph(), workers=0, compile=compile)
    received = {vertex: repr(value.total) for vertex, value in result.to_dict().items() if value.messages}
    assert received == {vertex: repr(functools.reduce(combiner, inbox)) for vertex, inbox in inboxes.items()}


@pytest.mark.parametrize("combiner", [bsp.SUM, bsp.MIN, bsp.MAX])
@pytest.mark.parametrize("real", [math.nan, 0.0, math.inf, -math.inf])
def test_no_record_is_taken_for_an_empty_slot(combiner, real):
    class Once(bsp.VertexProgram[Pair, Pair]):
        real: float

        def compute(self, vertex, messages):
            for message in messages:
                vertex.value = Pair(message.real, 1)
            if vertex.superstep == 0:
                vertex.send(vertex.edges[0], Pair(self.real, 0))
            vertex.vote_to_halt()

    Once.combiner = combiner
    result = bsp.run(Once(real), bsp.Graph.from_edges([0, 1, 2], [1, 2, 0]), workers=0, compile=True)
    assert repr([*result.to_dict().values()]) == repr([Pair(real, 1)] * 3)


class Digest(bsp.VertexProgram[int, Pair]):
    def compute(self, vertex, messages):
        for message in messages:
            vertex.value = (vertex.value * 31 + message.whole) % 1_000_003
        if vertex.superstep == 0:
            vertex.send_to_neighbors(Pair(0.0, vertex.id))
            if vertex.id % 3 == 0:
                vertex.send(0, Pair(0.0, -vertex.id))
        elif vertex.superstep == 1 and vertex.id < 50:
            vertex.send_to_neighbors(Pair(0.0, vertex.id + 1))
        vertex.vote_to_halt()


@pytest.mark.parametrize("compile", [False, True])
@pytest.mark.parametrize("workers", [0, 3])
def test_many_messages_arrive_in_the_order_of_their_senders(on, workers, compile):
    vertices = sorted({end for edge in edges() for end in edge})
    first = [(source, target, source) for source, target in edges()]
    first += [(vertex, 0, -vertex) for vertex in vertices if vertex % 3 == 0]
    woken = {target for _, target, _ in first}
    second = [(source, target, source + 1) for source, target in edges() if source < 50 and source in woken]
    expected = dict.fromkeys(vertices, 0)
    for _, target, whole in sorted(first, key=operator.itemgetter(0)) + second:
        expected[target] = (expected[target] * 31 + whole) % 1_000_003
    assert bsp.run(Digest(), graph(), compile=compile, partition="hash", **on(workers)).to_dict() == expected


def test_a_run_frees_its_arrays_without_the_garbage_collector(monkeypatch):
    frames, make = [], Frame.__init__
    monkeypatch.setattr(
        Frame, "__init__", lambda self, fields: frames.append(weakref.ref(self)) or make(self, fields)
    )
    gc.disable()
    try:
        threads = {*threading.enumerate()}
        bsp.run(Gossip(0), graph(), workers=0, compile=True)
        for thread in {*threading.enumerate()} - threads:
            thread.join()
        assert {frame() for frame in frames} == {None}
    finally:
        gc.enable()


class Strength(bsp.VertexProgram[float, float]):
    weighted: bool

    def compute(self, vertex, messages):
        vertex.value = sum(edge.weight for edge in vertex.edges) if self.weighted else vertex.degree
        vertex.vote_to_halt()


@pytest.mark.parametrize("weighted", [False, True])
def test_a_files_weights_are_loaded_only_for_a_program_that_reads_them(on, tmp_path, monkeypatch, weighted):
    (tmp_path / "graph.txt").write_text("1 2 0.5\n1 3 4\n3 1 2\n")
    shares, cut = [], edge_shares.cut
    monkeypatch.setattr(
        edge_shares, "cut", lambda *given: [shares.append(each) or each for each in cut(*given)]
    )
    result = bsp.run(Strength(weighted), tmp_path / "graph.txt", compile=True, **on(2))
    assert result.values.tolist() == ([4.5, 0, 2] if weighted else [2, 0, 1])
    assert [[*share.columns] for share in shares] == [["weight"] * weighted] * 2
    assert bsp.run(Strength(True), result.graph).values.tolist() == [4.5, 0, 2]


def test_an_exception_shows_the_real_weight(on, tmp_path):
    class NoLoops(bsp.VertexProgram[float, float]):
        def compute(self, vertex, messages):
            for edge in vertex.edges:
                if edge.target == vertex.id:
                    raise ValueError(f"a loop of weight {edge.weight}")

    (tmp_path / "graph.txt").write_text("1 2 0.5\n2 2 7.5\n")
    with pytest.raises(bsp.ProgramError, match=r"ValueError: a loop of weight 7\.5"):
        bsp.run(NoLoops(), tmp_path / "graph.txt", compile=True, **on(2))


def test_zeros_of_two_signs_are_not_one_message():
    class Zeros(bsp.VertexProgram[float, float]):
        combiner = bsp.MIN

        def compute(self, vertex, messages):
            vertex.value = min(messages, default=1.0)
            vertex.send_to_neighbors(-0.0 if vertex.id else 0.0)
            vertex.vote_to_halt()

    result = bsp.run(Zeros(), bsp.Graph.from_edges([0, 2], [1, 3]), workers=0, compile=True)
    assert repr(result.values.tolist()) == "[1.0, 0.0, 1.0, -0.0]"
