import json
from xml.etree import ElementTree

import pytest

import vertex_programs
from benchmarks.compare import ours
from benchmarks.compare.__main__ import main


@pytest.mark.slow
def test_answers_are_checked_and_a_missing_peer_is_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("GAP_DIR", raising=False)
    monkeypatch.delenv("BSP_PEERS_PYTHON", raising=False)

    def compare(peers):
        status = main([*f"--rows bfs --scale 8 --repeats 1 --peers {peers} --folder".split(), str(tmp_path)])
        stored = json.loads((tmp_path / "rmat-8-0.json").read_text())
        return status, {each["against"]: each for each in stored}, capsys.readouterr().out

    status, stored, table = compare("scipy,gap")
    assert status == 0
    assert (stored["SciPy"]["checked"], stored["SciPy"]["trouble"]) == ("every vertex", "")
    assert stored["GAP"]["ratio"] is None
    assert "| missing |" in table
    assert "missing" in ElementTree.parse(tmp_path / "rmat-8-0.svg").getroot().itertext()

    monkeypatch.setattr(ours, "built_in", lambda _, source: vertex_programs.BreadthFirstSearch(source ^ 1))
    status, stored, table = compare("scipy")
    assert status == 1
    assert stored["SciPy"]["ratio"] is None
    assert "wrong answer" in table
    assert stored["GAP"]["verdict"] == "missing"  # Kept from the first run.
