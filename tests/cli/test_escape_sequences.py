"""A vertex's name, or any other text of the user's, cannot give commands to the terminal."""

import traceback

import pytest

import bsp
from bsp import mapreduce
from tests.processes import command, script

TITLE = "\x1b]0;owned\x07\r\x9b2J"
ESCAPED = r"\x1b]0;owned\x07\r\x9b2J"
SOURCE = """
    import warnings
    import bsp
    from bsp import mapreduce
    TITLE = {title!r}
    def fail(name):
        {statement}
    class InCompute(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            fail(vertex.name)
            vertex.vote_to_halt()
    class OnMaster(InCompute):
        def master_compute(self, master):
            fail(TITLE)
    class InConstructor(InCompute):
        def __init__(self):
            fail(TITLE)
    class InMapper(mapreduce.Job):
        def mapper(self, key, line):
            yield fail(TITLE), 1
"""
STATEMENTS = {
    "exception": "raise ValueError(name)",
    "refusal": "raise bsp.InputError(name)",
    "cause": "raise KeyError from ValueError(name)",
    "note": "error = KeyError(); error.add_note(name); raise error",
    "warning": "warnings.warn(name)",
}
PLACES = [
    ("run", "InCompute", 0),
    ("run", "InCompute", 1),
    ("run", "OnMaster", 0),
    ("run", "InConstructor", 0),
]
PLACES += [("mapreduce", "InMapper", 0)]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("statement", "place"),
    [("exception", each) for each in PLACES]
    + [(each, place) for each in ("refusal", "cause", "note", "warning") for place in PLACES[1:3]],
)
def test_the_command_spells_control_characters_out(tmp_path, statement, place):
    verb, cls, workers = place
    bsp.Graph.from_edges([TITLE], [TITLE]).write(tmp_path / "g.parquet")
    path = script(tmp_path, SOURCE.format(title=TITLE, statement=STATEMENTS[statement]))
    done = command(verb, f"{path}:{cls}", tmp_path / "g.parquet", "--workers", workers)
    assert ESCAPED in done.stderr
    assert done.stderr.replace("\n", "").isprintable()


def test_so_does_the_traceback_that_python_prints():
    class Fails(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            raise ValueError(f"first line\n{vertex.name}")

    class FailingJob(mapreduce.Job):
        def mapper(self, key, value):
            raise ValueError(f"first line\n{key}")

    for run in (
        lambda: bsp.run(Fails(), bsp.Graph.from_edges([TITLE], [TITLE])),
        lambda: mapreduce.run(FailingJob(), {TITLE: 1}),
    ):
        with pytest.raises(bsp.ProgramError) as caught:
            run()
        printed = "".join(traceback.format_exception(caught.value))
        assert f"first line\n{ESCAPED}" in printed
        assert printed.replace("\n", "").isprintable()
