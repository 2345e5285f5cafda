"""The compiled tier: points a frame at the partition's arrays, and calls the kernels."""

import ctypes
import weakref
from typing import Any, NamedTuple, NoReturn

import numpy as np

from bsp.compiler.frame import Frame
from bsp.compiler.machine_code import load
from bsp.engine.interpreter.tier import Interpreter
from bsp.engine.interpreter.tracing import Tracer
from bsp.engine.messaging.carries import with_carries
from bsp.engine.messaging.mailboxes import Log, Slots
from bsp.engine.messaging.strategy import Strategy
from bsp.engine.state import State
from bsp.engine.storage.adjacency import ALL
from bsp.engine.storage.arrays import Array
from bsp.engine.storage.flags import Flags
from bsp.engine.tier import Broadcasting, Combined, Computed, Divergence, ProgramFault, Step
from bsp.kernels.broadcasting import CompiledBroadcasting
from bsp.kernels.combining import Combining
from bsp.kernels.compiled_program import CompiledProgram
from bsp.kernels.edge_columns import OVERWRITES, EdgeColumns
from bsp.kernels.frames import attach, compute_fields, parameters_in_frame, point_at_rows
from bsp.model.aggregators import AggregatorSpec
from bsp.model.combiners import summed_integers
from bsp.model.kinds import INT_MIN, Kind

_Reserve = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


