"""The fields of each kernel's frame: all that Python and that kernel share."""

import numpy as np

from bsp.compiler.frame import Field, Frame
from bsp.engine.messaging.mailboxes import Log
from bsp.engine.state import log_columns
from bsp.engine.storage.adjacency import Adjacency
from bsp.model.kinds import BOOL, FLOAT, OBJECT, Element, Kind
from bsp.model.parameters import Parameter
from bsp.model.spec import ProgramSpec

FOLD, PUSH, PULL = range(3)
"""What the mail kernel is asked to do."""

EXPAND, GATHER = range(2)
"""What it is asked to do without a combiner."""

COUNT, SCATTER, TAKE, PLACE, SCAN = range(5)
"""What the sort kernel is asked to do."""

WEIGHT, VALUE = range(2)
"""Which of an edge's fields was overwritten."""

OVERWRITES: dict[str, Element] = {"position": np.int64, "field": np.int8, "before": np.float64}
"""The log of one call's writes to edges, kept so that a failed call can be undone."""


_NUMBER, _COUNTER = Field(), Field(fixed=False)


def _input(element: Element) -> Field:
    return Field(element, read_only=True)


def _log_fields(log: str, columns: dict[str, Element]) -> dict[str, Field]:
    fields = {f"{log}_{name}": Field(element, fixed=False) for name, element in columns.items()}
    # Compiled code asks for room by calling `reserve` with the position of a log's count.
    return fields | {f"{log}_count": _COUNTER, f"{log}_capacity": _COUNTER}


_EDGE_FIELDS = {
    "edge_start": _input(np.int64),
    "edge_split": _input(np.int64),
    "edge_end": _input(np.int64),
    "edge_slot": _input(np.int32),
}


def _shared_fields(message: Kind) -> dict[str, Field]:
    return _EDGE_FIELDS | {
        "last_edge": _NUMBER,
        "slot_message": Field(message),
        "slot_full": Field(BOOL),
        "slot_marks": Field(BOOL),
        "slot_carries": Field(np.int64),
        "carries_pending": Field(BOOL),
        "neutral": _input(message),
        "sent": _COUNTER,
        "dense_from": _NUMBER,
        # The arguments of the latest call of the program's own combiner.
        "operands": Field(message),
        "combining": _COUNTER,
    }


SORT_FIELDS = {
    "operation": _NUMBER,
    "count": _NUMBER,
    "item_size": _NUMBER,
    "stride": _NUMBER,
    "keys": _input(np.int32),
    "table": _input(np.int32),
    "lengths": _input(np.int64),
    "cursors": Field(np.int64),
    "halves": _input(np.int32),
    "sorted_halves": Field(np.int32),
    "words": _input(np.int64),
    "sorted_words": Field(np.int64),
    "num_marks": _NUMBER,
    "marks": Field(BOOL),
    "flags": _input(BOOL),
    "also": _input(BOOL),
    "found": Field(np.int64),
    "num_found": _COUNTER,
}


def combining_fields(message: Kind) -> dict[str, Field]:
    """Return the frame of the kernel that combines messages. It serves every program with such messages."""
    return _shared_fields(message) | {
        "operation": _NUMBER,
        "count": _NUMBER,
        "indices": _input(np.int32),
        "along": _input(np.int8),
        "messages": _input(message),
        "num_rows": _NUMBER,
        "padding": _NUMBER,
        "row_index": _input(np.int32),
        "row_offset": _input(np.int64),
        "row_sender": _input(np.int32),
        "place": _input(np.int32),
        "broadcast_values": Field(message),
        "has_broadcast": Field(BOOL),
        "all_broadcast": _NUMBER,
        "all_equal": _NUMBER,
        "num_slots": _NUMBER,
        "num_marks": _NUMBER,
        "slot_index": _input(np.int32),
        # The result: the slots or rows that have a message, their recipients, and the messages.
        "found": Field(np.int64),
        "found_index": Field(np.int32),
        "found_message": Field(message),
        "num_found": _COUNTER,
    }


