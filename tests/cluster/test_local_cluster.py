"""Real worker processes: how they start, stay warm, and leave nothing behind."""

import importlib
import os
import signal
import stat
import subprocess
import sys
import threading

import psutil
import pytest

import bsp
from bsp.engine.storage import edge_shares
from tests import textbook
from tests.processes import BSP, gone, python, script, wait_until

RING = bsp.Graph.from_edges(range(30), [*range(1, 30), 0])


class Pid(bsp.VertexProgram):
    def compute(self, vertex, messages):
        vertex.value = os.getpid()
        vertex.vote_to_halt()


def test_vertices_run_in_the_workers_which_end_with_the_cluster():
    assert set(bsp.run(Pid(), RING, workers=0).values) == {os.getpid()}
    with bsp.LocalCluster(workers=2) as cluster:
        pids = cluster.worker_pids
        assert [set(bsp.run(Pid(), RING, cluster=cluster).values) for _ in range(2)] == [set(pids)] * 2
    assert all(map(gone, pids))
    with pytest.raises(bsp.ClusterError, match="closed"):
        bsp.run(Pid(), RING, cluster=cluster)


def test_a_graph_is_sent_once_also_with_other_values(on, monkeypatch):
    shares, cut = [], edge_shares.cut
    monkeypatch.setattr(edge_shares, "cut", lambda *arguments: shares.append(1) or cut(*arguments))
    first, second = bsp.Graph.from_edges([1], [2]), bsp.Graph.from_edges([1], [3])
    for graph in (first, second, first.with_values({1: 4}), second):
        assert (
            bsp.run(textbook.ShortestPaths(1), graph, **on(2)).ids.tolist() == graph._data.ids.labels.tolist()
        )
    assert len(shares) == 2


def test_warm_workers_see_an_edited_helper_module(on, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    script(tmp_path, "FACTOR = 2\ndef scaled(x): return x * FACTOR", "edited_helper.py")
    helper = importlib.import_module("edited_helper")

    class Scale(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            vertex.value = helper.scaled(vertex.id)
            vertex.vote_to_halt()

    assert bsp.run(Scale(), RING, **on(2))[5] == 10
    helper.FACTOR = 3
    assert bsp.run(Scale(), RING, **on(2))[5] == 15


def test_a_set_of_strings_has_one_order_in_all_workers(on):
    class Order(bsp.VertexProgram):
        def compute(self, vertex, messages):
            vertex.value = "".join(set("abcdefghijklmnop"))
            vertex.vote_to_halt()

    assert len(set(bsp.run(Order(), RING, **on(3)).values)) == 1


def test_a_program_that_cannot_travel_is_told_so(on):
    program = Pid()
    program.lock = threading.Lock()
    with pytest.raises(bsp.ProgramError, match=r"Pid cannot be sent to the workers.*workers=0"):
        bsp.run(program, RING, **on(2))


def test_a_script_needs_no_main_guard_and_may_sit_beside_its_own_workers_py(tmp_path):
    script(tmp_path, "def bonus(): return 40", "workers.py")
    text = """
        import bsp, workers
        class Mine(bsp.VertexProgram[int, int]):
            def compute(self, vertex, messages):
                vertex.value = workers.bonus() + vertex.id
                if vertex.id == 2: print("hello from a worker")
                vertex.vote_to_halt()
        print(bsp.run(Mine(), bsp.Graph.from_edges([1], [2]), workers=2).to_dict())
    """
    done = python(script(tmp_path, text), cwd=tmp_path, env=os.environ | {"PYTHONPATH": "."})
    assert (done.stdout, done.stderr) == ("hello from a worker\n{1: 41, 2: 42}\n", "")


def test_an_error_is_reported_though_another_worker_never_returns():
    class Mixed(bsp.VertexProgram):
        def compute(self, vertex, messages):
            while 1 / vertex.id:
                pass

    with pytest.raises(bsp.ProgramError, match="ZeroDivisionError"):
        bsp.run(Mixed(), RING, workers=2, partition="range")


def test_sockets_are_in_a_folder_that_only_the_user_can_enter(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / ("long" * 30)))
    with bsp.LocalCluster(2) as cluster:
        bsp.run(Pid(), RING, cluster=cluster)
        workers = [psutil.Process(pid) for pid in cluster.worker_pids]
        assert [worker.net_connections("inet") for worker in workers] == [[], []]
        (folder,) = {
            os.path.dirname(c.laddr) for worker in workers for c in worker.net_connections("unix") if c.laddr
        }
        assert stat.S_IMODE(os.stat(folder).st_mode) == 0o700
    assert not os.path.exists(folder)


def test_without_ipc_workers_meet_on_loopback(monkeypatch):
    monkeypatch.setattr("bsp.comm.sockets.has_ipc", lambda: False)
    with bsp.LocalCluster(2) as cluster:
        assert bsp.run(textbook.ShortestPaths(0), RING, cluster=cluster)[29] == 29
        connections = psutil.Process(cluster.worker_pids[0]).net_connections("inet")
        assert {each.laddr.ip for each in connections} == {"127.0.0.1"}


SPINNING = """
    import bsp
    class Spin(bsp.VertexProgram[int, int]):
        def compute(self, vertex, messages):
            while vertex.superstep == 1 and vertex.value >= 0:
                vertex.value = (vertex.value * 31 + 7) % 1001
        def master_compute(self, master):
            print("superstep", master.superstep, flush=True)
"""


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("workers", "tier", "stop", "status"),
    [
        (2, "--no-compile", signal.SIGINT, 130),
        (2, "--compile", signal.SIGINT, 130),
        (0, "--compile", signal.SIGINT, 130),
        (2, "--no-compile", signal.SIGTERM, -signal.SIGTERM),
        (2, "--compile", signal.SIGKILL, -signal.SIGKILL),
    ],
)
def test_nothing_is_left_after_the_master_is_stopped(tmp_path, tmp_path_factory, workers, tier, stop, status):
    scratch = tmp_path_factory.mktemp("t")
    (tmp_path / "graph.txt").write_text("1 2\n2 3\n3 4\n")
    arguments = ["run", script(tmp_path, SPINNING), tmp_path / "graph.txt", "--workers", workers, tier]
    with subprocess.Popen(
        [*BSP, *map(str, arguments), "--output", str(scratch / "out.csv")],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(scratch)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as master:
        try:
            assert [master.stderr.readline() for _ in range(2)] == ["superstep 0\n", "superstep 1\n"]
            pids = [child.pid for child in psutil.Process(master.pid).children()]
            os.killpg(master.pid, stop)
            assert master.wait(60) == status
            assert "Traceback" not in master.stderr.read()
        finally:
            master.kill()
    assert len(pids) == workers
    wait_until(lambda: all(map(gone, pids)))
    assert list(scratch.iterdir()) == []


def test_importing_bsp_loads_nothing_heavy():
    loaded = subprocess.check_output(
        [sys.executable, "-c", "import sys; from bsp import *; print(*sys.modules)"], text=True
    )
    assert not {"numba", "llvmlite", "pyarrow", "pandas", "zmq", "rich", "distributed"} & set(loaded.split())
