"""`vertex` as compiled code. Its edges are in edge.py, and the interpreter's in engine/interpreter/vertex.py.

These classes are small structs that hold the frame and a position in its arrays, and are passed by value.
With a combiner, a send along an edge goes straight into the outbox. Other sends, broadcasts and requests to
change the graph are appended to the logs that `engine/state.py` describes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.core import types

from bsp.compiler.codegen.frame_access import appender, fitted
from bsp.compiler.codegen.intrinsics import by_type
from bsp.compiler.library.containers.span import Span
from bsp.compiler.storing import reading
from bsp.compiler.types.lattice import Struct
from bsp.compiler.types.operation import Unsupported
from bsp.compiler.types.structs import struct
from bsp.engine.mutation import ADD_EDGE, ADD_VERTEX, REMOVE_EDGE, REMOVE_VERTEX
from bsp.engine.randomness import FIRST_FACTOR, INCREMENT, SECOND_FACTOR
from bsp.engine.state import BY_ID
from bsp.engine.storage.adjacency import ALL, IN, OUT
from bsp.kernels.native.access import (
    get_value,
    placeholder_value,
    set_value,
    share_message,
    stored_message,
    stored_value,
)
from bsp.kernels.native.broadcasting import write_send
from bsp.kernels.native.edge import Edge, Edges
from bsp.kernels.native.push import edge_bounds, put_along
from bsp.model.shapes.shape import TEXT
from bsp.model.vertex import NO_VERTEX

_read_text = reading.reader(TEXT, type, in_place=True)

# Each of these adds rows to one log, growing it if need be, and returns the first new row.
_new_sends, _new_addresses, _new_broadcasts, _new_broadcast_order, _new_requests = map(
    appender, ("sends", "addresses", "broadcasts", "broadcast_order", "requests")
)


@struct
@dataclass
class Vertex:
    """The `vertex` that `compute` gets: the frame, and the vertex's index in its partition."""

    _frame: Any
    _index: int
    _cell: Any
    _edge_cell: Any

    @property
    def id(self) -> Any:
        return self._frame.ids[self._index]

    @property
    def name(self) -> Any:
        # The type is a union, so that one kernel serves graphs of integers and of names.
        frame = self._frame
        return _read_text(frame.name_word, frame.name_handle[self._index] + 1)[0] if frame.named else self.id

    @property
    def value(self) -> Any:
        return get_value(self._frame, self._index, self._cell)

    @value.setter
    def value(self, value: Any) -> None:
        set_value(self._frame, self._index, self._cell, value)

    @property
    def has_value(self) -> Any:
        return self._frame.has_value[self._index]

    @property
    def superstep(self) -> Any:
        return self._frame.superstep

    @property
    def num_vertices(self) -> Any:
        return self._frame.num_vertices

    @property
    def num_edges(self) -> Any:
        return self._frame.num_edges

    @property
    def edges(self) -> Span:
        frame, index = self._frame, self._index
        return Span(
            Edges(frame, frame.edge_split[index], self._edge_cell),
            frame.edge_start[index],
            frame.edge_end[index],
        )

    @property
    def degree(self) -> Any:
        return self._frame.edge_end[self._index] - self._frame.edge_start[self._index]

    @property
    def out_degree(self) -> Any:
        return self._frame.edge_split[self._index] - self._frame.edge_start[self._index]

    def find_edge(self, target: int, incoming: bool = False) -> Any:
        frame = self._frame
        wanted = fitted(frame.ids, target)
        low, end = edge_bounds(frame, self._index, IN if incoming else OUT)
        high = end
        while low < high:
            middle = (low + high) >> 1
            if frame.neighbor_ids[frame.edge_slot[middle]] < wanted:
                low = middle + 1
            else:
                high = middle
        found = low < end and frame.neighbor_ids[frame.edge_slot[low]] == wanted
        return low - frame.edge_start[self._index] if found else -1

    def send(self, edge_or_id: Any, message: Any) -> None:
        frame = self._frame
        _send(frame, self._index, edge_or_id, stored_message(frame, message))
        frame.sent += 1

    def send_to_neighbors(self, message: Any, along: str | None = None) -> None:
        frame = self._frame
        which = _meant_edges(frame, along)
        start, end = edge_bounds(frame, self._index, which)
        stored = stored_message(frame, message)
        share_message(frame, stored)
        _broadcast(frame, self._index, which, start, end, stored)
        frame.sent += end - start

    def vote_to_halt(self) -> None:
        self._frame.awake[self._index] = False

    def random(self) -> Any:
        frame = self._frame
        frame.draws += 1
        bits = np.uint64(0)
        for part in (frame.seed, frame.ids[self._index], frame.superstep, frame.draws):
            bits = (bits ^ np.uint64(part)) + np.uint64(INCREMENT)
            bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(FIRST_FACTOR)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(SECOND_FACTOR)
            bits ^= bits >> np.uint64(31)
        return np.int64(bits >> np.uint64(11)) * 2.0**-53

    def add_edge(self, target: int, weight: float = 1.0) -> None:
        _request(self, ADD_EDGE, target, weight, placeholder_value(self._frame, self._index))

    def remove_edge(self, target: int) -> None:
        _request(self, REMOVE_EDGE, target, 1.0, placeholder_value(self._frame, self._index))

    def add_vertex(self, id: int, value: Any) -> None:
        _request(self, ADD_VERTEX, id, 1.0, stored_value(self._frame, value))

    def remove_vertex(self, id: int) -> None:
        _request(self, REMOVE_VERTEX, id, 1.0, placeholder_value(self._frame, self._index))


