import contextlib
import functools

import pytest

import bsp
from bsp.bench.records import Relation
from bsp.bench.timing import time_program
from bsp.bench.valiant import r_squared, slope
from bsp.cluster.in_process import InProcess
from bsp.master.loading import scattered
from bsp.master.loading.sources import GraphFile
from bsp.master.options import Options
from vertex_programs import BreadthFirstSearch


def test_the_fit_finds_the_cost_of_a_word():
    exact = [Relation(h, 5 + 2 * h) for h in (1, 2, 4)]
    assert (slope(exact, 5), r_squared(exact, 2, 5)) == (2, 1)
    noisy = [Relation(1, 8), Relation(2, 8.5)]
    assert slope(noisy, 5) == 2
    assert r_squared(noisy, 2, 5) == pytest.approx(1 - 1.25 / 0.125)


def test_a_file_that_the_workers_read_is_timed_too(tmp_path, monkeypatch, on):
    monkeypatch.setattr(scattered, "WORTH_SPLITTING_BYTES", 0)
    (tmp_path / "g.txt").write_text("".join(f"0 {vertex}\n" for vertex in range(1, 100)))
    clusters, stages = [InProcess, functools.partial(contextlib.nullcontext, on(2)["cluster"])], []
    file, program = GraphFile(str(tmp_path / "g.txt")), BreadthFirstSearch(0)
    found = time_program(program, file, clusters, Options(), 1, lambda _, stage: stages.append(stage))
    assert stages == 2 * ["the first run", "warming up", "repeat 1 of 1"]
    assert (found.vertices, found.edges) == (100, 99)
    messages = sum(stats.messages for stats in bsp.run(program, file.read()).history)
    assert [(each.messages, each.difference) for each in found.results] == 2 * [(messages, None)]
