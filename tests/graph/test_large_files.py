"""Files of many blocks, which go through Arrow."""

import random
import subprocess
import sys

import numpy as np
import pytest

import bsp
from bsp.graph import numbering
from bsp.graph.parsing import bulk, rows
from bsp.io.reading import files
from tests.graph.contents import edges, vertices

pytestmark = pytest.mark.sweep


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(files, "CHUNK_BYTES", 64)
    monkeypatch.setattr(rows, "BULK_BYTES", 0)
    monkeypatch.setattr(numbering, "_BATCH_BYTES", 200)
    monkeypatch.setattr(numbering, "_FEW_CELLS", 0)


ODD_CELLS = [
    "007",
    "-0",
    "0x1F",
    "+5",
    "1.0",
    "x",
    "é",
    '"q"',
    '" 7"',
    '"a""b"',
    '"a\nb"',
    'a"b',
    '"a"b',
    '""',
    "",
]
ODD_CELLS += [
    "#a",
    "a#",
    "# c",
    "%",
    " 5",
    "5 ",
    "\xa05",
    "a b",
    "a\tb",
    "nan",
    "1e3",
    "1,5",
    str(2**63 - 1),
    str(2**64),
]


@pytest.mark.slow
@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " ", "  ", ", "])
def test_arrow_and_the_line_parser_agree(save, monkeypatch, delimiter):
    def outcome(path):
        try:
            return edges(bsp.read_graph(path))
        except bsp.InputError as error:
            return str(error)

    for seed in range(120):
        rng = random.Random(seed)
        width, prefix = rng.choice([2, 3, 4]), rng.choice(["", "", "v"])
        table = [
            [(prefix if at < 2 else "") + str(rng.randrange(30)) for at in range(width)] for _ in range(40)
        ]
        for _ in range(rng.randrange(3)):
            rng.choice(table[5:])[rng.randrange(width)] = rng.choice(ODD_CELLS)
        lines = [delimiter.join(row) + rng.choice([""] * 30 + [" ", delimiter, "\n"]) for row in table]
        path = save("\n".join(lines))
        with monkeypatch.context() as patch:
            patch.setattr(bulk, "parse", lambda *_: None)
            expected = outcome(path)
        assert outcome(path) == expected, seed


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_characters_line_ends_and_quotes_may_straddle_blocks(read, encoding):
    expected = [(f"a{n}", f"b{n}") for n in range(400)] + [(f"Zoë\n{n}", f"Köln, {n}") for n in range(50)]
    text = "source,target\r\n" + "".join(f'"{a}","{b}"\r\n' for a, b in expected)
    assert edges(read(text.encode(encoding))) == expected


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("spread", [1, 10**6, 10**15])
def test_dense_and_sparse_integers_keep_their_values(read, spread):
    expected = (np.random.default_rng(0).integers(-50, 50, (500, 2)) * spread).tolist()
    graph = read("".join(f"{a} {b}\n" for a, b in expected))
    assert edges(graph) == list(map(tuple, expected))
    assert vertices(graph) == sorted(set(np.ravel(expected).tolist()))


@pytest.mark.usefixtures("small_blocks")
def test_networkx_attributes_are_read_in_bulk_or_not(read):
    dicts = ["{'weight': 2.5}"] * 9 + ["{}", "{'kind': 'a b', 'weight': 4}"]
    graph = read("".join(f"1 2 {attributes}\n" for attributes in dicts * 5))
    assert [weight for _, _, weight in edges(graph)] == ([2.5] * 9 + [1, 4]) * 5


NUMBERS = "".join(f"{n} {n + 1} 1\n" for n in range(250_000))


def test_one_late_name_makes_all_ids_names(read):
    graph = read(NUMBERS + "007 7 1\n")
    assert graph.num_vertices == 250_002
    assert [edges(graph)[at] for at in (0, -1)] == [("0", "1", 1), ("007", "7", 1)]


def test_a_late_fault_has_its_line(refusal):
    assert "line 250001: the weight 'x'" in refusal(NUMBERS + "1 2 x\n" + NUMBERS)


def test_an_endless_line_is_refused(refusal):
    assert "line 2: the line is longer than the limit of 64 MiB" in refusal(b"1 2\n" + b"1" * (65 << 20))


@pytest.mark.timeout(20)
@pytest.mark.parametrize(
    ("start", "repeated", "cause"),
    [
        ("", "1 ", "100,000 columns"),
        ("", "a,", "100,000 columns"),
        ("", "#\n", "100,000 lines"),
        ('a,b\n"x\n', '",x"y,"\n', "1000 lines"),
        ("p sp 10000000 5\n", " ", "5 edges"),
    ],
)
def test_input_past_a_limit_is_refused_quickly(refusal, start, repeated, cause):
    assert cause in refusal(start + repeated * 1_000_000)


@pytest.mark.parametrize(
    ("text", "unwanted"),
    [
        ("a b\n", {"pyarrow"}),
        (NUMBERS, {"pyarrow.compute"}),
        (NUMBERS.replace(" ", "x ", 9).replace("x 1\n", " 1\n"), set()),
    ],
    ids=["small", "integers", "names"],
)
def test_reading_imports_only_what_it_needs(save, text, unwanted):
    script = "import sys, bsp; bsp.read_graph(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, save(text)], text=True).split()
    assert set(loaded) & {"pandas", "scipy", "charset_normalizer", *unwanted} == set()
