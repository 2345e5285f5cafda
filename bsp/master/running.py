"""`bsp.run`: from a program and a graph to a result."""

import contextlib
import dataclasses
import os
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

from bsp.arguments import whole_number
from bsp.cluster.in_process import InProcess
from bsp.cluster.local import LocalCluster
from bsp.cluster.pool import Cluster, pool_of
from bsp.cluster.process_pool import MAX_WORKERS
from bsp.graph.graph import Graph
from bsp.io.writing.files import StrPath
from bsp.master import shortage
from bsp.master.checkpoints.checkpointing import Checkpoints, checkpoints_for
from bsp.master.loading.scattered import estimated_edges
from bsp.master.loading.sources import GraphFile
from bsp.master.options import Options
from bsp.master.part_folder import PartFolder
from bsp.master.progress import Progress
from bsp.master.run import Run
from bsp.model.errors import ClusterError, InputError
from bsp.model.program import VertexProgram
from bsp.model.spec import require_program
from bsp.resources import cores
from bsp.result import Result
from bsp.statistics import SuperstepStats

# With fewer edges than this for each, workers take longer to start than they save.
_EDGES_PER_WORKER = 1_000_000


def run(
    program: VertexProgram[Any, Any],
    graph_or_path: Graph | StrPath,
    *,
    workers: int | None = None,
    cluster: Cluster | None = None,
    compile: bool | None = None,
    partition: Literal["hash", "range"] | None = None,
    seed: int = 0,
    max_supersteps: int | None = None,
    checkpoint_dir: StrPath | None = None,
    checkpoint_every: int | None = None,
    resume: bool = False,
    on_superstep: Callable[[SuperstepStats], object] | None = None,
    progress: bool | None = None,
    trace: Sequence[int | str] | None = None,
    memory: int | str | None = None,
) -> Result:
    """Run a vertex program on a graph, or on the graph in a file.

    Args:
        workers: How many worker processes to start. 0 runs in this process, and None picks.
        cluster: Workers that are running already, in place of `workers`.
        compile: True compiles or raises, False interprets, and None decides by the graph's size.
        partition: How vertices are assigned to workers. None picks.
        seed: Fixes `vertex.random()`.
        max_supersteps: Stop there, with a warning and `result.converged` False.
        checkpoint_dir: A folder, seen by all workers, for checkpoints to recover and resume from.
        checkpoint_every: In supersteps. None chooses from what a checkpoint costs.
        resume: Go on from the newest checkpoint in `checkpoint_dir`, unless that run has finished.
        on_superstep: Called with the statistics of each superstep, before the next begins.
        progress: Whether a long run shows its progress. None shows it on a terminal or in a notebook.
        trace: Vertices whose every step is printed, and kept in `result.trace`.
        memory: Each worker's budget for uncombined object messages, as in "2G". The rest spills to disk.
    """
    options = options_among(locals())
    if isinstance(graph_or_path, Graph):
        return execute(program, graph_or_path, cluster, options)
    if not isinstance(graph_or_path, str | os.PathLike):
        raise InputError(
            f"a graph must be a bsp.Graph or a path, not {type(graph_or_path).__name__}: "
            "see Graph.from_edges, from_pandas, from_arrow, from_networkx and from_scipy"
        )
    return execute(program, GraphFile(os.fspath(graph_or_path)), cluster, options)


def options_among(arguments: dict[str, Any]) -> Options:
    """Pick the options from the arguments of a public function, which has them under the same names."""
    names = arguments.keys() & {field.name for field in dataclasses.fields(Options)}
    return Options(**{name: arguments[name] for name in names})


def _with_workers(graph: Graph | GraphFile) -> tuple[Graph | GraphFile, int]:
    """Choose how many workers to start. A file that they would not read for themselves is read first."""

    def worthwhile(edges: int) -> int:
        workers = min(cores(), edges // _EDGES_PER_WORKER)
        return workers if workers > 1 else 0

    if isinstance(graph, GraphFile):
        if workers := worthwhile(estimated_edges(graph)):
            return graph, workers
        graph = graph.read()
    return graph, worthwhile(graph.num_edges)


def execute(
    program: VertexProgram[Any, Any],
    graph: Graph | GraphFile,
    cluster: Cluster | None,
    options: Options,
    output: PartFolder | None = None,
    checkpoints: Checkpoints | None = None,
) -> Result:
    """With `output`, the workers write the values there, and the result holds none.

    A caller that has more to do before the run counts as finished passes the `checkpoints` that it holds.
    """
    started = time.perf_counter()
    require_program(program)
    if cluster is not None and (options.workers is not None or not isinstance(cluster, Cluster)):
        raise InputError("give either workers=N or a cluster, such as cluster=bsp.LocalCluster(N)")
    if isinstance(graph, GraphFile):
        graph = graph.for_program(program)
        if output is not None:
            output.check_spares(graph.path)
    with contextlib.ExitStack() as stack:
        progress = Progress(options.max_supersteps)
        stack.enter_context(progress.shown(options.progress))
        checkpoints = checkpoints or stack.enter_context(checkpoints_for(options))
        if cluster is None:
            workers = options.workers
            if workers is None:
                with shortage.on_master(shortage.READING):
                    graph, workers = _with_workers(graph)
            workers = whole_number("workers", workers, 0, MAX_WORKERS)
            cluster = stack.enter_context(LocalCluster(workers) if workers else InProcess())
            pool_of(cluster).single_use = True
        pool = pool_of(cluster)
        if not pool.in_use.acquire(blocking=False):
            raise ClusterError("the cluster is in the middle of another run")
        stack.callback(pool.in_use.release)
        if isinstance(graph, GraphFile) and isinstance(cluster, InProcess):
            with shortage.on_master(shortage.READING):
                graph = graph.read()
        try:
            result = Run(program, graph, pool, options, checkpoints, output, progress).run(started)
        except BaseException as error:
            if not isinstance(error, KeyboardInterrupt):
                pool.drop_run()
            raise
    if not result.converged:
        message = f"the run did not converge: max_supersteps stopped it after {result.supersteps} supersteps"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return result
