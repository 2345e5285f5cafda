"""What a worker does for each command, in a process of its own or in the caller's."""

import contextlib
import dataclasses
import functools
import gc
import logging
import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from bsp import heap, shortage
from bsp.compiler.machine_code import MachineCode
from bsp.compiler.sorting import CompiledCounting
from bsp.compiler.tier import CompiledTier
from bsp.engine import sharing, snapshot
from bsp.engine.arrays import Array
from bsp.engine.granting import Grant, Meter, run_granted
from bsp.engine.interpreter import Interpreter
from bsp.engine.outcome import columns_of_ids, digest_of, mentioned_ids, outcome_of, require_plain_values
from bsp.engine.partition import Exchange, Partition
from bsp.engine.sorting import Sorter
from bsp.engine.spilling import Spool
from bsp.engine.state import Inputs, State
from bsp.engine.superstep import Engine
from bsp.engine.tier import ProgramFault
from bsp.engine.tracing import Tracer
from bsp.frozen import frozen
from bsp.graph.splits import Reading
from bsp.model.id_places import is_integer
from bsp.model.kinds import ID, OBJECT, Kind, Object
from bsp.model.vertex import NO_VERTEX
from bsp.output import tables
from bsp.wire import schemas, storage
from bsp.wire.codec import forget_classes
from bsp.wire.packing import pack, unpack

if TYPE_CHECKING:  # A worker that is sent its edges imports no parser.
    from bsp.graph.splitting import SplitEdges


@frozen
class _Run:
    state: State
    start: schemas.Start
    engine: Engine


