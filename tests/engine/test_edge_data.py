"""`edge.data` in both tiers, on any workers, and through mutation, checkpoints and the simulation."""

import dataclasses
import enum
import random
from typing import NamedTuple

import numpy as np
import pytest

import bsp
from bsp import mapreduce
from bsp.graph.graph import data_of

LATE = 2**62 + 1


class Link(NamedTuple):
    time: int
    amount: float
    open: bool
    via: bsp.VertexId
    visits: int = 3


class Seen(NamedTuple):
    latest: int
    total: float
    via: bsp.VertexId
    visits: int


class Visit(bsp.VertexProgram[Seen, int, Link]):
    """Counts visits on its own end of each open edge, for three supersteps."""

    direction = "both"

    def compute(self, vertex, messages):
        latest, total, via, visits = 0, 0.0, bsp.NO_VERTEX, 0
        for edge in vertex.edges:
            if edge.data.open and not edge.incoming:
                edge.data = edge.data._replace(visits=edge.data.visits + 1)
            if edge.data.time > latest:
                latest, via = edge.data.time, edge.data.via
            total += edge.data.amount
            visits += edge.data.visits
        vertex.value = Seen(latest, total, via, visits)
        if vertex.superstep == 2:
            vertex.vote_to_halt()


def links(count=700, named=False):
    rng = random.Random(1)
    ids = [f"v{n}" if named else 3 * n for n in range(40)]
    return [
        (*rng.choices(ids, k=2), Link(LATE + row, rng.randrange(99) / 4, rng.random() < 0.5, ids[row % 40]))
        for row in range(count)
    ], ids


def graph_of(edges, ids, directed=True, **more):
    sources, targets, data = zip(*edges, strict=True)
    columns = {name: [getattr(each, name) for each in data] for name in Link._fields[:4]}
    return bsp.Graph.from_edges(sources, targets, vertices=ids, directed=directed, edge_data=columns | more)


def visited(edges, ids, directed=True):
    ends = {each: [] for each in ids}
    for source, target, link in edges:
        ends[source].append((link, True))
        if directed or source != target:
            ends[target].append((link, not directed))
    return {
        vertex: Seen(
            max(link.time for link, _ in own),
            sum(link.amount for link, _ in own),
            max(link for link, _ in own).via,
            sum(3 + 3 * (link.open and outgoing) for link, outgoing in own),
        )
        for vertex, own in ends.items()
    }


@pytest.mark.parametrize("compile", [False, True])
@pytest.mark.parametrize(
    ("workers", "directed", "named"), [(0, True, False), (2, False, True), (3, True, True)]
)
def test_each_end_has_its_own_data_for_one_run(on, compile, workers, directed, named):
    edges, ids = links(named=named)
    graph = graph_of(edges, ids, directed)
    for _ in range(2):  # The second run finds the partitions warm, and must not see the first one's writes.
        result = bsp.run(Visit(), graph, compile=compile, trace=ids[:1], **on(workers))
        assert result.to_dict() == visited(edges, ids, directed)


class Amount(NamedTuple):
    amount: float


class Total(bsp.VertexProgram[float, float, Amount]):
    def compute(self, vertex, messages):
        vertex.value = sum(edge.data.amount for edge in vertex.edges)
        vertex.vote_to_halt()


def test_warm_partitions_serve_only_a_program_with_the_same_fields(on):
    class Time(NamedTuple):
        time: int

    class Earliest(bsp.VertexProgram[int, int, Time]):
        def compute(self, vertex, messages):
            vertex.value = min((edge.data.time for edge in vertex.edges), default=0)
            vertex.vote_to_halt()

    graph = bsp.Graph.from_edges([1], [2], edge_data={"time": [LATE], "amount": [2]})
    assert bsp.run(Total(), graph, **on(2))[1] == 2.0
    assert bsp.run(Earliest(), graph, **on(2))[1] == LATE


def test_the_writes_of_a_failed_compiled_call_are_undone():
    class Fails(bsp.VertexProgram[int, int, Link]):
        def compute(self, vertex, messages):
            for edge in vertex.edges:
                before = edge.data
                for _ in range(2):
                    edge.data = Link(edge.data.time + 1, edge.data.amount - 1, not before.open, vertex.id, 0)
                raise ValueError(before)

    graph = graph_of([(1, 2, Link(LATE, -0.5, True, 2))], [1, 2])
    with pytest.raises(bsp.ProgramError, match=f"time={LATE}, amount=-0.5, open=True, via=2, visits=3"):
        bsp.run(Fails(), graph, compile=True)


