"""`vertex` and its edges, as the interpreter hands them to `compute`."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from bsp.engine.encoded import Encoded
from bsp.engine.mutation import ADD_EDGE, ADD_VERTEX, REMOVE_EDGE, REMOVE_VERTEX
from bsp.engine.randomness import draw
from bsp.engine.state import BY_ID, State
from bsp.engine.storage.adjacency import ALL, IN, OUT
from bsp.engine.storage.edge_handles import Decoded
from bsp.engine.tier import Step
from bsp.model.edge_schema import NO_EDGE_DATA, VALUE, WEIGHT
from bsp.model.kinds import FLOAT, INT
from bsp.model.plain_data.plain import ATOMS, snapshot
from bsp.model.vertex import NO_VERTEX


class Edge:
    """One edge of the current vertex, as a position in the columns of `Adjacency`."""

    __slots__ = ("_position", "_vertex")

    def __init__(self, vertex: "Vertex", position: int) -> None:
        self._vertex = vertex
        self._position = position

    @property
    def target(self) -> int:
        vertex = self._vertex
        return vertex._neighbor_ids[vertex._slots[self._position]]

    @property
    def incoming(self) -> bool:
        return self._position >= self._vertex._split

    @property
    def weight(self) -> float:
        weights = self._vertex._weights
        return 1.0 if weights is None else weights[self._position]

    @weight.setter
    def weight(self, weight: float) -> None:
        column = self._vertex._adjacency.writable(WEIGHT)
        column[self._position] = FLOAT.fit(weight)
        self._vertex._weights = column.data

    @property
    def value(self) -> float:
        return float(self._vertex._adjacency.stored(VALUE)[self._position])

    @value.setter
    def value(self, value: float) -> None:
        self._vertex._adjacency.writable(VALUE)[self._position] = FLOAT.fit(value)

    @property
    def data(self) -> Any:
        vertex, position = self._vertex, self._position
        columns = vertex._data or vertex._open_data(vertex._adjacency.readable)
        items = [column[position] for column in columns]
        return items[0] if vertex._record is None else tuple.__new__(vertex._record.cls, items)

    @data.setter
    def data(self, data: Any) -> None:
        vertex, position = self._vertex, self._position
        if not vertex._writes_data:
            vertex._open_data(vertex._adjacency.writable)
            vertex._writes_data = True
        items = [data] if vertex._record is None else vertex._record.fit(data)
        for column, item in zip(vertex._data, items, strict=True):
            if type(item) not in ATOMS and item is not column[position]:
                snapshot(item)  # It raises if the item is not plain data.
            column[position] = item

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Edge) and self._position == other._position

    def __hash__(self) -> int:
        return self._position

    def __repr__(self) -> str:
        return f"Edge(target={self.target}, incoming={self.incoming}, weight={self.weight})"


class Edges(Sequence[Edge]):
    """`vertex.edges`: a range of positions, which makes an `Edge` for each on demand."""

    __slots__ = ("_positions", "_vertex")

    def __init__(self, vertex: "Vertex", positions: range) -> None:
        self._vertex = vertex
        self._positions = positions

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[Edge]:
        return map(Edge, repeat(self._vertex), self._positions)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Edges(self._vertex, self._positions[index])
        try:
            return Edge(self._vertex, self._positions[index])
        except IndexError:
            raise IndexError(f"no edge {index}: the vertex has {len(self)}") from None

    def __repr__(self) -> str:
        return repr(list(self))


class Vertex:
    """The `vertex` that the interpreter passes to `compute`.

    One object serves a whole superstep, and the interpreter sets its fields before each call. It gathers
    messages and requests in Python lists, which the interpreter moves to the state's logs in bulk.
    """

    __slots__ = (
        "_addresses",
        "_adjacency",
        "_awake",
        "_broadcasts",
        "_combined",
        "_copy_message",
        "_data",
        "_draws",
        "_end",
        "_fit_value",
        "_id",
        "_index",
        "_neighbor_ids",
        "_record",
        "_requests",
        "_sends",
        "_slots",
        "_split",
        "_start",
        "_state",
        "_step",
        "_value",
        "_weights",
        "_writes_data",
    )  # fmt: skip

    _index: int
    _id: int
    _value: Any
    _start: int
    _split: int
    _end: int
    _awake: bool
    _draws: int

    def __init__(self, state: State, step: Step) -> None:
        self._state, self._step = state, step
        spec, edges = state.spec, state.partition.edges
        self._fit_value = spec.value.fit
        copy = spec.message.fit if spec.message.typed else spec.message.copy
        self._copy_message: Callable[[Any], Any] = copy if state.spool is None else state.spool.keep
        self._combined = spec.combiner is not None
        self._adjacency = edges
        # A memoryview hands out Python numbers several times faster than an array does.
        self._slots = edges.slots.data
        self._neighbor_ids = state.partition.neighbors.ids.data
        self._weights: Any = None if edges.weights is None else edges.weights.data
        self._record: Any = None
        self._data: list[Any] = []
        self._writes_data = False
        # Each list holds rows for the state's log of the same name, laid end to end.
        self._sends: list[Any] = []
        self._addresses: list[int] = []
        self._broadcasts: list[Any] = []
        self._requests: list[Any] = []

    @property
    def id(self) -> int:
        return self._id

    @property
    def name(self) -> Any:
        names = self._state.partition.names
        return self._id if names is None else names.of(self._id)

    @property
    def value(self) -> Any:
        return self._value

    @value.setter
    def value(self, value: Any) -> None:
        try:
            self._value = self._fit_value(value)
        except TypeError as error:
            raise _misfit("value", error) from None

    @property
    def has_value(self) -> bool:
        return bool(self._state.has_value[self._index])

    @property
    def superstep(self) -> int:
        return self._step.superstep

    @property
    def num_vertices(self) -> int:
        return self._step.num_vertices

    @property
    def num_edges(self) -> int:
        return self._step.num_edges

    @property
    def edges(self) -> Edges:
        return Edges(self, range(self._start, self._end))

    @property
    def degree(self) -> int:
        return self._end - self._start

    @property
    def out_degree(self) -> int:
        return self._split - self._start

    def find_edge(self, target: int, incoming: bool = False) -> int:
        target, ids = _vertex_id(target), self._neighbor_ids
        start, end = (self._split, self._end) if incoming else (self._start, self._split)
        position = bisect_left(self._slots, target, start, end, key=ids.__getitem__)
        return position - self._start if position < end and ids[self._slots[position]] == target else -1

    def send(self, edge_or_id: Any, message: Any) -> None:
        try:
            message = self._copy_message(message)
        except TypeError as error:
            raise _misfit("message", error) from None
        if type(edge_or_id) is Edge:
            self._sends += (self._index, self._slots[edge_or_id._position], message)
        else:
            self._addresses.append(_vertex_id(edge_or_id))
            self._sends += (self._index, BY_ID, message)

    def send_to_neighbors(self, message: Any, along: str | None = None) -> None:
        which = ALL if along is None else self._meant_edges(along)
        start = self._split if which == IN else self._start
        end = self._split if which == OUT else self._end
        spool = self._state.spool
        try:
            message = self._copy_message(message) if spool is None else spool.keep(message, end - start)
        except TypeError as error:
            raise _misfit("message", error) from None
        if not self._combined:
            sends = [self._index, 0, message] * (end - start)
            sends[1::3] = self._slots[start:end]
            self._sends += sends
        elif start < end:
            self._broadcasts += (self._index, which, message)

    def _open_data(self, array_of: Callable[[Any], Any]) -> list[Any]:
        """Look up the column of each field of `edge.data`."""
        schema = self._state.edge_schema
        if schema.cls is None:
            raise AttributeError(NO_EDGE_DATA)
        self._record = schema.record
        opened: list[Any] = []
        for position, field in enumerate(schema.fields):
            kind, array = field.column.kind, array_of(field.column)
            if isinstance(kind, Encoded):
                opened.append(self._data[position] if self._data else Decoded(kind, array))
            else:
                opened.append(array.data if kind.typed else array)
        self._data = opened
        return self._data

    def _meant_edges(self, along: str) -> int:
        if along not in ("out", "in"):
            raise ValueError(f'along must be "out", "in" or None, not {along!r}')
        if along == "in" and not self._state.spec.lists_incoming:
            raise ValueError('along="in" needs direction = "both" on the program')
        return OUT if along == "out" else IN

    def vote_to_halt(self) -> None:
        self._awake = False

    def random(self) -> float:
        self._draws += 1
        return draw(self._state.seed, self._id, self._step.superstep, self._draws)

    def add_edge(self, target: int, weight: float = 1.0) -> None:
        self._request(ADD_EDGE, _new_id(target), FLOAT.fit(weight), self._state.spec.value.zero)

    def remove_edge(self, target: int) -> None:
        self._request(REMOVE_EDGE, _vertex_id(target), 1.0, self._state.spec.value.zero)

    def add_vertex(self, id: int, value: Any) -> None:
        self._request(ADD_VERTEX, _new_id(id), 1.0, self._state.spec.value.copy(value))

    def remove_vertex(self, id: int) -> None:
        self._request(REMOVE_VERTEX, _vertex_id(id), 1.0, self._state.spec.value.zero)

    def _request(self, action: int, target: int, weight: float, value: Any) -> None:
        self._requests += (self._index, action, target, weight, value)

    def __repr__(self) -> str:
        return f"Vertex(id={self._id}, value={self._value!r}, superstep={self.superstep})"


class Unlogged(NamedTuple):
    """What a `Vertex` has gathered, and the interpreter has not yet moved into the state."""

    sends: list[Any]
    broadcasts: list[Any]
    requests: list[Any]


def unlogged(vertex: Vertex | None) -> Unlogged:
    if vertex is None:
        return Unlogged([], [], [])
    return Unlogged(vertex._sends, vertex._broadcasts, vertex._requests)


def _misfit(role: str, error: TypeError) -> TypeError:
    return TypeError(f"{error}. A {role}'s type is declared in bsp.VertexProgram[value type, message type].")


def _vertex_id(item: Any) -> int:
    if isinstance(item, int | float | np.number):
        return INT.fit(item)
    advice = {
        str: "a name becomes an id as a parameter of type bsp.VertexId",
        Edge: "use edge.target",
    }.get(type(item), "ids are integers")
    raise TypeError(f"{item!r} is not a vertex id: {advice}")


def _new_id(item: Any) -> int:
    if _vertex_id(item) == NO_VERTEX:
        raise ValueError("bsp.NO_VERTEX cannot be added to the graph")
    return _vertex_id(item)
