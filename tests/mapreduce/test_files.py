import bz2
import csv
import gzip
import json
import lzma
import random

import pyarrow as pa
import pytest
from pyarrow import parquet

import bsp
from bsp import mapreduce


class Copy(mapreduce.Job):
    def mapper(self, key, value):
        yield key, value


def values(records, **options):
    return [value for _, value in mapreduce.run(Copy(), records, **options)]


@pytest.mark.parametrize("seed", range(12))
def test_each_line_is_read_once_wherever_the_file_is_cut(tmp_path, seed):
    rng = random.Random(seed)
    lines = ["".join(rng.choices("aé語 \x0c", k=rng.choice([0, 0, 1, 3, 40]))) for _ in range(30)] + ["last"]
    if seed % 4 == 3:
        lines[7] = "x" * rng.randrange(16_380, 40_000)
    end, path = ["\n", "\r\n", "\r"][seed % 3], tmp_path / "lines.txt"
    path.write_bytes((end.join(lines) + end * (seed % 2)).encode(rng.choice(["utf-8", "utf-8-sig"])))
    for buckets in (1, 2, 7, 150):
        assert values(mapreduce.text(path), buckets=buckets) == lines


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "cp1252"])
def test_text_is_read_however_it_was_saved(tmp_path, encoding, pack):
    lines = [f"café number {number} in Zürich" for number in range(50)]
    (tmp_path / "text").write_bytes(pack("\r\n".join(lines).encode(encoding)))
    assert values(mapreduce.text(tmp_path / "text")) == lines


def test_folders_and_globs_are_read_in_order_with_the_files_name_as_key(on, tmp_path, monkeypatch):
    arguments = on(2)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "books/old").mkdir(parents=True)
    for name in ("b.md", "a.txt", "old/c.txt", ".DS_Store", "_SUCCESS"):
        (tmp_path / "books" / name).write_text(name)
    (tmp_path / "books/empty.txt").touch()
    expected = [(f"books/{name}", name) for name in ("a.txt", "b.md", "old/c.txt")]
    assert list(mapreduce.run(Copy(), mapreduce.text("books"), **arguments)) == expected
    assert values(mapreduce.text("books/**/*.txt")) == ["a.txt", "old/c.txt"]


