"""The interpreted tier: `compute` runs as plain Python, and NumPy moves the messages."""

import dataclasses
import itertools
import reprlib
from typing import Any

import numpy as np

from bsp import heap
from bsp.engine.interpreter.tracing import Compute, Tracer
from bsp.engine.interpreter.vertex import Vertex
from bsp.engine.messaging.mailboxes import Slots
from bsp.engine.messaging.spilling import loaded
from bsp.engine.messaging.strategy import Strategy
from bsp.engine.state import BY_ID, State
from bsp.engine.storage.arrays import Array, offsets_of, spans
from bsp.engine.storage.flags import Flags
from bsp.engine.tier import Broadcasting, Combined, Computed, ProgramFault, Step
from bsp.model.aggregators import WorkerAggregator
from bsp.model.combiners import MAX, MIN, SUM, Combine, Standard, has_neutral
from bsp.model.errors import ClusterError
from bsp.model.failure import Failure
from bsp.model.kinds import FLOAT, Int, Kind
from bsp.model.plain_data.sums import partial_sum

# Python objects are large, so only this many vertices, or edges of a push, are unpacked at a time.
_VERTICES_AT_ONCE = 4096
_EDGES_AT_ONCE = 1 << 18
_MESSAGES_SHOWN = 8
_UFUNCS = {MIN: np.minimum, MAX: np.maximum}


class Interpreter:
    """Runs a program's supersteps on one partition as plain Python. It accepts any program.

    It takes the work list a few thousand vertices at a time. Their values and messages are unpacked from the
    arrays of `State` into Python objects, and one reused `Vertex` is passed to `compute` for each. The new
    values, and what the `Vertex` has gathered in its lists, are then written back in bulk.

    Broadcasts are always pushed. Standard combiners on numbers run as NumPy ufuncs, and others in a Python
    loop, in the same order as in the compiled tier.
    """

    broadcasting: Broadcasting | None = None

    def __init__(self, state: State, tracer: Tracer | None = None) -> None:
        self._state, self._tracer = state, tracer
        self.aggregators = {spec.name: WorkerAggregator(spec) for spec in state.spec.aggregators}
        self._program = state.spec.bind(self.aggregators)

    def compute(self, step: Step) -> Computed:
        state, vertex, sent = self._state, self._vertex_for(step), 0
        for first in range(0, len(self._state.active), _VERTICES_AT_ONCE):
            indices = state.active[first : first + _VERTICES_AT_ONCE]
            values, state.awake[indices] = self.compute_some(vertex, indices)
            state.values[indices] = state.spec.value.to_array(values)
            sent += self._log_sends(vertex)
        self._state.inbox.clear(self._state.active)
        return Computed(sent, [aggregator.partial for aggregator in self.aggregators.values()])

    def repeat(self, step: Step, indices: Array) -> None:
        """Call `compute` where compiled code has stopped, for any error that it raises. Nothing is kept."""
        self.compute_some(self._vertex_for(step), indices)

    def _vertex_for(self, step: Step) -> Vertex:
        for aggregator, value in zip(self.aggregators.values(), step.aggregates, strict=True):
            aggregator.reset(value)
        return Vertex(self._state, step)

    def compute_some(self, vertex: Vertex, indices: Array) -> tuple[list[Any], list[bool]]:
        state, message = self._state, self._state.spec.message
        compute: Compute = self._program.compute
        edges = state.partition.edges
        columns = (state.partition.vertices.ids, edges.start, edges.split, edges.end)
        inboxes: Any = state.inbox.lists(indices)
        if state.spool is not None:
            inboxes = map(state.spool.opened, inboxes)
        elif not message.typed:
            # The recipients of one send_to_neighbors share an object until here.
            inboxes = ([message.copy(each) for each in inbox] for inbox in inboxes)
        rows = zip(
            indices.tolist(),
            *(column[indices].tolist() for column in columns),
            state.value_kind.to_list(state.values[indices]),
            inboxes,
            strict=True,
        )
        if self._tracer is not None:
            compute = self._tracer.watching(compute, indices)
        values: list[Any] = []
        awake = []
        try:
            for (
                vertex._index,
                vertex._id,
                vertex._start,
                vertex._split,
                vertex._end,
                vertex._value,
                inbox,
            ) in rows:
                vertex._awake, vertex._draws = True, 0
                compute(vertex, inbox)
                values.append(vertex._value)
                awake.append(vertex._awake)
        except MemoryError as error:
            heap.release_reserve()
            raise ProgramFault(self._failure(error, vertex)) from error
        except (ProgramFault, ClusterError):
            raise  # MapReduce has already attributed the fault, or the disk is full.
        except (Exception, SystemExit) as error:
            raise ProgramFault(self._failure(error, vertex)) from error
        return values, awake

    def _failure(self, error: BaseException, vertex: Vertex) -> Failure:
        (inbox,) = self._state.inbox.lists(np.array([vertex._index]))
        first = map(loaded, itertools.islice(inbox, _MESSAGES_SHOWN))
        kind = self._state.spec.message
        # Messages with ids are sent whole, for the master to turn the ids into names. Other objects may be
        # large, so only an abbreviated repr is sent.
        shown = [*first] if kind.typed or kind.holds_ids else [*map(reprlib.repr, first)]
        return dataclasses.replace(Failure.of(error, vertex._id), messages=shown, num_messages=len(inbox))

    def _log_sends(self, vertex: Vertex) -> int:
        """Move what the vertex object gathered into the state, and return the number of messages."""
        state = self._state
        sent = len(vertex._sends) // 3
        if sent:
            senders, slots, messages = state.sends.arrays_from(vertex._sends)
            if state.spec.combiner is not None:
                by_id = slots == BY_ID
                self.fold(state.outbox, slots[~by_id], messages[~by_id])
                senders, slots, messages = senders[by_id], slots[by_id], messages[by_id]
            state.sends.extend(senders, slots, messages)
            state.addresses.extend(*state.addresses.arrays_from(vertex._addresses))
        if vertex._broadcasts:
            senders, along, messages = state.broadcasts.arrays_from(vertex._broadcasts)
            state.broadcasts.extend(senders, along, messages)
            start, end = state.partition.edges.bounds(senders, along)
            sent += int((end - start).sum())
        if vertex._requests:
            state.requests.extend(*state.requests.arrays_from(vertex._requests))
        return sent

    def combine(self, computed: Computed, strategy: Strategy) -> Combined | None:
        partition, outbox = self._state.partition, self._state.outbox
        if self._state.broadcasts.count:
            self._push()
        if not len(slots := outbox.full.find()):
            return None
        parts, carries = partition.by_owner(slots), outbox.carries.take(slots)
        combined = Combined(partition.slot_indices[slots], outbox.messages[slots], parts, carries)
        outbox.clear(slots)
        return combined

    def _push(self) -> None:
        # In NumPy a pull costs what a push does, so the transpose would be built for nothing.
        edges = self._state.partition.edges
        senders, along, messages = self._state.broadcasts.take()
        start, end = edges.bounds(senders, along)
        offsets = offsets_of(end - start)
        cuts = np.searchsorted(offsets, np.arange(0, offsets[-1], _EDGES_AT_ONCE)).tolist()
        for part in map(slice, cuts, [*cuts[1:], len(senders)]):
            slots = edges.slots[spans(start[part], end[part])]
            self.fold(self._state.outbox, slots, np.repeat(messages[part], end[part] - start[part]))

    def fold(self, into: Slots, indices: Array, messages: Array) -> None:
        combine, kind = self._state.spec.combiner, self._state.spec.message
        assert combine is not None
        fresh = indices[~into.full.raised[indices]]
        if combine is SUM:
            _add_by_field(into, fresh, indices, messages)
        elif isinstance(combine, Standard) and has_neutral(combine, kind):
            _fold_extremes(combine, kind, into.messages, fresh, indices, messages)
        else:
            _fold_objects(combine, kind, into.messages, into.full, indices, messages)
        into.full.raise_at(fresh)


