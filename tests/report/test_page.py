"""The report, as Chromium shows it."""

import dataclasses
import math
import os
import signal
from typing import NamedTuple

import pytest
from playwright.sync_api import expect

import bsp
from bsp.statistics import SuperstepStats, WorkerStats
from tests.processes import command
from vertex_programs import ConnectedComponents, MaxValue, ShortestPaths

pytestmark = pytest.mark.slow

PAPER = bsp.Graph.from_edges([*"ABBCCD"], [*"BADBDC"], vertices=[*"ABCD"], values=[3, 6, 2, 1])
MARKUP = "</script><img src=x onerror=alert(1)>"


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def pairs(page, selector):
    return dict(zip(texts(page, f"{selector} dt"), texts(page, f"{selector} dd"), strict=True))


def rows(page, selector):
    return page.locator(f"{selector} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def plotted(page, label):
    return page.get_by_role("img", name=label).evaluate("chart => chart.data[0]")


def test_max_value_steps_as_in_the_pregel_paper(view, tmp_path):
    (tmp_path / "edges.txt").write_text("A B\nB A\nB D\nC B\nC D\nD C\n")
    (tmp_path / "values.txt").write_text("A 3\nB 6\nC 2\nD 1\n")
    options = ["--vertices", "values.txt", "--trace", "C", "--report", "run.html"]
    done = command("run", "max-value", "edges.txt", *options, cwd=tmp_path)
    assert done.stdout == "vertex,value\nA,6\nB,6\nC,6\nD,6\n"
    assert len(done.stderr.splitlines()) == 3, "only the trace of C, and not that of the replay"

    page = view(tmp_path / "run.html")
    summary = {"Vertices": "4", "Edges": "6", "Supersteps": "4", "Messages": "10"}
    assert summary.items() <= pairs(page, "#summary").items()
    # Values, the messages sent, who changed, and who slept through the superstep.
    figure = [
        ("3621", "366221", "", ""),
        ("6626", "66", "AD", ""),
        ("6666", "66", "C", "AD"),
        ("6666", "", "", "AC"),
    ]
    parts = (".value", ".message-label", ".changed .name", ".asleep .name")
    for superstep, expected in enumerate(figure):
        if superstep:
            page.get_by_label("Next superstep").click()
        assert texts(page, ".status strong") == [f"Superstep {superstep}"]
        assert tuple("".join(texts(page, f".graph {part}")) for part in parts) == expected
    expect(page.get_by_label("Next superstep")).to_be_disabled()
    assert "".join(texts(page, ".rows .value")) == "3621662666666666"
    assert page.locator(".rows .message").count() == 10

    page.keyboard.press("ArrowLeft")
    page.locator(".graph .vertex").nth(2).click()
    assert pairs(page, ".inspected") == {
        "Received": "6",
        "Value": "(value=2, known=True) → (value=6, known=True)",
        "Sent": "6 to B, 6 to D",
        "State": "voted to halt",
    }
    page.get_by_label("Vertex", exact=True).press("ArrowDown")
    assert pairs(page, ".inspected") == {"Value": "(value=6, known=True)", "State": "asleep"}
    page.get_by_role("button", name="Play").press("Enter")
    expect(page.locator(".status strong")).to_have_text("Superstep 3")
    expect(page.locator(".play")).to_have_text("Play")

    assert plotted(page, "Active vertices")["y"] == [4, 4, 2, 2]
    assert plotted(page, "Messages by")["y"] == [6, 2, 2, 0]
    assert [row[1] for row in rows(page, "#traces")] == ["nothing", "1", "6"]


def test_names_stay_text_on_a_narrow_dark_screen(view):
    names = [MARKUP, "<b>$x$</b> ${script}", "long" * 40]
    result = bsp.run(
        ShortestPaths(source=MARKUP), bsp.Graph.from_edges(names, names[1:] + names[:1]), trace=names
    )
    page = view(result, viewport={"width": 340, "height": 700}, color_scheme="dark")
    assert sorted(texts(page, "option")) == sorted(texts(page, "#traces summary strong")) == sorted(names)
    assert rows(page, "#result") == [[names[2], "2"], [names[1], "1"], [MARKUP, "0"]]
    assert f"{MARKUP}: 0" in texts(page, ".graph title")
    assert MARKUP in page.inner_text("h1")
    assert page.locator("img, b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(14, 18, 26)"
    assert page.get_attribute("meta[http-equiv]", "content").startswith("default-src 'none';")


def test_large_ids_stay_exact_and_odd_values_are_shown(view):
    class Odd(NamedTuple):
        owner: bsp.VertexId
        score: float

    class Program(bsp.VertexProgram[Odd, float]):
        largest = bsp.Aggregator(bsp.MAX, int)
        total = bsp.Aggregator(bsp.SUM, float)

        def compute(self, vertex, messages):
            vertex.value = Odd(vertex.id, [math.inf, math.nan, -1e308, 1e308][vertex.id % 4])
            self.largest.add(vertex.id)
            self.total.add(vertex.value.score)
            vertex.vote_to_halt()

    ids = [2**62 + each for each in range(4)]
    page = view(bsp.run(Program(), bsp.Graph.from_edges(ids, ids)))
    assert texts(page, "option") == [*map(str, ids)]
    assert rows(page, ".column:first-of-type") == [[str(each)] * 2 for each in reversed(ids)]
    assert rows(page, "#aggregators") == [["largest", str(ids[-1])], ["total", "nan"]]
    assert plotted(page, "largest by")["text"] == [str(ids[-1])]
    assert "1 vertex has inf. 1 vertex has nan." in page.inner_text("#result")


def test_the_drawing_follows_a_graph_that_changes(view):
    class Edit(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            if vertex.id == 1 and vertex.superstep == 1:
                vertex.remove_vertex(2)
                vertex.add_vertex(9, 42)
                vertex.add_edge(9)
                vertex.send(9, 1)
            if vertex.superstep:
                vertex.value += len(messages)
                vertex.vote_to_halt()

    page = view(bsp.run(Edit(), bsp.Graph.from_edges([1, 2], [2, 3])))
    for names, values, edges in [("123", "000", 2), ("139", "0042", 1), ("139", "0043", 1)]:
        assert ["".join(texts(page, f".graph {part}")) for part in (".name", ".value")] == [names, values]
        assert page.locator(".graph .edge").count() == edges
        page.keyboard.press("ArrowRight")


def test_a_larger_graph_zooms_to_the_chosen_vertex(view):
    page = view(bsp.run(ShortestPaths(source=0), bsp.Graph.from_edges(range(40), range(1, 41))))
    page.get_by_role("button", name="Zoom").click()
    first, last = page.locator(".graph .vertex").first, page.locator(".graph .vertex").last
    expect(last).not_to_be_in_viewport()
    page.get_by_label("Vertex", exact=True).select_option("40")
    page.get_by_label("Next superstep").click()
    expect(last).to_be_in_viewport()
    expect(first).not_to_be_in_viewport()


def test_an_empty_graph_has_a_report(view):
    page = view(bsp.run(ConnectedComponents(), bsp.Graph.from_edges([], [])))
    assert pairs(page, "#summary")["Vertices"] == "0"
    assert "No superstep ran." in page.inner_text("#step-through")


def test_the_timeline_shows_each_worker_and_a_recovery(view):
    with bsp.LocalCluster(2) as cluster:
        doomed = [cluster.worker_pids[1]]

        def kill(stats):
            if doomed and stats.superstep == 1:
                os.kill(doomed.pop(), signal.SIGKILL)

        result = bsp.run(MaxValue(), PAPER, cluster=cluster, partition="range", on_superstep=kill)
    page = view(result)
    assert "1 recovery" in texts(page, ".badges li")
    assert page.inner_text(".recoveries").startswith("Recovery in superstep 2: worker 1")
    assert texts(page, "#timeline .annotation") == ["recovery"]
    assert [len(row) for row in plotted(page, "Busy time")["z"]] == [4, 4]
    assert plotted(page, "Vertices of each")["y"] == [2, 2]
    assert "Partitioned by range. Edge cut: 33.3%." in page.inner_text("#balance")


@pytest.mark.parametrize(("supersteps", "workers"), [(100_000, 4), (1000, 256)])
def test_a_long_run_stays_small_and_keeps_its_peak_and_its_straggler(view, tmp_path, supersteps, workers):
    usual = WorkerStats(1e-3, 1e-4, 1e-4, 1, 1, 8, "push")
    history = [
        SuperstepStats(step, 50 + step % 7, step, 1.2e-3, (usual,) * workers, {"change": 1 / (step + 1)})
        for step in range(supersteps)
    ]
    late = (usual,) * 3 + (dataclasses.replace(usual, computing=2.0),) + (usual,) * (workers - 4)
    history[777] = dataclasses.replace(history[777], active=9999, workers=late)
    history[333] = dataclasses.replace(history[333], active=1)
    page = view(dataclasses.replace(bsp.run(MaxValue(), PAPER), _history=lambda: history))

    assert (tmp_path / "run.html").stat().st_size < 2_500_000
    curve = plotted(page, "Active vertices")
    assert len(curve["x"]) < 1000
    assert {(777, 9999), (333, 1)} <= set(zip(curve["x"], curve["y"], strict=True))
    busy = page.get_by_role("img", name="Busy time").evaluate(
        "chart => chart.data[0].z.map(row => Math.max(...row))"
    )
    assert busy == [0.0011] * 3 + [2.0001] + [0.0011] * (workers - 4)
    assert "Worker 3 held up the rest the most: 2 s in all, and 2 s in superstep 777." in page.inner_text(
        "#timeline"
    )


def test_a_run_whose_workers_wrote_the_values_has_a_report(view, tmp_path):
    (tmp_path / "graph.txt").write_text("1 2\n2 3\n")
    options = ["--workers", 2, "--output", "parts/", "--report", "run.html"]
    assert command("run", "max-value", "graph.txt", *options, cwd=tmp_path).stderr == ""
    page = view(tmp_path / "run.html")
    assert "wrote the values to a folder" in page.inner_text("#result")
    assert texts(page, ".graph .value") == ["1", "2", "3"]
    assert texts(page, "#step-through .note") == []
