"""Parameters, types, columns and input values, as a program declares them."""

import math
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np
import pytest

import bsp

GRAPH = bsp.Graph.from_edges(["a", "b"], ["b", "c"])


class Idle(bsp.VertexProgram[float, float]):
    def compute(self, vertex, messages):
        vertex.vote_to_halt()


class Tunable(Idle):
    start: bsp.VertexId
    rate: float = 0.5
    rounds: "int | None" = None
    stops: tuple[bsp.VertexId, ...] = ()
    exact: bool = False
    mode: str = "fast"
    LIMIT: ClassVar[int] = 3
    initial_value: float = 2.0


def test_parameters_are_fields_as_in_a_dataclass():
    program = Tunable("a", 1, stops=["b"], rounds=np.int32(4))
    assert repr(program) == "Tunable(start='a', rate=1.0, rounds=4, stops=('b',), exact=False, mode='fast')"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs the parameter start"),
        ({"start": 1, "rat": 1}, r"no parameter 'rat' \(did you mean 'rate'\?\)"),
        ({"start": 1.5}, "start must be a vertex id, not 1.5"),
        ({"start": 1, "rate": "1"}, "rate must be a number, not '1'"),
        ({"start": 1, "rate": None}, "rate must be a number, not None"),
        ({"start": 1, "rounds": 2.5}, "rounds must be a 64-bit integer, not 2.5"),
        ({"start": 1, "rounds": 2**63}, "rounds must be a 64-bit integer"),
        ({"start": 1, "exact": "no"}, "exact must be true or false"),
        ({"start": 1, "stops": "ab"}, "stops takes a tuple"),
    ],
)
def test_a_bad_parameter_is_named(arguments, message):
    with pytest.raises(bsp.InputError, match=message):
        Tunable(**arguments)


def test_an_id_that_is_not_in_the_graph_is_named():
    with pytest.raises(bsp.InputError, match="stops: the vertex 'z' is not in the graph"):
        bsp.run(Tunable("a", stops=("b", "z")), GRAPH)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"compute": lambda self, vertex: None}, r"must take \(self, vertex, messages\)"),
        ({"compute": bsp.VertexProgram.compute}, "has no method compute"),
        ({"combiner": "sum"}, "combiner must be bsp.SUM"),
        ({"combiner": lambda self, a, b: a}, "or a static method"),
        ({"direction": "in"}, "direction must be 'out' or 'both', not 'in'"),
        ({"missing_vertex": "skip"}, "missing_vertex must be"),
        ({"output": ("a", "b")}, "takes a NamedTuple value"),
        ({"initial_value": "zero"}, "initial_value: expected float, got str"),
        ({"x": bsp.Aggregator(lambda a, b: a * b, float)}, "needs initial="),
        ({"x": bsp.Aggregator(bsp.SUM, bool)}, "the sum of bools"),
        ({"__annotations__": {"table": dict[str, complex]}}, "Mark a constant with ClassVar"),
        ({"for_graph": lambda self, info: None}, "must return a program"),
    ],
)
def test_a_malformed_program_is_told_why(members, message):
    with pytest.raises(bsp.ProgramError, match=message):
        bsp.run(type("Faulty", (Idle,), members)(), GRAPH)


T = TypeVar("T")


class Generic(bsp.VertexProgram[T, T]):
    def compute(self, vertex, messages):
        vertex.vote_to_halt()


class Route(NamedTuple):
    cost: float
    via: bsp.VertexId
    hops: int = 7


def idle(value_type, **members):
    class Program(Generic[value_type]):
        pass

    for name, member in members.items():
        setattr(Program, name, member)
    return Program()


@pytest.mark.parametrize(
    ("value_type", "zero"),
    [
        (float, 0.0),
        (int, 0),
        (bool, False),
        (bsp.VertexId, None),
        (object, None),
        (Route, Route(0.0, None, 0)),
    ],
)
def test_a_value_starts_as_its_types_zero(value_type, zero):
    value = bsp.run(idle(value_type), GRAPH)["a"]
    assert (value, type(value)) == (zero, type(zero))


def test_output_picks_the_columns():
    graph = GRAPH.with_values({"a": Route(1.5, "c", 2)})
    assert bsp.run(idle(Route), graph).values.dtype.names == ("cost", "via", "hops")
    assert bsp.run(idle(Route, output="via"), graph).values.tolist() == ["c", None, None]
    two = bsp.run(idle(Route, output=("hops", "cost")), graph)
    assert (two["a"]._asdict(), two.values["hops"].dtype) == ({"hops": 2, "cost": 1.5}, np.int64)
    with pytest.raises(bsp.ProgramError, match=r"no field 'cots' \(did you mean 'cost'"):
        bsp.run(idle(Route, output="cots"), graph)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a 1.5 b 2\n", Route(1.5, "b", 2)),
        ("id,Hops,via,cost\na,2,b,1\n", Route(1.0, "b", 2)),
        ("id,via,cost\na,b,1\n", Route(1.0, "b", 7)),
    ],
)
def test_the_columns_of_a_vertices_file_fill_a_named_tuple(tmp_path, text, expected):
    (tmp_path / "edges.txt").write_text("a b\n")
    (tmp_path / "vertices.txt").write_text(text)
    graph = bsp.read_graph(tmp_path / "edges.txt", vertices=tmp_path / "vertices.txt")
    assert bsp.run(idle(Route), graph).to_dict() == {"a": expected, "b": Route(0.0, None, 0)}


@pytest.mark.parametrize(
    ("value_type", "value", "message"),
    [
        (int, 1.5, "value of the vertex 'b' does not fit Program: expected int, got float 1.5"),
        (float, "x", "expected float, got str 'x'"),
        (bool, 2, "expected bool"),
        (bsp.VertexId, "z", "'z' is not in the graph"),
        (float, (1, 2), r"have the values \(value1, value2\)"),
        (Route, (1, 2), "the value of Program is Route"),
    ],
)
def test_an_input_value_that_does_not_fit_is_refused(value_type, value, message):
    graph = GRAPH.with_values({"b": value})
    with pytest.raises(bsp.InputError, match=message):
        bsp.run(idle(value_type), graph)
    assert bsp.run(idle(float, initial_value=math.inf), graph)["b"] == math.inf


def test_one_runs_result_starts_the_next():
    class Step(bsp.VertexProgram[Route, int]):
        def compute(self, vertex, messages):
            via = vertex.edges[0].target if vertex.degree and not vertex.has_value else vertex.value.via
            vertex.value = Route(vertex.value.cost + 0.5, via, vertex.value.hops + vertex.has_value)
            vertex.vote_to_halt()

    second = bsp.run(Step(), GRAPH.with_values(bsp.run(Step(), GRAPH)))
    assert second.to_dict() == {"a": (1.0, "b", 1), "b": (1.0, "c", 1), "c": (1.0, None, 1)}


def test_for_graph_is_told_of_the_graph_and_may_choose_another_program():
    told = []

    class Chooser(Idle):
        def for_graph(self, info):
            told.append(info)
            return idle(info.value_type)

    graph = bsp.Graph.from_edges([1, 2], [2, 3], [-1.0, 4.0], values={1: 2**60 + 1}, directed=False)
    assert bsp.run(Chooser(), graph)[1] == 2**60 + 1
    assert told == [bsp.GraphInfo(3, 2, False, True, -1.0, 4.0, int)]
