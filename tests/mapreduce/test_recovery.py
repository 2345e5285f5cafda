import os
import signal

import pytest

import bsp
import vertex_programs as library
from bsp import mapreduce
from bsp.mapreduce import jobs
from tests.vertex_programs.cases import random_case

GRAPH = random_case(1).graph


class Unlucky(jobs.PageRank):
    """Fails in its fourth round for as long as a file is there."""

    omen: str = ""

    def reducer(self, vertex, values):
        if self.task.round == 3 and os.path.exists(self.omen):
            self.fail()
        return super().reducer(vertex, values)

    def fail(self):
        raise OSError("bad luck")


class Killed(Unlucky):
    def fail(self):
        if self.task.bucket == 0:
            os.remove(self.omen)
            os.kill(os.getpid(), signal.SIGKILL)


@pytest.fixture(scope="module")
def expected():
    return mapreduce.run(jobs.PageRank(iterations=6), mapreduce.edges(GRAPH), memory=1)


@pytest.fixture
def omen(tmp_path):
    (tmp_path / "omen").touch()
    return str(tmp_path / "omen")


@pytest.mark.slow
@pytest.mark.parametrize("checkpoints", [False, True])
def test_a_killed_worker_changes_no_bit_and_no_count(tmp_path, omen, expected, checkpoints):
    options = {"checkpoint_dir": tmp_path / "saved", "checkpoint_every": 3} if checkpoints else {}
    out = mapreduce.run(
        Killed(iterations=6, omen=omen), mapreduce.edges(GRAPH), workers=2, memory=1, **options
    )
    assert (list(out), out.recoveries) == (list(expected), 1)
    assert (out.rounds, out.shuffled, out.counters) == (expected.rounds, expected.shuffled, expected.counters)


def test_a_run_resumes_on_other_workers(on, tmp_path, omen, expected):
    job, options = (
        Unlucky(iterations=6, omen=omen),
        {"checkpoint_dir": tmp_path / "saved", "checkpoint_every": 1},
    )
    with pytest.raises(bsp.ProgramError, match="bad luck"):
        mapreduce.run(job, mapreduce.edges(GRAPH), memory=1, **options, **on(2))
    with pytest.raises(bsp.CheckpointError, match="of another run"):
        mapreduce.run(Unlucky(iterations=7, omen=omen), mapreduce.edges(GRAPH), resume=True, **options)
    os.remove(omen)
    assert list(
        mapreduce.run(job, mapreduce.edges(GRAPH), memory=1, resume=True, **options, **on(3))
    ) == list(expected)


def test_a_simulation_recovers_and_resumes(tmp_path):
    def kill_then_stop(stats):
        if stats.superstep == 2 and not killed:
            killed.append(cluster.worker_pids[0])
            os.kill(killed[0], signal.SIGKILL)
        if stats.superstep == 5:
            raise InterruptedError

    killed, program = [], library.PageRank(iterations=8)
    options = {"checkpoint_dir": tmp_path, "checkpoint_every": 5}
    with bsp.LocalCluster(2) as cluster, pytest.raises(InterruptedError):
        mapreduce.simulate(program, GRAPH, cluster=cluster, on_superstep=kill_then_stop, **options)
    resumed, whole = (
        mapreduce.simulate(program, GRAPH, resume=True, **options),
        mapreduce.simulate(program, GRAPH),
    )
    assert (resumed.to_dict(), resumed.rounds, len(resumed.history)) == (whole.to_dict(), whole.rounds, 9)
