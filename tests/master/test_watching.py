"""Traces, statistics, progress, and the help that a newcomer's mistakes get."""

import os
import pty
import subprocess
import time
from typing import NamedTuple

import pytest

import bsp
from bsp.graph import generators
from bsp.master import progress
from tests import chaos, textbook
from tests.master.test_recovery import summary
from tests.processes import BSP, command, script

NAMED = bsp.Graph.from_edges(["a", "a", "b"], ["b", "c", "c"], [1.0, 5.0, 2.0])


@pytest.mark.parametrize(("workers", "compile"), [(0, False), (2, False), (0, True), (2, True)])
def test_a_trace_has_each_step_in_the_users_ids(on, capsys, workers, compile):
    result = bsp.run(textbook.ShortestPaths("a"), NAMED, trace=["c", "b"], compile=compile, **on(workers))
    inf = float("inf")
    steps = {v: [(s.superstep, s.messages, s.before, s.after, s.sent) for s in result.trace[v]] for v in "bc"}
    assert steps == {
        "b": [(0, [], inf, inf, []), (1, [1.0], inf, 1.0, [("c", 3.0)])],
        "c": [(0, [], inf, inf, []), (1, [5.0], inf, 5.0, []), (2, [3.0], 5.0, 3.0, [])],
    }
    line = "superstep 1, vertex 'b': got 1.0; value inf -> 1.0; sent 3.0 to 'c'; voted to halt"
    assert capsys.readouterr().err.splitlines()[2] == line


@pytest.mark.parametrize("cls", [chaos.Chaos, chaos.SumChaos])
def test_tracing_changes_nothing_and_misses_no_message(on, cls):
    graph = generators.rmat(5, edge_factor=3)
    ids = graph._data.ids.labels.tolist()
    program = cls(known=ids, mutation=20)
    program.direction = "both"
    expected = bsp.run(program, graph, workers=0)
    runs = [bsp.run(program, graph, trace=ids, compile=compile, **on(2)) for compile in (False, True)]
    assert [summary(run) for run in runs] == [summary(expected)] * 2
    assert runs[0].trace == runs[1].trace
    sent = sum(len(step.sent) for steps in runs[0].trace.values() for step in steps)
    assert sent == sum(stats.messages for stats in expected.history)


def test_an_unknown_traced_vertex_is_refused():
    with pytest.raises(bsp.InputError, match="trace: the vertex 'z' is not in the graph"):
        bsp.run(textbook.PageRank(), NAMED, trace=["z"])


def test_statistics_tell_of_each_worker(on):
    class Flood(bsp.VertexProgram[int, int]):
        combiner = bsp.SUM
        ran = bsp.Aggregator(bsp.SUM, int)
        _private = bsp.Aggregator(bsp.SUM, int)

        def compute(self, vertex, messages):
            self.ran.add(1)
            self._private.add(1)
            if vertex.superstep == 0 or (vertex.superstep == 1 and vertex.id % 500 == 1):
                vertex.send_to_neighbors(1)
            vertex.vote_to_halt()

    graph = generators.path(4000)
    first, second, _ = bsp.run(Flood(), graph, compile=True, partition="hash", **on(2)).history
    assert [[worker.mode for worker in stats.workers] for stats in (first, second)] == [
        ["pull"] * 2,
        ["push"] * 2,
    ]
    assert first.aggregators == {"ran": 4000}
    assert sum(worker.messages for worker in first.workers) == first.messages == 3999
    for worker in first.workers:
        assert 900 * 12 < worker.bytes < 1100 * 12
        assert min(worker.computing, worker.exchanging) > 0
        assert worker.computing + worker.exchanging + worker.waiting == pytest.approx(first.seconds)


class Pair(NamedTuple):
    rank: float
    parent: bsp.VertexId