def _request(vertex: Vertex, action: int, target: int, weight: float, value: Any) -> None:
    frame = vertex._frame
    if fitted(frame.ids, target) == NO_VERTEX and action >= ADD_VERTEX:
        raise ValueError("bsp.NO_VERTEX cannot be added")
    row = _new_requests(frame, 1)
    frame.requests_requester[row], frame.requests_action[row] = vertex._index, action
    frame.requests_target[row], frame.requests_weight[row], frame.requests_value[row] = target, weight, value


def _is_edge(type: Any) -> bool:
    return isinstance(type, Struct) and type.cls is Edge


@by_type
def _send(frame: Any, sender: Any, to: Any, message: Any) -> Any:
    if not _is_edge(to):
        return _send_by_id
    return _send_to_log if frame.constants["combine"] is None else _send_to_slot


def _send_to_slot(frame: Any, sender: int, to: Edge, message: Any) -> None:
    put_along(frame, to._position, message)


def _send_to_log(frame: Any, sender: int, to: Edge, message: Any) -> None:
    write_send(frame, _new_sends(frame, 1), sender, frame.edge_slot[to._position], message)


def _send_by_id(frame: Any, sender: int, to: int, message: Any) -> None:
    target = fitted(frame.ids, to)
    row = _new_addresses(frame, 1)
    frame.addresses_target[row] = target
    write_send(frame, _new_sends(frame, 1), sender, BY_ID, message)


def _broadcast(frame: Any, sender: int, along: int, start: int, end: int, message: Any) -> None:
    if start < end:
        row = _new_broadcasts(frame, 1)
        # A pull or a relay needs at most one broadcast for each sender, all in the same direction.
        if row and (frame.broadcasts_sender[row - 1] == sender or frame.broadcasts_along[row - 1] != along):
            frame.broadcasts_irregular = 1
        frame.broadcasts_sender[row], frame.broadcasts_along[row] = sender, along
        frame.broadcasts_message[row] = message
        frame.broadcast_edges += end - start
        _note_order(frame)


@by_type
def _note_order(frame: Any) -> Any:
    """Without a combiner, log how many sends preceded this broadcast, as messages keep their order."""

    def note(frame: Any) -> None:
        row = _new_broadcast_order(frame, 1)
        frame.broadcast_order_position[row] = frame.sends_count

    return note if frame.constants["combine"] is None else lambda frame: None


@by_type
def _meant_edges(frame: Any, along: Any) -> Any:
    if along is None or isinstance(along, types.NoneType | types.Omitted):
        return lambda frame, along: ALL
    if isinstance(along, types.StringLiteral):
        if along.literal_value not in ("out", "in"):
            raise Unsupported(f'along must be "out", "in" or None, not {along.literal_value!r}')
        return _in_edges if along.literal_value == "in" else lambda frame, along: OUT
    return _edges_by_name


def _in_edges(frame: Any, along: str) -> int:
    if not frame.lists_incoming:
        raise ValueError("the program lists no in-edges")
    return IN


def _edges_by_name(frame: Any, along: str | None) -> int:
    if along is None:
        return ALL
    if along == "out":
        return OUT
    if along != "in" or not frame.lists_incoming:
        raise ValueError("no such edges")
    return IN
