"""Ids are translated wherever a declaration says `VertexId`, in and out."""

import collections
import typing
from collections.abc import Mapping, Sequence
from typing import Annotated, Generic, NamedTuple, NewType, TypedDict, TypeVar

import numpy as np
import pytest
from numpy.typing import NDArray

import bsp
from bsp import VertexId, mapreduce, testing
from tests.processes import command, script

T = TypeVar("T")
Leader = NewType("Leader", VertexId)


class Hop(NamedTuple):
    to: VertexId
    cost: int


class Tree(NamedTuple):
    root: VertexId
    children: "list[Tree]"


class Pair(NamedTuple, Generic[T]):
    first: T
    second: int


class Row(TypedDict):
    at: VertexId
    count: int


# Each declaration, and a value of it as made from two ids. The plain numbers must stay as they are.
CASES = {
    "list": (list[VertexId], lambda a, b: [a, b, a]),
    "set": (set[VertexId], lambda a, b: {a, b}),
    "frozenset": (frozenset[VertexId], lambda a, b: frozenset([b])),
    "any length": (tuple[VertexId, ...], lambda a, b: (a, b, b)),
    "fixed length": (tuple[int, VertexId, float], lambda a, b: (1, b, 2.0)),
    "keys": (dict[VertexId, int], lambda a, b: {a: 1, b: 0}),
    "items": (dict[int, list[VertexId]], lambda a, b: {0: [a], 1: [b]}),
    "counter": (collections.Counter[VertexId], lambda a, b: collections.Counter([a, b, b])),
    "abstract": (Mapping[str, Sequence[VertexId]], lambda a, b: {"x": [a], "y": (b,)}),
    "old style": (typing.List[typing.Optional[VertexId]], lambda a, b: [a, None]),  # noqa: UP006, UP045
    "optional": (VertexId | None, lambda a, b: b),
    "union": (list[float | VertexId | list[int]], lambda a, b: [1.0, a, [1]]),
    "records": (list[Hop], lambda a, b: [Hop(a, 1), Hop(b, 0)]),
    "recursive": (Tree, lambda a, b: Tree(a, [Tree(b, [Tree(a, [])])])),
    "generic": (list[Pair[VertexId]], lambda a, b: [Pair(b, 1)]),
    "typed dict": (Row, lambda a, b: {"at": b, "count": 1}),
    "annotated": (Annotated[list[Leader], "note"], lambda a, b: [b]),
    "quoted": (list["bsp.VertexId"], lambda a, b: [b]),
    "array": (NDArray[VertexId], lambda a, b: np.array([[a, b]])),
    "no ids": (list[int], lambda a, b: [0, 1]),
}
GRAPH = bsp.Graph.from_edges(["cy", "ann"], ["bob", "cy"])
ANN, BOB, CY = range(3)


def same(a, b):
    return type(a) is type(b) and (a.tolist() == b.tolist() if isinstance(a, np.ndarray) else a == b)


def maker(declared, make):
    class Makes(bsp.VertexProgram[declared, declared]):
        last = bsp.Aggregator(lambda a, b: b, declared, initial=make(ANN, ANN))

        def compute(self, vertex, messages):
            if vertex.has_value:
                assert same(vertex.value, make(CY, BOB)), vertex.value
            vertex.value = make(CY, BOB)
            if vertex.superstep == 0:
                vertex.send_to_neighbors(vertex.value)
            self.last.add(vertex.value)
            vertex.vote_to_halt()

    return Makes()


@pytest.mark.parametrize("workers", [0, 2])
@pytest.mark.parametrize("case", CASES)
def test_results_aggregators_and_traces_show_names(on, case, workers):
    program, expected = maker(*CASES[case]), CASES[case][1]("cy", "bob")
    result = bsp.run(program, GRAPH, trace=["cy"], **on(workers))
    first, second = result.trace["cy"]
    for found in (result["ann"], result.aggregators["last"], first.after, first.sent[0][1], *second.messages):
        assert same(found, expected)
    # The program asserts that it is given numbers again.
    assert same(bsp.run(program, GRAPH.with_values(result), **on(workers))["bob"], expected)


@pytest.mark.parametrize("case", CASES)
def test_the_simulation_and_a_single_call_show_names(case):
    program, expected = maker(*CASES[case]), CASES[case][1]("cy", "bob")
    assert same(mapreduce.simulate(program, GRAPH, workers=0)["ann"], expected)
    assert same(testing.compute(program, id="ann", value=expected, edges=["bob", "cy"]).value, expected)


def test_no_vertex_is_none_and_what_is_no_id_is_left_alone():
    program = maker(list[VertexId], lambda a, b: [bsp.NO_VERTEX, np.int64(b), 7, "text", 1.5, [a]])
    assert bsp.run(program, GRAPH)["ann"] == [None, "bob", "7", "text", 1.5, [CY]]
    assert bsp.run(program, bsp.Graph.from_edges([5], [6]))[5] == [None, BOB, 7, "text", 1.5, [CY]]


def test_an_unknown_name_in_the_input_is_refused():
    with pytest.raises(bsp.InputError, match=r"vertex 'ann' .* 'dee' is not in the graph"):
        bsp.run(maker(*CASES["list"]), GRAPH.with_values({"ann": ["bob", "dee"]}))


def test_an_error_shows_the_names_in_its_messages():
    class Fails(bsp.VertexProgram[int, list[VertexId]]):
        def compute(self, vertex, messages):
            assert not messages
            vertex.send_to_neighbors([vertex.id])

    with pytest.raises(
        bsp.ProgramError, match=r"at vertex 'bob' in superstep 1, with the messages \[\['cy'\]\]"
    ):
        bsp.run(Fails(), GRAPH)


def test_each_workers_own_part_shows_names(tmp_path):
    text = """
        import bsp
        class Neighbors(bsp.VertexProgram[list[bsp.VertexId], int]):
            def compute(self, vertex, messages):
                vertex.value = [edge.target for edge in vertex.edges] or [bsp.NO_VERTEX]
                vertex.vote_to_halt()
    """
    GRAPH.write(tmp_path / "g.csv")
    done = command(
        "run", script(tmp_path, text), tmp_path / "g.csv", "--workers", 2, "--output", f"{tmp_path}/out/"
    )
    assert done.returncode == 0, done.stderr
    rows = {row for part in (tmp_path / "out").glob("*.csv") for row in part.read_text().splitlines()[1:]}
    assert rows == {'ann,"[""cy""]"', "bob,[null]", 'cy,"[""bob""]"'}
