"""What differs on Windows, imitated here."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

import bsp
from bsp.cluster import launching
from tests import textbook
from tests.processes import gone, python, script, wait_until

RING = bsp.Graph.from_edges(range(10), [*range(1, 10), 0])


@pytest.fixture
def launcher(tmp_path):
    """Like a venv's python.exe, it runs the real Python as its child."""
    path = script(tmp_path, f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n', "python")
    path.chmod(0o755)
    return str(path)


def test_workers_serve_and_end_behind_a_launcher(launcher, monkeypatch):
    monkeypatch.setattr(sys, "executable", launcher)
    with bsp.LocalCluster(2) as cluster:
        result = bsp.run(textbook.ShortestPaths(0), RING, cluster=cluster)
        pids = [child.pid for pid in cluster.worker_pids for child in psutil.Process(pid).children()]
    assert (result[9], result.recoveries, len(pids)) == (9, 0, 2)
    wait_until(lambda: all(map(gone, pids)))


@pytest.mark.parametrize("victim", ["parent", "launcher"])
def test_a_worker_that_has_no_master_yet_ends_with_its_parent_or_its_launcher(launcher, tmp_path, victim):
    text = f"""
        import sys
        from bsp.cluster import launching
        sys.executable = {launcher!r}
        launching.spawn(launching.Settings("ipc://{tmp_path}/nobody"))
        sys.stdin.read()
    """
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script(tmp_path, text)], **pipes) as parent:
        assert "waiting for the master" in parent.stderr.readline()
        between, worker = psutil.Process(parent.pid).children(recursive=True)
        (parent if victim == "parent" else between).kill()
        assert "the process that started this worker has ended" in parent.stderr.readline()
        wait_until(lambda: gone(worker.pid))


def test_on_windows_the_launcher_of_a_venv_is_passed_over(monkeypatch):
    if sys.prefix == sys.base_prefix:
        pytest.skip("this takes a venv")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        (executable, *_), environment = launching.command_and_environment()
    assert executable == sys._base_executable
    prefix = subprocess.check_output([executable, "-c", "import sys; print(sys.prefix)"], env=environment)
    assert os.fsdecode(prefix).strip() == sys.prefix


def test_keys_are_checked_without_an_event_loop_that_can_watch_sockets(tmp_path):
    text = """
        import asyncio.selector_events, contextlib, zmq
        from bsp.comm import keys, master_socket, sockets
        from bsp.service.protocol import CODEC

        def add_reader(*_):  # As in the ProactorEventLoop.
            raise NotImplementedError
        asyncio.selector_events.BaseSelectorEventLoop.add_reader = add_reader

        key = keys.Key.generate()
        master, network = master_socket.MasterSocket("tcp://127.0.0.1:*", key, CODEC), sockets.Network(key)
        client = network.socket(zmq.DEALER, master.address, server=False)
        client.connect(master.address)
        sockets.send(client, sockets.cut_into_frames(CODEC.encode([0, "member"])))
        print(master.receive(20)[2])
        network.close()
        master.close()
    """
    done = python(script(tmp_path, text))
    assert (done.stdout, done.stderr) == ("member\n", "")


def test_every_end_of_a_process_can_be_told():
    assert launching.cause_of_end(0xC0000005) == "exited with status 0xC0000005"
    assert launching.cause_of_end(-signal.SIGKILL) == "was killed by SIGKILL"
    assert launching.cause_of_end(-40) == "was killed by signal 40"
