import gzip
import inspect
import json
import subprocess
import sys

import bsp
from bsp.cli.graph_options import READ_OPTIONS

TEXT = b"Roads\na b 1\na b 3\nb a 2\nc c inf\n"


def info(*arguments, given=TEXT):
    return subprocess.run([sys.executable, "-m", "bsp", "info", *arguments], input=given, capture_output=True)


def test_json_has_the_counts_and_the_assumptions():
    facts = json.loads(info("-", "--json", given=gzip.compress(TEXT)).stdout)
    expected = {"format": "edges", "vertices": 3, "edges": 4, "directed": True, "weighted": True, "loops": 1}
    assert {key: facts[key] for key in expected} == expected
    assert facts["parallel_edges"] == 1
    assert facts["out_degree"] == {"min": 1, "median": 1, "mean": 4 / 3, "max": 2}
    assert facts["weights"]["max"] == "inf"
    assert facts["notes"] == ["standard input, line 1: skipped 'Roads' as a title"]


def test_the_plain_form_follows_the_options():
    lines = [" ".join(line.split()) for line in info("-", "--undirected").stdout.decode().splitlines()]
    assert {"directed no", "parallel edges 2", "degree min 1, median 3, mean 2.33333, max 3"} <= set(lines)
    assert "1 pair is listed both ways" in lines[-1]


def test_bad_input_is_one_line_and_status_2():
    done = info("-", given=b"1 2 1\n2 3 1\n3 4 x\n")
    assert (done.returncode, done.stdout, done.stderr.count(b"\n")) == (2, b"", 1)
    assert b"line 3" in done.stderr


def test_the_command_line_offers_every_option_of_read_graph():
    # The command line keeps the edge columns that the program names, so it needs no option for them.
    assert ["path", *READ_OPTIONS, "edge_columns"] == list(inspect.signature(bsp.read_graph).parameters)
