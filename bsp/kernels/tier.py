"""The compiled tier: points a frame at the partition's arrays, and calls the kernels."""

import weakref
from typing import NoReturn

import numpy as np

from bsp.compiler.frame import Frame
from bsp.compiler.machine_code import load, why_stopped
from bsp.engine.encoded import Arena, Encoded
from bsp.engine.interpreter.tier import Interpreter
from bsp.engine.interpreter.tracing import Tracer
from bsp.engine.messaging.mailboxes import Log, Slots
from bsp.engine.messaging.strategy import Strategy
from bsp.engine.state import State
from bsp.engine.storage.adjacency import ALL
from bsp.engine.storage.arrays import Array
from bsp.engine.storage.flags import Flags
from bsp.engine.tier import Broadcasting, Combined, Computed, Divergence, ProgramFault, Step
from bsp.kernels.aggregating import AggregatorCells
from bsp.kernels.broadcasting import CompiledBroadcasting
from bsp.kernels.combining import Combining
from bsp.kernels.compiled_program import CompiledProgram
from bsp.kernels.edge_columns import OVERWRITES, EdgeColumns
from bsp.kernels.frames import arena_name, compute_fields, parameters_in_frame, point_at_rows
from bsp.kernels.growing_frame import GrowingFrame
from bsp.kernels.names import StoredNames
from bsp.model.kinds import INT_MIN

# The arena of the values is compacted when it has doubled, and has grown by at least so many words.
_LEAST_GARBAGE = 1 << 12


