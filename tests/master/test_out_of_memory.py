"""Running out of memory names the worker, the superstep, what was growing and the remedy.

Memory is limited by RLIMIT_AS on this test's own processes. The kernel's kills are imitated.
"""

import os
import re
import signal
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import bsp
from bsp.cluster import child
from bsp.graph import generators
from bsp.service import protocol
from tests import textbook
from tests.cgroups import container
from tests.processes import python, script

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="it limits other processes"),
]

RING = bsp.Graph.from_edges(range(100), [*range(1, 100), 0])
ROOM = 100 << 20


def confine(pid, room=ROOM):
    process = psutil.Process(pid)
    process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + room, psutil.RLIM_INFINITY))


def error_of(program, workers=1, room=ROOM, graph=RING, **options):
    """Run with little room for the last worker from superstep 1 on. The cluster must stay usable."""
    with bsp.LocalCluster(workers) as cluster:

        def limit(stats):
            if stats.superstep == 0:
                confine(cluster.worker_pids[-1], room)

        with pytest.raises(bsp.Error) as raised:
            bsp.run(program, graph, cluster=cluster, on_superstep=limit, max_supersteps=40, **options)
        assert bsp.run(textbook.PageRank(), RING, cluster=cluster).recoveries == 0
    return raised.value


def assert_tells(error, *patterns):
    assert [each for each in patterns if not re.search(each, str(error))] == [], str(error)


class Doubling(bsp.VertexProgram[int, int]):
    def compute(self, vertex, messages):
        for _ in range(8 * len(messages) + 1):
            vertex.send_to_neighbors(vertex.id)


