"""A mount that lacks a call is imitated by having that call fail in this process."""

import errno
import fcntl
import os
import stat

import pytest

import bsp
from bsp import mapreduce
from bsp.io.writing.files import replacing
from bsp.mapreduce import jobs
from bsp.master.part_folder import PartFolder
from tests import textbook
from tests.master.test_checkpoints import GRAPH, interrupt, resume

CALLS = {"fsync": os, "replace": os, "chmod": os, "utime": os, "flock": fcntl}
LACKS = [
    *((call, code) for call in CALLS for code in ("EINVAL", "ENOTSUP", "ENOSYS")),
    ("chmod", "EPERM"),
    ("flock", "ENOLCK"),
    ("replace", "EBUSY"),
]


def fail(monkeypatch, call, code):
    def refuse(*_, **__):
        raise OSError(getattr(errno, code), os.strerror(getattr(errno, code)))

    monkeypatch.setattr(CALLS[call], call, refuse)


@pytest.mark.sweep
@pytest.mark.parametrize(("call", "code"), LACKS)
def test_checkpoints_do_without_a_call_that_the_mount_lacks(tmp_path, monkeypatch, call, code):
    options = {"workers": 0, "compile": False}
    expected = bsp.run(textbook.PageRank(), GRAPH, **options)
    fail(monkeypatch, call, code)
    interrupt(textbook.PageRank(), GRAPH, tmp_path, after=6, **options)
    assert len(list(tmp_path.iterdir())) == 6
    result, first = resume(textbook.PageRank(), GRAPH, tmp_path, **options)
    assert (first, result.to_dict()) == (6, expected.to_dict())


@pytest.mark.parametrize(("call", "code"), LACKS)
def test_output_does_without_a_call_that_the_mount_lacks(tmp_path, monkeypatch, call, code):
    path = tmp_path / "counts.tsv"
    path.write_text("an older and longer file")
    path.chmod(0o600)
    fail(monkeypatch, call, code)
    mapreduce.run(jobs.WordCount(), [(None, "a a")], output=path)
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("a\t2\n", 0o600)
    assert list(tmp_path.iterdir()) == [path]

    with PartFolder(str(tmp_path / "parts"), raw_names=False).writing(1) as (part,), open(part, "w") as file:
        file.write("1,2\n")
    written = {each.name: each.read_text() for each in (tmp_path / "parts").iterdir()}
    assert written == {"part-00000.csv": "1,2\n", "_SUCCESS": ""}


@pytest.mark.parametrize("call", ["fsync", "replace"])
@pytest.mark.parametrize("code", ["EIO", "ENOSPC"])
def test_an_error_that_may_mean_lost_data_is_still_reported(tmp_path, monkeypatch, call, code):
    path, cause = tmp_path / "out.csv", os.strerror(getattr(errno, code))
    path.write_text("old")
    fail(monkeypatch, call, code)
    with pytest.raises(bsp.InputError, match=cause), replacing(path) as file:
        file.write(b"new")
    assert path.read_text() == "old"
    with pytest.raises(bsp.CheckpointError, match=cause):
        bsp.run(textbook.PageRank(), GRAPH, workers=0, checkpoint_dir=tmp_path / "saved")
