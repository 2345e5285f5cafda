"""The cache, as separate processes see it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bsp

pytestmark = pytest.mark.slow

SCRIPT = """
import json, sys
{before}
import bsp
import helper
{after}

class Program(bsp.VertexProgram[float, float]):
    gain: float = 1.0
    combiner = bsp.SUM

    def compute(self, vertex, messages):
        counts = {{m: 1 for m in messages}}
        vertex.value = helper.scaled(self.gain) + len(counts)
        vertex.vote_to_halt()

result = bsp.run(Program(float(sys.argv[1])), bsp.Graph.from_edges([0], [1]), workers=0, compile=True)
print(json.dumps([result[0], "numba" in sys.modules]))
"""
COMPILED, HIT = True, False


class Project:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        self.write_helper(2)

    def write_helper(self, factor):
        (self.folder / "helper.py").write_text(f"def scaled(x):\n    return {factor} * x\n")

    def start(self, gain=1, before="", after=""):
        return subprocess.Popen(
            [sys.executable, "-B", "-c", SCRIPT.format(before=before, after=after), str(gain)],
            cwd=self.folder,
            env=os.environ | {"BSP_CACHE_DIR": str(self.cache)},
            stdout=subprocess.PIPE,
        )

    def run(self, *arguments, **named):
        return outcome(self.start(*arguments, **named))


def outcome(process):
    output, _ = process.communicate()
    assert process.returncode == 0
    return tuple(json.loads(output))


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_a_hit_needs_no_numba_even_with_a_new_parameter_and_an_edit_is_a_miss(project):
    assert project.run() == (2, COMPILED)
    assert project.run(gain=5) == (10, HIT)
    project.write_helper(3)
    assert project.run() == (3, COMPILED)
    project.write_helper(2)
    assert project.run() == (2, HIT)


def test_what_was_imported_counts_and_not_what_the_file_holds_now(project):
    edit = "open('helper.py', 'w').write('def scaled(x):\\n    return 7 * x\\n')"
    assert project.run(after=edit) == (2, COMPILED)
    assert project.run() == (7, COMPILED)


def test_concurrent_writers_leave_a_sound_entry_which_another_library_version_misses(project):
    assert [outcome(process)[0] for process in [project.start() for _ in range(3)]] == [2, 2, 2]
    assert {path.suffix for path in project.cache.iterdir()} == {".kernel"}
    assert project.run() == (2, HIT)
    newer = project.folder / "llvmlite-99.dist-info"
    newer.mkdir()
    (newer / "METADATA").write_text("Name: llvmlite\nVersion: 99\n")
    assert project.run() == (2, COMPILED)


def test_damaged_entries_are_replaced(project):
    project.run()
    first, second, *others = project.cache.iterdir()
    first.write_bytes(first.read_bytes()[:-40] + bytes(40))
    second.write_bytes(b"")
    for other in others:
        other.write_bytes(other.read_bytes()[:500])
    assert project.run() == (2, COMPILED)
    assert project.run() == (2, HIT)


def test_a_folder_that_cannot_be_made_does_no_harm(project):
    project.cache.write_text("a file is in the way")
    assert project.run() == (2, COMPILED)


def test_the_key_changes_with_the_source_of_a_kernel(tmp_path):
    copy = tmp_path / "bsp"
    shutil.copytree(Path(bsp.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))

    def key():
        script = "from bsp.compiler import cache; print(cache._key('sort'))"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)

    before = key()
    assert key() == before
    with (copy / "kernels" / "native" / "sorting.py").open("a") as source:
        source.write("EDITED = True\n")
    assert key() != before
