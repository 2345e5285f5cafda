"""The counts of cores and memory see a container's quota."""

import os
import sys

import psutil
import pytest

import bsp
from bsp import resources
from bsp.comm.shared_memory import SharedMemory
from bsp.graph import generators
from tests.cgroups import container, imitate
from tests.processes import python, script

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")

HOST = psutil.virtual_memory().total
V2 = [("/", "c g", "cgroup2", "rw,nsdelegate")]
NO_LIMIT_V1 = 9223372036854771712


def v1(top):
    return [
        (top, "cpuset", "cgroup", "rw,cpuset"),
        (top, "cpu", "cgroup", "rw,cpu,cpuacct"),
        (top, "memory", "cgroup", "rw,memory"),
        ("/", "unified", "cgroup2", "rw"),
    ]


def in_v1(path):
    return f"5:cpuset:/\n4:memory:{path}\n2:cpu,cpuacct:{path}\n1:name=systemd:/other\n0::/other"


def cfs(group, quota, period=100_000):
    return {f"{group}/cpu.cfs_quota_us": quota, f"{group}/cpu.cfs_period_us": period}


LAYOUTS = {
    "v2": ("0::/", V2, {"c g/cpu.max": "400000 100000", "c g/memory.max": 10**8}, 4, 10**8),
    "v2 without a quota": ("0::/", V2, {"c g/cpu.max": "max 100000", "c g/memory.max": "max"}, 64, HOST),
    "v2 with a quota above the host": (
        "0::/",
        V2,
        {"c g/cpu.max": "900 1", "c g/memory.max": 2**60},
        64,
        HOST,
    ),
    "v2 nested": (
        "0::/pods/a:b/task",
        V2,
        {
            "c g/pods/cpu.max": "800000 100000",
            "c g/pods/a:b/cpu.max": "75000 50000",
            "c g/pods/a:b/task/cpu.max": "max 100000",
            "c g/pods/memory.max": 2 * 10**8,
            "c g/pods/a:b/memory.max": "max",
            "c g/pods/a:b/task/memory.max": 3 * 10**8,
            "c g/pods/other/memory.max": 1,
        },
        1.5,
        2 * 10**8,
    ),
    "v2 outside the namespace": ("0::/../b", V2, {"c g/cpu.max": "1 1", "b/memory.max": 1}, 64, HOST),
    "v1 in a container": (
        in_v1("/docker/ab"),
        v1("/docker/ab"),
        cfs("cpu", 25_000) | cfs("cpuset", 1) | {"memory/memory.limit_in_bytes": 10**8},
        0.25,
        10**8,
    ),
    "v1 without a quota": (
        in_v1("/"),
        v1("/"),
        cfs("cpu", -1) | {"memory/memory.limit_in_bytes": NO_LIMIT_V1},
        64,
        HOST,
    ),
    "v1 nested": (
        in_v1("/slurm/job/step"),
        v1("/"),
        cfs("cpu/slurm/job", 300_000)
        | cfs("cpu/slurm/job/step", -1)
        | {"memory/slurm/job/memory.limit_in_bytes": 10**8}
        | {"memory/slurm/job/step/memory.limit_in_bytes": NO_LIMIT_V1},
        3,
        10**8,
    ),
    "v1 below a group that is out of sight": (
        in_v1("/pod/ab"),
        v1("/pod/ab"),
        {
            "memory/memory.limit_in_bytes": NO_LIMIT_V1,
            "memory/memory.stat": "cache 0\nhierarchical_memory_limit 100000000\ntotal_rss 5",
        },
        64,
        10**8,
    ),
    "v1 with another's group mounted": (in_v1("/docker/abc"), v1("/docker/ab"), cfs("cpu", 1), 64, HOST),
    "none": ("", [], {}, 64, HOST),
    "garbled": ("?\n0::/", V2, {"c g/cpu.max": "5 0", "c g/memory.max": "lots"}, 64, HOST),
}


@pytest.fixture(autouse=True)
def large_host(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_tightest_quota_counts(monkeypatch, tmp_path, layout):
    *tree, cpu_time, memory = LAYOUTS[layout]
    imitate(monkeypatch, tmp_path, *tree)
    assert (resources.cpu_time(), resources.memory_limit().size) == (cpu_time, memory)
    assert resources.cores() == {0.25: 1, 1.5: 2}.get(cpu_time, cpu_time)


def test_a_local_cluster_has_a_worker_for_each_core_of_the_quota(monkeypatch, tmp_path):
    container(monkeypatch, tmp_path, {"cpu.max": "50000 100000"})
    with bsp.LocalCluster() as cluster:
        assert len(cluster.worker_pids) == 1


@pytest.mark.parametrize(("quota", "spins"), [(150_000, False), (200_000, True)])
def test_workers_spend_no_quota_on_polling_unless_each_has_a_whole_core(monkeypatch, tmp_path, quota, spins):
    container(monkeypatch, tmp_path, {"cpu.max": f"{quota} 100000"})
    shared = SharedMemory(0, 2)
    shared.close()
    assert shared._has_core is spins


def test_a_graph_is_held_against_the_quota(monkeypatch, tmp_path):
    container(monkeypatch, tmp_path, {"memory.max": 50 * 10**6, "graph.gr": "p sp 1000000 0"})
    with pytest.raises(bsp.InputError, match=r"need 64 MB of memory, and the container .* allows 50 MB"):
        bsp.read_graph(tmp_path / "graph.gr")
    with pytest.raises(bsp.InputError, match="allows 50 MB"):
        generators.rmat(18)


def test_a_limit_on_address_space_counts(tmp_path):
    text = """
        import resource
        from bsp.resources import memory_limit
        resource.setrlimit(resource.RLIMIT_AS, (5 * 10**8, -1))
        print(memory_limit())
    """
    assert python(script(tmp_path, text)).stdout == "ulimit -v allows 500 MB\n"


@pytest.mark.parametrize(
    ("membership", "mounts", "files", "kills"),
    [
        ("0::/a/b", V2, {"c g/a/memory.events": "oom 9\noom_kill 2\noom_group_kill 1"}, 2),
        (
            in_v1("/"),
            v1("/"),
            {"memory/memory.oom_control": "oom_kill_disable 1\nunder_oom 0\noom_kill 0"},
            0,
        ),
        (in_v1("/"), v1("/"), {"memory/memory.oom_control": "oom_kill_disable 0\nunder_oom 0"}, 7),
        ("", [], {"proc/vmstat": "pgfault 3"}, None),
    ],
)
def test_kills_are_counted_by_the_nearest_group_or_else_the_host(
    monkeypatch, tmp_path, membership, mounts, files, kills
):
    imitate(monkeypatch, tmp_path, membership, mounts, {"proc/vmstat": "pgfault 3\noom_kill 7"} | files)
    assert resources.oom_kills() == kills