@pytest.mark.parametrize("path", ["books", "books/*", "books/**", "books/**/*", "books/**/*.txt", "**/?.txt"])
def test_linked_subfolders_are_read_and_no_folder_twice(tmp_path, monkeypatch, path):
    for name in ("home/books/old/a.txt", "disk/b.txt", "home/private.md"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
    monkeypatch.chdir(tmp_path / "home")
    for link, target in {"new": "../../disk", "latest": "old", "up": "..", "old/loop": ".."}.items():
        (tmp_path / "home/books" / link).symlink_to(target)
    assert sorted(mapreduce.run(Copy(), mapreduce.text(path))) == [
        ("books/new/b.txt", "disk/b.txt"),
        ("books/old/a.txt", "home/books/old/a.txt"),
    ]


def test_a_link_that_leads_nowhere_is_refused(tmp_path):
    (tmp_path / "a.txt").write_text("a")
    (tmp_path / "more").symlink_to("unmounted")
    with pytest.raises(bsp.InputError, match="more: it is a link to unmounted"):
        mapreduce.text(tmp_path)


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_every_stream_of_a_file_is_read_or_it_is_refused(tmp_path, pack):
    (tmp_path / "padded").write_bytes(pack(b"a\n") + bytes(4) + pack(b"b\n"))
    assert values(mapreduce.text(tmp_path / "padded")) == ["a", "b"]
    (tmp_path / "damaged").write_bytes(pack(b"a\n") + b"?" + pack(b"b\n")[1:])
    with pytest.raises(bsp.InputError, match="cut off or damaged"):
        values(mapreduce.text(tmp_path / "damaged"))


def test_parquet_files_that_were_joined_are_refused(tmp_path):
    with open(tmp_path / "joined", "wb") as file:
        for number in (1, 2):
            parquet.write_table(pa.table({"n": [number]}), tmp_path / "part")
            file.write((tmp_path / "part").read_bytes())
    with pytest.raises(bsp.InputError, match="apart in a folder"):
        values(mapreduce.parquet(tmp_path / "joined"))


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("above", ["", "Sales in May\r\n\r\n"])
def test_csv_rows_are_dicts(tmp_path, delimiter, above):
    rows = [{"name": name, "note": note} for name in ("#a", "b,c", "007") for note in ('two\nlines, "q"', "")]
    with open(tmp_path / "rows.csv", "w", newline="", encoding="utf-8-sig") as file:
        file.write(above)
        csv.writer(file, delimiter=delimiter).writerows([["name", "note"], *(row.values() for row in rows)])
    assert values(mapreduce.csv(tmp_path / "rows.csv")) == rows


def test_spaces_around_a_cell_count_only_inside_quotes(tmp_path):
    (tmp_path / "rows.csv").write_text('a , b\n x y , " z "\n')
    assert values(mapreduce.csv(tmp_path / "rows.csv")) == [{"a": "x y", "b": " z "}]


def test_json_lines_and_parquet_are_read_once_from_any_buckets(tmp_path):
    rows = [{"n": number, "tags": ["a"] * (number % 3)} for number in range(100)]
    (tmp_path / "rows.jsonl").write_text("\n\n".join(map(json.dumps, rows)))
    parquet.write_table(pa.Table.from_pylist(rows), tmp_path / "rows.parquet", row_group_size=9)
    for buckets in (1, 5, 40):
        assert values(mapreduce.jsonl(tmp_path / "rows.jsonl"), buckets=buckets) == rows
        assert values(mapreduce.parquet(tmp_path / "rows.parquet"), buckets=buckets) == rows


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (mapreduce.text, b"fine\n" * 99 + b"a\0b\n", "bad, line 100: this is not text"),
        (mapreduce.text, gzip.compress(b"fine\n" * 99)[:-9], "bad: the gzip archive is cut off"),
        (mapreduce.jsonl, b"{}\n" * 99 + b"{oops\n", "bad, line 100: '{oops' is not JSON"),
        (mapreduce.jsonl, b"[" * 100_000, "bad, line 1: .* is not JSON"),
        (mapreduce.csv, b"a,b\n1,2\n3,4\n5\n", "bad, line 4: the row has 1 cells"),
        (mapreduce.csv, b'a,b\n1,2\n3,"4\n5,6\n', "bad, line 3: a quote is never closed"),
        (mapreduce.csv, b"a,a\n1,2\n", "bad, line 1: the header has the column 'a' twice"),
        (mapreduce.parquet, b"a,b\n", "bad: this is not Parquet"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, monkeypatch, reader, content, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(bsp.InputError, match=f"^{message}"):
        values(reader("bad"))


@pytest.mark.parametrize(
    ("name", "message"), [("x", "no such file"), ("*.x", "no file matches"), ("", "no files")]
)
def test_a_path_without_files_is_refused(tmp_path, name, message):
    with pytest.raises(bsp.InputError, match=message):
        mapreduce.text(tmp_path / name)


def test_each_output_format_reads_back_with_another_library(on, tmp_path):
    pairs = [(f'{number}\t"é",\n', number) for number in range(300)]
    for extension in ("tsv", "csv", "jsonl", "parquet"):
        out = mapreduce.run(Copy(), pairs, output=tmp_path / f"out.{extension}", **on(2))
    as_text, as_dicts = [[k, str(v)] for k, v in pairs], [{"key": k, "value": v} for k, v in pairs]
    with open(tmp_path / "out.tsv", newline="") as tabs, open(tmp_path / "out.csv", newline="") as commas:
        assert list(csv.reader(tabs, delimiter="\t")) == as_text
        assert list(csv.reader(commas)) == [["key", "value"], *as_text]
    assert [*map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())] == as_dicts
    assert parquet.read_table(tmp_path / "out.parquet").to_pylist() == as_dicts
    assert len(list(tmp_path.iterdir())) == 4
    with pytest.raises(bsp.InputError, match="not in memory"):
        list(out)


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        ([], []),
        ([None, 1, 2.5], [None, 1.0, 2.5]),
        ([1, "a", {2: 3}], ["1", '"a"', '{"2": 3}']),
        ([{2, 1}], [[1, 2]]),
        ([2**60 + 1, 0.5], [str(2**60 + 1), "0.5"]),
        (["\ud800"], ['"\\ud800"']),
    ],
)
def test_a_parquet_column_has_one_type_for_all_buckets(tmp_path, items, expected):
    mapreduce.run(Copy(), [("x" * 600_000, item) for item in items], output=tmp_path / "out.parquet")
    assert parquet.read_table(tmp_path / "out.parquet")["value"].to_pylist() == expected


def test_a_note_that_every_task_has_is_logged_once_on_the_master(on, tmp_path, caplog):
    mapreduce.run(Copy(), [(f"=A{number}", 0) for number in range(500)], output=tmp_path / "out.tsv", **on(2))
    (note,) = caplog.messages
    assert "such as '=A0'" in note


def test_a_failed_run_leaves_the_old_output_and_nothing_else(tmp_path):
    (tmp_path / "in.jsonl").write_text("{oops")
    (tmp_path / "out.tsv").write_text("old")
    with pytest.raises(bsp.InputError):
        mapreduce.run(Copy(), mapreduce.jsonl(tmp_path / "in.jsonl"), output=tmp_path / "out.tsv")
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {
        "in.jsonl": "{oops",
        "out.tsv": "old",
    }