@pytest.mark.parametrize("compiled", [False, True], ids=["interpreted", "compiled"])
def test_growing_messages_are_counted(compiled):
    assert_tells(
        error_of(Doubling(), room=ROOM // 2, compile=compiled),
        r"worker 0 ran out of memory in superstep [45]\.",
        r"The process held \d+ MB.*, and ulimit -v allows \d",
        r"largest part is [\d,]{7,} messages \(\d+ MB\)",
        "give the program a combiner, or",
    )


class Bulky(bsp.VertexProgram):
    """From superstep 2 on, the upper half of the vertices put large things in one place."""

    place: str = ""
    seen = bsp.Aggregator(lambda a, b: a + b, object, initial=())

    def compute(self, vertex, messages):
        if vertex.superstep < 2 or vertex.id < 60:
            return
        if self.place == "values":
            vertex.value = [bytes([vertex.id]) * 10**7]
        elif self.place == "messages":
            vertex.send(vertex.id, bytes([vertex.id]) * 10**7)
        elif self.place == "aggregator":
            self.seen.add((bytes([vertex.id]) * 10**7,))
        elif self.place == "array":
            vertex.value = len(np.ones(10**9))
        elif self.place == "integers":  # CPython needs one more to leave a handler, and tries for ever.
            vertex.value = numbers = [None] * 10**7
            for number in range(10**7):
                numbers[number] = number
        elif self.place == "crumbs":
            crumbs = None
            while True:
                crumbs = (crumbs, None)
        else:
            for target in range(10**8):
                vertex.add_edge(target)


@pytest.mark.parametrize(
    ("place", "patterns"),
    [
        ("values", [r"largest part is the values of \d+ vertices \(\d+ MB\)", "keep less in vertex.value"]),
        ("messages", [r"largest part is \d+ messages \(\d+ MB\)", "--memory"]),
        ("aggregator", [r"largest part is the aggregator seen \(\d+ MB\)", "add less to seen"]),
        (
            "edges",
            [r"largest part is [\d,]{7,} requests to change the graph", "add fewer vertices and edges"],
        ),
        ("array", ["asked for 8.0 GB more", "program's own variables", r"at vertex 60 ", r"np\.ones\(10"]),
        ("integers", ["largest part is the values"]),
        ("crumbs", ["program's own variables"]),
    ],
)
def test_what_compute_fills_is_named(place, patterns):
    error = error_of(Bulky(place=place), workers=2, partition="range")
    assert_tells(error, r"worker 1 ran out of memory in superstep 2\.", *patterns)
    assert isinstance(error, bsp.ProgramError) or place in ("crumbs", "edges")


class LongList(bsp.VertexProgram[int, int]):
    def compute(self, vertex, messages):
        if vertex.superstep == 3:
            vertex.value = len([vertex.id] * 10**8)


class WideList(bsp.VertexProgram[int, int]):
    """Python shares the one tuple, and compiled code copies it."""

    def compute(self, vertex, messages):
        if vertex.superstep == 3 and vertex.id == 0:
            n = vertex.id
            vertex.value = len([(n, n, n, n, n, n, n, n, n, n, n, n, n, n, n, n)] * 10**6)


@pytest.mark.parametrize("program", [LongList, WideList])
def test_an_allocation_in_compiled_code_is_placed(program):
    error = error_of(program(), compile=True)
    assert_tells(error, "at vertex 0", r"worker 0 ran out of memory in superstep 3\.", "own variables")


@pytest.mark.parametrize(
    ("megabytes", "cause"),
    [(25, "ran out of memory while building its partition"), (6, "(ran out of|find no) memory")],
    ids=["for the partition", "for the command"],
)
def test_a_graph_that_does_not_fit_is_measured(megabytes, cause, monkeypatch):
    graph = bsp.Graph.from_edges(np.arange(1 << 20) % 1000, np.arange(1 << 20))
    with bsp.LocalCluster(1) as cluster:
        prepare = cluster._pool.prepare
        monkeypatch.setattr(
            cluster._pool, "prepare", lambda: (prepare(), confine(cluster.worker_pids[0], megabytes << 20))
        )
        with pytest.raises(bsp.ClusterError) as raised:
            bsp.run(textbook.PageRank(), graph, cluster=cluster, compile=False)
    assert_tells(raised.value, "worker 0", cause, "while building", "1,048,576 edges", "more hosts")


def test_a_result_that_cannot_be_sent_is_not_computed_again(caplog):
    class Shared(bsp.VertexProgram):
        def compute(self, vertex, messages):
            if vertex.superstep == 1:
                vertex.value = bytes([vertex.id]) * 700_000
                vertex.vote_to_halt()

    assert_tells(error_of(Shared()), "worker 0 ran out of memory while handing over the result")
    assert "recovering" not in caplog.text


IN_ONE_PROCESS = """
    import sys, numpy as np, bsp
    from bsp import mapreduce
    from tests.master.test_out_of_memory import *

    class Steered(Doubling):
        def master_compute(self, master):
            np.ones(10**9 * (master.superstep == 2))

    class Flooding(bsp.VertexProgram[int, int]):
        copies: int = 0
        combiner = bsp.MAX

        def compute(self, vertex, messages):
            for _ in range(self.copies * (vertex.superstep == 7)):
                vertex.send(vertex.id, 1)

    class Hoard(mapreduce.Job):
        def reducer(self, key, values):
            yield key, len(np.ones(10**9))

    bsp.run(Doubling(), RING, workers=0, compile=True, max_supersteps=1)
    {before}
    confine(os.getpid(), 30 << 20)
    try:
        {call}
    except Exception as error:
        print(*(cls.__name__ for cls in type(error).__mro__), error)
"""


@pytest.mark.parametrize(
    ("before", "call", "patterns"),
    [
        (
            "",
            "bsp.run(Doubling(), RING, workers=0, compile=True)",
            ["ClusterError", "MemoryError", "this process ran out of memory in superstep [45]", "combiner"],
        ),
        (
            "bsp.run(Flooding(), RING, workers=0, compile=True, max_supersteps=3)",
            "bsp.run(Flooding(10**8), RING, workers=0, compile=True)",
            ["this process ran out of memory in superstep 7"],
        ),
        (
            "",
            "bsp.run(Steered(), RING, workers=0, compile=False)",
            ["ProgramError", "master_compute failed", "master ran out of memory .* superstep 2", "8.0 GB"],
        ),
        (
            "open('big.gr', 'w').write('p sp 4000000 0')",
            "bsp.run(Doubling(), 'big.gr', workers=0)",
            ["MemoryError", "master ran out of memory while reading the graph", "read in shares"],
        ),
        (
            "",
            "mapreduce.run(Hoard(), [(1, 2)], workers=0)",
            ["Hoard.reducer failed in round 1 at the key 1", "this process ran out of memory", "8.0 GB"],
        ),
        (
            "",
            "bsp.run(Doubling(), RING, workers=0, compile=False, on_superstep=lambda _: bytearray(10**10))",
            ["^MemoryError Exception BaseException object $"],
        ),
    ],
    ids=[
        "supersteps",
        "machine code",
        "master_compute",
        "reading",
        "mapreduce",
        "on_superstep is left as it is",
    ],
)
def test_the_calling_process_tells_too(tmp_path, monkeypatch, before, call, patterns):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    done = python(script(tmp_path, IN_ONE_PROCESS.format(before=before, call=call)), cwd=tmp_path)
    assert_tells(done.stdout or done.stderr, *patterns)


class Killed(Doubling):
    """Dies in superstep 3 as if by the kernel, which first counts the kill in a file."""

    counter: str = ""
    times: int = 99

    def compute(self, vertex, messages):
        if vertex.superstep == 3 and vertex.id == 99:
            count = int(Path(self.counter).read_text().split()[-1])
            if count < self.times:
                Path(self.counter).write_text(f"oom_kill {count + 1}")
                os.kill(os.getpid(), signal.SIGKILL)
            vertex.add_edge(0)
        if vertex.superstep < 3:
            super().compute(vertex, messages)
            vertex.add_edge(vertex.id) if vertex.id == 0 else None
        else:
            vertex.vote_to_halt()


@pytest.mark.parametrize("counter", ["memory.events", "memory.oom_control", "proc/vmstat"])
def test_a_second_kill_by_the_kernel_ends_the_run(tmp_path, monkeypatch, caplog, counter):
    container(monkeypatch, tmp_path, {counter: "oom_kill 4", "memory.max": 3 * 10**9})
    with pytest.raises(bsp.ClusterError) as raised:
        bsp.run(Killed(counter=str(tmp_path / counter)), RING, workers=2, partition="range")
    assert_tells(
        raised.value,
        r"^worker 1 \(pid \d+\) was killed by the kernel for lack of memory",
        r"allows 3.0 GB\) in superstep 3, for the second time",
        "It had grown to 100 vertices and 103 edges",
        r"Messages were growing: 100 in superstep 0, \d+ in superstep 1, [\d,]+ in superstep 2",
        "give the program a combiner",
    )
    assert (tmp_path / counter).read_text() == "oom_kill 6"
    assert caplog.text.count("lack of memory") == 1


def test_one_kill_by_the_kernel_is_survived_and_told(tmp_path, monkeypatch, caplog):
    container(monkeypatch, tmp_path, {"memory.events": "oom_kill 0"})
    program = Killed(counter=str(tmp_path / "memory.events"), times=1)
    assert bsp.run(program, RING, workers=2).recoveries == 1
    assert "killed by the kernel for lack of memory" in caplog.text


def test_other_kills_are_put_down_to_memory_only_once_they_recur(tmp_path, monkeypatch, caplog):
    container(monkeypatch, tmp_path, {"memory.events": "oom_kill 7", "own": "0"})
    with pytest.raises(bsp.ClusterError) as raised:
        bsp.run(Killed(counter=str(tmp_path / "own")), RING, workers=1, on_superstep=id)
    assert_tells(
        raised.value, "SIGKILL in superstep 3, and 5 attempts", "likely cause is a lack of", "combiner"
    )
    assert ["memory" in each.getMessage() for each in caplog.records] == [False, True, True, True]


def test_a_worker_that_was_near_its_limit_is_known_without_a_count(tmp_path, monkeypatch):
    container(monkeypatch, tmp_path, {"memory.max": 10**9})
    monkeypatch.setattr("bsp.resources.resident_size", lambda pid: 95 * 10**7)
    with bsp.LocalCluster(1) as cluster:
        call = cluster._pool.call

        def kill_at_loading(commands):
            commands = [*commands]
            if isinstance(commands[0], protocol.Load):
                os.kill(cluster.worker_pids[0], signal.SIGKILL)
            return call(commands)

        monkeypatch.setattr(cluster._pool, "call", kill_at_loading)
        with pytest.raises(bsp.ClusterError) as raised:
            bsp.run(textbook.PageRank(), generators.rmat(5), cluster=cluster)
    assert_tells(
        raised.value, r"nearly full \(it last held 950 MB", "while building its partition", "second time"
    )


def test_an_old_kill_of_another_process_is_not_held_against_a_warm_worker(tmp_path, monkeypatch, caplog):
    container(monkeypatch, tmp_path, {"memory.events": "oom_kill 0", "own": "0"})
    monkeypatch.setattr("bsp.resources.resident_size", lambda pid: 1)
    monkeypatch.setattr(child, "_SECONDS_BETWEEN_COUNTS", 1e-6)
    with bsp.LocalCluster(1) as cluster:
        (tmp_path / "memory.events").write_text("oom_kill 1")
        assert bsp.run(Killed(counter=str(tmp_path / "own"), times=1), RING, cluster=cluster).recoveries == 1
    assert "SIGKILL" in caplog.text
    assert "memory" not in caplog.records[0].getMessage()
