"""One run, from its graph to its result, through whatever it must recover from."""

import contextlib
import dataclasses
import functools
import io
import logging
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from bsp.arguments import bytes_of
from bsp.cluster.in_process import InProcess
from bsp.cluster.losses import WorkerLost
from bsp.cluster.pool import WorkerPool, pool_of
from bsp.comm.classes import forget_classes
from bsp.engine.tier import ProgramFault
from bsp.graph.graph import Graph
from bsp.kernels.compiled_program import CompiledProgram
from bsp.kernels.shapes import Samples
from bsp.master import collecting, shortage
from bsp.master.checkpoints.checkpointing import Checkpoints, StartOver
from bsp.master.checkpoints.folder import CheckpointFolder
from bsp.master.checkpoints.run_identity import identity_of
from bsp.master.control import Control
from bsp.master.faults import NeedsInterpreter, error_for
from bsp.master.loading.inputs import classes_of, inputs_by_worker, program_for, warn_of_unused_defaults
from bsp.master.loading.partitioning import balance_of, load
from bsp.master.loading.scattered import source_of
from bsp.master.loading.sources import GraphFile, GraphSource
from bsp.master.loop import Stopwatch, run_supersteps
from bsp.master.naming import Naming
from bsp.master.options import Options
from bsp.master.part_folder import PartFolder
from bsp.master.progress import Progress
from bsp.master.tiers import machine_code
from bsp.master.watching import Watcher
from bsp.model.errors import CheckpointError, ClusterError, Error, InputError, ProgramError
from bsp.model.program import VertexProgram
from bsp.model.spec import ProgramSpec, describe
from bsp.result import Account, Result
from bsp.service.protocol import Define, Fingerprint, Probe, Start
from bsp.service.shortage import OutOfMemory, activity_of
from bsp.statistics import Recovery, Seconds

MAX_FAILURES = 5
"""A run gives up after so many losses of a worker in a row, with no new superstep between them."""

# After a recovery, at most so many supersteps past the last known one are run one at a time.
_MAX_SINGLE_STEPS = 1000

_MAX_MISFITS = 8
MAX_REPLAYED_VERTICES, MAX_REPLAYED_EDGES = 400, 5000

_log = logging.getLogger("bsp")


