"""The fields of each kernel's frame, which is all that Python and that kernel share.

A frame is a block of integers and raw pointers to arrays. Python fills it in, and passes its address as the
kernel's only argument. A kernel that does several things is told which by `operation`, and `count` is then
the number of its input items. `_NUMBER` is an integer that is constant during a call, `_COUNTER` one that may
change, and `_input` an array that the kernel only reads.
"""

import numpy as np

from bsp.compiler.frame import Field, Frame
from bsp.engine.encoded import ARENA_COLUMNS
from bsp.engine.state import log_columns
from bsp.engine.storage.adjacency import Adjacency
from bsp.kernels.edge_columns import OVERWRITES, edge_fields
from bsp.kernels.names import NAME_FIELDS
from bsp.model.kinds import BOOL, INT, Element, Kind
from bsp.model.parameters import Parameter
from bsp.model.spec import ProgramSpec

FOLD, PUSH, PULL = range(3)
"""The operations of the combining kernel, in native/combining.py."""

EXPAND, SPREAD, GATHER = range(3)
"""The operations of the broadcasting kernel, in native/broadcasting.py."""

COUNT, SCATTER, TAKE, PLACE, COLLECT, SCAN = range(6)
"""The operations of the sort kernel, in native/sorting.py."""

COUNT_ENTRIES, PLACE_ENTRIES, PLACE_ITEMS, SORT_BUCKET = range(6, 10)
"""More of them, in native/buckets.py."""

AGGREGATOR_ROLES = ("aggregate", "partial", "initial", "reduced")
"""An aggregator's cells: the value that vertices read, what this worker's have added, the declared start, and
the outcome of a reduction. Each has a flag that says whether it holds more than the op's identity."""

_NUMBER, _COUNTER = Field(), Field(fixed=False)


def _input(element: Element) -> Field:
    return Field(element, read_only=True)


def _log_fields(log: str, columns: dict[str, Element]) -> dict[str, Field]:
    """Return a `Log` as fields. The columns are not fixed, since they move when the log grows."""
    fields = {f"{log}_{name}": Field(element, fixed=False) for name, element in columns.items()}
    # Compiled code asks for room by calling `reserve` with the position of a log's count.
    return fields | {f"{log}_count": _COUNTER, f"{log}_capacity": _COUNTER}


# The rows of `Adjacency`: three bounds for each vertex, and for each edge the slot of its far end.
_EDGE_FIELDS = {
    "edge_start": _input(np.int64),
    "edge_split": _input(np.int64),
    "edge_end": _input(np.int64),
    "edge_slot": _input(np.int32),
}


def _shared_fields(message: Kind) -> dict[str, Field]:
    """Return the fields needed to send into `Slots`, which the vertex loop and a push both do."""
    return _EDGE_FIELDS | {
        # The last position in `edge_slot`, to which a prefetch is clamped.
        "last_edge": _NUMBER,
        # The arrays of `Slots`: the messages, their `Flags`, and their `Carries`.
        "slot_message": Field(message),
        "slot_full": Field(BOOL),
        "slot_marks": Field(BOOL),
        "slot_carries": Field(np.int64),
        "carries_pending": Field(BOOL),
        # One item: the combiner's identity, or a zero if it has none.
        "neutral": _input(message),
        # How many messages this superstep has sent, and the number from which sends stop raising flags.
        "sent": _COUNTER,
        "dense_from": _NUMBER,
        # The arguments of the latest call of a custom combiner, and whether that call is in progress. If it
        # fails, the interpreter repeats it on these.
        "operands": Field(message),
        "combining": _COUNTER,
        # The address of the C function that grows a log. It is cleared when memory has run out.
        "reserve": _COUNTER,
    }


