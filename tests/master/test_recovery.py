"""Real workers are killed and frozen at every stage, and the run ends with the same bits."""

import copy
import os
import signal
import time
from pathlib import Path

import pytest

import bsp
from bsp.graph import generators
from bsp.service import protocol
from tests import chaos, textbook

pytestmark = pytest.mark.sweep

GRAPH = generators.rmat(6, edge_factor=4)
KNOWN = (*GRAPH._data.ids.labels.tolist(), -5, 10**12)


class Saboteur(chaos.SumChaos):
    """Mutates the graph. Once, in superstep 5, the first worker signals itself or its waiting peer."""

    pids: tuple[int, ...] = ()
    victim: int = 0
    signal_number: int = 0
    marker: str = ""
    direction = "both"

    def compute(self, vertex, messages):
        if vertex.superstep == 5 and self.marker and os.getpid() == self.pids[0]:  # noqa: SIM102
            if not os.path.exists(self.marker):
                Path(self.marker).touch()
                time.sleep(0.2 * self.victim)
                os.kill(self.pids[self.victim], self.signal_number)
        super().compute(vertex, messages)


def summary(result):
    counts = [(each.superstep, each.active, each.messages) for each in result.history]
    return result.to_dict(), result.aggregators, chaos.edges_of(result.graph), counts


def signal_at(cluster, monkeypatch, command_type, occurrence, signal_number):
    """Signal the second worker just as its command of this type is sent."""
    call, seen = cluster._pool.call, []

    def sabotaged(commands):
        for rank, command in enumerate(commands):
            if rank == 1 and isinstance(command, command_type):
                seen.append(command)
                if len(seen) == occurrence:
                    os.kill(cluster.worker_pids[1], signal_number)
            yield command

    monkeypatch.setattr(cluster._pool, "call", lambda commands: call(sabotaged(commands)))


@pytest.fixture(scope="module")
def cluster():
    with bsp.LocalCluster(2, timeout=2) as cluster:
        yield cluster


@pytest.mark.parametrize("signal_number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
@pytest.mark.parametrize("stage", ["loading", "computing", "exchange", "checkpoint"])
def test_a_mutating_run_survives_a_lost_worker(cluster, tmp_path, monkeypatch, stage, signal_number):
    program = Saboteur(known=KNOWN, mutation=30)
    expected = summary(bsp.run(program, GRAPH, cluster=cluster))
    pids = cluster.worker_pids
    if stage in ("computing", "exchange"):
        program.pids, program.victim = tuple(pids), int(stage == "exchange")
        program.signal_number, program.marker = int(signal_number), str(tmp_path / "done")
    else:
        signal_at(
            cluster,
            monkeypatch,
            *((protocol.Load, 1) if stage == "loading" else (protocol.Save, 2)),
            signal_number,
        )

    seen = []
    options = {"checkpoint_dir": tmp_path / "checkpoints", "checkpoint_every": 2, "on_superstep": seen.append}
    result = bsp.run(program, copy.deepcopy(GRAPH), cluster=cluster, **options)
    assert summary(result) == expected
    assert result.recoveries == 1
    assert len(set(pids) & set(cluster.worker_pids)) == 1
    repeated = {"loading": [], "computing": [4], "exchange": [4], "checkpoint": [2]}[stage]
    assert sorted(each.superstep for each in seen) == sorted([*range(result.supersteps), *repeated])
    assert len(list((tmp_path / "checkpoints").iterdir())) == 2 * (2 + 2) + 1


@pytest.mark.parametrize("checkpoints", [False, True])
def test_float_sums_keep_their_bits_through_two_recoveries(cluster, tmp_path, checkpoints):
    graph, pending = generators.rmat(10), [13, 7]

    def kill(stats):
        if pending and stats.superstep == pending[-1]:
            os.kill(cluster.worker_pids[pending.pop() % 2], signal.SIGKILL)

    options = {"checkpoint_dir": tmp_path, "checkpoint_every": 3} if checkpoints else {}
    expected = bsp.run(textbook.PageRank(), graph, cluster=cluster, compile=True)
    result = bsp.run(textbook.PageRank(), graph, cluster=cluster, compile=True, on_superstep=kill, **options)
    assert (result.values.tobytes(), result.recoveries) == (expected.values.tobytes(), 2)


@pytest.mark.slow
def test_a_long_compute_is_not_given_up_even_if_it_holds_the_gil():
    class Slow(bsp.VertexProgram):
        def compute(self, vertex, messages):
            import ctypes

            ctypes.PyDLL(None).sleep(5)
            vertex.vote_to_halt()

    with bsp.LocalCluster(1, timeout=2) as cluster:
        assert bsp.run(Slow(), bsp.Graph.from_edges([1], [1]), cluster=cluster).recoveries == 0


@pytest.mark.slow
def test_repeated_failure_ends_in_an_error_and_leaves_a_usable_cluster(cluster):
    class Suicide(bsp.VertexProgram):
        def compute(self, vertex, messages):
            if vertex.superstep == 3 and vertex.id == KNOWN[0]:
                os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(bsp.ClusterError, match="killed by SIGKILL in superstep 3, and 5 attempts in a row"):
        bsp.run(Suicide(), GRAPH, cluster=cluster)
    assert bsp.run(textbook.PageRank(), GRAPH, cluster=cluster).recoveries == 0


def test_an_exception_in_the_program_is_not_retried(cluster, tmp_path, capsys):
    class Broken(bsp.VertexProgram):
        def compute(self, vertex, messages):
            if vertex.id == KNOWN[0]:
                print("called")
                raise KeyError

    with pytest.raises(bsp.ProgramError):
        bsp.run(Broken(), GRAPH, cluster=cluster, checkpoint_dir=tmp_path)
    assert capsys.readouterr().out == "called\n"


class Flood(bsp.VertexProgram):
    def compute(self, vertex, messages):
        import numpy as np

        if vertex.superstep == 0:
            vertex.send_to_neighbors(np.full(1 << 22, vertex.id))
            for number in range(5000):
                vertex.send_to_neighbors(np.full(600, number))
        vertex.value = [int(message.sum()) for message in messages]
        vertex.vote_to_halt()


def test_a_batch_of_far_more_frames_than_a_default_queue_holds_arrives_over_tcp(monkeypatch):
    monkeypatch.setattr("bsp.comm.sockets.has_ipc", lambda: False)
    with bsp.LocalCluster(2, timeout=5) as cluster:
        result = bsp.run(Flood(), bsp.Graph.from_edges([1, 2], [2, 1]), cluster=cluster, partition="range")
    assert result.to_dict() == {v: [(3 - v) << 22, *range(0, 600 * 5000, 600)] for v in (1, 2)}
