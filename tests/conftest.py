import collections
import contextlib
import os
from pathlib import Path

import pytest

import bsp

QUICK_SHARE_OF_A_SWEEP = 5


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of each test that is marked `sweep`, every fifth case is quick, and the others are `slow`."""
    cases_seen = collections.Counter()
    for item in items:
        if item.get_closest_marker("sweep"):
            if cases_seen[item.function] % QUICK_SHARE_OF_A_SWEEP:
                item.add_marker("slow")
            cases_seen[item.function] += 1


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Start from an empty cache, which the processes of one test run share."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "kernels"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BSP_CACHE_DIR", str(folder))
        yield


@pytest.fixture(scope="session")
def on():
    """`bsp.run(program, graph, **on(2))` runs on two warm workers."""
    clusters = {}
    with contextlib.ExitStack() as stack:

        def arguments(workers):
            if workers and workers not in clusters:
                clusters[workers] = stack.enter_context(bsp.LocalCluster(workers))
            return {"cluster": clusters[workers]} if workers else {"workers": 0}

        yield arguments


@pytest.fixture(scope="session")
def shared_data():
    if not (folder := os.environ.get("BSP_SAMPLE_GRAPHS")):
        pytest.skip("BSP_SAMPLE_GRAPHS names no folder of public sample graphs; see CONTRIBUTING.md")
    return Path(folder)
