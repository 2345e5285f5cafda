"""Messages without a combiner arrive the same, whether they are relayed or sorted."""

import random

import pytest

import bsp
from bsp.engine.messaging.relay import Relay
from bsp.engine.messaging.strategy import BY_EDGE
from tests import chaos
from tests.reference import Reference

ALL, MOST, LOW_IDS, FEW, ONE_SEND, TWO_WAYS, INWARDS, NEW_EDGE, REMOVAL, NONE = range(10)
RELAYED = {ALL, MOST, LOW_IDS, INWARDS}
SCRIPT = (FEW, ALL, MOST, LOW_IDS, ONE_SEND, ALL, TWO_WAYS, INWARDS, NONE, NEW_EDGE, ALL, REMOVAL, MOST)
SIZE = 90


class Scripted(bsp.VertexProgram[int, int]):
    initial_value = 0
    direction = "both"

    def compute(self, vertex, messages):
        for message in messages:
            vertex.value = chaos.stir(vertex.value, message)
        if vertex.superstep == len(SCRIPT):
            vertex.vote_to_halt()
            return
        scene, word, last = (
            SCRIPT[vertex.superstep],
            chaos.stir(vertex.value, vertex.id),
            vertex.id == SIZE - 1,
        )
        if scene == INWARDS or (scene == TWO_WAYS and vertex.id >= SIZE // 3):
            vertex.send_to_neighbors(word, along="in")
        elif not self.skips_broadcast(scene, vertex.id):
            vertex.send_to_neighbors(word)
        if last and scene == ONE_SEND:
            vertex.send(0, 1)
        if last and scene == NEW_EDGE:
            vertex.add_edge(SIZE - 2)
        if last and scene == REMOVAL:
            vertex.remove_vertex(1)

    def skips_broadcast(self, scene, vertex):
        if scene == MOST:
            return vertex % 5 == 0
        return scene == NONE or (scene == FEW and vertex % 9 > 0) or (scene == LOW_IDS and vertex > 15)


@pytest.mark.parametrize("workers", [0, 2, 3])
def test_relayed_broadcasts_arrive_as_single_sends_would(on, workers):
    rng = random.Random(0)
    edges = [(rng.randrange(SIZE), rng.randrange(SIZE), 1.0) for _ in range(600)]
    expected = Reference(Scripted(), [*range(SIZE)], edges, True, {})
    graph = chaos.graph_of([*range(SIZE)], edges, True)
    for _ in range(2):  # What a run has changed must not reach the next.
        result = bsp.run(Scripted(), graph, compile=True, partition="range", **on(workers))
        assert result.to_dict() == expected.values
        assert [(each.active, each.messages) for each in result.history] == expected.history
        modes = [{worker.mode for worker in each.workers} for each in result.history[:-1]]
        assert modes == [{"pull" if scene in RELAYED else "push"} for scene in SCRIPT]


EACH, SOME, BACKWARDS, TWICE, MIXED, EARLY_IDS, BY_ID, GROWS, SPARSE = range(9)
SEND_SCRIPT = (EACH, EACH, SOME, BACKWARDS, MIXED, TWICE, EARLY_IDS, BY_ID, SPARSE, EACH, GROWS, EACH, SOME)


class EdgeByEdge(bsp.VertexProgram[int, int]):
    initial_value = 0
    direction = "both"

    def compute(self, vertex, messages):
        for message in messages:
            vertex.value = chaos.stir(vertex.value, self.opened(message))
        if vertex.superstep == len(SEND_SCRIPT):
            vertex.vote_to_halt()
            return
        scene, word, last = SEND_SCRIPT[vertex.superstep], vertex.value, vertex.id == SIZE - 1
        if scene == MIXED and vertex.id % 2:
            vertex.send_to_neighbors(self.wrapped(word))
        elif not (scene == EARLY_IDS and vertex.id > 25) and not (scene == SPARSE and vertex.id % 9):
            for turn in range(vertex.degree):
                word = chaos.stir(word, vertex.id + turn)
                if scene != SOME or word % 5:
                    edge = vertex.edges[-1 - turn if scene == BACKWARDS and last else turn]
                    vertex.send(edge, self.wrapped(word))
        if last and scene == TWICE:
            vertex.send(vertex.edges[-1], self.wrapped(1))
        if last and scene == BY_ID:
            vertex.send(0, self.wrapped(1))
        if last and scene == GROWS:
            vertex.add_edge(SIZE + 5)

    def wrapped(self, word):
        return word

    def opened(self, message):
        return message


class ListsEdgeByEdge(EdgeByEdge, bsp.VertexProgram[int, list[int]]):
    def wrapped(self, word):
        return [word] * (1 + word % 3)

    def opened(self, message):
        return message[-1] + len(message)


@pytest.mark.parametrize("workers", [0, 2, 3])
@pytest.mark.parametrize(
    "program", [EdgeByEdge(), pytest.param(ListsEdgeByEdge(), marks=pytest.mark.slow)], ids=repr
)
def test_relayed_sends_arrive_in_the_order_of_senders_and_of_sending(on, monkeypatch, program, workers):
    rng, relayed, deliver = random.Random(1), [], Relay.deliver
    monkeypatch.setattr(Relay, "deliver", lambda relay, along: relayed.append(along) or deliver(relay, along))
    edges = [(rng.randrange(SIZE), rng.randrange(SIZE), 1.0) for _ in range(900)]
    expected = Reference(program, [*range(SIZE)], edges, True, {})
    graph = chaos.graph_of([*range(SIZE)], edges, True)
    result = bsp.run(program, graph, compile=True, partition="range", **on(workers))
    assert result.to_dict() == expected.values
    assert [(each.active, each.messages) for each in result.history] == expected.history
    if not workers:  # The second EACH, SOME, MIXED, the third EACH, and SOME once the graph has settled.
        assert relayed == [BY_EDGE] * 5
