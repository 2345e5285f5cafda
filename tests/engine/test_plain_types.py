"""Dataclasses, Enums, dates and the other classes of the standard library as plain data."""

import dataclasses
import datetime as dt
import enum
import subprocess
import sys
from collections import defaultdict, deque
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import bsp
from bsp import mapreduce, testing
from bsp.agreement import Tolerance, same
from bsp.comm.packing import pack, unpack
from bsp.mapreduce.keys import form_of
from bsp.master.checkpoints.run_identity import canonical
from bsp.model.kinds import kind_of
from bsp.model.plain_data.plain import SAFE_DEPTH, snapshot

RING = bsp.Graph.from_edges(range(6), [1, 2, 3, 4, 5, 0])


class Colour(enum.Enum):
    RED = 1
    GREEN = (0, 255)


class Level(enum.IntEnum):
    LOW = 1


class Access(enum.Flag):
    READ = 1
    WRITE = 2


@dataclass
class Account:
    owner: str
    history: list = field(default_factory=list)

    def __post_init__(self):
        self.history = [*self.history, "opened"]
        self.initial = self.owner[0]


@dataclass(frozen=True, slots=True, order=True)
class Cell:
    row: int
    column: int = 0


def samples():
    east = dt.timezone(dt.timedelta(hours=2), "East")
    times = [dt.date(2020, 2, 29), dt.time(1, 2, 3, 4), dt.time(1, tzinfo=east), dt.timedelta(-1, 2, 3)]
    times += [dt.datetime(1, 1, 1), dt.datetime(2021, 5, 6, 7, tzinfo=dt.UTC)]
    times += [dt.datetime(2021, 10, 31, 2, 30, tzinfo=ZoneInfo("Europe/Oslo"), fold=1)]
    members = [Colour.GREEN, Level.LOW, Access.READ | Access.WRITE, Access(0)]
    containers = [
        deque([1, [2]], 3),
        deque(),
        defaultdict(list, a=[Colour.RED]),
        defaultdict(),
        range(1, 9, 2),
    ]
    records = [Account("ann", [Cell(1)]), {Cell(1, 2): {Cell(3)}}]
    return [*times, *members, *containers, *records, bytearray(b"ab"), Decimal("1.10"), Fraction(1, 3**50)]


class Echo(bsp.VertexProgram):
    seen = bsp.Aggregator(lambda a, b: a or b, list, persistent=True, initial=[])

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            self.seen.add(samples())
            vertex.send_to_neighbors(vertex.value)
        for message in messages:
            vertex.value = [message, samples()]
        vertex.vote_to_halt()


@pytest.mark.parametrize(("workers", "memory"), [(0, None), (0, 1000), (2, None), (2, 1000)])
def test_each_type_comes_back_as_it_was(on, workers, memory):
    graph = RING.with_values({vertex: samples() for vertex in range(6)})
    result = bsp.run(Echo(), graph, compile=False, memory=memory, trace=[1], **on(workers))
    for got in (*result[3], result.aggregators["seen"], result.trace[1][1].messages[0]):
        assert got == samples()
        assert repr(got) == repr(samples())


def test_a_copy_shares_nothing_that_can_change():
    for copy in (snapshot, lambda item: unpack(pack(item))):
        given = [Account("ann"), deque([[]]), defaultdict(list, a=[]), bytearray(1)]
        account, queue, lists, array = copy(given)
        for each in (account.history, queue[0], lists["a"], lists["b"], array):
            each.append(1)
        assert given == [Account("ann"), deque([[]]), {"a": []}, bytearray(1)]
        assert account.initial == "a"


def test_dataclasses_may_be_nested_to_the_safe_depth():
    chain = None
    for _ in range(SAFE_DEPTH):
        chain = Cell(chain)
    assert pack(unpack(pack(snapshot(chain)))) == pack(chain)


def test_code_in_a_value_is_refused_with_advice():
    class Zone(dt.tzinfo):
        pass

    with pytest.raises(TypeError, match=r"defaultdict of <lambda> is not plain data.*such as list"):
        snapshot(defaultdict(lambda: 1))
    with pytest.raises(TypeError, match=r"Zone is not plain data: use datetime\.timezone"):
        snapshot(dt.datetime(2020, 1, 1, tzinfo=Zone()))


def test_compiled_code_drops_no_attribute_of_a_dataclass():
    class Keep(bsp.VertexProgram[Account, int]):
        def compute(self, vertex, messages):
            vertex.vote_to_halt()

    with pytest.raises(bsp.ProgramError, match="Account whose attributes are not just its fields"):
        bsp.run(Keep(), RING.with_values({0: Account("ann")}), workers=0, compile=True)


def local_program():
    class Phase(enum.Enum):
        NEW = 0
        DONE = 1

    @dataclass(slots=True)
    class State:
        phase: Phase

    class Finish(bsp.VertexProgram[State, Phase]):
        def compute(self, vertex, messages):
            if vertex.superstep == 0:
                assert vertex.value is None
                vertex.send_to_neighbors(Phase.NEW)
            elif messages[0] is Phase.NEW:
                vertex.value = State(Phase.DONE)
            vertex.vote_to_halt()

    return Finish(), State(Phase.DONE)


