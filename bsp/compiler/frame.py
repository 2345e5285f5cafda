"""The frame: the block of pointers and counters through which Python and machine code share a partition."""

import ctypes
from typing import Any

import numpy as np

from bsp.compiler.machine_code import STATUS_CELLS
from bsp.engine.adjacency import Adjacency
from bsp.engine.arrays import Array
from bsp.engine.mailboxes import Element, Log, dtype_of
from bsp.engine.state import log_columns
from bsp.frozen import frozen
from bsp.model.kinds import BOOL, FLOAT, OBJECT, Kind
from bsp.model.parameters import Parameter
from bsp.model.spec import ProgramSpec

FOLD, PUSH, PULL = range(3)
"""What the mail kernel is asked to do."""

WRITE, GATHER = range(2)
"""What it is asked to do without a combiner."""

COUNT, SCATTER, TAKE, PLACE, SCAN = range(5)
"""What the sort kernel is asked to do."""

WEIGHT, VALUE = range(2)
"""Which of an edge's fields was overwritten."""

OVERWRITES: dict[str, Element] = {"position": np.int64, "field": np.int8, "before": np.float64}
"""The log of one call's writes to edges, kept so that a failed call can be undone."""


@frozen
class Field:
    """One 64-bit cell: a pointer to `element`s, or an integer where that is None."""

    element: Element | None = None
    fixed: bool = True
    """Whether the cell stays the same while a kernel runs, so that it can be kept in a register."""
    read_only: bool = False
    """Whether what it points to does, too."""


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


def mail_fields(message: Kind) -> dict[str, Field]:
    """Return the frame of the kernel that combines messages. It serves every program with such messages."""
    return _shared_fields(message) | {
        "operation": _NUMBER,
        "count": _NUMBER,
        "indices": _input(np.int32),
        "along": _input(np.int8),
        "messages": _input(message),
        "num_rows": _NUMBER,
        "nobody": _NUMBER,
        "row_index": _input(np.int32),
        "row_offset": _input(np.int64),
        "row_sender": _input(np.int32),
        "place": _input(np.int32),
        "said": Field(message),
        "spoke": Field(BOOL),
        "everyone_spoke": _NUMBER,
        "first_decides": _NUMBER,
        "num_slots": _NUMBER,
        "num_marks": _NUMBER,
        "slot_index": _input(np.int32),
        # The result: the slots or rows that have a message, their recipients, and the messages.
        "found": Field(np.int64),
        "found_index": Field(np.int32),
        "found_message": Field(message),
        "num_found": _COUNTER,
    }


def spreading_fields(message: Kind) -> dict[str, Field]:
    """Return the frame of the mail kernel where there is no combiner."""
    return _EDGE_FIELDS | {
        "operation": _NUMBER,
        "count": _NUMBER,
        "indices": _input(np.int32),
        "along": _input(np.int8),
        "messages": _input(message),
        "gaps": _input(np.int64),
        "letters_before": _NUMBER,
        "letters_after": _NUMBER,
        "letters_sender": Field(np.int32),
        "letters_slot": Field(np.int32),
        "letters_message": Field(message),
        "row_offset": _input(np.int64),
        "row_sender": _input(np.int32),
        "spoke": _input(BOOL),
        "everyone_spoke": _NUMBER,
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


class Frame:
    """A frame's memory. It keeps alive the arrays that it points to."""

    def __init__(self, fields: dict[str, Field]) -> None:
        self.names = list(fields)
        self._positions = {name: position for position, name in enumerate(fields)}
        self._dtypes = {name: dtype_of(field.element) for name, field in fields.items() if field.element}
        memory = (ctypes.c_int64 * (STATUS_CELLS + len(fields)))()
        self._cells = memoryview(memory).cast("B").cast("q")[STATUS_CELLS:]
        self.address = ctypes.addressof(memory) + 8 * STATUS_CELLS
        self.arrays: dict[str, Array] = {}

    def __getitem__(self, name: str) -> int:
        number: int = self._cells[self._positions[name]]
        return number

    def set(self, **numbers: int) -> None:
        for name, number in numbers.items():
            self._cells[self._positions[name]] = number

    def point(self, **arrays: Any) -> None:
        for name, array in arrays.items():
            if self.arrays.get(name) is not array:
                # Machine code would misread anything else without a word.
                flags = array.flags
                if array.dtype != self._dtypes[name] or not (flags.c_contiguous and flags.aligned):
                    raise TypeError(f"{name} must be a contiguous array of {self._dtypes[name]}")
                self.arrays[name] = array
                self._cells[self._positions[name]] = _address_of(array)

    def point_at_rows(self, edges: Adjacency) -> None:
        self.point(edge_start=edges.start, edge_split=edges.split, edge_end=edges.end, edge_slot=edges.slots)

    def attach(self, name: str, log: Log) -> None:
        # A log has new columns whenever it has a new capacity.
        capacity = self._positions[f"{name}_capacity"]
        if self._cells[capacity] != log.capacity:
            self._cells[capacity] = log.capacity
            self.point(**{f"{name}_{column}": array for column, array in log.columns.items()})
        self._cells[self._positions[f"{name}_count"]] = log.count


def _address_of(array: Array) -> int:
    """NumPy's ABI has it first after the object's head. `array.ctypes.data` takes five times as long."""
    return ctypes.c_int64.from_address(id(array) + object.__basicsize__).value
