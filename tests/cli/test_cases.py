"""Faults that users of other graph systems have reported, each run through the real command line."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.sweep

CASES = json.loads(Path(__file__).with_name("cases.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(tmp_path, case):
    graph = tmp_path / case["file"]
    graph.write_bytes(case["text"].encode(case.get("encoding", "utf-8")))
    program, *arguments = case["args"]
    if "vertices" in case:
        (tmp_path / "vertices.txt").write_text(case["vertices"], encoding="utf-8")
        arguments += ["--vertices", "vertices.txt"]

    command = [sys.executable, "-m", "bsp", "run", program, graph.name, *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=60)

    if "error" in case:
        assert done.returncode != 0
        assert "Traceback" not in done.stderr
        assert [word for word in case["error"] if word.lower() not in done.stderr.lower()] == []
    else:
        assert done.returncode == 0, done.stderr
        rows = list(csv.reader(done.stdout.splitlines()))[1:]
        expected = {vertex: float(value) for vertex, value in case["expect"].items()}
        assert len(rows) == len(expected)
        assert {row[0]: float(row[1]) for row in rows} == pytest.approx(expected, rel=1e-6)
