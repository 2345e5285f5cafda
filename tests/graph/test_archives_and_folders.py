import bz2
import gzip
import io
import itertools
import lzma
import random
import zipfile

import pandas as pd
import pyarrow as pa
import pytest

import bsp
from tests.graph.contents import edges

EDGES = [(n, n * 7 % 1000) for n in range(1000)]
TEXT = "".join(f"{a} {b}\n" for a, b in EDGES).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped({"g/g.txt": data, "g/README.md": "A graph", "__MACOSX/g/._g.txt": "\0"}),
}


@pytest.mark.parametrize("packing", PACKERS)
def test_an_archive_is_known_by_its_content(read, packing):
    assert edges(read(PACKERS[packing](TEXT))) == EDGES


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz", "zstd"])
def test_archives_that_were_joined_are_read_to_the_end(read, packing):
    assert edges(read(PACKERS[packing](TEXT) * 2)) == EDGES * 2


@pytest.mark.parametrize("packing", PACKERS)
@pytest.mark.parametrize("lost", [1, 4, 500])
def test_a_cut_off_archive_is_refused(refusal, packing, lost):
    assert f"{packing} archive is cut off" in refusal(PACKERS[packing](TEXT)[:-lost])


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz", "zstd"])
def test_damage_to_a_later_stream_never_shortens_the_graph(read, refusal, packing):
    first, later = PACKERS[packing](TEXT), PACKERS[packing](b"7 8\n")
    for at in range(1, len(later)):
        assert f"{packing} archive is cut off" in refusal(first + later[:at])
    for at in range(len(later)):
        damaged = later[:at] + bytes([later[at] ^ 0x80]) + later[at + 1 :]
        try:
            found = edges(read(first + damaged))
        except bsp.InputError:
            continue
        # A zstd frame need have no checksum, so a changed byte of its content may pass.
        assert len(found) == len(EDGES) + 1 if packing == "zstd" else found == [*EDGES, (7, 8)]
    assert "damaged" in refusal(first + b"7 8\n")
    assert "damaged" in refusal(first + bytes(8) + b"7 8\n")


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz"])
@pytest.mark.parametrize("zeros", [4, 512, 200_000])
def test_padding_may_follow_any_stream(read, packing, zeros):
    assert edges(read((PACKERS[packing](TEXT) + bytes(zeros)) * 2)) == EDGES * 2


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz", "zstd"])
def test_streams_of_any_size_may_end_anywhere(read, packing):
    rng = random.Random(0)
    rows = [(rng.randrange(10**9), rng.randrange(10**9)) for _ in range(60_000)]
    text = "".join(f"{a} {b}\n" for a, b in rows).encode()
    cuts = [0, 0, 1, 70_000, 70_000, 1 << 20, len(text), len(text)]
    streams = [PACKERS[packing](text[start:end]) for start, end in itertools.pairwise(cuts)]
    assert edges(read(b"".join(streams))) == rows


def arrow_stream(frame):
    table, buffer = pa.table(frame), io.BytesIO()
    with pa.ipc.new_stream(buffer, table.schema) as writer:
        writer.write(table)
    return buffer.getvalue()


def arrow_file(frame):
    frame.to_feather(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    "write",
    [pd.DataFrame.to_parquet, arrow_stream, arrow_file, lambda frame: zipped({"g.csv": frame.to_csv()})],
    ids=["parquet", "stream", "feather", "zip"],
)
def test_joined_files_that_would_be_read_in_part_are_refused(read, refusal, write):
    first, second = (write(pd.DataFrame({"src": [n], "dst": [n + 1]})) for n in (1, 3))
    assert edges(read(first)) == [(1, 2)]
    assert "apart in a folder" in refusal(first + second)


def test_lz4_is_refused_by_name(refusal):
    assert "an archive other than" in refusal(pa.compress(TEXT, "lz4", asbytes=True))


def test_the_extension_inside_an_archive_counts(read):
    assert edges(read(gzip.compress(b"1 2 3\n"), "g.adjlist.gz")) == [(1, 2), (1, 3)]
    assert edges(read(zipped({"g.adjlist": "1 2 3\n"}), "g.zip")) == [(1, 2), (1, 3)]


