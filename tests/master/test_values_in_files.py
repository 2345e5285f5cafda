"""Vectors, lists and the user's own classes, written as results and read back as values."""

import datetime as dt
import enum
import json
from collections import deque
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest
from numpy.typing import NDArray
from pyarrow import feather, parquet

import bsp
from bsp import mapreduce

FORMATS = ["csv", "jsonl", "parquet"]
PATH = bsp.Graph.from_edges([0, 1], [1, 2])


def kept(declared, graph, **options):
    class Keep(bsp.VertexProgram[declared, int]):
        def compute(self, vertex, messages):
            vertex.vote_to_halt()

    return bsp.run(Keep(), graph, compile=False, **options or {"workers": 0})


def read(vertices):
    (edges := vertices.with_name("edges.txt")).write_text("0 1\n1 2\n")
    return bsp.read_graph(edges, vertices=vertices)


def written(values, path):
    kept(object, PATH.with_values(dict(enumerate(values)))).write(path)
    return path


def test_a_matrix_gives_each_vertex_a_row_in_the_declared_type(on):
    matrix = np.random.default_rng(1).random((40, 3), np.float32)
    ring = range(40), [*range(1, 40), 0]
    given = matrix.copy()
    graphs = [bsp.Graph.from_edges(*ring, values=given), bsp.Graph.from_edges(*ring).with_values(given)]
    graphs += [bsp.Graph.from_edges(*ring, vertices=range(39, -1, -1), values=given[::-1])]
    given[:] = 0
    for graph in graphs:
        np.testing.assert_array_equal(kept(np.ndarray, graph, **on(2)).to_numpy(), matrix, strict=True)
        assert kept(list[float], graph)[7] == matrix[7].tolist()
        assert type(kept(object, graph)[7]) is np.ndarray
    with pytest.raises(bsp.InputError, match="3 vertices but 40 rows"):
        PATH.with_values(matrix)


def test_python_objects_are_not_converted():
    assert kept(np.ndarray, PATH.with_values({0: [1]}))[0] == [1]
    assert type(kept(list, PATH.with_values({0: np.ones(1)}))[0]) is np.ndarray


@pytest.mark.parametrize("listed", [pa.list_, pa.large_list, lambda item: pa.list_(item, 2)])
@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
def test_list_columns_become_arrays_or_lists(tmp_path, listed, write):
    rows = [[1, 2], [3, 4], None] if write is feather.write_feather else [[1, 2], [3, 4], [5, 6]]
    column = pa.array([[9, 9], *rows], listed(pa.uint8()))[1:]
    write(pa.table({"id": [0, 1, 2], "x": column}), tmp_path / "values")
    for graph in (read(tmp_path / "values"), PATH.with_values(column)):
        np.testing.assert_array_equal(kept(np.ndarray, graph)[1], np.array([3, 4], np.uint8), strict=True)
        assert [*kept(list[int], graph).values] == [*kept(object, graph).values] == rows


ARRAYS = {
    "ragged": [np.array([1.0, np.inf]), np.array([]), np.array([0.1])],
    "narrow": [np.arange(3, dtype=np.float32)] * 3,
    "bools": [np.array([True, False]), None, np.array([False])],
    "wide": [np.array([2**64 - 1, 1], np.uint64), np.array([1, 2], np.uint64)],
    "matrices": [np.arange(6).reshape(2, 3), np.arange(3).reshape(1, 3)],
}


@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize("case", ARRAYS)
def test_arrays_come_back_from_a_file(tmp_path, extension, case):
    arrays = ARRAYS[case]
    graph = read(written(arrays, tmp_path / f"out.{extension}"))
    ways = [NDArray[arrays[0].dtype.type], np.ndarray] + [object] * (extension == "parquet")
    for declared in ways:
        for got, given in zip(kept(declared, graph).values, arrays, strict=False):
            keeps_dtype = case != "narrow" or extension == "parquet" or declared is ways[0]
            np.testing.assert_array_equal(got, given, strict=keeps_dtype)
    assert kept(list[float], graph)[0] == arrays[0].tolist()