SORT_FIELDS = {
    "operation": _NUMBER,
    "count": _NUMBER,
    # The bytes of one item, and how many items a cursor advances by after each write.
    "item_size": _NUMBER,
    "stride": _NUMBER,
    # The key of each item, the table in which TAKE looks keys up, and the run lengths of PLACE and COLLECT.
    "keys": _input(np.int32),
    "table": _input(np.int32),
    "lengths": _input(np.int64),
    # For each key, its count (COUNT) or its next output position (SCATTER). Otherwise, each run's start.
    "cursors": Field(np.int64),
    # The input and output columns, viewed as 32-bit halves or as 64-bit words.
    "halves": _input(np.int32),
    "sorted_halves": Field(np.int32),
    "words": _input(np.int64),
    "sorted_words": Field(np.int64),
    # For the passes over buckets: the fields of a `Piece`, and each entry's row in its bucket.
    "near": _input(np.int32),
    "far": _input(np.int32),
    "listing": _NUMBER,
    "owned": _input(np.int8),
    "rows": Field(np.int16),
    # The bits of a bucket, or for SORT_BUCKET those of each of a far end's digits, and room to list entries.
    "bits": _NUMBER,
    "digits": _NUMBER,
    "positions": Field(np.int32),
    # For SORT_BUCKET: how many entries each row has.
    "num_rows": _NUMBER,
    "row_lengths": Field(np.int64),
    # For SCAN: the arrays of `Flags`, a second array of flags, and the positions that are set in either.
    "num_marks": _NUMBER,
    "marks": Field(BOOL),
    "flags": _input(BOOL),
    "also": _input(BOOL),
    "found": Field(np.int64),
    "num_found": _COUNTER,
}