class Run:
    """Runs one program on one graph, and tries again after a failure that it can recover from.

    `_plan` reads the graph, checks the program and compiles it, once. Each attempt then loads the partitions,
    starts the program on the workers, restores the newest checkpoint if there is one, runs the supersteps and
    collects the result. `run` makes another attempt when a worker is lost, when compiled code needs the
    interpreter, or when every checkpoint is damaged.

    The plan (`_source`, `_spec`, `_naming`, `_code`) and the list of recoveries last across attempts. Each
    attempt has a new `Control`. The vertices' values and messages are on the workers.
    """

    _source: GraphSource
    _spec: ProgramSpec
    _code: CompiledProgram | None

    def __init__(
        self,
        program: VertexProgram[Any, Any],
        graph: Graph | GraphFile,
        pool: WorkerPool,
        options: Options,
        checkpoints: Checkpoints | None,
        output: PartFolder | None,
        progress: Progress,
    ) -> None:
        self._program, self._graph, self._pool, self._options = program, graph, pool, options
        self._checkpoints, self._output, self._progress = checkpoints, output, progress
        self._stopwatch = Stopwatch()
        self._control: Control | None = None
        self._planned = self._under_way = False
        self._identity: dict[str, str] | None = None
        self._recoveries: list[Recovery] = []
        self._compile_seconds = 0.0
        self._misfits: list[tuple[str, Any]] = []

    def run(self, started: float) -> Result:
        failures, furthest, was_short = 0, -1, False
        while True:
            try:
                return self._attempt(started)
            except WorkerLost as lost:
                reached = -1 if self._control is None else self._control.superstep
                failures, furthest = 1 if reached > furthest else failures + 1, max(reached, furthest)
                what, ending = f"{lost} {self._where(lost)}", lost.ending
                # One lack of memory may be another process's fault, so the run recovers. If it recurs before
                # the run has got past that point, the run itself needs too much.
                repeating = self._control is not None and reached < self._control.single_until
                if ending.out_of_memory and was_short and (failures > 1 or repeating):
                    raise OutOfMemory(f"{what}, for the second time. {self._growth()}") from None
                was_short = ending.out_of_memory
                if failures == MAX_FAILURES:
                    text = f"{what}, and {failures} attempts in a row have failed"
                    if ending.suspicion or ending.out_of_memory:
                        text = " ".join(filter(None, [f"{text}.", ending.suspicion, self._growth()]))
                    raise ClusterError(text) from None
                suspicion = f". {ending.suspicion}" if ending.suspicion and failures > 1 else ""
                _log.warning("%s; recovering%s", what, suspicion)
                self._progress.phase = "recovering"
                if self._under_way or not self._recoveries:
                    self._recoveries.append(Recovery(reached if self._control else None, str(lost)))
                self._under_way = False
            except NeedsInterpreter as divergence:
                self._leave_code(divergence)
            except StartOver:
                assert self._checkpoints is not None
                self._checkpoints.forget()

    def _leave_code(self, divergence: NeedsInterpreter) -> None:
        """Compile again for an item that the code has no shape for, or else turn to the interpreter."""
        if divergence.misfit is not None and len(self._misfits) < _MAX_MISFITS:
            self._misfits.append(divergence.misfit)
            self._compile()
        elif self._options.compile:
            raise ProgramError(f"{divergence}. Use compile=False or --no-compile.") from None
        else:
            _log.warning("%s. The run starts again, interpreted.", divergence)
            self._code, self._shipped = None, self._pool.ship(self._spec, self._spec.name)

    def _where(self, lost: WorkerLost) -> str:
        control, activity = self._control, activity_of(lost.command)
        if control is None:
            return f"{activity}, before the first superstep" if activity else "before the first superstep"
        if activity:
            return f"{activity}, at superstep {control.superstep}"
        return f"in{'' if control.allowed_supersteps == 1 else ' or after'} superstep {control.superstep}"

    def _growth(self) -> str:
        source = self._source if self._planned else None
        return shortage.growth_before_loss(self._control, source, self._pool.size)

    def _plan(self) -> None:
        """Read the graph, check the program, and compile it."""
        graph, options = self._graph, self._options
        self._source = source = source_of(graph, self._pool)
        self._naming = Naming(source.ids)
        self._spec = describe(program_for(self._program, source), self._naming.number)
        warn_of_unused_defaults(self._spec, source)
        source.select_fields(self._spec)
        (self._inputs,) = inputs_by_worker(self._spec, source, [np.arange(len(source.ids))])
        traced = sorted({self._naming.number("trace", each) for each in options.trace or ()})
        self._traced = np.array(traced, np.int64) if traced else None
        self._watcher = Watcher(self._pool, self._naming, self._progress, traced)
        forget_classes()
        self._compile()
        self._planned = True

    def _compile(self) -> None:
        before, self._progress.phase = time.perf_counter(), "compiling"
        size = len(self._source.ids) + self._source.num_edges
        code = machine_code(self._spec, size, self._options, self._samples)
        self._compile_seconds += time.perf_counter() - before
        self._code, self._progress.phase = code and dataclasses.replace(code, shapes={}), "loading"
        spec = dataclasses.replace(self._spec, shapes=code.shapes if code else {})
        self._shipped = self._pool.ship(spec, spec.name)

    def _samples(self) -> Samples:
        samples: dict[str, list[Any]] = {name: [] for name in self._spec.channels}
        if "value" in samples and self._inputs.values is not None:
            samples["value"] = self._spec.value.to_list(self._inputs.values)
        samples |= self._source.field_samples()
        for channel, item in self._misfits:
            samples[channel].append(item)
        return samples

    def _await_workers(self) -> None:
        self._pool.prepare()
        self._under_way = True
        if self._checkpoints is not None:
            self._require_shared(self._checkpoints.folder, CheckpointError, "checkpoint")
        if self._output is not None:
            self._require_shared(self._output, InputError, "output")

    def _start(self) -> Control:
        """Bring the workers to the start of the run, or to its last checkpoint."""
        pool, source, spec, options = self._pool, self._source, self._spec, self._options
        sort = self._code.sort if self._code else None
        self._loaded = loaded = load(
            pool,
            source,
            options.partition,
            spec.lists_incoming,
            self._needs_weights(),
            sort,
            self._may_mutate(),
            self._await_workers,
        )
        inputs = [*map(self._inputs.part, loaded.positions)]
        if classes := classes_of(inputs):
            pool.broadcast(Define(pool.ship(classes, "the class of a vertex's value")))
        memory = None if options.memory is None else bytes_of("memory", options.memory)
        pool.call(
            Start(loaded.key, self._shipped, self._code, each, int(options.seed), self._traced, memory)
            for each in inputs
        )
        control = Control(spec, self._naming, len(source.ids), source.num_edges, len(source.ids), pool.size)
        if self._checkpoints is not None:
            if self._identity is None:
                edges, name = sum(pool.broadcast(Fingerprint(loaded.key))), type(self._program).__name__
                self._identity = identity_of(name, spec, source, edges, int(options.seed))
            self._checkpoints.begin(pool, control, self._identity, loaded.partitioner)
        return control

    def _may_mutate(self) -> bool:
        requests = self._code is None or "requests_count" in self._code.compute.fields
        return requests or self._spec.missing_vertex == "create"

    def _needs_weights(self) -> bool:
        """Return whether the partitions must keep the edges' weights.

        They must even for a program that reads none if the graph is in memory, as later programs reuse its
        partitions, and if there are checkpoints, as the weights are part of the run's identity.
        """
        if self._code is None or isinstance(self._graph, Graph) or self._checkpoints is not None:
            return True
        return self._code.uses_weights or self._spec.missing_vertex == "create"

    def _attempt(self, started: float) -> Result:
        if not self._planned:
            with shortage.on_master(shortage.READING):
                self._plan()
        pool, spec, options = self._pool, self._spec, self._options
        try:
            with shortage.on_master(shortage.DISTRIBUTING):
                control = self._start()
        except OutOfMemory as error:
            raise OutOfMemory(f"{error} {shortage.size_of_graph(self._source, pool.size)}") from error
        except ProgramFault as raised:  # A checkpoint holds an item that the compiled code has no shape for.
            raise error_for(raised.faults, spec, 0, self._naming) from None
        if self._control is None:
            self._load_seconds = time.perf_counter() - started - self._compile_seconds
        else:
            # A checkpoint keeps less of the history than this process has.
            if len(self._control.history) >= control.superstep:
                control.history = self._control.history
                control.history.truncate(control.superstep)
            # Go one superstep at a time through those in which the worker may have been lost. If the loss
            # recurs, the master then knows in which superstep, and whether the run got any further.
            lost = self._control
            control.single_until = max(
                lost.single_until, lost.superstep + min(lost.allowed_supersteps, _MAX_SINGLE_STEPS)
            )
        self._control, self._progress.phase = control, "running"
        self._watcher.rewind(control.superstep)
        try:
            with shortage.on_master(lambda: f"at the barrier of superstep {control.superstep}"):
                converged = run_supersteps(
                    pool, control, options, self._checkpoints, self._watcher, self._stopwatch
                )
            with shortage.on_master(shortage.COLLECTING):
                return self._result(control, converged, started)
        except ProgramFault as raised:
            if options.explain is not None:
                raise options.explain(raised.faults) from None
            superstep = control.superstep if raised.superstep is None else raised.superstep
            raise error_for(raised.faults, spec, superstep, self._naming) from None

    def _require_shared(self, folder: CheckpointFolder | PartFolder, error: type[Error], role: str) -> None:
        with folder.probe() as marker:
            seen = self._pool.broadcast(Probe(marker))
        if not all(seen):
            raise error(
                f"worker {seen.index(False)} cannot write into the {role} folder {folder}: "
                "all hosts must see it, under that path"
            )

    def _result(self, control: Control, converged: bool, started: float) -> Result:
        arguments = (self._pool, control, self._source, self._naming)
        collected = (
            collecting.write_parts(*arguments, self._output)
            if self._output
            else collecting.collect(*arguments)
        )
        if self._checkpoints is not None and converged:
            self._checkpoints.converged = True
        self._source.retire()
        total = time.perf_counter() - started
        return Result(
            aggregators=control.shown_aggregators(),
            supersteps=control.superstep,
            converged=converged,
            compiled=self._code is not None,
            recoveries=len(self._recoveries),
            trace=self._watcher.trace,
            _history=control.history.latest,
            seconds=Seconds(self._load_seconds, self._compile_seconds, self._stopwatch.seconds, total),
            _collected=collected,
            _value_class=getattr(self._spec.value, "cls", None),
            _account=Account(
                program=repr(self._program),
                num_vertices=control.num_vertices,
                num_edges=control.num_edges,
                recoveries=self._recoveries,
                balance=functools.partial(balance_of, self._source, self._loaded.partitioner),
                replay=self._replayer(),
            ),
        )

    def _replayer(self) -> Callable[[int], tuple[Graph, Result]] | None:
        if len(self._source.ids) > MAX_REPLAYED_VERTICES or self._source.num_edges > MAX_REPLAYED_EDGES:
            return None
        return functools.partial(_replay, self._program, self._source, int(self._options.seed))


def _replay(
    program: VertexProgram[Any, Any], source: GraphSource, seed: int, supersteps: int
) -> tuple[Graph, Result]:
    """Run again with every vertex traced, for the report. So only a run with a report pays for a trace."""
    options = Options(compile=False, seed=seed, max_supersteps=supersteps, trace=source.ids.labels.tolist())
    graph, silence = source.graph(), io.StringIO()
    with contextlib.redirect_stdout(silence), contextlib.redirect_stderr(silence), InProcess() as cluster:
        return graph, Run(program, graph, pool_of(cluster), options, None, None, Progress()).run(
            time.perf_counter()
        )