class Newcomer(bsp.VertexProgram[Pair, Pair]):
    mistake: str
    damping: float = 0.5
    total = bsp.Aggregator(bsp.SUM, int)

    def compute(self, vertex, messages):
        vertex.send_to_neighbors(Pair(1.5, vertex.id))
        if messages:
            exec(self.mistake)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        ("vertex.vaule", "'value'"),
        ("vertex.vaule = 1", "'value'"),
        ("vertex.neighbors", "'edges'"),
        ("vertex.edges[0].wieght", "'weight'"),
        ("self.dampign", "'damping'"),
        ("vertex.colour = 1", "keeps all of its own state in vertex.value"),
        ("1 + self.total", "self.x.value"),
        ("vertex.value.rank = 1.0", "_replace"),
        ("vertex.send_to_neighbors(1.0)", "A message's type is declared in bsp.VertexProgram["),
        ("vertex.value = Pair(1.0, 0.5)", "Pair.parent: expected VertexId, got float 0.5"),
        ("vertex.send('c', vertex.value)", "a name becomes an id as a parameter"),
        ("vertex.send_to_neighbors(vertex.value, along='in')", 'needs direction = "both"'),
    ],
)
def test_a_mistake_is_told_what_to_do(mistake, advice):
    with pytest.raises(bsp.ProgramError) as raised:
        bsp.run(Newcomer(mistake), NAMED)
    headline, *_, last = str(raised.value).splitlines()
    assert headline.endswith("at vertex 'b' in superstep 1, with the messages [Pair(rank=1.5, parent='a')]")
    assert advice in last
    assert last.lower().count("did you mean") <= 1
    assert "'_" not in last


class Insomniac(bsp.VertexProgram[int, int]):
    step: int

    def compute(self, vertex, messages):
        vertex.value += self.step

    combinner = bsp.MIN


@pytest.mark.filterwarnings("ignore:the run did not converge")
@pytest.mark.parametrize(("step", "hints"), [(0, 1), (1, 0)])
def test_a_run_that_stands_still_gets_one_hint(caplog, step, hints):
    bsp.run(Insomniac(step), NAMED, max_supersteps=1100)
    assert caplog.text.count("vote_to_halt()") == hints
    assert "Insomniac.combinner means nothing to bsp: did you mean combiner?" in caplog.text


def test_a_large_run_that_is_interpreted_says_so_once_with_the_line(caplog):
    class Chatty(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            vertex.value = len(os.sep)
            print(end="")
            vertex.vote_to_halt()

    assert not bsp.run(Chatty(), generators.path(20_000)).compiled
    assert [word in caplog.text for word in ('print(end="")', "--no-compile")] == [True, True]
    assert len(caplog.records) == 1


SLOW = """
    import os, time
    import bsp
    class Slow(bsp.VertexProgram[int, int]):
        seen = bsp.Aggregator(bsp.SUM, int)
        def compute(self, vertex, messages):
            self.seen.add(21)
            vertex.send_to_neighbors(1)
        def master_compute(self, master):
            time.sleep(0.05)
            if os.path.exists("enough"):
                print("the last words")
                master.halt()
"""


def test_a_terminal_gets_a_live_display_that_clears_itself(tmp_path):
    (tmp_path / "g.txt").write_text("1 2\n")
    arguments = ["run", script(tmp_path, SLOW), "g.txt", "--max-supersteps", "2000"]
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "160"}
    with subprocess.Popen(
        [*BSP, *arguments], cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=theirs
    ) as run:
        shown = b""
        while shown.count(b"seen=42") < 2:
            shown += os.read(ours, 4096)
        (tmp_path / "enough").touch()
        while not shown.endswith(b"seen: 42\r\n"):
            shown += os.read(ours, 4096)
        assert run.stdout.read() == b"vertex,value\n1,0\n2,0\n"
    for words in (b"superstep ", b"2 active", b"1 messages", b"messages/s", b" left", b"the last words"):
        assert words in shown
    assert b"\x1b[2K" in shown.rpartition(b"seen=42")[2]


@pytest.mark.parametrize("wanted", [None, True, False])
def test_a_log_gets_plain_lines_only_when_asked(monkeypatch, capsys, wanted):
    monkeypatch.setattr(progress, "_LINE_AFTER", 0.01)
    bsp.run(textbook.PageRank(), NAMED, progress=wanted, on_superstep=lambda stats: time.sleep(0.03))
    lines = capsys.readouterr().err.splitlines()
    assert any(line.startswith("superstep ") and "3 active" in line for line in lines) == bool(wanted)
    assert len(lines) < 15
    assert all(map(str.isprintable, lines))


def test_quiet_silences_notes(tmp_path):
    (tmp_path / "g.txt").write_text("1 2\n2 1\n")
    arguments = ["run", "pagerank", tmp_path / "g.txt", "--undirected"]
    assert (command(*arguments).stderr[:5], command(*arguments, "--quiet").stderr) == ("note:", "")