def test_vectors_fill_the_fields_of_a_named_tuple(tmp_path):
    class State(NamedTuple):
        features: np.ndarray
        seen: list

    rows = [{"id": 0, "features": [1, 2], "seen": [1]}, {"id": 1, "features": [0.5, 2], "seen": []}]
    (path := tmp_path / "values.jsonl").write_text("\n".join(map(json.dumps, rows)))
    features, seen = kept(State, read(path))[0]
    assert (features.dtype, seen) == (np.float64, [1])
    path.write_text('{"id": 1, "features": [[1], [1, 2]]}')
    with pytest.raises(bsp.InputError, match=r"features value of the vertex 1 .* differ in length"):
        kept(State, read(path))


def test_to_numpy_stacks_what_has_one_length():
    class Pair(NamedTuple):
        a: float
        b: int

    assert kept(list, PATH.with_values(np.eye(3))).to_numpy().tolist() == np.eye(3).tolist()
    assert kept(float, PATH).to_numpy().shape == (3,)
    assert kept(Pair, PATH).to_numpy().shape == (3, 2)
    with pytest.raises(bsp.InputError, match=r"vertex 0 has \[1\], and 1 has None"):
        kept(list, PATH.with_values({0: [1]})).to_numpy()


class Status(enum.IntEnum):
    OPEN = 1
    SHUT = 2


@dataclass
class Ticket:
    status: Status
    due: dt.date
    tags: set[str] = field(default_factory=set)


TICKET = Ticket(Status.SHUT, dt.date(2020, 1, 2), {"b", "a"})
TEXTS = [
    (Status.OPEN, "OPEN"),
    (TICKET, {"status": "SHUT", "due": "2020-01-02", "tags": ["a", "b"]}),
    (dt.datetime(2020, 1, 2, 3, tzinfo=ZoneInfo("Europe/Oslo")), "2020-01-02T03:00:00+01:00"),
    (dt.time(1, 2, tzinfo=dt.UTC), "01:02:00+00:00"),
    (dt.timedelta(1, 3600.5), "P1DT1H0.5S"),
    (dt.timedelta(seconds=-10), "-PT10S"),
    (Decimal("1.25"), "1.25"),
    (Fraction(1, 3), "1/3"),
    (deque([1, 2]), [1, 2]),
]


@pytest.mark.parametrize(("value", "text"), TEXTS)
def test_other_plain_data_comes_back_as_declared(tmp_path, value, text):
    for extension in FORMATS:
        got = kept(type(value), read(written([value] * 3, tmp_path / f"out.{extension}")))[1]
        assert (type(got), got) == (type(value), value)
    assert json.loads((tmp_path / "out.jsonl").read_text().splitlines()[0])["value"] == text


def test_columns_fill_a_dataclass_by_name(tmp_path):
    (path := tmp_path / "values.csv").write_text("id,due,status\n0,2020-01-02,OPEN\n")
    assert kept(Ticket, read(path)).to_dict() == {0: Ticket(Status.OPEN, TICKET.due), 1: None, 2: None}
    path.write_text("id,due,status\n0,2020-01-02,AJAR\n")
    with pytest.raises(bsp.InputError, match=r"vertex 0 .*'AJAR' is not a valid Status"):
        kept(Ticket, read(path))


def test_tables_and_the_report_show_names_and_fields(tmp_path):
    result = kept(Ticket, PATH.with_values({0: TICKET}))
    fields = {"status": "SHUT", "due": TICKET.due}
    assert result.to_arrow()["value"].to_pylist() == [fields | {"tags": ["a", "b"]}, None, None]
    assert result.to_pandas()["value"][0] == fields | {"tags": TICKET.tags}
    assert "(status=SHUT, due=2020-01-02, " in repr(result)
    result.report(tmp_path / "report.html")


def test_dates_that_arrow_would_change_are_written_as_json():
    mixed = kept(object, PATH.with_values({0: TICKET.due, 1: dt.datetime(2020, 1, 2, 3)}))
    assert mixed.to_arrow()["value"].to_pylist() == ['"2020-01-02"', '"2020-01-02T03:00:00"', None]


def test_a_job_writes_them_too(tmp_path):
    class Copy(mapreduce.Job):
        def mapper(self, key, value):
            yield key, value

    for name in ("out.parquet", "out.txt"):
        mapreduce.run(Copy(), [(Status.OPEN, TICKET)], output=tmp_path / name)
    assert parquet.read_table(tmp_path / "out.parquet").to_pylist()[0]["value"]["due"] == TICKET.due
    assert (tmp_path / "out.txt").read_text().startswith('OPEN\t{"status": "SHUT"')
