"""Assigns a graph's vertices to the workers, and has them build their partitions."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from bsp.cluster.pool import WorkerPool
from bsp.cluster.warm_graphs import Loaded
from bsp.compiler.machine_code import MachineCode
from bsp.engine.storage.arrays import groups
from bsp.engine.storage.edge_shares import Layout, Share
from bsp.engine.storage.partition import Names
from bsp.engine.storage.partitioner import Partitioner
from bsp.engine.storage.sorting import Sorter
from bsp.kernels.sorting import CompiledCounting
from bsp.master.loading.sources import GraphSource
from bsp.service.protocol import Attach, Define, Load
from bsp.statistics import Balance

# A vertex costs a superstep about as much as this many edges do.
_VERTEX_COST = 4
_RANGES_FOR_A_WORKER, _LEAST_IN_A_RANGE = (256, 64, 16, 4), 1024
_MOST_CUT_FOR_BALANCE = 0.04
# Fewer edges than this are cut and sent sooner than the workers can attach them.
_EDGES_WORTH_SHARING = 1 << 15


def load(
    pool: WorkerPool,
    source: GraphSource,
    partition: str | None,
    lists_incoming: bool,
    keeps_weights: bool,
    sort: MachineCode | None,
    may_mutate: bool,
    await_workers: Callable[[], None],
) -> Loaded:
    """Have the workers hold the graph's partitions.

    `await_workers` is called once, before the first command. That is as late as can be, so that the master
    does its part while new workers start.
    """
    lists_incoming &= source.directed
    keeps_rows = may_mutate and source.has_edge_columns
    fields = [
        (each.name, each.annotation, each.has_default, repr(each.column.default))
        for each in source.schema.declared
    ]
    wanted = (
        partition,
        lists_incoming,
        keeps_weights,
        keeps_rows,
        fields,
        source.schema.is_whole and source.schema.cls,
    )
    # Only after the wait is it known whether the workers still have what they had.
    waits_first = not pool.shares_memory or source.scattered or pool.graphs.find(source.edges, wanted)
    if waits_first:
        await_workers()
        if loaded := pool.graphs.find(source.edges, wanted):
            return loaded
    source.prepare()
    numbers, classes = source.ids.numbers(), source.edge_classes()
    partitioner = choose_partitioner(source, pool.size, partition, lists_incoming)
    layout = Layout(partitioner, source.directed, lists_incoming, keeps_weights, keeps_rows, pool.single_use)
    positions = groups(partitioner.owners(numbers), pool.size)
    with contextlib.ExitStack() as files:
        shares_edges = pool.shares_memory and source.num_edges >= _EDGES_WORTH_SHARING
        shared = source.shared(layout, files) if shares_edges else None
        if not waits_first:
            await_workers()
        attached = shared is not None and all(pool.broadcast(Attach(shared)))
    if classes:
        pool.broadcast(Define(pool.ship(classes, "the class of an edge's field")))
    key, keep = pool.graphs.make_room()
    loaded = Loaded(key, partitioner, positions)
    shares: Iterable[Share | None] = [None] * pool.size
    if attached:
        source.release()
    else:
        shares = source.shares(
            layout, Sorter(CompiledCounting(sort) if sort and not source.scattered else None)
        )

    # A generator, so that one worker builds while the next one's share is cut.
    def commands() -> Iterator[Load]:
        for own, share in zip(positions, shares, strict=True):
            names = Names(numbers[own], source.ids.labels[own].tolist()) if source.ids.named else None
            yield Load(key, keep, layout, share, names, sort, source.scattered)

    pool.call(commands())
    pool.graphs.add(source.edges, wanted, loaded)
    return loaded


def choose_partitioner(
    source: GraphSource, workers: int, partition: str | None, lists_incoming: bool
) -> Partitioner:
    """Return the hash partitioner, or ranges of ids that are balanced by a sample of the edges.

    If the user chose neither, ranges are taken where they cut less than half as many edges as the hash. A
    search on such a graph has a narrow front, which would lie in one worker's range at a time. So each worker
    gets as many ranges as it can, while only a small share of the edges more is cut.
    """
    hashed, ids = Partitioner(workers), source.ids.numbers()
    if partition == "hash" or workers == 1 or not len(ids):
        return hashed
    sources, targets = source.sample()
    ends = np.concatenate([sources, targets]) if lists_incoming or not source.directed else sources
    degrees = np.bincount(ends, minlength=len(ids)) * (source.num_edges / max(len(sources), 1))
    work = np.cumsum(degrees + _VERTEX_COST)

    def ranges(for_each_worker: int) -> Partitioner:
        count = workers * for_each_worker
        firsts = np.searchsorted(work, work[-1] * np.arange(1, count) / count, side="right")
        return Partitioner(workers, ids[np.minimum(firsts, len(ids) - 1)])

    def cut(partitioner: Partitioner) -> float:
        return np.count_nonzero(partitioner.owners(ends_of[0]) != partitioner.owners(ends_of[1])) / max(
            len(sources), 1
        )

    if partition == "range":
        return ranges(1)
    ends_of = ids[sources], ids[targets]
    if 2 * (least := cut(ranges(1))) >= cut(hashed):
        return hashed
    finer = (ranges(each) for each in _RANGES_FOR_A_WORKER if len(ids) >= workers * each * _LEAST_IN_A_RANGE)
    return next((each for each in finer if cut(each) <= least + _MOST_CUT_FOR_BALANCE), ranges(1))


def balance_of(source: GraphSource, partitioner: Partitioner) -> Balance:
    owners = partitioner.owners(source.ids.numbers())
    sources, targets = (owners[ends] for ends in source.sample())
    ends = sources if source.directed else np.concatenate([sources, targets])
    edges = np.bincount(ends, minlength=partitioner.workers) * (source.num_edges / max(len(sources), 1))
    return Balance(
        partitioner="hash" if partitioner.bounds is None else "range",
        vertices=np.bincount(owners, minlength=partitioner.workers).tolist(),
        edges=edges.round().astype(np.int64).tolist(),
        cut=np.count_nonzero(sources != targets) / max(len(sources), 1),
        estimated=len(sources) < source.num_edges,
    )
