import csv
import json
import math
import os

import numpy as np
import pandas as pd
import polars as pl
import pytest

from bsp import InputError
from bsp.io.writing.tables import check_writable, to_arrow, to_pandas, write_table


def objects(*items):
    return np.fromiter(items, object)


def rows_of(path, delimiter=","):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=delimiter))


TABLE = {
    "vertex": objects("a,b", 'é"\n'),
    "distance": np.array([0.1 + 0.2, math.inf]),
    "parent": objects(None, 2**62 + 1),
    "seen": np.array([True, False]),
    "near": objects({2, 1}, np.array([3])),
}
AS_TEXT = [
    list(TABLE),
    ["a,b", "0.30000000000000004", "", "true", "[1, 2]"],
    ['é"\n', "inf", str(2**62 + 1), "false", "[3]"],
]


@pytest.mark.parametrize(("name", "delimiter"), [("t.csv", ","), ("t.TSV", "\t")])
def test_delimited_text_holds_every_value(tmp_path, name, delimiter):
    write_table(TABLE, tmp_path / name)
    assert rows_of(tmp_path / name, delimiter) == AS_TEXT


def test_standard_output_is_csv(capsys):
    write_table(TABLE, None)
    assert list(csv.reader(capsys.readouterr().out.splitlines(keepends=True))) == AS_TEXT


def test_json_lines_are_strict_json(tmp_path):
    write_table(TABLE, tmp_path / "t.jsonl")
    rows = [
        json.loads(line, parse_constant=pytest.fail)
        for line in (tmp_path / "t.jsonl").read_bytes().splitlines()
    ]
    assert [list(row.values()) for row in rows] == [
        ["a,b", 0.1 + 0.2, None, True, [1, 2]],
        ['é"\n', "inf", 2**62 + 1, False, [3]],
    ]


def test_parquet_arrow_and_pandas_keep_the_types(tmp_path):
    write_table(TABLE, tmp_path / "t.parquet")
    expected = [("a,b", 0.1 + 0.2, None, True, [1, 2]), ('é"\n', math.inf, 2**62 + 1, False, [3])]
    assert pl.read_parquet(tmp_path / "t.parquet").rows() == expected
    assert to_pandas(TABLE)["parent"].tolist() == [pd.NA, 2**62 + 1]
    assert to_arrow({"mixed": objects(1, "a", {"k": 2})})["mixed"].to_pylist() == ["1", '"a"', '{"k": 2}']


@pytest.mark.parametrize("dtype", [np.int64, np.float64])
def test_many_numbers_keep_every_bit(tmp_path, dtype):
    numbers = np.random.default_rng(0).integers(-(2**62), 2**62, 300_000).view(dtype)
    numbers = numbers[~np.isnan(numbers)]
    write_table({"n": numbers}, tmp_path / "t.csv")
    assert np.array_equal(pl.read_csv(tmp_path / "t.csv")["n"].to_numpy(), numbers)


def test_formulas_are_guarded_and_numbers_are_not(tmp_path, caplog):
    formulas, harmless = ["=1+1", "+a", "-2+3", "@x", "\t=1", " =1"], ["-5", "-1.5e3", "a=b", "x;=1"]
    table = {"vertex": objects(*formulas, *harmless), "value": np.full(10, -1.5)}
    write_table(table, tmp_path / "t.csv")
    assert rows_of(tmp_path / "t.csv")[1:] == [
        [name, "-1.5"] for name in ["'" + f for f in formulas] + harmless
    ]
    assert len(caplog.messages) == 1
    assert "--raw-names" in caplog.text

    write_table(table, tmp_path / "raw.csv", raw_names=True)
    write_table(table, tmp_path / "t.jsonl")
    write_table(table, tmp_path / "t.parquet")
    assert [row[0] for row in rows_of(tmp_path / "raw.csv")[1:]] == formulas + harmless
    for frame in (pl.read_ndjson(tmp_path / "t.jsonl"), pl.read_parquet(tmp_path / "t.parquet")):
        assert frame["vertex"].to_list() == formulas + harmless


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    class Interrupting:
        def __str__(self):
            raise KeyboardInterrupt

    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_table({"value": objects(Interrupting())}, tmp_path / "t.csv")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"t.csv": "old"}


def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path):
    (tmp_path / "t.csv").touch(0o600)
    (tmp_path / "link.csv").symlink_to("t.csv")
    write_table({"n": np.array([1])}, tmp_path / "link.csv")
    assert ((tmp_path / "t.csv").read_text(), os.stat(tmp_path / "t.csv").st_mode & 0o777) == (
        "n\n1\n",
        0o600,
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("none/t.csv", "no folder"),
        ("t.xlsx", ".parquet"),
        (".", "a folder"),
        ("t" * 300 + ".csv", "too long"),
    ],
)
def test_an_unwritable_path_is_refused_beforehand(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)
    assert list(tmp_path.iterdir()) == []