def broadcasting_fields(message: Kind) -> dict[str, Field]:
    """Return the frame of the mail kernel where there is no combiner."""
    return _EDGE_FIELDS | {
        "operation": _NUMBER,
        "count": _NUMBER,
        "indices": _input(np.int32),
        "along": _input(np.int8),
        "messages": _input(message),
        "broadcast_order": _input(np.int64),
        "sends_before": _NUMBER,
        "sends_after": _NUMBER,
        "sends_sender": Field(np.int32),
        "sends_slot": Field(np.int32),
        "sends_message": Field(message),
        "row_offset": _input(np.int64),
        "row_sender": _input(np.int32),
        "has_broadcast": _input(BOOL),
        "all_broadcast": _NUMBER,
        "found_offset": Field(np.int64),
        "found_message": Field(message),
    }


def parameters_in_frame(spec: ProgramSpec) -> list[Parameter]:
    """A new number compiles nothing. Strings and bools are constants: what they turn off is left out."""
    return [each for each in spec.parameters if each.kind != OBJECT and (each.kind != BOOL or each.many)]


def compute_fields(spec: ProgramSpec) -> dict[str, Field]:
    """Return the frame of the kernel that calls `compute` for each active vertex."""
    fields = _shared_fields(spec.message) | {
        "reserve": _COUNTER,  # The address of a C function. It is cleared when memory has run out.
        "seed": _NUMBER,
        "superstep": _NUMBER,
        "num_vertices": _NUMBER,
        "num_edges": _NUMBER,
        "lists_incoming": _NUMBER,
        "num_active": _NUMBER,
        "scattered": _NUMBER,  # Whether the active vertices are too few for the processor to foresee.
        "active": _input(np.int64),
        "awake": Field(BOOL),
        "turn": _COUNTER,
        "draws": _COUNTER,
        "ids": _input(np.int64),
        "values": Field(spec.value),
        "value_before": Field(spec.value),
        "has_value": _input(BOOL),
        "inbox_message": _input(spec.message),
        "inbox_full": Field(BOOL),
        "inbox_first": _input(np.int64),
        "inbox_last": _input(np.int64),
        "neighbor_ids": _input(np.int64),
        "weighted": _NUMBER,
        "edge_weight": Field(FLOAT),
        "prefetched_weight": _input(FLOAT),  # The same, but a use of it does not keep them loaded.
        "edge_own_weight": Field(FLOAT),
        "edge_value": Field(FLOAT),
        # What decides between push and pull, counted as the broadcasts are logged.
        "broadcast_edges": _COUNTER,
        "broadcasts_irregular": _COUNTER,
    }
    for log, columns in (log_columns(spec.value, spec.message) | {"overwrites": OVERWRITES}).items():
        fields |= _log_fields(log, columns)
    for parameter in parameters_in_frame(spec):
        # The length is -1 for None.
        fields[f"parameter:{parameter.name}"] = _input(parameter.kind)
        fields[f"length:{parameter.name}"] = _NUMBER
    for aggregator in spec.aggregators:
        fields[f"aggregate:{aggregator.name}"] = _input(aggregator.kind)
        fields[f"partial:{aggregator.name}"] = Field(aggregator.kind)
        fields[f"added:{aggregator.name}"] = Field(BOOL)
        fields[f"carries:{aggregator.name}"] = Field(np.int64)
    return fields


def point_at_rows(frame: Frame, edges: Adjacency) -> None:
    frame.point(edge_start=edges.start, edge_split=edges.split, edge_end=edges.end, edge_slot=edges.slots)


def attach(frame: Frame, name: str, log: Log) -> None:
    """Let a kernel append to a log."""
    # A log has new columns whenever it has a new capacity.
    if frame[f"{name}_capacity"] != log.capacity:
        frame[f"{name}_capacity"] = log.capacity
        frame.point(**{f"{name}_{column}": array for column, array in log.columns.items()})
    frame[f"{name}_count"] = log.count
