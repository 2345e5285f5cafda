import os
import signal

import distributed
import psutil
import pytest

import bsp
from bsp.graph import generators
from tests import textbook
from tests.processes import command, gone, script, wait_until

pytestmark = pytest.mark.slow

GRAPH = generators.rmat(7)


@pytest.fixture(params=[False, True], ids=["threads", "processes"])
def client(request):
    on_loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    sizes = {"n_workers": 2, "threads_per_worker": 1, "processes": request.param}
    with (
        distributed.LocalCluster(**sizes, **on_loopback, scheduler_kwargs={"dashboard": False}) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.has_processes = request.param
        yield client


class Pid(bsp.VertexProgram[int, int]):
    def compute(self, vertex, messages):
        vertex.value = os.getpid()
        vertex.vote_to_halt()


def test_dask_places_restarts_and_ends_the_workers(client, on, tmp_path):
    expected = bsp.run(textbook.PageRank(), GRAPH, **on(2))
    with bsp.DaskCluster(client) as cluster:
        pids = set(bsp.run(Pid(), GRAPH, cluster=cluster).values.tolist())
        assert {psutil.Process(pid).ppid() for pid in pids} == set(client.run(os.getpid).values())
        assert client.submit(abs, -1).result(timeout=60) == 1

        victim = psutil.Process(min(pids))
        doomed = [victim.ppid() if client.has_processes else victim.pid]

        def kill(stats):
            if stats.superstep == 7 and doomed:
                os.kill(doomed.pop(), signal.SIGKILL)
                wait_until(lambda: gone(victim.pid))

        result = bsp.run(
            textbook.PageRank(), GRAPH, cluster=cluster, checkpoint_dir=tmp_path, on_superstep=kill
        )
        assert (result.values.tobytes(), result.recoveries) == (expected.values.tobytes(), 1)
        pids |= set(bsp.run(Pid(), GRAPH, cluster=cluster).values.tolist())
    assert len(pids) == 3
    wait_until(lambda: all(map(gone, pids)))

    def leftovers(dask_scheduler):
        events = dask_scheduler.extensions["events"]._events.values()
        return len(dask_scheduler.tasks) + sum(event.is_set() for event in events)

    wait_until(lambda: not client.run_on_scheduler(leftovers))

    GRAPH.write(tmp_path / "graph.csv")
    arguments = ["run", "pagerank", tmp_path / "graph.csv"]
    assert (
        command(*arguments, "--dask", client.scheduler.address).stdout
        == command(*arguments, "--workers", 2).stdout
    )


@pytest.mark.parametrize("client", [False], ids=["threads"], indirect=True)
def test_dask_places_the_workers_of_a_mapreduce_job(client, tmp_path):
    text = """
        import os
        from bsp import mapreduce
        class Parents(mapreduce.Job):
            def reducer(self, _, lines):
                yield os.getppid(), len(list(lines))
    """
    done = command("mapreduce", script(tmp_path, text), "-", "--dask", client.scheduler.address, input="a\nb")
    assert (done.returncode, done.stdout) == (0, f"{os.getpid()}\t2\n")


def test_what_is_no_client_is_refused():
    with pytest.raises(bsp.InputError, match=r"distributed\.Client"):
        bsp.DaskCluster("tcp://127.0.0.1:8786")
