"""What `resume` does with a finished run, and what it says of an unfinished one."""

import importlib
import json
import os
import re
import runpy
import sys
import textwrap

import pytest

import bsp
from bsp import mapreduce
from tests import textbook
from tests.fixtures import released_runs
from tests.master.test_checkpoints import GRAPH, interrupt, resume, supersteps_in
from tests.processes import command, script

pytestmark = pytest.mark.sweep

PAIR = bsp.Graph.from_edges([1], [2])


class Count(bsp.VertexProgram[int, int]):
    supersteps: int = 5

    def compute(self, vertex, messages):
        vertex.value += int(os.environ["STEP"])
        if vertex.superstep == self.supersteps - 1:
            vertex.vote_to_halt()


@pytest.mark.parametrize("run", [bsp.run, mapreduce.simulate])
@pytest.mark.parametrize(
    ("program", "graph", "expected"),
    [
        (Count(), PAIR, {1: 500, 2: 500}),
        (Count(3), PAIR, {1: 300, 2: 300}),
        (Count(), bsp.Graph.from_edges([7], [7]), {7: 500}),
    ],
    ids=["environment", "parameter", "graph"],
)
def test_a_finished_run_starts_afresh_whatever_differs(
    tmp_path, monkeypatch, caplog, run, program, graph, expected
):
    options = {"workers": 0, "checkpoint_dir": tmp_path, "checkpoint_every": 2, "resume": True}
    monkeypatch.setenv("STEP", "1")
    assert run(Count(), PAIR, **options)[1] == 5
    monkeypatch.setenv("STEP", "100")
    caplog.clear()
    assert run(program, graph, **options).to_dict() == expected
    assert caplog.messages == [f"{tmp_path} holds a finished run, so the run starts from the beginning"]


def test_a_run_that_started_afresh_leaves_none_of_the_old_checkpoints(tmp_path):
    bsp.run(textbook.PageRank(), GRAPH, checkpoint_dir=tmp_path, checkpoint_every=5)
    interrupt(textbook.PageRank(damping=0.5), GRAPH, tmp_path, after=2, resume=True)
    assert supersteps_in(tmp_path) == [2]
    assert resume(textbook.PageRank(damping=0.5), GRAPH, tmp_path)[1] == 2