class CompiledTier:
    """Runs a program's supersteps on one partition as machine code.

    It keeps one frame that points at the arrays of `State`, and the vertex loop reads and writes those in
    place. When a log is full, the kernel calls back into `make_room`. Broadcasts are left to `Combining` if
    the program has a combiner, and else to `CompiledBroadcasting`. If the kernel stops on an error, the
    failed call of `compute` is undone, and the interpreter repeats it to get a traceback.

    The Python in this class is most of the cost of a small superstep. So the pointers to the partition are
    renewed only when `State.revision` has changed.
    """

    def __init__(self, state: State, code: CompiledProgram, tracer: Tracer | None) -> None:
        self._state, self._tracer = state, tracer
        spec, edges = state.spec, state.partition.edges
        self._frame = Frame(compute_fields(spec))
        self._compute_kernel = load(code.compute)
        self._message_kernel = None if code.messages is None else load(code.messages)
        self._logs = state.logs | {"overwrites": Log(OVERWRITES)}
        self._used_logs = [name for name in self._logs if f"{name}_count" in code.compute.fields]
        # A ctypes callback is part of a reference cycle. With a strong reference to the tier, it would keep
        # the run's arrays alive until the garbage collector runs.
        tier = weakref.proxy(self)
        self._reserve = _Reserve(lambda position, extra: tier.make_room(position, extra))
        self._combining: Combining | None = None
        self.broadcasting: Broadcasting | None = None
        if spec.combiner is not None:
            self._combining = Combining(state, self._frame, lambda frame: tier.run_message_kernel(frame))
        elif code.messages is not None:
            self.broadcasting = CompiledBroadcasting(
                state, self._frame, lambda frame: tier.run_message_kernel(frame)
            )
        self._edge_columns = EdgeColumns(spec.edges, edges, code.compute.fields)
        self._set_constants()
        self._point_at_partition()
        if self._combining and "broadcasts_count" in code.compute.fields and not spec.lists_incoming:
            state.partition.transpose(ALL)  # Built now, so that it is timed as part of loading.

    def _set_constants(self) -> None:
        frame, spec = self._frame, self._state.spec
        seed = (self._state.seed - INT_MIN) % 2**64 + INT_MIN  # The same 64 bits, as a signed number.
        frame.set(seed=seed, lists_incoming=spec.lists_incoming)
        frame.set(reserve=ctypes.cast(self._reserve, ctypes.c_void_p).value or 0)
        frame.point(value_before=np.zeros(1, spec.value.dtype))
        for parameter in parameters_in_frame(spec):
            value = spec.arguments[parameter.name]
            items = () if value is None else value if parameter.many else (value,)
            # The array has a spare cell, as compiled code reads the item even if the parameter is None.
            frame.point(**{f"parameter:{parameter.name}": parameter.kind.to_array([*items, 0])})
            frame.set(**{f"length:{parameter.name}": -1 if value is None else len(items)})
        self._aggregators = [_AggregatorCells.of(each, frame) for each in spec.aggregators]

    def _point_at_partition(self) -> None:
        state, frame, partition = self._state, self._frame, self._state.partition
        edges, self._revision = partition.edges, state.revision
        frame.point(ids=partition.vertices.ids, neighbor_ids=partition.neighbors.ids)
        frame.point(values=state.values, has_value=state.has_value, awake=state.awake)
        frame.point(inbox_full=state.inbox.full.raised)
        if not isinstance(state.inbox, Slots):
            frame.point(inbox_first=state.inbox.first, inbox_last=state.inbox.last)
        self._edge_columns.point(frame)
        point_at_rows(frame, edges)
        if self._combining is not None:
            self._combining.point_at_partition()

    def compute(self, step: Step) -> Computed:
        state, frame = self._state, self._frame
        if self._tracer is not None:
            self._tracer.trace_ahead(step)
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
        for cells, value in zip(self._aggregators, step.aggregates, strict=True):
            cells.aggregate[0], cells.added[0] = value, False
        for name in self._used_logs:
            attach(frame, name, self._logs[name])

        trouble = self._compute_kernel(frame.address)
        for name in self._used_logs:
            self._logs[name].count = frame[f"{name}_count"]
        if trouble is not None:
            self._explain_compute(trouble, step)
        if self._combining is None:  # The kernel clears an inbox of `Slots` itself, but not `Queues`.
            state.inbox.clear(state.active)
        partials = [each.take_partial() for each in self._aggregators]
        pullable = 0 if frame["broadcasts_irregular"] else frame["broadcast_edges"]
        return Computed(frame["sent"], partials, pullable)

    def make_room(self, count_position: int, extra: int) -> bool:
        """Grow a log for compiled code, which names it by the position of its count in the frame."""
        frame = self._frame
        name = frame.names[count_position].removesuffix("_count")
        log = self._logs[name]
        log.count = frame[f"{name}_count"]
        try:
            log.reserve(extra)
        except MemoryError:
            frame.set(reserve=0)
            return False
        attach(frame, name, log)
        return True

    def combine(self, computed: Computed, strategy: Strategy) -> Combined | None:
        return None if self._combining is None else self._combining.combine(computed, strategy)

    def fold(self, into: Slots, indices: Array, messages: Array) -> None:
        assert self._combining is not None
        self._combining.fold(into, indices, messages)

    def run_message_kernel(self, frame: Frame) -> None:
        assert self._message_kernel is not None
        if (trouble := self._message_kernel(frame.address)) is not None:
            self._explain_combiner(frame)
            raise ProgramFault(Divergence(trouble, None))

    def _explain_compute(self, trouble: str, step: Step) -> NoReturn:
        """Undo the failed call, and let the interpreter repeat it for the sake of a real traceback."""
        state, frame = self._state, self._frame
        if not frame["reserve"]:
            raise MemoryError("no room for the messages of this superstep")
        turn = frame["turn"]
        state.active = state.active[turn : turn + 1]
        state.values[state.active] = frame.arrays["value_before"]
        self._edge_columns.undo(self._logs["overwrites"])
        self._explain_combiner(frame)
        Interpreter(state).compute(step)
        raise ProgramFault(Divergence(trouble, int(state.partition.vertices.ids[state.active[0]])))

    def _explain_combiner(self, frame: Frame) -> None:
        """If the kernel stopped inside a custom combiner, repeat that call in the interpreter."""
        if self._combining is not None and frame["combining"]:
            slot = Slots(self._state.spec, Flags(1))
            Interpreter(self._state).fold(slot, np.zeros(2, np.int32), frame.arrays["operands"])


class _AggregatorCells(NamedTuple):
    """The small arrays through which the vertex loop reads one aggregator and adds to it."""

    kind: Kind
    aggregate: Array
    partial: Array
    added: Array
    carries: Array

    @classmethod
    def of(cls, spec: AggregatorSpec, frame: Frame) -> "_AggregatorCells":
        aggregate, partial = np.zeros(1, spec.kind.dtype), np.zeros(1, spec.kind.dtype)
        carries = np.zeros(summed_integers(spec.combine, spec.kind), np.int64)
        cells = cls(spec.kind, aggregate, partial, np.zeros(1, np.bool_), carries)
        frame.point(**{f"{role}:{spec.name}": getattr(cells, role) for role in cls._fields[1:]})
        return cells

    def take_partial(self) -> list[Any]:
        """Return what this worker's vertices added: no item or one. A sum may be past 64 bits."""
        partial = self.kind.to_list(self.partial) if self.added[0] else []
        if any(self.carries.data):
            partial = [with_carries(self.kind, partial[0], self.carries)]
            self.carries[:] = 0
        return partial
