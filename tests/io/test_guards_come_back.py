"""Names that are guarded against spreadsheets when written are the same names when read."""

import random

import pytest

import bsp
from bsp import mapreduce
from tests.graph.contents import edges, vertices


class Friend(bsp.VertexProgram[bsp.VertexId, int]):
    def compute(self, vertex, messages):
        vertex.value = vertex.edges[0].target
        vertex.vote_to_halt()


class Identity(mapreduce.Job):
    def mapper(self, key, value):
        yield key, value


def ring(names):
    return bsp.Graph.from_edges(names, [*names[1:], names[0]])


@pytest.mark.parametrize("extension", [".csv", ".tsv"])
@pytest.mark.parametrize("seed", range(6))
def test_graphs_and_results_come_back(tmp_path, seed, extension):
    rng = random.Random(seed)
    drawn = {"".join(rng.choices("''@=+- \ta1", k=rng.randint(1, 4))) for _ in range(60)}
    drawn = {name for name in drawn if name.strip(" ")}  # MapReduce skips a row of spaces as empty.
    graph = ring(sorted(drawn | {"@ann", "'@ann", "''@ann", "'-5", "-5", "o'hara"}))
    graph.write(edge_file := tmp_path / f"edges{extension}")
    assert edges(bsp.read_graph(edge_file)) == edges(graph)

    result = bsp.run(Friend(), graph)
    result.write(output := tmp_path / f"out{extension}")
    again = bsp.read_graph(edge_file, vertices=output)
    assert vertices(again) == vertices(graph)
    assert again._data.values.columns["value"].tolist() == list(result.to_dict().values())

    rows = mapreduce.run(Identity(), mapreduce.csv(output))
    assert {row["vertex"]: row["value"] for _, row in rows} == result.to_dict()


def test_reading_says_that_it_took_a_guard_off(tmp_path, caplog):
    (tmp_path / "g.csv").write_text("from,to\n'@ann,bob\n")
    assert vertices(bsp.read_graph(tmp_path / "g.csv")) == ["@ann", "bob"]
    assert "took the ' off" in caplog.text


def test_a_file_with_a_bare_formula_keeps_its_apostrophes(tmp_path):
    graph = ring(["'@ann", "@ann"])
    graph.write(tmp_path / "g.csv", raw_names=True)
    assert edges(bsp.read_graph(tmp_path / "g.csv")) == edges(graph)
    rows = mapreduce.run(Identity(), mapreduce.csv(tmp_path / "g.csv"))
    assert sorted(row["source"] for _, row in rows) == ["'@ann", "@ann"]


def test_a_vertex_file_keeps_the_apostrophes_of_the_graphs_own_names(tmp_path):
    ring(["'@ann", "bob"]).write(tmp_path / "g.parquet")
    (tmp_path / "v.csv").write_text("id,age\n'@ann,30\nbob,40\n")
    assert vertices(bsp.read_graph(tmp_path / "g.parquet", vertices=tmp_path / "v.csv")) == ["'@ann", "bob"]
