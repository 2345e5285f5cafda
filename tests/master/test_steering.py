"""master_compute, the cap on supersteps, on_superstep, and the options of a run."""

import numpy as np
import pytest

import bsp
from bsp.graph import generators
from bsp.master.loading.partitioning import choose_partitioner
from bsp.master.loading.sources import HeldGraph
from tests import textbook

PATH = bsp.Graph.from_edges([0, 1, 2], [1, 2, 3])


class Phases(bsp.VertexProgram[int, int]):
    phase = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=0)
    largest = bsp.Aggregator(bsp.MAX, bsp.VertexId)
    floor = bsp.Aggregator(bsp.MAX, int, initial=100)

    def compute(self, vertex, messages):
        vertex.value = vertex.value * 10 + self.phase.value + 1
        self.largest.add(vertex.id)
        self.floor.add(vertex.id)
        vertex.vote_to_halt()

    def master_compute(self, master):
        print(master.superstep, master.quiet)
        if master.quiet and self.phase.value < 2:
            self.phase.value += 1
            master.wake_all()


@pytest.mark.parametrize("workers", [0, 2])
def test_master_compute_runs_once_before_each_superstep_that_might_run(on, capsys, workers):
    result = bsp.run(Phases(), bsp.Graph.from_edges(["x"], ["y"]), **on(workers))
    assert capsys.readouterr().out.splitlines() == ["0 False", "1 True", "2 True", "3 True"]
    assert (result.supersteps, result["x"]) == (3, 123)
    assert result.aggregators == {"phase": 2, "largest": "y", "floor": 100}


def test_waking_an_empty_graph_does_not_go_on_for_ever():
    result = bsp.run(Phases(), bsp.Graph.from_edges([], []))
    assert (result.supersteps, result.aggregators["largest"]) == (0, None)


class Endless(bsp.VertexProgram[int, int]):
    halt_at: int = -1

    def compute(self, vertex, messages):
        vertex.value += 1

    def master_compute(self, master):
        if master.superstep == self.halt_at:
            master.halt()


@pytest.mark.parametrize("halt_at", [0, 5])
def test_halt_ends_the_run_as_converged(halt_at):
    result = bsp.run(Endless(halt_at), PATH, max_supersteps=5)
    assert (result.supersteps, result[0], result.converged) == (halt_at, halt_at, True)


def test_the_cap_warns():
    with pytest.warns(RuntimeWarning, match="did not converge"):
        result = bsp.run(Endless(), PATH, max_supersteps=5)
    assert (result.supersteps, result[0], result.converged) == (5, 5, False)


def test_on_superstep_sees_each_barrier(on):
    seen = []
    result = bsp.run(textbook.ShortestPaths(0), PATH, on_superstep=seen.append, **on(2))
    assert [(each.superstep, each.active, each.messages) for each in seen] == [
        (0, 4, 1),
        (1, 1, 1),
        (2, 1, 1),
        (3, 1, 0),
    ]
    assert seen == result.history
    assert 0 < sum(each.seconds for each in seen) <= result.seconds.supersteps + 1e-9 < result.seconds.total


def test_workers_pass_barriers_among_themselves_when_nothing_needs_the_master(on, monkeypatch):
    cluster, commands = on(2)["cluster"], []
    broadcast = cluster._pool.broadcast
    monkeypatch.setattr(
        cluster._pool, "broadcast", lambda command: commands.append(command) or broadcast(command)
    )
    graph = generators.path(600, weighted=False)
    result = bsp.run(textbook.ShortestPaths(0), graph, cluster=cluster)
    assert [stats.active for stats in result.history] == [600] + [1] * 599
    assert max(getattr(command, "most", 0) for command in commands) > 1
    commands.clear()
    bsp.run(textbook.ShortestPaths(0), graph, cluster=cluster, on_superstep=id)
    assert max(getattr(command, "most", 0) for command in commands) == 1


def test_what_on_superstep_raises_reaches_the_caller_and_the_cluster_stays_warm(on):
    error, pids = KeyError("mine"), on(2)["cluster"].worker_pids

    def stop(stats):
        raise error

    with pytest.raises(KeyError) as raised:
        bsp.run(Endless(), PATH, on_superstep=stop, **on(2))
    assert raised.value is error
    assert bsp.run(Endless(2), PATH, **on(2))[0] == 2
    assert on(2)["cluster"].worker_pids == pids


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": -1}, "workers must be an integer from 0 to 1024"),
        ({"workers": 10**6}, "workers must be"),
        ({"cluster": "tcp://x"}, "either workers=N or a cluster"),
        ({"partition": "metis"}, "partition must be"),
        ({"max_supersteps": 1.5}, "max_supersteps must be"),
        ({"seed": "x"}, "seed must be"),
        ({"compile": "yes"}, "compile must be"),
        ({"on_superstep": 3}, "on_superstep must be"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(bsp.InputError, match=message):
        bsp.run(Endless(1), PATH, **options)


def test_a_class_or_a_list_of_edges_is_told_what_to_pass():
    with pytest.raises(bsp.InputError, match=r"as in Endless\(\)"):
        bsp.run(Endless, PATH)
    with pytest.raises(bsp.InputError, match="from_edges"):
        bsp.run(Endless(), [(1, 2)])


def test_only_a_graph_of_some_size_is_compiled_unasked():
    assert not bsp.run(textbook.PageRank(), generators.path(100)).compiled
    assert bsp.run(textbook.PageRank(), generators.path(20_000)).compiled


def test_ranges_are_chosen_where_ids_have_locality():
    assert choose_partitioner(HeldGraph(generators.grid(100, 100)), 4, None, False).bounds is not None
    grid = generators.grid(600, 200)
    owners = choose_partitioner(HeldGraph(grid), 2, None, False).owners(np.arange(120_000))
    sources, targets = grid._data.sources, grid._data.targets
    assert all(0.3 < part.mean() < 0.7 for part in np.split(owners, 4))
    assert (owners[sources] != owners[targets]).mean() < 0.05
    assert choose_partitioner(HeldGraph(generators.rmat(12)), 4, None, False).bounds is None


def test_ranges_are_balanced_by_edges():
    sources = np.arange(100_000) % 100
    graph = HeldGraph(bsp.Graph.from_edges(sources, np.arange(100_000) % 1000))
    assert 0.45 < choose_partitioner(graph, 2, "range", False).owners(sources).mean() < 0.55