def test_what_is_not_an_archive_of_one_graph_is_refused(refusal):
    assert "a.csv, b.csv" in refusal(zipped({"a.csv": TEXT, "b.csv": TEXT}))
    assert "workbook" in refusal(zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}))
    assert "nested" in refusal(gzip.compress(gzip.compress(gzip.compress(gzip.compress(TEXT)))))


def test_parquet_may_be_packed_but_not_cut(read, refusal):
    content = pd.DataFrame({"src": [1], "dst": [2]}).to_parquet()
    assert edges(read(gzip.compress(content))) == [(1, 2)]
    assert "cut off" in refusal(content[:-9])


@pytest.mark.parametrize("later_header", ["", "dst,src\n"])
def test_a_folder_is_its_parts_in_order(save, tmp_path, later_header):
    save("", "g/part-0.csv")
    save("dst,src\n2,1\n", "g/part-1.csv")
    save(gzip.compress(f"{later_header}3,2\n".encode()), "g/part-2.csv.gz")
    for name in ("_SUCCESS", ".part-1.csv.crc", "part-1.csv.md5", "_temporary/part-9.csv", "README"):
        save("8,9\n", f"g/{name}")
    assert edges(bsp.read_graph(tmp_path / "g")) == [(1, 2), (2, 3)]


def test_linked_subfolders_are_read_and_no_folder_twice(save, tmp_path, caplog):
    save("1 2\n", "g/day=1/part-0")
    save("2 3\n", "disk/day=2/part-0")
    save("8 9\n", "disk/other/part-0")
    links = {
        "g/day=2": "../disk/day=2",
        "g/day=3": "day=2",
        "g/current": "day=1",
        "g/up": "..",
        "g/day=1/loop": "..",
        "disk/day=2/back": "../../g",
        "disk/day=2/up": "..",
        "g/_old": "nowhere",
    }
    for link, target in links.items():
        (tmp_path / link).symlink_to(target)
    assert edges(bsp.read_graph(tmp_path / "g")) == [(1, 2), (2, 3)]
    assert "current: skipped" in caplog.text


@pytest.mark.parametrize("target", ["../unmounted", "day=2"])
def test_a_link_that_leads_nowhere_is_refused(save, tmp_path, target):
    save("1 2\n", "g/day=1/part-0.csv")
    (tmp_path / "g/day=2").symlink_to(target)
    with pytest.raises(bsp.InputError, match=f"day=2: it is a link to {target}, which cannot be reached"):
        bsp.read_graph(tmp_path / "g")


def test_a_folder_of_parquet_may_mix_integers_and_names(save, tmp_path):
    save(pd.DataFrame({"src": [1], "dst": [2]}).to_parquet(), "g/day=1/a.parquet")
    save(pd.DataFrame({"dst": ["x"], "src": ["2"]}).to_parquet(), "g/day=2/a.parquet")
    assert edges(bsp.read_graph(tmp_path / "g")) == [("1", "2"), ("2", "x")]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"_SUCCESS": ""}, "no part files"),
        ({"g.e": "1 2\n", "g.v": "1\n"}, "not parts of one kind"),
        ({"part-0": "1 2\n", "part-1": "2 3\n3\n"}, "part-1, line 2"),
        ({"a.csv": "src,dst\n1,2\n", "b.csv": "from,to\n1,2\n"}, "header differs"),
        ({"edges.csv": "src,dst\n1,2\n", "nodes.csv": "id,label\n1,a\n"}, "header differs"),
        ({"a.gr": "p sp 1 0\n", "b.gr": "p sp 1 0\n"}, "no part files; name one"),
    ],
)
def test_a_folder_that_is_not_one_graph_is_refused(save, tmp_path, files, message):
    for name, content in files.items():
        save(content, f"g/{name}")
    with pytest.raises(bsp.InputError, match=message):
        bsp.read_graph(tmp_path / "g")


def test_a_missing_file_suggests_its_neighbour(save, tmp_path):
    save("1 2\n", "roads.csv")
    with pytest.raises(bsp.InputError, match=r"no such file \(did you mean 'roads.csv'"):
        bsp.read_graph(tmp_path / "road.csv")