def combining_fields(message: Kind) -> dict[str, Field]:
    """Return the frame of the kernel that combines messages. It serves every program with such messages."""
    fields = _shared_fields(message) | _log_fields(arena_name("message"), ARENA_COLUMNS)
    return fields | {
        "operation": _NUMBER,
        "count": _NUMBER,
        # The input. For FOLD, each message and its slot. For PUSH and PULL, the log of broadcasts: each
        # sender's index, the edges that it sends along (ALL, OUT or IN), and its message.
        "indices": _input(np.int32),
        "along": _input(np.int8),
        "messages": _input(message),
        # For PULL: the `Transpose`, whose `indices`, `offsets`, `senders` and `places` these arrays are.
        "num_rows": _NUMBER,
        "padding": _NUMBER,
        "row_index": _input(np.int32),
        "row_offset": _input(np.int64),
        "row_sender": _input(np.int32),
        "place": _input(np.int32),
        # For PULL: each vertex's broadcast and whether it made one, by place, with a last cell for padding.
        "broadcast_values": Field(message),
        "has_broadcast": Field(BOOL),
        # As in `Strategy`.
        "all_broadcast": _NUMBER,
        "all_equal": _NUMBER,
        # For PUSH: the size of the outbox, and for each slot its vertex's index on the worker that owns it.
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
    """Return the frame of the kernel that handles broadcasts where there is no combiner."""
    return _EDGE_FIELDS | {
        "operation": _NUMBER,
        "count": _NUMBER,
        # For EXPAND: the logs of broadcasts and of their order. GATHER reads its values from `messages`.
        "indices": _input(np.int32),
        "along": _input(np.int8),
        "messages": _input(message),
        "broadcast_order": _input(np.int64),
        # For EXPAND: the length of the log of sends before and after the call, and its columns.
        "sends_before": _NUMBER,
        "sends_after": _NUMBER,
        "sends_sender": Field(np.int32),
        "sends_slot": Field(np.int32),
        "sends_message": Field(message),
        # For SPREAD: each edge's cell in `found_message` and `found_full`, and how many sends were copied.
        "edge_cell": _input(np.int32),
        "found_full": Field(BOOL),
        "num_found": _COUNTER,
        # For GATHER: each vertex's senders in CSR form, as positions in `messages` and `has_broadcast`.
        "row_offset": _input(np.int64),
        "row_sender": _input(np.int32),
        "has_broadcast": _input(BOOL),
        "all_broadcast": _NUMBER,
        # The result of GATHER: each vertex's messages in CSR form.
        "found_offset": Field(np.int64),
        "found_message": Field(message),
    }


def parameters_in_frame(spec: ProgramSpec) -> list[Parameter]:
    """Return the parameters that are read at run time, so that a new value needs no recompilation.

    Strings and single bools are compile-time constants instead, so the code that they turn off is left out.
    Containers are constants too, as class attributes are.
    """
    numeric = [each for each in spec.parameters if not each.is_container and each.item is not str]
    return [each for each in numeric if each.kind != BOOL or each.many]


def compute_fields(spec: ProgramSpec) -> dict[str, Field]:
    """Return the frame of the kernel that calls `compute` for each active vertex."""
    value, message = held_kind(spec.value), held_kind(spec.message)
    fields = _shared_fields(message) | {
        "seed": _NUMBER,
        "superstep": _NUMBER,
        "num_vertices": _NUMBER,
        "num_edges": _NUMBER,
        # Whether the rows hold in-edges as well as out-edges.
        "lists_incoming": _NUMBER,
        "num_active": _NUMBER,
        # Whether fewer than half of the vertices are active, so that the loop should prefetch their data.
        "scattered": _NUMBER,
        # The work list, and for each vertex whether it has not voted to halt.
        "active": _input(np.int64),
        "awake": Field(BOOL),
        # The current position in the work list, and how many random numbers that vertex has drawn.
        "turn": _COUNTER,
        "draws": _COUNTER,
        # By vertex, except `value_before`: one cell with the current vertex's old value, to undo a failure.
        "ids": _input(np.int64),
        "values": Field(value),
        "value_before": Field(value),
        "has_value": _input(BOOL),
        # The inbox: `Slots` with a combiner, and else `Queues`, which alone have `first` and `last`.
        "inbox_message": _input(message),
        "inbox_full": Field(BOOL),
        "inbox_first": _input(np.int64),
        "inbox_last": _input(np.int64),
        # The id of each slot's vertex.
        "neighbor_ids": _input(np.int64),
        **edge_fields(spec.edges),
        **NAME_FIELDS,
        # For `choose_strategy`: how many edges the logged broadcasts cover, and whether a vertex broadcast
        # twice or the broadcasts differ in direction. Either of the last two rules out a pull and a relay.
        "broadcast_edges": _COUNTER,
        "broadcasts_irregular": _COUNTER,
        # Whether the kernel is to reduce the aggregators instead. `AggregatorCells` explains the other two.
        "reducing": _NUMBER,
        "workers": _NUMBER,
        "partial_distance": _input(np.int64),
    }
    for log, columns in (log_columns(value, message) | {"overwrites": OVERWRITES}).items():
        fields |= _log_fields(log, columns)
    for channel in spec.channels:
        fields |= _log_fields(arena_name(channel), ARENA_COLUMNS)
    for parameter in parameters_in_frame(spec):
        # A parameter is an array of its items and their number, which is -1 for None.
        fields[f"parameter:{parameter.name}"] = _input(parameter.kind)
        fields[f"length:{parameter.name}"] = _NUMBER
    for aggregator in spec.aggregators:
        for role in AGGREGATOR_ROLES:
            is_input = role in ("aggregate", "initial")
            fields[f"{role}:{aggregator.name}"] = Field(held_kind(aggregator.kind), read_only=is_input)
            fields[f"has_{role}:{aggregator.name}"] = Field(BOOL, read_only=is_input)
        fields[f"carries:{aggregator.name}"] = Field(np.int64)
        fields[f"persistent:{aggregator.name}"] = _NUMBER
    return fields


def point_at_rows(frame: Frame, edges: Adjacency) -> None:
    frame.point(edge_start=edges.start, edge_split=edges.split, edge_end=edges.end, edge_slot=edges.slots)


def held_kind(kind: Kind) -> Kind:
    """Return what a frame's arrays hold of a declared kind: the numbers themselves, or handles."""
    return kind if kind.typed else INT


def arena_name(channel: str) -> str:
    return f"{channel}_arena"
