from pathlib import Path

import pytest
from mypy import api

from tests.processes import script

pytestmark = pytest.mark.slow

PROGRAM = """
import math
from collections.abc import Sequence
from typing import NamedTuple

import bsp

class Way(NamedTuple):
    length: float
    parent: bsp.VertexId

class Tree(bsp.VertexProgram[Way, Way]):
    source: bsp.VertexId
    initial_value = Way(math.inf, bsp.NO_VERTEX)
    reached = bsp.Aggregator(bsp.SUM, int, persistent=True)
    direction = "both"

    @staticmethod
    def combiner(a: Way, b: Way) -> Way:
        return min(a, b)

    def compute(self, vertex: bsp.Vertex[Way, Way], messages: Sequence[Way]) -> None:
        vertex.value = min(messages, default=vertex.value)
        self.reached.add(int(vertex.id == self.source))
        for edge in vertex.edges:
            vertex.send(edge, Way(vertex.value.length + edge.weight, vertex.id))
        vertex.vote_to_stop()  # wrong
        vertex.send(3, "text")  # wrong
        vertex.id = 4  # wrong
        self.reached.add("one")  # wrong

    def master_compute(self, master: bsp.Master) -> None:
        if self.reached.value > master.num_vertices:
            master.halt()

class Road(NamedTuple):
    toll: float

class Tolls(bsp.VertexProgram[float, float, Road]):
    def compute(self, vertex: bsp.Vertex[float, float, Road], messages: Sequence[float]) -> None:
        edge: bsp.Edge = vertex.edges[0]
        vertex.value = vertex.edges[0].data.toll + edge.weight
        vertex.value = vertex.edges[0].data.price  # wrong

with bsp.LocalCluster(2) as cluster:
    result = bsp.run(Tree(source="Rome"), "roads.csv", cluster=cluster)
seconds: float = result.seconds.supersteps
"""


def test_mypy_accepts_an_annotated_program_and_finds_its_mistakes(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    path = script(tmp_path, PROGRAM)
    report, _, _ = api.run(
        [str(path), "--strict", "--cache-dir", str(tmp_path / "cache"), "--follow-imports=silent"]
    )
    faulted = {int(line.split(":")[1]) for line in report.splitlines() if ": error:" in line}
    assert faulted == {n for n, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}, (
        report
    )
