"""Unfinished runs that release 0.1 left are taken up where they stopped, and give its answers."""

import json
import shutil
from pathlib import Path

import pytest

from tests.fixtures import released_runs

FOLDER = Path(released_runs.__file__).with_name("release-0.1")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def roughly(data):
    """Floats are summed in another order on other workers."""
    if isinstance(data, dict):
        return {key: roughly(item) for key, item in data.items()}
    if isinstance(data, list):
        return [*map(roughly, data)]
    return pytest.approx(data, rel=1e-7, abs=1e-9) if isinstance(data, float) else data


def check_resumes(name, tmp_path, monkeypatch, **options):
    folder = shutil.copytree(FOLDER / name, tmp_path / "saved")
    monkeypatch.chdir(tmp_path)
    (manifest,) = folder.glob("*.json")
    saved = manifest.read_bytes()
    # No further checkpoint is due, so the released one stays unless the run discards it and starts afresh.
    answer = released_runs.answer(name, checkpoint_dir=folder, checkpoint_every=10**6, resume=True, **options)
    assert answer == roughly(EXPECTED[name]["answer"])
    assert manifest.read_bytes() == saved


@pytest.mark.parametrize("name", EXPECTED)
def test_a_released_checkpoint_resumes_in_one_process(name, tmp_path, monkeypatch):
    check_resumes(name, tmp_path, monkeypatch, workers=0)


@pytest.mark.sweep
@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.endswith("of-a-file")])
def test_a_released_checkpoint_resumes_on_other_workers(name, on, tmp_path, monkeypatch):
    check_resumes(name, tmp_path, monkeypatch, **on(3))


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(released_runs.PROGRAMS.keys() - released_runs.OF_OBJECTS))
def test_a_released_checkpoint_resumes_compiled(name, on, tmp_path, monkeypatch):
    check_resumes(name, tmp_path, monkeypatch, compile=True, **on(2))


@pytest.mark.sweep
@pytest.mark.parametrize("name", released_runs.PROGRAMS)
def test_no_superstep_before_a_released_checkpoint_is_repeated(name, tmp_path, monkeypatch):
    seen = []
    check_resumes(name, tmp_path, monkeypatch, workers=0, on_superstep=seen.append)
    assert seen[0].superstep == EXPECTED[name]["superstep"]
