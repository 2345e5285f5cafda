"""Edge columns from every reader that has columns, into the fields of a program and back to files."""

import contextlib
import datetime
import enum
import json
import random
import subprocess
import sys
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

import bsp
from bsp.graph.graph import data_of
from bsp.graph.parsing import bulk, rows
from bsp.master.loading import scattered

LATE = 2**62 + 1


class Transfer(NamedTuple):
    time: int
    amount: float
    kind: str
    visits: int = 0


TABLE = {
    "source": [1, 1, 2],
    "target": [2, 3, 3],
    "time": [LATE, -4, 0],
    "amount": [0.1, 2.0, 1e300],
    "kind": ["wire", "007", "a b"],
    "other": [7, 8, 9],
}
RECORDS = [dict(zip(TABLE, row, strict=True)) for row in zip(*TABLE.values(), strict=True)]
EXPECTED = [Transfer(each["time"], each["amount"], each["kind"]) for each in RECORDS]


def reader_of(data_type):
    class Collect(bsp.VertexProgram[list, int, data_type]):
        def compute(self, vertex, messages):
            vertex.value = [tuple(edge.data) for edge in vertex.edges]
            vertex.vote_to_halt()

    return Collect()


def data_in(graph, data_type=Transfer, **options):
    result = bsp.run(reader_of(data_type), graph, compile=False, **options)
    return [each for own in result.to_dict().values() for each in own]


def network():
    return nx.from_pandas_edgelist(pd.DataFrame(TABLE), edge_attr=True, create_using=nx.DiGraph)


