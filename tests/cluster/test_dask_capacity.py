"""Dask's workers may come one by one, or only on demand. Each of bsp's gets a thread of its own."""

import contextlib
import os
import threading

import distributed
import psutil
import pytest

import bsp
from bsp.cluster import dask_capacity
from tests.cluster.test_dask import GRAPH, Pid

pytestmark = [pytest.mark.slow, pytest.mark.slow]


@contextlib.contextmanager
def dask_of(workers, worker_class=distributed.Nanny):
    on_loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    sizes = {"n_workers": workers, "threads_per_worker": 1, "worker_class": worker_class}
    with (
        distributed.LocalCluster(**sizes, **on_loopback, scheduler_kwargs={"dashboard": False}) as dask,
        distributed.Client(dask) as client,
    ):
        yield dask, client


def parents(client, **options):
    """Return the Dask worker's process of each of bsp's workers."""
    with bsp.DaskCluster(client, **options) as cluster:
        pids = set(bsp.run(Pid(), GRAPH, cluster=cluster).values.tolist())
        return sorted(psutil.Process(pid).ppid() for pid in pids)


def dask_pids(client):
    return sorted(client.run(os.getpid).values())


@pytest.mark.parametrize("workers", [None, 3])
def test_workers_that_come_late_are_waited_for(workers):
    with dask_of(1) as (dask, client):
        late = threading.Timer(2, dask.scale, [3])
        late.start()
        found = parents(client, workers=workers) if workers else (late.join(), parents(client))[1]
        assert (len(found), found) == (3, dask_pids(client))


def test_an_adaptive_cluster_grows_from_nothing():
    with dask_of(0) as (dask, client):
        dask.adapt(minimum=0, maximum=2, interval="200ms", wait_count=100)
        found = parents(client, workers=2)
        assert (len(found), found) == (2, dask_pids(client))


def test_a_cluster_that_stays_too_small_is_shared_with_a_note(monkeypatch, caplog):
    monkeypatch.setattr(dask_capacity, "_QUIET_SECONDS", 0.5)
    with dask_of(1, distributed.Worker) as (_, client):
        assert parents(client, workers=2) == [os.getpid()] * 2
    assert "Dask has 1 of the 2 threads" in caplog.text
