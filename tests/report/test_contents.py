"""What the report says, short of drawing it."""

import itertools
import json
import math
import random

import numpy as np
import pytest

import bsp
from bsp.report import layout
from bsp.report.contents import contents
from bsp.report.spread import spread
from bsp.result import as_reported
from tests.processes import command
from vertex_programs import ConnectedComponents, MaxValue, PageRank

RING = bsp.Graph.from_edges(range(6), [1, 2, 3, 4, 5, 0])


def told(program, graph=RING, **options):
    return json.loads(json.dumps(contents(as_reported(bsp.run(program, graph, **options))), allow_nan=False))


class Dice(bsp.VertexProgram[float, float]):
    supersteps: int
    fair: bool

    def compute(self, vertex, messages):
        vertex.value = vertex.random() if self.fair else random.random()
        if vertex.superstep == self.supersteps - 1:
            vertex.vote_to_halt()


@pytest.mark.parametrize("supersteps", [3, 250])
def test_a_program_that_is_not_reproducible_gets_no_film(supersteps):
    step_through = told(Dice(supersteps=supersteps, fair=False))["stepThrough"]
    assert step_through["frames"] == []
    assert "came out differently" in step_through["note"]


def test_a_long_film_is_cut_and_says_so():
    step_through = told(Dice(supersteps=250, fair=True), seed=7)["stepThrough"]
    assert (len(step_through["frames"]), step_through["note"]) == (
        200,
        "Only the first 200 of 250 supersteps are shown.",
    )


@pytest.mark.parametrize(("messages", "frames"), [(25_000, 2), (70_000, 0)])
def test_a_film_of_many_messages_is_cut(messages, frames):
    class Chatter(bsp.VertexProgram[int, int]):
        combiner = bsp.SUM

        def compute(self, vertex, _):
            for _ in range(messages if vertex.superstep < 3 else 0):
                vertex.send(vertex.id, 1)
            vertex.vote_to_halt()

    step_through = told(Chatter(), bsp.Graph.from_edges([1], [1]))["stepThrough"]
    assert len(step_through["frames"]) == frames
    assert ("first 2 of 4" if frames else "too many messages") in step_through["note"]


def test_a_replay_that_raises_is_told_of():
    calls = itertools.count()

    class Once(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            if next(calls) >= 6:
                raise ValueError("the tape has run out")
            vertex.vote_to_halt()

    step_through = told(Once(), workers=0)["stepThrough"]
    assert step_through["frames"] == []
    assert "ValueError: the tape has run out" in step_through["note"]


def test_rounding_on_two_workers_does_not_cost_the_film(on):
    graph = bsp.Graph.from_edges(*np.random.default_rng(0).integers(0, 30, (2, 150)))
    step_through = told(PageRank(iterations=5), graph, **on(2))["stepThrough"]
    assert (len(step_through["frames"]), step_through["note"]) == (6, "")


def test_a_large_graph_is_not_drawn():
    report = told(MaxValue(), bsp.Graph.from_edges([0] * 500, range(500)))
    assert "Only a small graph is drawn" in report["stepThrough"]["note"]


def test_objects_are_shown_briefly():
    class Gather(bsp.VertexProgram):
        def compute(self, vertex, messages):
            vertex.value = {"odd": vertex.id % 2, "array": np.array([math.nan]), "many": [*range(1000)]}
            vertex.vote_to_halt()

    report = told(Gather())
    text = "{'array': array([nan]), 'many': [0, 1, 2, 3, 4, 5, ...], 'odd': 0}"
    assert report["columns"][0]["common"][0] == [text, "3"]
    assert report["stepThrough"]["frames"][0]["calls"][0]["label"] == text


def test_a_resumed_run_has_all_its_curves_and_the_rest_of_its_timeline(tmp_path):
    options = {"checkpoint_dir": tmp_path, "checkpoint_every": 2}
    with pytest.warns(RuntimeWarning):
        assert not told(MaxValue(), max_supersteps=4, **options)["converged"]
    report = told(MaxValue(), resume=True, **options)
    assert report["activity"]["active"]["y"] == [6, 6, 1, 1, 1, 1, 1]
    assert report["timeline"]["bounds"] == [4, 5, 6, 7]
    assert "resumed at superstep 4" in report["timeline"]["note"]
    assert len(report["stepThrough"]["frames"]) == 7


def test_components_are_counted():
    (column,) = told(ConnectedComponents(), bsp.Graph.from_edges([1, 5, 5], [2, 6, 7]))["columns"]
    assert column["common"] == [["5", "3"], ["1", "2"]]


@pytest.mark.parametrize(
    "values",
    [
        [0, 1, 1, 40],
        [-7, 10**15],
        [0.0, 3.0, math.inf],
        [0.1, 0.7, math.nan],
        [1e-9, 2e-9, 3e-9, 0.3],
        [-1e100, 1e100],
    ],
)
def test_a_histogram_holds_every_finite_value(values):
    histogram = spread("value", np.array(values), np.arange(len(values)))["histogram"]
    assert sum(histogram["counts"]) == sum(map(math.isfinite, values))
    assert len(histogram["counts"]) <= 41


@pytest.mark.parametrize(
    "edges",
    [
        [],
        [(0, leaf) for leaf in range(1, 12)],
        [(0, 1), (2, 3), (4, 4)],
        [*itertools.combinations(range(12), 2)],
    ],
)
def test_no_two_vertices_are_drawn_on_one_spot(edges):
    assert min(itertools.starmap(math.dist, itertools.combinations(layout.positions(12, edges), 2))) > 0.5


@pytest.mark.parametrize(
    ("path", "cause"), [("none/run.html", "there is no folder none"), ("graph.txt", "must be .html")]
)
def test_a_bad_path_is_refused_before_the_run(tmp_path, path, cause):
    (tmp_path / "graph.txt").write_text("1 2\n")
    done = command("run", "wcc", "graph.txt", "--report", path, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    with pytest.raises(bsp.InputError, match="cannot write"):
        bsp.run(MaxValue(), RING).report(tmp_path / path)
    assert (tmp_path / "graph.txt").read_text() == "1 2\n"
