"""What a partition held when memory ran out, and what would help.

Nothing is counted while a run goes well. A superstep's temporary data is found in the error's traceback.
"""

import math
import traceback
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bsp.engine.interpreter.tier import Interpreter
from bsp.engine.interpreter.vertex import Vertex, unlogged
from bsp.engine.messaging.footprint import sampled_footprint
from bsp.engine.messaging.mailboxes import Log, Queues
from bsp.engine.passed import Passed
from bsp.engine.report import Report
from bsp.engine.state import State
from bsp.engine.tier import Step
from bsp.model.spec import ProgramSpec
from bsp.resources import size_text

T = TypeVar("T")

FEWER_EDGES = "add fewer vertices and edges"
SMALLER_VALUES = "keep less in vertex.value"
# Sender and recipient travel with a message that is not combined.
_ADDRESS_BYTES = 8


class Holding(NamedTuple):
    """One kind of data on a partition."""

    size: int
    what: str
    remedy: str | None

    def __str__(self) -> str:
        return f"{self.what} ({size_text(self.size)})"


def fewer_messages(spec: ProgramSpec) -> str:
    if spec.combiner is not None:
        return "send fewer or smaller messages"
    spill = "" if spec.message.typed else ", set a lower memory= (--memory) so that messages spill to disk"
    return f"give the program a combiner{spill}, or send fewer messages in one superstep"


def superstep_at(error: BaseException) -> int | None:
    passed = _local(error, Passed)
    step = _local(error, Step) if passed is None else passed.step
    return None if step is None else step.superstep


def was_computing(error: BaseException) -> bool:
    return _local(error, Vertex) is not None


def failed_allocation(error: BaseException) -> int:
    """Return the bytes that were asked for, which only NumPy tells, or else 0."""
    shape, dtype = getattr(error, "shape", None), getattr(error, "dtype", None)
    return 0 if shape is None or dtype is None else int(math.prod(shape) * dtype.itemsize)


def holdings(state: State, error: BaseException) -> list[Holding]:
    """Return the kinds of data that the partition holds, the largest first."""
    vertex, edges = _local(error, Vertex), state.partition.edges
    asked = unlogged(vertex).requests
    requests = state.requests.count + len(asked) // len(state.requests.columns)
    edge_bytes = sum(column.nbytes for column in edges.columns.values())
    found = [
        _messages(state, vertex, _local(error, Report)),
        _values(state, vertex, error),
        Holding(edge_bytes, f"{edges.count:,} edges", FEWER_EDGES if state.revision else None),
    ]
    if requests:
        size = _log_bytes(state.requests) + sampled_footprint(asked)
        found.append(Holding(size, f"{requests:,} requests to change the graph", FEWER_EDGES))
    if (interpreter := _local(error, Interpreter)) is not None:
        for name in (each.name for each in state.spec.aggregators if not each.kind.typed):
            size = sampled_footprint(interpreter.aggregators[name].partial)
            found.append(Holding(size, f"the aggregator {name}", f"add less to {name}"))
    return sorted(found, key=lambda each: -each.size)


def _messages(state: State, vertex: Vertex | None, report: Report | None) -> Holding:
    logs, inbox = (state.sends, state.broadcasts), state.inbox
    gathered = [unlogged(vertex).sends, unlogged(vertex).broadcasts]
    logged = sum(log.count for log in logs) + sum(map(len, gathered)) // len(state.sends.columns)
    sent = max(logged, report.messages if report else 0)
    size = sum(map(_log_bytes, (*logs, state.addresses)))
    if isinstance(inbox, Queues):
        received = len(inbox.messages)
        size = max(size, sent * (inbox.messages.itemsize + _ADDRESS_BYTES))
    else:
        received = int(np.count_nonzero(inbox.full.raised))
    size += sum(map(sampled_footprint, (*gathered, inbox.messages, state.outbox.messages)))
    return Holding(size, f"{received + sent:,} messages", fewer_messages(state.spec))


def _values(state: State, vertex: Vertex | None, error: BaseException) -> Holding:
    what = f"the values of {len(state.partition.vertices):,} vertices"
    if state.spec.value.typed:
        return Holding(state.values.nbytes, what, FEWER_EDGES if state.revision else None)
    # The interpreter stores new values only after many vertices, and they may be the old objects.
    fresh = [getattr(vertex, "_value", None)]
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_code is Interpreter.compute_some.__code__:
            fresh += frame.f_locals.get("values", [])
    return Holding(max(sampled_footprint(state.values), sampled_footprint(fresh)), what, SMALLER_VALUES)


def _log_bytes(log: Log) -> int:
    """Count the room that the log was trying to get, and the objects in it."""
    columns = log.columns.values()
    objects = sum(sampled_footprint(column) for column in columns if column.dtype.hasobject)
    return log.capacity * sum(column.itemsize for column in columns) + objects


def _local(error: BaseException | None, cls: type[T]) -> T | None:
    """Return a local variable of this type from the traceback of the error, or of an error in its context."""
    while error is not None:
        for frame, _ in traceback.walk_tb(error.__traceback__):
            variables: Any = frame.f_locals.values()
            for variable in variables:
                if type(variable) is cls:
                    return variable
        error = error.__context__
    return None