def _add_by_field(into: Slots, fresh: Array, indices: Array, messages: Array) -> None:
    kind, integers = into.kind, itertools.count()
    for part, sums, addends in zip(kind.parts, kind.split(into.messages), kind.split(messages), strict=True):
        if not part.typed:
            _fold_objects(partial_sum, part, sums, into.full, indices, addends)
            continue
        sums[fresh] = SUM.neutral(part)
        if isinstance(part, Int):
            into.carries.count_before_adding(next(integers), sums, indices, addends)
        with np.errstate(all="ignore"):
            np.add.at(sums, indices, addends)


def _fold_extremes(
    combine: Standard, kind: Kind, slots: Array, fresh: Array, indices: Array, messages: Array
) -> None:
    slots[fresh] = combine.neutral(kind)
    # Between 0.0 and -0.0 NumPy chooses as it likes, where MIN and MAX keep the first.
    zeros = np.flatnonzero(messages == 0)[::-1] if kind == FLOAT else fresh[:0]
    places = indices[zeros]
    firsts = np.where(slots[places] == 0, slots[places], messages[zeros])
    with np.errstate(all="ignore"):
        _UFUNCS[combine].at(slots, indices, messages)
    tied = slots[places] == 0
    slots[places[tied]] = firsts[tied]


def _fold_objects(
    combine: Combine, kind: Kind, slots: Array, full: Flags, indices: Array, messages: Array
) -> None:
    held = np.unique(indices[full.raised[indices]])
    totals = dict(zip(held.tolist(), kind.to_list(slots[held]), strict=True))
    try:
        for index, message in zip(indices.tolist(), kind.to_list(messages), strict=True):
            # A combiner may change its arguments, and a broadcast is one object for all its recipients.
            message = message if kind.typed else kind.copy(message)
            totals[index] = kind.fit(combine(totals[index], message)) if index in totals else message
        folded = kind.to_array([kind.copy(total) for total in totals.values()])
    except (Exception, SystemExit) as error:
        raise ProgramFault(Failure.of(error)) from error
    slots[np.fromiter(totals, np.int64, len(totals))] = folded