class Service:
    def __init__(
        self,
        rank: int,
        exchange: Exchange,
        unpack: Callable[[Any], Any],
        call: Callable[[Callable[[], Any]], Any],
        meter: Meter,
        owns_process: bool = False,
    ) -> None:
        """`call(work)` does compiled supersteps, on a thread that a signal will not interrupt."""
        self._rank, self._exchange, self._unpack, self._call = rank, exchange, unpack, call
        self._meter, self._sorter = meter, Sorter()
        self._partitions: dict[int, Partition] = {}
        self._split: SplitEdges | None = None
        self._run: _Run | None = None
        self._owns_process, self._has_loaded, self._keeps_freed = owns_process, False, False
        heap.hold_reserve()

    def handle(self, command: Any) -> Any:
        """Carry a command out, and return the reply."""
        run = self._run
        try:
            return self._carry_out(command, run)
        except (MemoryError, OSError, ProgramFault) as error:
            heap.release_reserve()
            is_new_run = isinstance(command, schemas.Read | schemas.Load | schemas.Start)
            told = self.explained(error, type(command), None if run is None or is_new_run else run.state)
            if told is error:
                raise
            raise told from error

    def explained(self, error: Exception, command: type, state: State | None = None) -> Exception:
        """Return the error, or if it is about memory, one that tells where, of what, and what would help."""
        heap.release_reserve()
        who = f"worker {self._rank}" if self._owns_process else "this process"
        return shortage.explained(error, who, command, state)

    def _carry_out(self, command: Any, run: _Run | None) -> Any:
        match command:
            case Grant() if run:
                work = functools.partial(run_granted, run.engine, run.state.spec, command, self._meter)
                return self._call(work) if run.start.code else work()
            case schemas.Halt():
                return self._halt()
            case schemas.Read():
                return self._read(command)
            case schemas.Renumber() if self._split:
                return self._renumber(self._split, command)
            case schemas.Load():
                return self._load(command)
            case schemas.Start():
                self._end_run()
                heap.hold_reserve()
                forget_classes()
                self._sort_with(command.code.sort if command.code else None)
                partition = self._partitions[command.key].fork()
                spool = Spool(command.memory, partition.workers, pack, unpack) if command.memory else None
                state = State(self._unpack(command.program), partition, command.inputs, command.seed, spool)
                return self._begin(state, command)
            case schemas.Digest() if run:
                return digest_of(run.state)
            case schemas.Collect() if run:
                self._end_run()
                return outcome_of(run.state, command.with_edges)
            case schemas.Mentions() if run:
                return mentioned_ids(run.state)
            case schemas.Write() if run:
                self._end_run()
                return _write(run.state, command)
            case schemas.Probe():
                return os.path.exists(command.path) and os.access(os.path.dirname(command.path), os.W_OK)
            case schemas.Fingerprint():
                return snapshot.edge_fingerprint(self._partitions[command.key])
            case schemas.Save() if run:
                require_plain_values(run.state)
                return storage.write_items(command.path, snapshot.sections_of(run.state, command.with_edges))
            case schemas.Restore() if run:
                sections = (each for file in command.checksums.items() for each in storage.read_items(*file))
                return self._begin(
                    snapshot.restored(run.state, sections, command.with_edges, self._exchange), run.start
                )
        raise ValueError(f"{type(command).__name__} came out of turn")

    def _sort_with(self, code: MachineCode | None) -> None:
        if code is not None:
            self._sorter.counting = CompiledCounting(code)

    def _begin(self, state: State, start: schemas.Start) -> None:
        tracer = None if start.traced is None else Tracer(state, start.traced)
        tier = CompiledTier(state, start.code, tracer) if start.code else Interpreter(state, tracer)
        start = dataclasses.replace(start, inputs=Inputs())
        self._run = _Run(state, start, Engine(state, tier, self._exchange, tracer))
        if self._has_loaded:
            heap.release_unused()
        self._has_loaded = False
        # Without a combiner, each superstep makes arrays as long as its messages.
        if self._owns_process and state.spec.combiner is None and start.memory is None:
            heap.keep_freed(True)
            self._keeps_freed = True

    def _end_run(self) -> None:
        self._run = None
        if self._keeps_freed:
            heap.keep_freed(False)
            self._keeps_freed = False

    def _halt(self) -> None:
        self._split = None
        self._end_run()
        # An exception in a cycle holds the run's memory and spill files, and an idle worker never collects.
        if self._owns_process:
            gc.collect()

    def _read(self, command: schemas.Read) -> Reading:
        from bsp.graph.splitting import read_split

        self._end_run()
        self._split = None
        reading, self._split = read_split(command.split)
        return reading

    def _renumber(self, split: "SplitEdges", command: schemas.Renumber) -> schemas.Renumbered:
        split.renumber(command.positions, command.ids)
        pairs = split.pairs_listed_both_ways(self._exchange, command.workers) if command.count_pairs else 0
        sources, targets = split.sources[command.sampled_rows], split.targets[command.sampled_rows]
        return schemas.Renumbered(split.positions[sources], split.positions[targets], pairs)

    def _load(self, command: schemas.Load) -> None:
        self._end_run()
        self._partitions = {key: self._partitions[key] for key in command.keep}
        share = command.share
        self._sort_with(command.sort)
        if command.scattered:
            shares = self._cut_split(command.layout)
            heap.release_unused()
            shares = self._exchange(shares)
            heap.release_unused()
            shares.append(share)
            share = sharing.merged(shares, self._sorter)
        self._split = None
        heap.release_unused()
        partition = Partition(self._rank, command.layout, share, command.names, self._sorter)
        partition.link(self._exchange)
        self._partitions[command.key] = partition
        self._has_loaded = True

    def _cut_split(self, layout: sharing.Layout) -> list[sharing.Share]:
        split, self._split = self._split, None
        assert split is not None
        shares = sharing.cut(layout, split.ids, split.sources, split.targets, split.weights, self._sorter)
        return [share.trimmed(self._sorter) for share in shares]


def _write(state: State, command: schemas.Write) -> list[str]:
    """Return the notes, which the master gives once for all workers."""
    outcome, names = outcome_of(state, with_edges=False), state.partition.names

    def labels(kind: Kind, column: Array, names: Any) -> Array:
        def label(item: Any) -> Any:
            if not is_integer(item):
                return item
            return None if item == NO_VERTEX else int(item) if names is None else names.of(item)

        if isinstance(kind, Object) and kind.ids is not None:
            return kind.to_array([kind.ids.translated(item, label) for item in column])
        return (
            column
            if names is None and NO_VERTEX not in column
            else OBJECT.to_array([*map(label, column.tolist())])
        )

    table = {"vertex": labels(ID, outcome.ids, names)} | outcome.columns
    table |= {
        name: labels(kind, table[name], command.mentioned)
        for name, kind in columns_of_ids(state.spec).items()
    }
    order = np.argsort(table["vertex"], kind="stable")
    with _withheld_notes() as notes:
        tables.write_table(
            {name: column[order] for name, column in table.items()}, command.path, raw_names=command.raw_names
        )
    return notes


@contextlib.contextmanager
def _withheld_notes() -> Iterator[list[str]]:
    notes: list[str] = []

    def withhold(record: logging.LogRecord) -> bool:
        notes.append(record.getMessage())
        return False

    logging.getLogger("bsp").addFilter(withhold)
    try:
        yield notes
    finally:
        logging.getLogger("bsp").removeFilter(withhold)