def test_a_resume_says_from_where_and_no_more_in_the_other_tier(tmp_path, caplog):
    interrupt(textbook.PageRank(), GRAPH, tmp_path, after=6, workers=0, compile=False)
    assert resume(textbook.PageRank(), GRAPH, tmp_path, workers=0, compile=True)[1] == 6
    assert caplog.messages == [f"resuming from superstep 6, in {tmp_path}"]


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (None, "may have changed since: the checkpoint does not record it"),
        ({"sha256": 5}, "may have changed since: the checkpoint does not record it"),
        ({"sha256": "0", "made_by": "Python 3.0"}, "may have changed since: .* under Python 3.0"),
    ],
)
def test_a_resume_says_when_it_cannot_compare_the_code(tmp_path, caplog, code, words):
    interrupt(textbook.PageRank(), GRAPH, tmp_path, after=2)
    (manifest,) = tmp_path.glob("*.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"code": code}))
    assert resume(textbook.PageRank(), GRAPH, tmp_path)[1] == 2
    assert re.search(words, caplog.text)


def test_data_too_deep_to_fingerprint_stops_no_run(tmp_path, caplog):
    program = textbook.PageRank()
    program.nest = []
    for _ in range(5000):
        program.nest = [program.nest]
    interrupt(program, GRAPH, tmp_path, after=2, workers=0, compile=False)
    assert resume(program, GRAPH, tmp_path, workers=0, compile=False)[1] == 2
    assert "may have changed" in caplog.text


HELPERS = {
    "resume_helper": "OFFSET = 21\ndef shift(x):\n    return x + OFFSET + 22\n",
    "resume_late": "def late():\n    return 23  # remark\n",
}
PROGRAM = '''
    import argparse, collections, dataclasses, decimal, enum, functools, logging, os, random, re, threading
    from typing import NamedTuple
    import numpy as np
    import bsp
    import resume_helper

    LIMIT = 31
    HUGE = 2**80 + 32
    WORDS = {"ant", "bee", "cat", "dog", ("eel", frozenset("fgh"))}
    LENGTHS = {word: len(word) for word in WORDS}
    TABLE = collections.defaultdict(lambda: 33, {"a": [34, b"raw"]})
    WEIGHTS = np.array([35.0, 1.0])
    PATTERN = re.compile("[a-z]+").findall
    PRICE = decimal.Decimal("0.36")
    ARGUMENTS = argparse.Namespace(scale=37, resume=False)
    LOG, DICE, LOCK, MISSING = logging.getLogger(__name__), random.Random(), threading.Lock, object()
    UNUSED = 38

    class Colour(enum.Enum):
        RED = 39
        BLUE = 1

    COLOURS = {Colour.RED, Colour.BLUE}

    @dataclasses.dataclass(slots=True)
    class Settings:
        rate: int
        def __call__(self):
            return self.rate + 41

    SETTINGS = Settings(42)

    class Value(NamedTuple):
        total: int
        def doubled(self):
            return self.total * 43

    @functools.lru_cache
    def cached(x, extra=44):
        return x + extra + 45

    def adder(amount):
        return lambda x: x + amount

    closure, partial = adder(46), functools.partial(max, 47)

    class Base(bsp.VertexProgram[Value, int]):
        def inherited(self):
            return 48

    class Program(Base):
        """Adds things up."""

        initial_value = Value(49)
        factor = 51
        largest = bsp.Aggregator(lambda a, b: max(a, b, 52), int, initial=53)

        def __init__(self):
            self.held = 54

        @staticmethod
        def combiner(a, b):
            return min(a, b, 55)

        @property
        def share(self):
            return 56

        def phase_0(self):
            return 57

        def inherited(self):
            return super().inherited()

        def master_compute(self, master):
            if master.superstep == 58:
                master.halt()

        def compute(self, vertex, messages):
            from resume_late import late
            # A remark.
            LOG.debug("%s", (os.environ, DICE, LOCK, MISSING, __name__, PATTERN, PRICE, LENGTHS, HUGE))
            LOG.debug("%s", (WORDS, COLOURS))
            parts = [LIMIT, TABLE["a"][0], int(WEIGHTS[0]), ARGUMENTS.scale, SETTINGS(), cached(1), late()]
            parts += [closure(1), partial(1), resume_helper.shift(1), self.inherited(), self.factor]
            parts += [self.held, self.share, getattr(self, "phase_" + "0")(), vertex.name in {"x", "y", "z"}]
            vertex.value = Value(vertex.value.total + sum(parts) + 59)
            if vertex.superstep == 3:
                vertex.vote_to_halt()
'''
EDITS = {
    "a helper module's constant": ("21", "1"),
    "a helper module's function": ("22", "1"),
    "a module that compute imports": ("23", "1"),
    "a constant": ("31", "1"),
    "a huge integer": ("32", "1"),
    "a set": ("fgh", "fgi"),
    "a default factory": ("33", "1"),
    "a nested list": ("34", "1"),
    "bytes": ("raw", "war"),
    "an array": ("35", "1"),
    "a pattern": ("a-z", "a-y"),
    "a decimal": ("36", "1"),
    "a parsed argument": ("37", "1"),
    "an enum": ("39", "2"),
    "an object's operator": ("41", "1"),
    "an object's slot": ("42", "1"),
    "the value's method": ("43", "1"),
    "a default argument": ("44", "1"),
    "a decorated function": ("45", "1"),
    "a closure": ("46", "1"),
    "a partial": ("47", "1"),
    "an overridden method": ("48", "1"),
    "the initial value": ("49", "1"),
    "a class attribute": ("51", "1"),
    "an aggregator's op": ("52", "1"),
    "an aggregator's initial value": ("53", "1"),
    "an instance attribute": ("54", "1"),
    "the combiner": ("55", "1"),
    "a property": ("56", "1"),
    "a method found by getattr": ("57", "1"),
    "master_compute": ("58", "99"),
    "compute": ("59", "1"),
    "an operator": ("total + sum", "total - sum"),
    "a library's function": ("partial(max", "partial(min"),
}
HARMLESS = {
    "a comment": ("# A remark.", "# Another,\n\n            # on more lines."),
    "a comment in an imported module": ("# remark", "# other\n\n"),
    "line numbers": ("    LIMIT = 31", "\n\n\n    LIMIT = 31"),
    "a class's docstring": ("Adds things up", "Sums"),
    "a new docstring": ("from resume_late", '"""Add."""\n            from resume_late'),
    "a constant that is not read": ("38", "1"),
    "an argument that is not read": ("resume=False", "resume=True"),
}


def write_program(folder, old="", new=""):
    files = HELPERS | {"program": PROGRAM}
    assert not old or "".join(files.values()).count(old) == 1
    for name, text in files.items():
        (folder / f"{name}.py").write_text(textwrap.dedent(text.replace(old, new)))
    return folder / "program.py"


@pytest.fixture
def notes_after(tmp_path, monkeypatch, caplog):
    """Interrupt the program, edit it, and return the notes of its resume."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget_helpers():
        for name in HELPERS:
            sys.modules.pop(name, None)

    def load(*edit):
        path = write_program(tmp_path, *edit)
        forget_helpers()
        importlib.invalidate_caches()
        return runpy.run_path(str(path))["Program"]()

    def notes(*edit):
        interrupt(load(), PAIR, tmp_path / "saved", after=2, workers=0)
        assert resume(load(*edit), PAIR, tmp_path / "saved", workers=0)[1] == 2
        assert caplog.messages[0].startswith("resuming from superstep 2")
        return caplog.messages[1:]

    yield notes
    forget_helpers()


@pytest.mark.sweep
@pytest.mark.parametrize("what", EDITS)
def test_a_resume_goes_on_and_says_that_the_code_has_changed(notes_after, what):
    (note,) = notes_after(*EDITS[what])
    assert note.startswith("the code has changed since")


@pytest.mark.parametrize("what", HARMLESS)
def test_an_edit_that_changes_no_behaviour_gets_no_note(notes_after, what):
    assert notes_after(*HARMLESS[what]) == []


def test_another_process_hash_seed_and_file_name_raise_no_false_alarm(tmp_path):
    PAIR.write(tmp_path / "g.csv")
    options = [tmp_path / "g.csv", "--checkpoint-dir", tmp_path / "c", "--checkpoint-every", 1, "--resume"]

    def notes(path, seed):
        environment = os.environ | {"PYTHONHASHSEED": str(seed)}
        done = command("run", f"{path}:Program", *options, "--max-supersteps", seed, env=environment)
        return [line for line in done.stderr.splitlines() if line.startswith("note:")]

    path = write_program(tmp_path)
    notes(path, 1)
    moved = path.rename(tmp_path / "moved.py")
    assert notes(moved, 2) == [f"note: resuming from superstep 1, in {tmp_path / 'c'}"]
    assert "the code has changed" in notes(write_program(tmp_path, "59", "1"), 3)[1]


@pytest.mark.parametrize("way", [[], ["--via-mapreduce"]])
def test_a_run_whose_output_could_not_be_written_is_not_finished(tmp_path, way):
    text = """
        import os, bsp
        class Spoiler(bsp.VertexProgram[int, int]):
            def compute(self, vertex, messages):
                vertex.value += 1
                if vertex.superstep == 0:
                    os.makedirs(os.environ["OUTPUT"], exist_ok=True)
                if vertex.superstep == 3:
                    vertex.vote_to_halt()
    """
    PAIR.write(tmp_path / "g.csv")
    output = tmp_path / "out.csv"
    arguments = ["run", script(tmp_path, text), tmp_path / "g.csv", "--output", output, "--resume", *way]
    arguments += ["--checkpoint-dir", tmp_path / "c", "--checkpoint-every", 1]
    assert "it is a folder" in command(*arguments, env=os.environ | {"OUTPUT": str(output)}).stderr
    output.rmdir()
    assert "resuming from superstep" in command(*arguments).stderr
    assert output.read_text() == "vertex,value\n1,4\n2,4\n"
    assert (tmp_path / "c" / "bsp-finished").exists()


@pytest.mark.parametrize("name", [*released_runs.PROGRAMS, *released_runs.JOBS])
def test_running_a_built_in_leaves_its_fingerprint_as_it_was(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    recorded = []
    for _ in range(2):
        released_runs.answer(name, workers=0, checkpoint_dir=tmp_path)
        recorded.append(json.loads(max(tmp_path.glob("bsp-*.json")).read_text())["code"]["sha256"])
    assert recorded[0] == recorded[1]


def test_an_installed_program_is_followed_through_its_own_package(tmp_path, monkeypatch, caplog):
    package = tmp_path / "site-packages" / "resume_installed"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(
        "import bsp\nfrom . import steps\n"
        "class Count(bsp.VertexProgram[int, int]):\n"
        "    def compute(self, vertex, messages):\n"
        "        vertex.value += steps.size()\n"
    )
    (package / "steps.py").write_text("SIZE = 1\ndef size():\n    return SIZE\n")
    monkeypatch.syspath_prepend(package.parent)
    installed = importlib.import_module("resume_installed")
    interrupt(installed.Count(), PAIR, tmp_path / "saved", after=2, workers=0)
    installed.steps.SIZE = 100
    interrupt(installed.Count(), PAIR, tmp_path / "saved", after=3, workers=0, resume=True)
    assert "the code has changed" in caplog.text