@pytest.mark.parametrize("compile", [False, True])
def test_data_needs_a_declared_type_and_must_fit_it(compile):
    class Undeclared(bsp.VertexProgram[float, float]):
        def compute(self, vertex, messages):
            vertex.value = vertex.edges[0].data.amount

    class Misfit(bsp.VertexProgram[float, float, Amount]):
        def compute(self, vertex, messages):
            vertex.edges[0].data = 1.0

    graph = bsp.Graph.from_edges([1], [1], edge_data={"amount": [2.0]})
    with pytest.raises(bsp.ProgramError, match=r"edge\.data needs a type"):
        bsp.run(Undeclared(), graph, compile=compile)
    with pytest.raises(bsp.ProgramError, match=r"expected Amount\(amount.*\), got float"):
        bsp.run(Misfit(), graph, compile=compile)


def test_edge_data_is_a_named_tuple():
    class Bare(bsp.VertexProgram[float, float, float]):
        def compute(self, vertex, messages):
            vertex.vote_to_halt()

    with pytest.raises(bsp.ProgramError, match="edge data of Bare must be a NamedTuple"):
        bsp.run(Bare(), bsp.Graph.from_edges([1], [2]))


class Toll(NamedTuple):
    time: int
    price: float = 1.5


class Rewire(bsp.VertexProgram[float, float, Toll]):
    def compute(self, vertex, messages):
        if vertex.superstep == 0 and vertex.id == 1:
            vertex.edges[1].data = Toll(1, 100.0)
            vertex.remove_edge(2)
            vertex.add_edge(9, 4.0)
        vertex.value = sum(edge.data.time + edge.data.price for edge in vertex.edges)
        if vertex.superstep == 2:
            vertex.vote_to_halt()


def tolls():
    columns = {"time": [10, 20, 30], "price": [0.25, 0.5, 0.75], "road": ["a", "b", "c"]}
    return bsp.Graph.from_edges([1, 1, 2], [2, 3, 3], edge_data=columns)


def check_rewired(result):
    assert result.to_dict() == {1: 102.5, 2: 30.75, 3: 0.0, 9: 0.0}
    columns = data_of(result.graph).edge_table.columns
    assert {name: column.tolist() for name, column in columns.items()} == {
        "time": [20, 0, 30],
        "price": [0.5, 1.5, 0.75],
        "road": ["b", "", "c"],
    }


@pytest.mark.parametrize(("compile", "workers"), [(False, 0), (True, 0), (False, 3), (True, 2)])
def test_a_new_edge_has_defaults_or_zeros_and_the_changed_graph_keeps_its_columns(on, compile, workers):
    check_rewired(bsp.run(Rewire(), tolls(), compile=compile, **on(workers)))


def test_the_simulation_agrees():
    check_rewired(mapreduce.simulate(Rewire(), tolls(), workers=0))
    edges, ids = links(200, named=True)
    assert mapreduce.simulate(Visit(), graph_of(edges, ids), workers=0).to_dict() == visited(edges, ids)


def stop_early(program, graph, folder, **options):
    with pytest.warns(RuntimeWarning):
        bsp.run(program, graph, checkpoint_dir=folder, checkpoint_every=1, max_supersteps=2, **options)


@pytest.mark.parametrize("compile", [False, True])
def test_a_run_resumes_on_other_workers_and_in_the_other_tier(on, tmp_path, compile):
    edges, ids = links()
    stop_early(Visit(), graph_of(edges, ids), tmp_path / "a", compile=compile, **on(2))
    options = {"resume": True, "compile": not compile, **on(3)}
    result = bsp.run(Visit(), graph_of(edges, ids), checkpoint_dir=tmp_path / "a", **options)
    assert result.to_dict() == visited(edges, ids)
    stop_early(Rewire(), tolls(), tmp_path / "b", compile=compile, **on(2))
    check_rewired(bsp.run(Rewire(), tolls(), checkpoint_dir=tmp_path / "b", **options))


def test_a_checkpoint_belongs_to_the_columns_that_the_run_read(tmp_path):
    edges, ids = links(50)
    stop_early(Visit(), graph_of(edges, ids, unread=range(50)), tmp_path)
    with pytest.raises(bsp.CheckpointError, match="checksum of the graph's edges"):
        bsp.run(Visit(), graph_of(edges, ids, time=range(50)), checkpoint_dir=tmp_path, resume=True)
    assert bsp.run(
        Visit(), graph_of(edges, ids, unread=[0] * 50), checkpoint_dir=tmp_path, resume=True
    ).converged


