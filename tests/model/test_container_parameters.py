"""Parameters that are lists, dicts, sets and arrays."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from numpy.typing import NDArray

import bsp
from bsp import testing
from bsp.model.program import parameters_of_program

GRAPH = bsp.Graph.from_edges(["a", "b"], ["b", "c"])


class Score(bsp.VertexProgram[float, float]):
    weights: list[float] = [1, 2]  # noqa: RUF012
    seeds: dict[bsp.VertexId, int] = dataclasses.field(default_factory=dict)
    centre: np.ndarray = np.zeros(2)
    sources: list[bsp.VertexId] = []  # noqa: RUF012
    blocked: set[bsp.VertexId] | None = None

    def compute(self, vertex, messages):
        score = self.weights[vertex.id % len(self.weights)] + self.seeds.get(vertex.id, 0) + self.centre[1]
        for source in self.sources:
            score += 1000 * (source == vertex.id)
        vertex.value = 0 if self.blocked is not None and vertex.id in self.blocked else score
        vertex.vote_to_halt()


@pytest.mark.parametrize(("workers", "compile"), [(0, False), (2, False), (0, True)])
def test_containers_reach_compute_with_their_ids_translated(on, workers, compile):
    program = Score(seeds={"b": 10}, centre=[0, 0.5], sources=("c",), blocked=["a"])
    result = bsp.run(program, GRAPH, compile=compile, **on(workers))
    assert result.to_dict() == {"a": 0, "b": 12.5, "c": 1001.5}
    assert bsp.run(Score([3]), GRAPH, compile=compile, **on(workers)).to_dict() == dict.fromkeys("abc", 3)


def test_an_id_must_be_in_the_graph():
    with pytest.raises(bsp.InputError, match="seeds: the vertex 'z' is not in the graph"):
        bsp.run(Score(seeds={"z": 1}), GRAPH)
    assert testing.compute(Score([0], seeds={"z": 1, "y": 5}), id="y").value == 5


def test_instances_share_nothing():
    centre = np.ones(2)
    first = Score(centre=centre)
    first.weights.append(3)
    centre[0] = 9
    assert (repr(Score().weights), first.centre[0]) == ("[1.0, 2.0]", 1)


def parameter(annotation):
    return parameters_of_program(type("P", (bsp.VertexProgram,), {"__annotations__": {"x": annotation}}))["x"]


@pytest.mark.parametrize(
    ("annotation", "value", "message"),
    [
        (list[float], [1, "a"], r"x\[1\] must be a number, not 'a'"),
        (list[str], "abc", r"x must be a list\[str\], not 'abc'"),
        (dict[int, list[int]], {1: [0.5]}, r"x\[1\]\[0\] must be a 64-bit integer"),
        (dict[int, int], {"a": 1}, "x's key must be a 64-bit integer"),
        (dict, [1], "must be a dict"),
        (list, [print], "is not plain data"),
        (set, [[1]], "must be a set"),
        (tuple[int, int], (1,), r"must be a tuple\[int, int\]"),
        (np.ndarray, [[1], [1, 2]], "rows of one length"),
        (np.ndarray, None, "an array of numbers"),
        (NDArray[np.uint8], [256], "an array of uint8"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(annotation, value, message):
    with pytest.raises(bsp.InputError, match=message):
        parameter(annotation).check(value)


@pytest.mark.parametrize(
    ("annotation", "texts", "expected"),
    [
        (list[float], ["[1, 2]", "3,4"], [1.0, 2.0, 3.0, 4.0]),
        (list[str], ["1", 'a,"b,c"'], ["1", "a", "b,c"]),
        (list, ["1,a"], [1, "a"]),
        (set[int], ["1", "1"], {1}),
        (dict[int, dict[bool, float]], ['{"1": {"true": 2}}', '{"2": {}}'], {1: {True: 2.0}, 2: {}}),
        (list[tuple[int, str | None]], ['[[1, "a"], [2, null]]'], [(1, "a"), (2, None)]),
        (NDArray[np.float32], ["[[1, 2]]"], np.array([[1, 2]], np.float32)),
        (np.ndarray, ["1,2.5"], np.array([1, 2.5])),
        (list[int] | None, ["none"], None),
    ],
)
def test_options_are_json_or_repeated(annotation, texts, expected):
    value, declared = None, parameter(annotation)
    for text in texts:
        value = declared.parse(text, value)
    assert repr(declared.check(value)) == repr(expected)


def test_the_command_line_takes_them(tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n")

    def run(*options):
        command = [sys.executable, "-m", "bsp", "run", f"{__file__}:Score", tmp_path / "edges.txt", *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        return done.stdout + done.stderr

    assert "1,1009.0\n2,1001.0\n" in run("--seeds", '{"1": 7}', "--sources", "1", "--sources", "[2]")
    assert "seeds must be a dict[VertexId, int] in JSON" in run("--seeds", "1=7")
    assert "--centre JSON" in run("--help")


class Endless(bsp.VertexProgram[int, int]):
    centre: np.ndarray

    def compute(self, vertex, messages):
        assert vertex.superstep < 3


def test_they_are_part_of_the_identity_of_a_checkpoint(tmp_path):
    centre, options = np.zeros(5000), {"checkpoint_dir": tmp_path, "checkpoint_every": 1, "resume": True}
    for _ in range(2):
        with pytest.raises(bsp.ProgramError, match="superstep 3"):
            bsp.run(Endless(centre), GRAPH, workers=0, compile=False, **options)
    centre[2500] = 1
    with pytest.raises(bsp.CheckpointError, match="the parameter centre is"):
        bsp.run(Endless(centre), GRAPH, workers=0, compile=False, **options)
