"""Programs whose values and messages are any plain data."""

import collections
from typing import NamedTuple

import numpy as np
import pytest

import bsp


class Point(NamedTuple):
    x: int
    tags: list


def samples():
    atoms = [None, True, 2**200, -(2**64), 1.5, 2j, "é\udc80", b"\x00"]
    nested = [[1, (2, [3])], (), {1, "a"}, frozenset({(1, 2)}), {(1, 2): {"k": b""}, 3: None}]
    special = [collections.Counter("aab"), collections.OrderedDict(b=1, a=2), Point(1, ["t"])]
    arrays = [np.arange(3000).reshape(30, 100).T, np.array(["ab"]), np.zeros((0, 2))]
    arrays += [np.array([(1, 2.0)], dtype=[("a", "u1"), ("b", ">f8")])]
    return [*atoms, *nested, *special, *arrays, np.float32(1.5), np.datetime64("2020-01-01")]


class Echo(bsp.VertexProgram):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            for sample in samples():
                vertex.send_to_neighbors(sample)
        vertex.value = list(messages)
        vertex.vote_to_halt()


RING = bsp.Graph.from_edges(range(6), [1, 2, 3, 4, 5, 0])


@pytest.mark.parametrize("workers", [0, 3])
def test_plain_data_keeps_its_types(on, workers):
    result = bsp.run(Echo(), RING, **on(workers))
    assert not result.compiled
    for received in result.values:
        for got, sent in zip(received, samples(), strict=True):
            assert type(got) is type(sent)
            if isinstance(sent, np.ndarray):
                np.testing.assert_array_equal(got, sent, strict=True)
            else:
                assert got == sent


class Meddle(bsp.VertexProgram[object, object]):
    initial_value = []  # noqa: RUF012

    def compute(self, vertex, messages):
        if vertex.superstep == 0 and vertex.id == 0:
            message = [[0]]
            vertex.send_to_neighbors(message)
            message[0].append("after the send")
        for message in messages:
            message[0].append(vertex.id)
            vertex.value.append(message)
        vertex.vote_to_halt()


class CombinedMeddle(Meddle):
    @staticmethod
    def combiner(a, b):
        a[0] += b[0]
        return a


@pytest.mark.parametrize("workers", [0, 2])
def test_a_message_is_a_snapshot(on, workers):
    graph = bsp.Graph.from_edges([0, 0, 0, 0], [1, 2, 3, 3])
    plain, combined = (bsp.run(cls(), graph, **on(workers)).to_dict() for cls in (Meddle, CombinedMeddle))
    assert plain == {0: [], 1: [[[0, 1]]], 2: [[[0, 2]]], 3: [[[0, 3]], [[0, 3]]]}
    assert combined == {0: [], 1: [[[0, 1]]], 2: [[[0, 2]]], 3: [[[0, 0, 3]]]}
    assert Meddle.initial_value == []


class Labelled(NamedTuple):
    names: frozenset
    count: int


class Census(bsp.VertexProgram[Labelled, Labelled]):
    seen = bsp.Aggregator(frozenset.union, object, persistent=True, initial=frozenset())
    first = bsp.Aggregator(bsp.MIN, object, persistent=True)

    @staticmethod
    def combiner(a, b):
        return Labelled(a.names | b.names, a.count + b.count)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.send_to_neighbors(Labelled(frozenset([vertex.name]), 1))
            self.seen.add(frozenset([vertex.name]))
            self.first.add(vertex.name)
        for message in messages:
            vertex.value = message
        vertex.vote_to_halt()


@pytest.mark.parametrize("workers", [0, 3])
def test_objects_work_in_named_tuples_and_aggregators(on, workers):
    result = bsp.run(Census(), bsp.Graph.from_edges(["x", "y", "007"], ["z", "z", "z"]), **on(workers))
    assert result["z"] == Labelled({"x", "y", "007"}, 3)
    assert result["x"] == Labelled(None, 0)
    assert result.aggregators == {"seen": {"x", "y", "z", "007"}, "first": "007"}


class NotPlain(bsp.VertexProgram):
    send: bool

    def compute(self, vertex, messages):
        vertex.value = [slice(3)]
        if self.send:
            vertex.send(0, vertex.value)
        vertex.vote_to_halt()


@pytest.mark.parametrize("workers", [0, 2])
@pytest.mark.parametrize("send", [False, True])
def test_what_is_not_plain_is_refused_on_any_cluster(on, workers, send):
    with pytest.raises(bsp.ProgramError, match=r"(?s)vertex 0.*slice is not plain data"):
        bsp.run(NotPlain(send), RING, **on(workers))