def test_a_run_uses_its_own_classes_among_namesakes(on):
    first, second = local_program(), local_program()
    for program, expected in (first, second, first):
        assert bsp.run(program, RING, compile=False, **on(2)).to_dict() == dict.fromkeys(range(6), expected)


def test_input_values_bring_classes_that_the_program_does_not_name(on):
    @dataclass
    class Box:
        size: int

        def grown(self):
            return dataclasses.replace(self, size=self.size + 1)

    class Grow(bsp.VertexProgram):
        def compute(self, vertex, messages):
            vertex.value = vertex.value.grown()
            vertex.vote_to_halt()

    class GrowAll(mapreduce.Job):
        def reducer(self, key, values):
            yield key, next(values).grown()

    graph = RING.with_values({vertex: Box(vertex) for vertex in range(6)})
    assert bsp.run(Grow(), graph, compile=False, **on(2))[4] == Box(5)
    assert [*mapreduce.run(GrowAll(), [(1, Box(1))], **on(2))] == [(1, Box(2))]


@dataclass
class Route:
    last: bsp.VertexId
    before: deque[bsp.VertexId]
    counts: defaultdict[bsp.VertexId, int]


class Visit(bsp.VertexProgram[Route, Route]):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.send_to_neighbors(
                Route(vertex.id, deque([vertex.id], 2), defaultdict(int, {vertex.id: 1}))
            )
        for vertex.value in messages:
            pass
        vertex.vote_to_halt()


def test_ids_in_dataclasses_are_translated(on):
    result = bsp.run(Visit(), bsp.Graph.from_edges(["a"], ["b"]), compile=False, **on(2))
    route = Route("a", deque(["a"], 2), defaultdict(int, a=1))
    assert repr(result.to_dict()) == repr({"a": None, "b": route})
    assert testing.compute(Visit(), id="b", superstep=1, messages=[route]).value == route


SCRIPT = """
import dataclasses, enum, sys, bsp

class Mood(enum.Enum):
    CALM = enum.auto()

@dataclasses.dataclass
class State:
    words: set
    mood: Mood = Mood.CALM
    steps: int = 0

FAILS_AT = int(sys.argv[2])

class Count(bsp.VertexProgram[State, Mood]):
    def compute(self, vertex, messages):
        assert vertex.superstep != FAILS_AT
        vertex.value.steps += sum(each is vertex.value.mood for each in messages)
        if vertex.superstep < 6:
            vertex.send_to_neighbors(Mood.CALM)
        vertex.vote_to_halt()

graph = bsp.Graph.from_edges([0, 1], [1, 0], values={each: State(set("abcdef")) for each in (0, 1)})
options = dict(checkpoint_dir=sys.argv[1], checkpoint_every=2, resume=True, compile=False)
result = bsp.run(Count(), graph, workers=int(sys.argv[3]), **options)
assert result[1] == State(set("abcdef"), steps=6)
"""


def test_a_new_process_resumes_with_the_classes_of_its_script(tmp_path):
    (script := tmp_path / "count.py").write_text(SCRIPT)
    for fails_at, workers, status in (("5", "0", 1), ("1", "2", 0)):
        command = [sys.executable, script, tmp_path / "saved", fails_at, workers]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr


def test_the_canonical_form_of_released_data_stays():
    data = [np.array(["2020-01-02"], "M8[D]"), np.float32(1.5), np.array([[1, 2]]), 2j, b"a", {"k": {1}}]
    expected = b'[["datetime.date(2020, 1, 2)"], 1.5, [[1, 2]], "2j", "b\'a\'", [["k", ["1"]]]]'
    assert canonical(data) == expected


def test_floats_in_dataclasses_are_compared_with_tolerance():
    def of(number):
        return Cell(deque([number]), np.array([number]))

    assert same(of(0.3), of(0.1 + 0.2), Tolerance(1e-9))
    assert not same(of(0.3), of(0.4), Tolerance(1e-9))


class Tally(mapreduce.Job):
    def reducer(self, key, values):
        yield key, sum(values)


def test_keys_that_are_equal_meet_in_one_reducer(on):
    noon = dt.datetime(2020, 1, 1, 12, tzinfo=dt.UTC)
    twins = [Decimal(1), Fraction(1), 1.0, b"ab", noon, noon.astimezone(dt.timezone(dt.timedelta(hours=3)))]
    keys = [*samples(), *samples(), *twins]
    counted = [*mapreduce.run(Tally(), [(key, 1) for key in keys], **on(2))]
    assert sum(count for _, count in counted) == len(keys)
    assert all(count == keys.count(key) for key, count in counted)


def test_keys_are_in_the_order_of_their_class():
    days = [dt.date(2019, 12, 31), dt.date(2020, 1, 1)]
    for keys in (days, [Cell(1, 9), Cell(2)], [Fraction(1, 3), Decimal("0.4"), 0.5]):
        assert sorted([*keys[1:], keys[0]], key=form_of) == keys


def test_a_kind_tells_its_declaration():
    kind = kind_of(dict[bsp.VertexId, tuple[Cell | None, ...]])
    assert (kind.name, kind.declared) == ("object", "dict[VertexId, tuple[Cell | None, ...]]")
    assert kind_of(np.ndarray).declared == "np.ndarray"
