import json
import os
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from tests.processes import BSP, command, gone, script, wait_until

pytestmark = pytest.mark.slow

PROGRAMS = """
    import os, time
    import bsp

    class Pid(bsp.VertexProgram[int, int]):
        label: str = ""
        def compute(self, vertex, messages):
            print("chatter")
            vertex.value = os.getpid()
            vertex.vote_to_halt()

    class Count(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            vertex.value += 1

    class NotCompiled(bsp.VertexProgram):
        def compute(self, vertex, messages):
            vertex.value = complex(1)

    class Fails(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            vertex.value = 1 // 0

    class Hangs(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            os.mkdir(f"pid-{os.getpid()}")
            time.sleep(100)
"""
EDGES = "1 2\n2 3\n3 1\n3 4\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.txt").write_text(EDGES)
    script(tmp_path, PROGRAMS, "mine.py")
    return tmp_path


def bench(line, *more, **options):
    return command("bench", *line.split(), *more, **options)


def texts(image):
    return [each.text for each in ElementTree.fromstring(image).iterfind(".//{*}text")]


def test_a_program_is_timed_on_each_number_of_workers(folder):
    done = bench(
        "pagerank - --iterations 3 --workers 0,2 --repeats 3 --json b.json --plot b.svg", input=EDGES
    )
    assert done.returncode == 0, done.stderr
    found = json.loads((folder / "b.json").read_text())
    assert (found["vertices"], found["edges"], found["repeats"]) == (4, 4, 3)
    alone, pair = found["results"]
    for each, workers in ((alone, 0), (pair, 2)):
        assert (each["workers"], each["supersteps"], each["messages"]) == (workers, 4, 12)
        assert (each["compiled"], each["cache_hit"], each["difference"]) == (False, None, None)
        spread = each["seconds"]["supersteps"]
        assert sorted(spread["samples"]) == [spread["least"], spread["median"], spread["most"]]
        assert each["edges_per_second"] == 4 / spread["median"]
        assert each["messages_per_second"] == 12 / spread["median"]
        assert each["speedup"] == alone["seconds"]["supersteps"]["median"] / spread["median"]
    # Each worker is a Python with NumPy.
    assert pair["peak_bytes"] > alone["peak_bytes"] + 2 * 10e6

    rows = [line.split() for line in done.stdout.splitlines() if "interpreted" in line]
    assert [row[0] for row in rows] == ["0", "2"]
    assert done.stdout.endswith("The answers agree.\n")
    assert "\x1b" not in done.stdout + done.stderr
    assert {"Speed-up", "Peak memory", "in process"} <= set(texts((folder / "b.svg").read_text()))


def test_a_cache_hit_is_told_from_a_compile(folder):
    line = "mine.py:Count g.txt --compile --max-supersteps 2 --repeats 1 --json - --workers"
    environment = os.environ | {"BSP_CACHE_DIR": str(folder / "cache")}
    for counts, hits in (("0,1", [False, True]), ("0", [True])):
        results = json.loads(bench(line, counts, env=environment).stdout)["results"]
        assert [(each["compiled"], each["cache_hit"]) for each in results] == [(True, hit) for hit in hits]


def test_answers_that_differ_are_reported_and_the_users_text_stays_text(folder):
    label = "<script>&</svg>"
    done = bench("mine.py:Pid g.txt --workers 0,1 --repeats 1 --json - --plot b.html --label", label)
    assert done.returncode == 0
    first, second = json.loads(done.stdout)["results"]
    assert first["difference"] is None
    assert second["difference"].startswith("value differs at 4 of 4 vertices, first at 1: ")
    assert "chatter" in done.stderr
    assert "warning: the answers differ" in done.stderr

    page = (folder / "b.html").read_text()
    assert "<script" not in page
    shown = texts(page[page.index("<svg") : page.index("</svg>")] + "</svg>")
    assert f"Pid(label={label!r})" in shown
    assert any("on 1 worker DIFFERS from that in this process" in text for text in shown)


def test_notes_come_once_and_a_run_of_no_supersteps_has_no_rates(folder):
    (folder / "long.txt").write_text("".join(f"{vertex} {vertex + 1}\n" for vertex in range(20_000)))
    done = bench("mine.py:NotCompiled long.txt --workers 0 --max-supersteps 0 --json - --plot b.svg")
    (result,) = json.loads(done.stdout)["results"]
    assert (result["supersteps"], result["converged"], result["edges_per_second"]) == (0, False, None)
    assert (done.stderr.count("is interpreted"), done.stderr.count("did not converge")) == (1, 1)


def test_alone_it_measures_the_barrier_and_the_cost_of_a_word(folder):
    done = bench("--workers 0,2 --repeats 1 --json b.json --plot b.svg")
    assert done.returncode == 0, done.stderr
    alone, pair = json.loads((folder / "b.json").read_text())["results"]
    assert (alone["workers"], alone["g"], alone["relations"]) == (0, None, [])
    assert [len(pair[name]["samples"]) for name in ("l_peers", "l_master", "g")] == [1, 1, 1]
    sizes = [relation["h"] for relation in pair["relations"]]
    assert sizes == sorted(set(sizes))
    # Half of a worker's 2**17 floats go to the other.
    assert sizes[-1] > 0.95 * 2**16
    assert "through the master" in done.stdout
    assert "2 workers" in texts((folder / "b.svg").read_text())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--workers 1,x", "'x' is not a number of workers"),
        ("--workers 2,2", "2 is given twice"),
        ("--seed 1", "--seed is for timing a program"),
        ("--workers 0 --dask inproc://unused", "does not go with --dask"),
        ("mine.py:Fails", "Missing argument 'GRAPH'"),
        ("mine.py:Fails g.txt --plot b.png", "must be .svg, .html or .htm"),
        ("mine.py:Fails g.txt --json nowhere/b.json", "there is no folder nowhere"),
        ("mine.py:Fails g.txt --json g.txt", "needs a file of its own"),
    ],
)
def test_bad_usage_is_refused_before_any_run(line, message):
    done = bench(line)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


@pytest.mark.parametrize(("line", "status"), [("mine.py:Fails g.txt", 1), ("pagerank missing.txt", 2)])
def test_a_failure_reads_as_that_of_bsp_run(line, status):
    ours, theirs = (command(name, *line.split(), "--workers", 0) for name in ("bench", "run"))
    assert (ours.returncode, ours.stdout, ours.stderr) == (status, "", theirs.stderr)


def test_ctrl_c_ends_the_workers_and_writes_nothing(folder):
    arguments = ["bench", "mine.py:Hangs", "g.txt", "--workers", "1", "--json", "b.json"]
    with subprocess.Popen([*BSP, *arguments], stderr=subprocess.PIPE, text=True) as process:
        try:
            (marker,) = wait_until(lambda: [*folder.glob("pid-*")])
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), process.stderr.read()) == (130, "error: interrupted\n")
        finally:
            process.kill()
    assert gone(int(marker.name.removeprefix("pid-")))
    assert not (folder / "b.json").exists()
