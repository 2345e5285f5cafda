"""What a worker does for each command, in a process of its own or in the caller's."""

import dataclasses
import functools
import gc
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from bsp import heap
from bsp.comm.classes import prefer_classes
from bsp.comm.communicator import Communicator
from bsp.comm.packing import pack, unpack
from bsp.compiler.machine_code import MachineCode
from bsp.engine import snapshot
from bsp.engine.encoded import ShapeMisfit
from bsp.engine.interpreter.tier import Interpreter
from bsp.engine.interpreter.tracing import Tracer
from bsp.engine.messaging.spilling import Spool
from bsp.engine.outcome import digest_of, mentioned_ids, outcome_of, require_plain_values
from bsp.engine.peer_barrier import run_supersteps
from bsp.engine.state import Inputs, State
from bsp.engine.storage import edge_shares
from bsp.engine.storage.partition import Partition
from bsp.engine.storage.sorting import Sorter
from bsp.engine.superstep import Engine
from bsp.engine.tier import Divergence, ProgramFault
from bsp.graph.ids import Ids
from bsp.graph.splits.records import Reading
from bsp.io import item_files
from bsp.kernels.sorting import CompiledCounting
from bsp.kernels.superstep_loop import SuperstepLoop
from bsp.kernels.tier import CompiledTier
from bsp.model.edge_schema import WEIGHT, EdgeSchema
from bsp.model.errors import InputError
from bsp.service import protocol, shortage
from bsp.service.part_writing import write_part
from bsp.service.protocol import Reply

if TYPE_CHECKING:  # A worker that is sent its edges imports no parser.
    from bsp.graph.splits.reading import SplitEdges


@dataclass(frozen=True)
class _Run:
    state: State
    start: protocol.Start
    engine: Engine
    loop: SuperstepLoop | None