class Labelled(NamedTuple):
    kind: str
    tags: list[str]
    note: str | None = None


class Tag(bsp.VertexProgram[list, int, Labelled]):
    def compute(self, vertex, messages):
        for edge in vertex.edges:
            edge.data.tags.append(edge.data.kind)
            if vertex.superstep == 1:
                edge.data = edge.data._replace(kind="late", note="n")
        vertex.value = [(edge.data.kind, list(edge.data.tags), edge.data.note) for edge in vertex.edges]
        if vertex.superstep == 2:
            vertex.vote_to_halt()


@pytest.mark.slow
@pytest.mark.parametrize("compile", [False, True])
def test_a_list_changed_in_place_belongs_to_one_end_and_one_run(on, tmp_path, compile):
    graph = bsp.Graph.from_edges([1], [2], directed=False, edge_data={"kind": ["a"], "tags": [["x"]]})
    expected = {end: [("late", ["x", "a", "a", "late"], "n")] for end in (1, 2)}
    stop_early(Tag(), graph, tmp_path, compile=compile, **on(2))
    assert bsp.run(Tag(), graph, checkpoint_dir=tmp_path, resume=True, compile=compile).to_dict() == expected
    assert bsp.run(Tag(), graph, compile=compile, trace=[1], **on(2)).to_dict() == expected
    assert mapreduce.simulate(Tag(), graph, workers=0).to_dict() == expected


class Transfer(NamedTuple):
    time: int
    amount: float
    kind: str
    visits: int = 0


class Wires(bsp.VertexProgram[int, int, Transfer]):
    """Renames some edges in each superstep, which leaves garbage among the stored strings."""

    def compute(self, vertex, messages):
        for edge in vertex.edges:
            data = edge.data
            if data.kind == "wire" and data.amount > 1000:
                edge.data = data._replace(visits=data.visits + 1)
            elif data.kind != "cash":
                edge.data = data._replace(kind=f"{data.kind[-3:]}{vertex.superstep}")
            vertex.value += edge.data.visits + sum(map(ord, edge.data.kind))
        if vertex.superstep == 3:
            vertex.add_edge(vertex.id + 1)
        if vertex.superstep >= 9:
            vertex.vote_to_halt()


def transfers():
    rng = random.Random(2)
    columns = {
        "time": range(300),
        "amount": rng.choices([5.0, 5000.0], k=300),
        "kind": rng.choices(["wire", "cash", "chèque"], k=300),
    }
    return bsp.Graph.from_edges(
        rng.choices(range(30), k=300), rng.choices(range(30), k=300), edge_data=columns
    )


@pytest.mark.parametrize("workers", [0, 2])
def test_strings_compile(on, tmp_path, workers):
    expected = bsp.run(Wires(), transfers(), compile=False).to_dict()
    assert bsp.run(Wires(), transfers(), compile=True, trace=[3], **on(workers)).to_dict() == expected
    stop_early(Wires(), transfers(), tmp_path, compile=True, **on(workers))
    assert (
        bsp.run(Wires(), transfers(), compile=True, checkpoint_dir=tmp_path, resume=True).to_dict()
        == expected
    )


def test_a_failed_compiled_call_is_repeated_on_the_strings_as_they_were():
    class Fails(bsp.VertexProgram[int, int, Transfer]):
        def compute(self, vertex, messages):
            edge = vertex.edges[0]
            edge.data = edge.data._replace(kind=edge.data.kind + "!")
            if vertex.superstep:
                raise ValueError(edge.data.kind)

    graph = bsp.Graph.from_edges([1], [1], edge_data={"time": [1], "amount": [1], "kind": ["wire"]})
    with pytest.raises(bsp.ProgramError, match=r"ValueError: wire!!(?!!)"):
        bsp.run(Fails(), graph, compile=True)


class Mode(enum.Enum):
    BUS = "bus"
    RAIL = "rail"


class Leg(NamedTuple):
    mode: Mode
    price: float | None
    features: np.ndarray
    anything: object


class Sums(bsp.VertexProgram[float, int, Leg]):
    def compute(self, vertex, messages):
        for edge in vertex.edges:
            if edge.data.mode is Mode.RAIL and edge.data.price is not None:
                vertex.value += edge.data.price * edge.data.features.sum() + edge.data.anything
        vertex.vote_to_halt()