WRITERS = {
    "g.csv": lambda path: pd.DataFrame(TABLE).to_csv(path, index=False),
    "g.tsv": lambda path: pd.DataFrame(TABLE).to_csv(path, index=False, sep="\t"),
    "german.csv": lambda path: pd.DataFrame(TABLE).to_csv(path, index=False, sep=";", decimal=","),
    "g.parquet": lambda path: parquet.write_table(pa.table(TABLE), path),
    "g.arrow": lambda path: feather.write_feather(pa.table(TABLE), path),
    "g.jsonl": lambda path: path.write_text("\n".join(map(json.dumps, RECORDS))),
    "g.gml": lambda path: nx.write_gml(network(), path),
    "g.graphml": lambda path: nx.write_graphml(network(), path),
    "g.edgelist": lambda path: nx.write_edgelist(network(), path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_fills_fields_exactly(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    assert repr(data_in(path)) == repr([*map(tuple, EXPECTED)])
    assert data_in(bsp.read_graph(path, edge_columns=True)) == EXPECTED
    some = bsp.read_graph(path, edge_columns=["time", "amount", "kind"])
    assert [*data_of(some).edge_table.columns] == ["time", "amount", "kind"]
    with pytest.raises(bsp.InputError, match=r"Transfer\.time needs the column 'time', which was not kept"):
        data_in(bsp.read_graph(path))
    with pytest.raises(bsp.InputError, match=r"no column 'tme' \(did you mean 'time'"):
        bsp.read_graph(path, edge_columns=["tme"])


@pytest.mark.parametrize(
    "make",
    [
        lambda **keep: bsp.Graph.from_pandas(pd.DataFrame(TABLE), **keep),
        lambda **keep: bsp.Graph.from_arrow(pa.table(TABLE), **keep),
        lambda **keep: bsp.Graph.from_networkx(network(), **keep),
    ],
)
def test_a_library_fills_fields_exactly(make):
    class Other(NamedTuple):
        other: int = 0

    assert data_in(make(edge_columns=True).with_values({1: 0}), Transfer) == EXPECTED
    with pytest.raises(bsp.InputError, match="'other', which was not kept"):
        data_in(make(edge_columns=["time"]), Other)


def test_a_field_without_a_default_needs_a_column():
    graph = bsp.Graph.from_edges([1], [2], edge_data={"times": [1]})
    with pytest.raises(bsp.InputError, match=r"Transfer\.time has no default, and there is no column 'time'"):
        data_in(graph)
    with pytest.raises(bsp.InputError, match=r"1 sources but 2 items in edge_data\['time'\]"):
        bsp.Graph.from_edges([1], [2], edge_data={"time": [1, 2]})


class Colour(enum.Enum):
    RED = "r"


class Place(NamedTuple):
    x: float
    y: int = 1


def field_from(annotation, cells, tmp_path=None):
    if tmp_path is None:
        graph = bsp.Graph.from_edges([1] * len(cells), [2] * len(cells), edge_data={"cell": cells})
    else:
        pd.DataFrame({"source": 1, "target": 2, "cell": cells}).to_csv(tmp_path / "g.csv", index=False)
        graph = bsp.read_graph(tmp_path / "g.csv", edge_columns=True, weight_column="none")
    found = []

    class Collect(bsp.VertexProgram[int, int, NamedTuple("Data", [("cell", annotation)])]):
        def compute(self, vertex, messages):
            found.extend(edge.data.cell for edge in vertex.edges)
            vertex.vote_to_halt()

    bsp.run(Collect(), graph, workers=0)
    return found


DAY = datetime.datetime(2020, 1, 2)


@pytest.mark.parametrize(
    ("annotation", "cells", "expected"),
    [
        (int, ["3.0", "+4"], [3, 4]),
        (int | None, [str(LATE), ""], [LATE, None]),
        (str, ["", "1"], ["", "1"]),
        (str | None, ["", "x"], [None, "x"]),
        (bool, ["True", "0"], [True, False]),
        (object, ["1", "2"], [1, 2]),
        (list[int], ["[1, 2]", "[]"], [[1, 2], []]),
        (dict[str, float], ["{'a': 1}"], [{"a": 1.0}]),
        (Place, ['{"x": 2}'], [Place(2.0)]),
        (np.float32, ["0.5"], [np.float32(0.5)]),
        (Colour, ["r", "RED"], [Colour.RED] * 2),
        (datetime.date, ["2020-01-02"], [DAY.date()]),
    ],
)
def test_text_is_parsed_as_its_field_says(tmp_path, annotation, cells, expected):
    assert repr(field_from(annotation, cells, tmp_path)) == repr(expected)


@pytest.mark.parametrize(
    ("annotation", "cells", "expected"),
    [
        (int | None, pd.Series([LATE, None], dtype="Int64"), [LATE, None]),
        (int | None, pa.array([LATE, None]), [LATE, None]),
        (int, np.array([2.0]), [2]),
        (float, np.array([2], np.uint8), [2.0]),
        (tuple[float, ...], np.eye(2), [(1.0, 0.0), (0.0, 1.0)]),
        (set[int], pa.array([[1], []]), [{1}, set()]),
        (datetime.datetime | None, pd.Series([DAY, None]), [DAY, None]),
        (datetime.date, np.array([DAY], "M8[ns]"), [DAY.date()]),
        (datetime.datetime, pa.array([DAY], pa.timestamp("ns")), [DAY]),
    ],
)
def test_typed_cells_are_converted_without_loss(annotation, cells, expected):
    assert repr(field_from(annotation, cells)) == repr(expected)


@pytest.mark.parametrize(
    ("annotation", "cells", "cause"),
    [
        (int, [1, 2.5], "not a whole number"),
        (int, [1, 2**63], "does not fit in 64 bits"),
        (int, [1.0, 1e18], "may have been rounded"),
        (int, [1, None], "it is empty"),
        (float, [1, LATE], "would round it"),
        (bool, [1, 2], "expected bool"),
        (str, ["a", 2], "of type int"),
        (bsp.VertexId, [1, 5], "the vertex 5 is not in the graph"),
        (datetime.datetime, np.array([0, 1], "M8[ns]"), "nanoseconds"),
    ],
)
def test_a_cell_that_does_not_fit_is_named(annotation, cells, cause):
    with pytest.raises(bsp.InputError, match=f"column 'cell', row 2: .* the field Data.cell: .*{cause}"):
        field_from(annotation, cells)


@pytest.mark.parametrize("extension", ["csv", "tsv", "parquet", "jsonl", "txt"])
def test_a_written_graph_has_its_columns(tmp_path, extension):
    WRITERS["g.csv"](tmp_path / "in.csv")
    bsp.read_graph(tmp_path / "in.csv", edge_columns=True).write(path := tmp_path / f"out.{extension}")
    assert data_in(path) == EXPECTED


@pytest.mark.parametrize("extension", ["csv", "parquet", "jsonl"])
def test_columns_of_any_plain_type_come_back_from_a_file(tmp_path, extension):
    class Data(NamedTuple):
        type: str
        weight: int
        path: list[int]
        day: datetime.date
        gap: int | None

    expected = [Data("=A1", 5, [1, 2], DAY.date(), LATE), Data('-"x",y', 6, [], DAY.date(), None)]
    columns = dict(zip(Data._fields, zip(*expected, strict=True), strict=True))
    bsp.Graph.from_edges([1, 3], [2, 4], directed=False, edge_data=columns).write(tmp_path / f"g.{extension}")
    assert data_in(tmp_path / f"g.{extension}", Data)[::2] == expected
    assert not bsp.read_graph(tmp_path / f"g.{extension}").directed


def test_workers_are_sent_the_classes_of_fields(on):
    class Local(enum.Enum):
        A = 1

    graph = bsp.Graph.from_edges([1, 2], [2, 1], edge_data={"cell": ["A", 1]})
    assert data_in(graph, NamedTuple("Data", [("cell", Local)]), **on(3)) == [(Local.A,)] * 2


class Routed(NamedTuple):
    time: int
    weight: float
    kind: str
    via: bsp.VertexId


def many(count=600):
    numbers = np.arange(count)
    names = np.array([f"v{n}" for n in range(count)])
    ends = {"source": names[numbers // 7], "target": names[numbers % 50]}
    data = {
        "time": LATE + numbers,
        "weight": numbers / 8,
        "kind": names[numbers % 3],
        "via": names[numbers % 9],
    }
    return pd.DataFrame(ends | data | {"unread": "x"})


def test_arrow_parses_a_column_that_is_both_the_weight_and_a_field(tmp_path, monkeypatch):
    many().to_csv(path := tmp_path / "g.csv", index=False)
    expected, parsed, parse = data_in(path, Routed), [], bulk.parse
    monkeypatch.setattr(rows, "BULK_BYTES", 0)
    monkeypatch.setattr(bulk, "parse", lambda *given: parsed.append(parse(*given)) or parsed[-1])
    assert data_in(path, Routed) == data_in(bsp.read_graph(path, edge_columns=True), Routed) == expected
    assert [len(columns) for columns in parsed] == [7, 8]


@pytest.mark.parametrize("extension", ["csv", "parquet"])
def test_workers_read_the_columns_of_their_own_splits(on, tmp_path, monkeypatch, caplog, extension):
    def write(frame):
        if extension == "csv":
            return frame.to_csv(path, index=False)
        return frame.to_parquet(path, row_group_size=50)

    path, frame = tmp_path / f"g.{extension}", many()
    write(frame)
    expected = data_in(path, Routed)
    monkeypatch.setattr(scattered, "WORTH_SPLITTING_BYTES", 1)
    result = bsp.run(reader_of(Routed), path, **on(3), compile=False)
    assert [each for own in result.to_dict().values() for each in own] == expected
    assert [*data_of(result.graph).edge_table.columns] == [*Routed._fields]
    assert "the master reads" not in caplog.text
    with pytest.raises(bsp.InputError, match="there is no column 'amount'"):
        data_in(path, **on(3))
    frame.loc[[410, 590], "via"] = "nobody"
    write(frame)
    with pytest.raises(bsp.InputError, match="column 'via', row 411: 'nobody'"):
        data_in(path, Routed, **on(3))


def test_a_compiled_run_on_splits_changes_the_graph_and_keeps_its_columns(on, tmp_path, monkeypatch):
    class Prune(bsp.VertexProgram[int, int, Routed]):
        def compute(self, vertex, messages):
            for edge in vertex.edges:
                if edge.data.kind == "v1":
                    vertex.remove_edge(edge.target)
                elif edge.data.kind == "v2":
                    vertex.add_edge(edge.data.via)
            vertex.vote_to_halt()

    many().to_csv(path := tmp_path / "g.csv", index=False)
    expected = data_in(bsp.run(Prune(), path, compile=False).graph, Routed)
    assert {kind for _, _, kind, _ in expected} == {"v0", "v2", ""}
    monkeypatch.setattr(scattered, "WORTH_SPLITTING_BYTES", 1)
    assert data_in(bsp.run(Prune(), path, compile=True, **on(3)).graph, Routed) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith(("parquet", "arrow"))])
def test_a_damaged_file_gives_only_input_errors(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    rng, whole = random.Random(0), path.read_bytes()
    for _ in range(60):
        damaged = bytearray(whole)
        for _ in range(2):
            at = rng.randrange(len(damaged))
            damaged[at : at + rng.randrange(4)] = rng.choice(
                [b"", b",", b'"', b"[", b"e9", b"\n", b"\xff", b"{"]
            )
        path.write_bytes(damaged)
        with contextlib.suppress(bsp.InputError):
            data_in(path)
        with contextlib.suppress(bsp.InputError):
            bsp.read_graph(path, edge_columns=True).write(tmp_path / "out.parquet")


@pytest.mark.parametrize("flags", [[], ["--via-mapreduce"]])
def test_the_command_reads_the_columns_that_a_program_names(tmp_path, flags):
    WRITERS["g.csv"](tmp_path / "g.csv")
    (tmp_path / "latest.py").write_text(
        "import bsp, typing\n"
        "class Data(typing.NamedTuple):\n"
        "    time: int\n"
        "class Latest(bsp.VertexProgram[int, int, Data]):\n"
        "    def compute(self, vertex, messages):\n"
        "        vertex.value = max([0] + [edge.data.time for edge in vertex.edges])\n"
        "        vertex.vote_to_halt()\n"
    )
    command = [sys.executable, "-m", "bsp", "run", "latest.py", "g.csv", *flags]
    assert f"\n1,{LATE}\n" in subprocess.check_output(command, cwd=tmp_path, text=True)