class CompiledTier:
    """Runs a program's supersteps on one partition as machine code.

    It keeps one frame that points at the arrays of `State`, and the vertex loop reads and writes those in
    place. Broadcasts are left to `Combining` if the program has a combiner, and else to
    `CompiledBroadcasting`. If the kernel stops on an error, the failed call of `compute` is undone, and the
    interpreter repeats it to get a traceback.

    The pointers to the partition are renewed only when `State.revision` has changed. The public attributes
    are for `SuperstepLoop`, which has machine code call the same kernels on the same frames.
    """

    def __init__(self, state: State, code: CompiledProgram, tracer: Tracer | None) -> None:
        self._state, self._tracer = state, tracer
        spec, edges = state.spec, state.partition.edges
        self.compute_kernel = load(code.compute)
        self.message_kernel = None if code.messages is None else load(code.messages)
        kinds = {"value": state.value_kind, "message": state.message_kind}
        for each in spec.aggregators:
            kinds[f"aggregator:{each.name}"] = state.held_as(f"aggregator:{each.name}", each.kind)
        kinds |= {each.channel: each.column.kind for each in state.edge_schema.fields}
        self._logs = state.logs | {"overwrites": Log(OVERWRITES)}
        used = {name: log for name, log in self._logs.items() if f"{name}_count" in code.compute.fields}
        used |= {arena_name(name): kind.arena for name, kind in kinds.items() if isinstance(kind, Encoded)}
        self.frame = GrowingFrame(compute_fields(spec), used)
        held = [kinds[f"aggregator:{each.name}"] for each in spec.aggregators]
        self.aggregators = AggregatorCells(spec.aggregators, held, state.partition.workers, self.frame)
        self._value_arena = state.value_kind.arena if isinstance(state.value_kind, Encoded) else None
        self._live_words = 0 if self._value_arena is None else self._value_arena.count
        # With a strong reference, the tier would be in a cycle, which only the garbage collector frees.
        tier = weakref.proxy(self)
        self.combining: Combining | None = None
        self.broadcasting: Broadcasting | None = None
        if spec.combiner is not None:
            self.combining = Combining(state, self.frame, lambda frame: tier.run_message_kernel(frame))
        elif code.messages is not None:
            self.broadcasting = CompiledBroadcasting(
                state, self.frame, lambda frame: tier.run_message_kernel(frame)
            )
        self._edge_columns = EdgeColumns(state.edge_schema, edges, code.compute.fields)
        self._names = StoredNames(state.partition) if "named" in code.compute.fields else None
        self._set_constants()
        self._point_at_partition()
        may_pull = self.combining and "broadcasts_count" in code.compute.fields
        if may_pull and not spec.lists_incoming and not state.partition.layout.single_use:
            state.partition.transpose(ALL)  # Built now, so that it is timed as part of loading.

    def _set_constants(self) -> None:
        frame, spec = self.frame, self._state.spec
        seed = (self._state.seed - INT_MIN) % 2**64 + INT_MIN  # The same 64 bits, as a signed number.
        frame.set(seed=seed, lists_incoming=spec.lists_incoming)
        frame.point(value_before=np.zeros(1, self._state.value_kind.dtype))
        for parameter in parameters_in_frame(spec):
            value = spec.arguments[parameter.name]
            items = () if value is None else value if parameter.many else (value,)
            # The array has a spare cell, as compiled code reads the item even if the parameter is None.
            frame.point(**{f"parameter:{parameter.name}": parameter.kind.to_array([*items, 0])})
            frame.set(**{f"length:{parameter.name}": -1 if value is None else len(items)})

    def _point_at_partition(self) -> None:
        state, frame, partition = self._state, self.frame, self._state.partition
        edges, self._revision = partition.edges, state.revision
        frame.point(ids=partition.vertices.ids, neighbor_ids=partition.neighbors.ids)
        frame.point(values=state.values, has_value=state.has_value, awake=state.awake)
        frame.point(inbox_full=state.inbox.full.raised)
        if not isinstance(state.inbox, Slots):
            frame.point(inbox_first=state.inbox.first, inbox_last=state.inbox.last)
        self._edge_columns.point(frame)
        if self._names is not None:
            self._names.point(frame)
        point_at_rows(frame, edges)
        if self.combining is not None:
            self.combining.point_at_partition()

    def compute(self, step: Step) -> Computed:
        if self._tracer is not None:
            self._tracer.trace_ahead(step)
        self.prepare(step)
        return self.finish(step, self.frame.run(self.compute_kernel))

    def prepare(self, step: Step) -> None:
        """Make the frame ready for the vertex loop."""
        state, frame = self._state, self.frame
        if (arena := self._value_arena) is not None and arena.count > 2 * self._live_words + _LEAST_GARBAGE:
            self._compact_values(arena)
        self._edge_columns.collect_garbage()
        if self._revision != state.revision:
            self._point_at_partition()
        frame.point(active=state.active, inbox_message=state.inbox.messages)
        frame.set(
            superstep=step.superstep,
            num_vertices=step.num_vertices,
            num_edges=step.num_edges,
            num_active=len(state.active),
            scattered=2 * len(state.active) < len(state.values),
            sent=0,
            broadcast_edges=0,
            broadcasts_irregular=0,
        )
        self.aggregators.reset(step.aggregates)

    def finish(self, step: Step, status: int) -> Computed:
        """Take in what the vertex loop has done, which has returned `status`."""
        state, frame = self._state, self.frame
        if status:
            self._explain_compute(why_stopped(frame.address, status), step)
        if self.combining is None:  # The kernel clears an inbox of `Slots` itself, but not `Queues`.
            state.inbox.clear(state.active)
        pullable = 0 if frame["broadcasts_irregular"] else frame["broadcast_edges"]
        return Computed(frame["sent"], self.aggregators.take_partials(), pullable)

    def _compact_values(self, arena: Arena) -> None:
        values = self._state.values[: len(self._state.partition.vertices)]
        (values[:],) = arena.refill([arena.pack(values)])
        self._live_words = arena.count

    def combine(self, computed: Computed, strategy: Strategy) -> Combined | None:
        return None if self.combining is None else self.combining.combine(computed, strategy)

    def fold(self, into: Slots, indices: Array, messages: Array) -> None:
        assert self.combining is not None
        self.combining.fold(into, indices, messages)

    def run_message_kernel(self, frame: Frame) -> None:
        assert self.message_kernel is not None
        kernel = self.message_kernel
        if status := frame.run(kernel) if isinstance(frame, GrowingFrame) else kernel(frame.address):
            self.explain_messages(frame, status)

    def explain_messages(self, frame: Frame, status: int) -> NoReturn:
        """Raise the fault of a message kernel that has stopped."""
        self._explain_combiner(frame)
        raise ProgramFault(Divergence(why_stopped(frame.address, status), None))

    def _explain_compute(self, trouble: str, step: Step) -> NoReturn:
        """Undo the failed call, and let the interpreter repeat it for the sake of a real traceback."""
        state, frame = self._state, self.frame
        turn = frame["turn"]
        state.active = state.active[turn : turn + 1]
        state.values[state.active] = frame.arrays["value_before"]
        self._edge_columns.undo(self._logs["overwrites"])
        self._explain_combiner(frame)
        Interpreter(state).repeat(step, state.active)
        raise ProgramFault(Divergence(trouble, int(state.partition.vertices.ids[state.active[0]])))

    def _explain_combiner(self, frame: Frame) -> None:
        """If the kernel stopped inside the combiner, repeat that call in the interpreter."""
        if self.combining is not None and frame["combining"]:
            state = self._state
            slot = Slots(state.spec.message, state.spec.combiner, Flags(1))
            operands = state.message_kind.exported(frame.arrays["operands"])
            Interpreter(state).fold(slot, np.zeros(2, np.int32), operands)