@pytest.mark.slow
def test_an_item_of_an_unforeseen_type_is_compiled_for(on):
    columns = {
        "mode": ["rail", "bus", "rail"] * 400,
        "price": [2.0, 1.0, None] * 400,
        "features": np.ones((1200, 2)),
        "anything": [1] * 1197 + [0.5] * 3,
    }
    graph = bsp.Graph.from_edges([1] * 1200, [2] * 1200, edge_data=columns)
    assert bsp.run(Sums(), graph, compile=True, **on(2))[1] == 1999.5


def test_a_list_that_two_edges_share_is_left_to_the_interpreter():
    class Shares(bsp.VertexProgram[int, int, Labelled]):
        def compute(self, vertex, messages):
            first, second = vertex.edges
            if vertex.superstep == 0:
                second.data = first.data
                return
            first.data.tags.append("y")
            vertex.value = len(second.data.tags)
            vertex.vote_to_halt()

    graph = bsp.Graph.from_edges([1, 1], [1, 1], edge_data={"kind": ["a", "b"], "tags": [["x"], []]})
    assert bsp.run(Shares(), graph, compile=False)[1] == 2
    with pytest.raises(bsp.ProgramError, match="stored in two places"):
        bsp.run(Shares(), graph, compile=True)


@dataclasses.dataclass
class Pipe:
    capacity: int
    via: bsp.VertexId
    note: str | None
    flows: list[int] = dataclasses.field(default_factory=list)
    used: int = 0

    def __post_init__(self):
        if self.capacity <= 0:
            raise ValueError("no room")


class Fill(bsp.VertexProgram[int, int, Pipe]):
    def compute(self, vertex, messages):
        vertex.value = 0
        for edge in vertex.edges:
            if edge.data.note is None:
                edge.data = Pipe(edge.data.capacity + 10, edge.data.via, "wider")
            edge.data.used += 1
            edge.data.flows.append(edge.data.capacity)
            vertex.value += 1000 * edge.data.used + sum(edge.data.flows)
        if vertex.superstep == 1 and vertex.id == 1:
            vertex.add_edge(3)
        if vertex.superstep == 2:
            vertex.vote_to_halt()


def pipes(capacity=5):
    columns = {"capacity": [2, capacity], "via": [2, 1], "note": ["a", None]}
    return bsp.Graph.from_edges([1, 2], [2, 2], directed=False, edge_data=columns)


@pytest.mark.slow
@pytest.mark.parametrize("compile", [False, True])
def test_a_dataclass_is_changed_in_place(on, tmp_path, compile):
    stop_early(Fill(), pipes(), tmp_path, compile=compile, **on(2))
    result = bsp.run(Fill(), pipes(), checkpoint_dir=tmp_path, resume=True, compile=compile, **on(3))
    assert result.to_dict() == {1: 4016, 2: 6051, 3: 1010}
    assert mapreduce.simulate(Fill(), pipes(), workers=0).to_dict() == result.to_dict()


def test_a_dataclass_checks_its_cells():
    with pytest.raises(bsp.InputError, match=r"row 2: Pipe\(\) raised ValueError: no room"):
        bsp.run(Fill(), pipes(capacity=0))
    edges = {"b": Pipe(1, "c", "n"), "c": {"capacity": 2}}
    assert bsp.testing.compute(Fill(), id="a", edges=edges).value == 2013


class Greet(bsp.VertexProgram[object, object]):
    def compute(self, vertex, messages):
        vertex.value = (vertex.name, sorted(messages))
        if vertex.superstep == 0:
            vertex.send_to_neighbors(f"from {vertex.name}")
            vertex.add_vertex(70, None)
        vertex.vote_to_halt()


@pytest.mark.parametrize("ids", [["añn", "bob", ""], [5, -1, 9]])
def test_a_name_compiles(on, ids):
    graph = bsp.Graph.from_edges(ids[:2], ids[1:])
    expected = bsp.run(Greet(), graph, compile=False).to_dict()
    assert expected[ids[1]] == (ids[1], [f"from {ids[0]}"])
    assert bsp.run(Greet(), graph, compile=True, **on(2)).to_dict() == expected


def test_one_call_of_compute_takes_edge_data():
    edges = [("b", Link(5, 1.0, True, "z")), ("c", 2.0, {"time": 4, "amount": 2}), "d"]
    effects = bsp.testing.compute(Visit(), id="a", edges=edges, in_edges={"e": {"amount": 0.5}})
    assert effects.value == Seen(5, 3.5, "z", 13)
    with pytest.raises(bsp.InputError, match=r"no field 'tme' \(did you mean 'time'"):
        bsp.testing.compute(Visit(), edges=[(1, {"tme": 4})])
