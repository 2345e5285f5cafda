"""How a large graph in the master's memory becomes rows on the workers, against plain loops."""

import functools
import os
import signal
from pathlib import Path

import numpy as np
import pytest

import bsp
from bsp.engine.storage import shared_edges
from bsp.engine.storage.edge_shares import Layout, Share
from bsp.engine.storage.partition import Partition
from bsp.engine.storage.partitioner import Partitioner
from bsp.engine.storage.rows import rows_of
from bsp.engine.storage.sorting import Sorter
from bsp.kernels import build
from bsp.kernels.sorting import CompiledCounting
from bsp.master.loading.sources import HeldGraph
from vertex_programs import BreadthFirstSearch


def random_ends(seed, vertices, edges):
    """Hubs, loops and parallel edges."""
    return (np.random.default_rng(seed).random((2, edges)) ** 3 * vertices).astype(np.int32)


@pytest.mark.sweep
@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("listing", ["undirected", "out", "out and in"])
@pytest.mark.parametrize(
    ("vertices", "edges"), [(50_000, 90_000), (1, 3), (9, 0), (300, 70_000), (5 << 20, 999)]
)
def test_rows_list_out_edges_and_then_in_edges_by_far_end_and_input_order(vertices, edges, listing, compiled):
    near, far = random_ends(vertices, vertices, edges)
    mine = np.random.default_rng(1).random(vertices) < 0.7
    entries = []
    for position, (source, target) in enumerate(zip(near.tolist(), far.tolist(), strict=True)):
        entries.append((source, False, target, position))
        if listing == "out and in" or (listing == "undirected" and source != target):
            entries.append((target, listing == "out and in", source, position))
    entries = sorted(entry for entry in entries if mine[entry[0]])

    columns = {"wide": np.arange(edges) / 2, "narrow": np.arange(edges, dtype=np.int32)}
    layout = Layout(Partitioner(1), listing != "undirected", listing == "out and in")
    sorter = Sorter(CompiledCounting(build.sort_kernel()) if compiled else None)
    rows = rows_of(Share(np.arange(vertices), near, far, columns), mine, layout, sorter)

    own = np.flatnonzero(mine)
    assert np.repeat(own, rows.degrees).tolist() == [vertex for vertex, *_ in entries]
    assert np.repeat(own, rows.out_degrees).tolist() == [
        vertex for vertex, inward, *_ in entries if not inward
    ]
    assert rows.far.tolist() == [end for _, _, end, _ in entries]
    assert rows.columns["narrow"].tolist() == (rows.columns["wide"] * 2).tolist() == [e[3] for e in entries]


class Strength(bsp.VertexProgram[float, float]):
    def compute(self, vertex, messages):
        vertex.value = sum(edge.weight * (edge.target + 1) for edge in vertex.edges)
        vertex.vote_to_halt()


def weighted_graph(directed=True):
    """Return a new graph that is large enough to be shared, and its `Strength`."""
    (sources, targets), weights = random_ends(0, 5000, 40_000), np.arange(40_000) % 7 + 1.0
    expected = np.bincount(sources, weights * (targets + 1), 5000)
    if not directed:
        expected += np.bincount(targets, weights * (sources + 1) * (sources != targets), 5000)
    graph = bsp.Graph.from_edges(sources, targets, weights, vertices=range(5000), directed=directed)
    return graph, expected.tolist()


def holds_shared_edges(pid):
    links = [link for link in Path(f"/proc/{pid}/fd").iterdir() if link.is_symlink()]
    return any("bsp edges" in os.path.realpath(link) for link in links)


@pytest.mark.parametrize("directed", [True, False])
def test_local_workers_pick_their_edges_from_shared_memory_and_let_go_of_it(on, monkeypatch, directed):
    monkeypatch.setattr(HeldGraph, "shares", None)
    graph, expected = weighted_graph(directed)
    assert bsp.run(Strength(), graph, **on(3)).values.tolist() == expected
    assert not any(map(holds_shared_edges, [os.getpid(), *on(3)["cluster"].worker_pids]))


@pytest.mark.parametrize("obstacle", ["no files in memory", "no access to them"])
def test_edges_are_sent_where_they_cannot_be_shared(on, monkeypatch, obstacle):
    if obstacle == "no files in memory":
        monkeypatch.delattr(os, "memfd_create")
    else:
        monkeypatch.setattr(shared_edges, "handle_of", lambda descriptor: ("/proc/self/fd/none", 0))
    graph, expected = weighted_graph()
    assert bsp.run(Strength(), graph, **on(2)).values.tolist() == expected
    assert not holds_shared_edges(os.getpid())


def test_a_worker_that_dies_holding_the_shared_edges_is_replaced(monkeypatch):
    graph, expected = weighted_graph()
    with bsp.LocalCluster(2) as cluster:
        bsp.run(Strength(), bsp.Graph.from_edges([0], [1]), cluster=cluster)
        victims, release = cluster.worker_pids[:1], HeldGraph.release

        def kill_and_release(source):
            while victims:
                assert holds_shared_edges(victims[0])
                os.kill(victims.pop(), signal.SIGKILL)
            release(source)

        monkeypatch.setattr(HeldGraph, "release", kill_and_release)
        result = bsp.run(Strength(), graph, cluster=cluster)
    assert (result.values.tolist(), result.recoveries) == (expected, 1)


def test_a_search_builds_no_transpose_for_workers_that_end_with_it(on, monkeypatch):
    graph = bsp.Graph.from_edges(*random_ends(0, 9000, 140_000))
    search = functools.partial(bsp.run, BreadthFirstSearch(0), graph, compile=True)
    expected = search(**on(2)).values.tolist()
    monkeypatch.delattr(Partition, "transpose")
    assert search(workers=0).values.tolist() == expected


class Degree(bsp.VertexProgram[int, int]):
    def compute(self, vertex, messages):
        vertex.value = vertex.degree
        vertex.vote_to_halt()


@pytest.mark.parametrize(("low", "step"), [(0, 1), (-(2**40), 1), (7, 3)])
def test_a_million_dense_ids_are_numbered_in_order(low, step):
    ends = random_ends(0, 200_000, 1_100_000).astype(np.int64)
    ends[1, :200_000] = np.arange(200_000)
    degrees = bsp.run(Degree(), bsp.Graph.from_edges(*(ends * step + low)), workers=0, compile=True)
    assert [*degrees] == [*range(low, low + 200_000 * step, step)]
    assert np.array_equal(degrees.values, np.bincount(ends[0], minlength=200_000))
