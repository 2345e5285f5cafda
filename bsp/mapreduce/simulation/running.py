"""`mapreduce.simulate`: from a vertex program and a graph to a result, by MapReduce."""

import dataclasses
import functools
import os
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bsp.cluster.pool import Cluster
from bsp.engine.outcome import outcome_of
from bsp.engine.snapshot import edge_fingerprint
from bsp.engine.state import State
from bsp.engine.storage.edge_shares import Layout
from bsp.engine.storage.partition import Names, Partition
from bsp.engine.storage.partitioner import Partitioner
from bsp.engine.storage.sorting import Sorter
from bsp.graph.graph import Graph
from bsp.io.writing.files import StrPath
from bsp.mapreduce.job import Pair
from bsp.mapreduce.running import details_of, run_chain
from bsp.mapreduce.simulation.records import VERTEX, Gathered, vertex_records
from bsp.mapreduce.simulation.supersteps import SimulatedMaster, Supersteps
from bsp.mapreduce.simulation.workload import SimulatedWorkload
from bsp.master.checkpoints.checkpointing import Checkpoints, checkpoints_for
from bsp.master.checkpoints.run_identity import identity_of
from bsp.master.collecting import merge_outcomes
from bsp.master.control import Control
from bsp.master.loading.inputs import inputs_by_worker, program_for, warn_of_unused_defaults
from bsp.master.loading.partitioning import balance_of
from bsp.master.loading.sources import GraphFile, HeldGraph
from bsp.master.naming import Naming
from bsp.master.options import Options
from bsp.master.running import options_among
from bsp.model.errors import InputError
from bsp.model.program import VertexProgram
from bsp.model.spec import ProgramSpec, describe, require_program
from bsp.result import Account, Result
from bsp.statistics import Seconds, SuperstepStats


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SimulatedResult(Result):
    """A result with the counts of `mapreduce.Output`."""

    rounds: int
    shuffled: int
    max_reducer_input: int


def simulate(
    program: VertexProgram[Any, Any],
    graph_or_path: Graph | StrPath,
    *,
    workers: int | None = None,
    cluster: Cluster | None = None,
    seed: int = 0,
    max_supersteps: int | None = None,
    checkpoint_dir: StrPath | None = None,
    checkpoint_every: int | None = None,
    resume: bool = False,
    on_superstep: Callable[[SuperstepStats], object] | None = None,
    progress: bool | None = None,
    memory: int | str | None = None,
) -> SimulatedResult:
    """Run a vertex program as `bsp.run` does, but as at most 2 * supersteps + 1 rounds of MapReduce."""
    options = options_among(locals())
    require_program(program)
    graph = (
        graph_or_path
        if isinstance(graph_or_path, Graph)
        else GraphFile(os.fspath(graph_or_path)).for_program(program).read()
    )
    with checkpoints_for(options) as checkpoints:
        return execute(program, graph, cluster, options, checkpoints)


def execute(
    program: VertexProgram[Any, Any],
    graph: Graph,
    cluster: Cluster | None,
    options: Options,
    checkpoints: Checkpoints | None,
) -> SimulatedResult:
    if options.compile or options.trace or options.partition:
        raise InputError("--via-mapreduce cannot be used with --compile, --trace or --partition")
    started, source, seed = time.perf_counter(), HeldGraph(graph), int(options.seed)
    naming, size = Naming(source.ids), len(source.ids)
    spec = describe(program_for(program, source), naming.number)
    warn_of_unused_defaults(spec, source)
    source.select_fields(spec)
    first = _first_state(spec, source, seed)
    master = SimulatedMaster(functools.partial(Control, spec, naming, size, source.num_edges, size), options)
    name = f"{program!r} with seed {seed}"
    job = Supersteps(spec, source.directed, seed, master, name)
    outer = dataclasses.replace(options, max_supersteps=None, on_superstep=None, explain=master.explain)
    loaded = time.perf_counter()
    native = {}
    if checkpoints is not None:
        native = identity_of(type(program).__name__, spec, source, edge_fingerprint(first.partition), seed)
    workload = functools.partial(SimulatedWorkload, spec, native)
    output = run_chain(
        [job], vertex_records(first, first.active), cluster, outer, checkpoints, workload=workload
    )

    saved = output.counters["state"]
    if checkpoints is not None:  # The rounds also end at max_supersteps, which leaves the run unfinished.
        checkpoints.converged = saved["converged"]
    control = master.control_at(saved)
    last = _gathered(iter(output)).state(spec, source.directed, seed, source.weight_range() is not None)
    collected = merge_outcomes([outcome_of(last, control.mutated)], control, source, naming)
    if not saved["converged"]:
        message = f"the run did not converge: max_supersteps stopped it after {control.superstep} supersteps"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    balance = functools.partial(balance_of, source, Partitioner(1))
    return SimulatedResult(
        aggregators=control.shown_aggregators(),
        supersteps=control.superstep,
        converged=saved["converged"],
        compiled=False,
        recoveries=output.recoveries,
        _history=control.history.latest,
        seconds=Seconds(loaded - started, 0.0, output.seconds, time.perf_counter() - started),
        trace={},
        _collected=collected,
        _value_class=getattr(spec.value, "cls", None),
        _account=Account(
            repr(program),
            control.num_vertices,
            control.num_edges,
            details_of(output).recoveries,
            balance,
            replay=None,
        ),
        rounds=output.rounds,
        shuffled=output.shuffled,
        max_reducer_input=output.max_reducer_input,
    )


def _first_state(spec: ProgramSpec, source: HeldGraph, seed: int) -> State:
    ids = source.ids.numbers()
    layout = Layout(Partitioner(1), source.directed, spec.lists_incoming and source.directed)
    source.prepare()
    (share,) = source.shares(layout, Sorter())
    names = Names(ids, source.ids.labels.tolist()) if source.ids.named else None
    (inputs,) = inputs_by_worker(spec, source, [np.arange(len(ids))])
    return State(spec, Partition(0, layout, share, names, Sorter()), inputs, seed)


def _gathered(output: Iterator[Pair]) -> Gathered:
    gathered = Gathered()
    for vertex, record in output:
        if record[0] == VERTEX:
            gathered.add(vertex, [record])
    return gathered