class Service:
    """Carries out the master's commands for one worker. `protocol.py` says what each asks for.

    `handle` dispatches on the command's type, and turns a lack of memory into an error that explains it.
    Between commands the service holds the loaded partitions by key, the edges of the input split that it has
    read or that it has attached, and the current run with its `Engine`.
    """

    def __init__(
        self,
        peers: Communicator,
        unpack: Callable[[Any], Any],
        call: Callable[[Callable[[], Any]], Any],
        owns_process: bool = False,
    ) -> None:
        """`unpack` turns the program of a Start command into its spec.

        `call(work)` runs compiled supersteps, on another thread if this one must stay free for Ctrl-C.
        """
        self._peers, self._unpack, self._call = peers, unpack, call
        self._sorter = Sorter()
        self._partitions: dict[int, Partition] = {}
        self._split: SplitEdges | None = None
        self._attached: edge_shares.Share | None = None
        self._run: _Run | None = None
        self._input_classes: list[type] = []
        self._owns_process, self._has_loaded, self._keeps_freed = owns_process, False, False
        heap.hold_reserve()

    def handle(self, command: protocol.Command[Reply]) -> Reply:
        """Carry a command out, and return the reply."""
        run = self._run
        try:
            return cast(Reply, self._carry_out(command, run))
        except ShapeMisfit as misfit:
            cause = f"its {misfit.channel.replace(':', ' ')} is given an item of a new type"
            raise ProgramFault(Divergence(cause, None, (misfit.channel, misfit.item))) from None
        except (MemoryError, OSError, ProgramFault) as error:
            heap.release_reserve()
            is_new_run = isinstance(command, protocol.Read | protocol.Load | protocol.Start)
            told = self.explained(error, type(command), None if run is None or is_new_run else run.state)
            if told is error:
                raise
            raise told from error

    def explained(self, error: Exception, command: type, state: State | None = None) -> Exception:
        """Return the error, or if it is about memory, one that tells where, of what, and what would help."""
        heap.release_reserve()
        who = f"worker {self._peers.rank}" if self._owns_process else "this process"
        return shortage.explained(error, who, command, state)

    def _carry_out(self, command: Any, run: _Run | None) -> Any:
        match command:
            case protocol.RunSupersteps() if run:
                work = functools.partial(
                    run_supersteps, run.engine, run.loop, command.step, command.most, command.totals
                )
                return self._call(work) if run.start.code else work()
            case protocol.Halt():
                return self._halt()
            case protocol.Read():
                return self._read(command)
            case protocol.Renumber() if self._split:
                return self._renumber(self._split, command)
            case protocol.FillFields() if self._split:
                return self._fill_fields(self._split, command)
            case protocol.Attach():
                self._attached = command.edges.open()
                return self._attached is not None
            case protocol.Load():
                return self._load(command)
            case protocol.Define():
                self._input_classes = self._unpack(command.classes)
                return None
            case protocol.Start():
                self._end_run()
                heap.hold_reserve()
                self._sort_with(command.code.sort if command.code else None)
                partition = self._partitions[command.key].fork()
                spool = Spool(command.memory, partition.workers, pack, unpack) if command.memory else None
                state = State(self._unpack(command.program), partition, command.inputs, command.seed, spool)
                return self._begin(state, command)
            case protocol.Digest() if run:
                return digest_of(run.state)
            case protocol.Collect() if run:
                self._end_run()
                return outcome_of(run.state, command.with_edges)
            case protocol.Mentions() if run:
                return mentioned_ids(run.state)
            case protocol.Write() if run:
                self._end_run()
                return write_part(run.state, command)
            case protocol.Probe():
                return os.path.exists(command.path) and os.access(os.path.dirname(command.path), os.W_OK)
            case protocol.Fingerprint():
                return snapshot.edge_fingerprint(self._partitions[command.key])
            case protocol.Save() if run:
                require_plain_values(run.state)
                return item_files.write_items(
                    command.path, snapshot.sections_of(run.state, command.with_edges)
                )
            case protocol.Restore() if run:
                sections = (
                    each for file in command.checksums.items() for each in item_files.read_items(*file)
                )
                return self._begin(
                    snapshot.restored(run.state, sections, command.with_edges, self._peers), run.start
                )
        raise ValueError(f"{type(command).__name__} came out of turn")

    def _sort_with(self, code: MachineCode | None) -> None:
        if code is not None:
            self._sorter.counting = CompiledCounting(code)

    def _begin(self, state: State, start: protocol.Start) -> None:
        prefer_classes(self._input_classes)
        self._input_classes = []
        tracer = None if start.traced is None else Tracer(state, start.traced)
        tier = CompiledTier(state, start.code, tracer) if start.code else Interpreter(state, tracer)
        loop = None
        if isinstance(tier, CompiledTier) and start.code and start.code.supersteps:
            loop = SuperstepLoop(state, tier, start.code.supersteps, self._peers)
        start = dataclasses.replace(start, inputs=Inputs())
        self._run = _Run(state, start, Engine(state, tier, self._peers, tracer), loop)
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
        self._split = self._attached = None
        self._end_run()
        # An exception in a reference cycle may hold the run's memory and spill files. An idle worker
        # allocates nothing, so the garbage collector would not run by itself.
        if self._owns_process:
            gc.collect()

    def _read(self, command: protocol.Read) -> Reading:
        from bsp.graph.splits.reading import read_split

        self._end_run()
        self._split = None
        reading, self._split = read_split(command.split)
        return reading

    def _renumber(self, split: "SplitEdges", command: protocol.Renumber) -> protocol.Renumbered:
        split.renumber(command.positions, command.ids)
        pairs = split.pairs_listed_both_ways(self._peers) if command.count_pairs else 0
        sources, targets = split.sources[command.sampled_rows], split.targets[command.sampled_rows]
        return protocol.Renumbered(split.positions[sources], split.positions[targets], pairs)

    def _fill_fields(self, split: "SplitEdges", command: protocol.FillFields) -> str | None:
        from bsp.graph.edge_data.fields import filled

        schema, weights = self._unpack(command.program).edges, split.columns.get(WEIGHT.name)
        try:
            split.columns = filled(
                schema,
                command.origins,
                split.table,
                weights,
                len(split.sources),
                Ids(command.labels),
                command.first_row,
            )
        except InputError as error:
            return str(error)
        split.table.columns.clear()
        return None

    def _load(self, command: protocol.Load) -> None:
        self._end_run()
        self._partitions = {key: self._partitions[key] for key in command.keep}
        share, self._attached = command.share or self._attached, None
        assert share is not None
        self._sort_with(command.sort)
        if command.scattered:
            shares = self._cut_split(command.layout)
            heap.release_unused()
            shares = self._peers.exchange(shares)
            heap.release_unused()
            shares.append(share)
            share = edge_shares.merged(shares, self._sorter, EdgeSchema())
        self._split = None
        heap.release_unused()
        partition = Partition(self._peers.rank, command.layout, share, command.names, self._sorter)
        partition.link(self._peers)
        self._partitions[command.key] = partition
        self._has_loaded = True

    def _cut_split(self, layout: edge_shares.Layout) -> list[edge_shares.Share]:
        split, self._split = self._split, None
        assert split is not None
        shares = edge_shares.cut(layout, split.ids, split.sources, split.targets, split.columns, self._sorter)
        return [share.trimmed(self._sorter) for share in shares]
