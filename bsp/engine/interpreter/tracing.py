"""Records what chosen vertices do, without affecting the result of the run."""

import contextlib
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bsp.engine.interpreter.vertex import Vertex
from bsp.engine.state import BY_ID, State
from bsp.engine.storage.arrays import Array
from bsp.engine.tier import Step
from bsp.model.aggregators import WorkerAggregator

Compute = Callable[[Vertex, list[Any]], None]


@dataclass(frozen=True)
class Call:
    """One call of `compute`, in the ids that the program sees."""

    vertex: int
    messages: list[Any]
    before: Any
    after: Any
    sent: list[tuple[int, Any]]
    halted: bool


class Tracer:
    """Records a `Call` for each call of `compute` on the vertices with the given ids.

    The interpreter wraps `compute` with `watching`. Compiled code records nothing, so the compiled tier calls
    `trace_ahead` before each superstep, and its kernel is the same with and without a trace.
    """

    def __init__(self, state: State, ids: Array) -> None:
        self._state, self._ids, self._wanted = state, ids, set(ids.tolist())
        self._calls: list[Call] = []

    def take(self) -> list[Call]:
        calls, self._calls = self._calls, []
        return calls

    def watching(self, compute: Compute, indices: Array) -> Compute:
        """Return `compute` for these vertices, recording if one of them is traced."""
        if not np.isin(self._ids, self._state.partition.vertices.ids[indices]).any():
            return compute
        return lambda vertex, messages: (
            self._record(compute, vertex, messages)
            if vertex._id in self._wanted
            else compute(vertex, messages)
        )

    def trace_ahead(self, step: Step) -> None:
        """Record the traced vertices by interpreting them, before compiled code runs the superstep.

        Their values, messages and additions to aggregators are discarded, and their writes to edges are
        undone. A program that compiles can have no other side effects.
        """
        state, edges = self._state, self._state.partition.edges
        indices = state.partition.vertices.find(self._ids)
        indices = state.active[np.isin(state.active, indices, kind="sort")]
        aggregators = {spec.name: WorkerAggregator(spec) for spec in state.spec.aggregators}
        for aggregator, value in zip(aggregators.values(), step.aggregates, strict=True):
            aggregator.reset(value)
        compute, vertex = state.spec.bind(aggregators).compute, Vertex(state, step)
        values = state.value_kind.to_list(state.values[indices])
        for index, value, inbox in zip(indices.tolist(), values, state.inbox.lists(indices), strict=True):
            vertex._index, vertex._id, vertex._value = index, int(state.partition.vertices.ids[index]), value
            vertex._start, vertex._split, vertex._end = (
                int(at[index]) for at in (edges.start, edges.split, edges.end)
            )
            vertex._awake, vertex._draws = True, 0
            row = slice(vertex._start, vertex._end)
            own = edges.columns.keys() & {column.own for column in state.spec.edges.columns}
            kept = {name: edges.columns[name][row].copy() for name in own}
            # If this fails, so will the compiled call that follows, which reports the error.
            with contextlib.suppress(Exception):
                self._record(compute, vertex, inbox)
            for name, column in kept.items():
                edges.columns[name][row] = column

    def _record(self, compute: Compute, vertex: Vertex, messages: list[Any]) -> None:
        spec = self._state.spec
        before, received = _copy(spec.value, vertex._value), [spec.message.copy(each) for each in messages]
        marks = len(vertex._sends), len(vertex._addresses), len(vertex._broadcasts)
        compute(vertex, messages)
        sends, addresses = vertex._sends[marks[0] :], iter(vertex._addresses[marks[1] :])
        sent = [
            (next(addresses) if slot == BY_ID else vertex._neighbor_ids[slot], message)
            for slot, message in zip(sends[1::3], sends[2::3], strict=True)
        ]
        broadcasts = vertex._broadcasts[marks[2] :]
        for along, message in zip(broadcasts[1::3], broadcasts[2::3], strict=True):
            start, end = self._state.partition.edges.bounds(np.array([vertex._index]), along)
            sent += [(vertex._neighbor_ids[slot], message) for slot in vertex._slots[start[0] : end[0]]]
        after = _copy(spec.value, vertex._value)
        self._calls.append(Call(vertex._id, received, before, after, sent, not vertex._awake))


def _copy(kind: Any, value: Any) -> Any:
    """A value need be plain only at the end of a run, and tracing must not make the run fail."""
    try:
        return kind.copy(value)
    except TypeError:
        return repr(value)
    except RecursionError:
        return reprlib.repr(value)
