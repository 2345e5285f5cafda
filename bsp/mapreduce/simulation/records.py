"""Between the records of some vertices and a partition of them, on which the engine's own code can work.

A record's key is a vertex id. Its value is a tuple that starts with a tag:

    (VERTEX, value, has_value, awake, name, edges[, data])
    (MESSAGE, sender, message)
    (REQUEST, requester, serial, action, target, weight, value)

`edges` are packed as `_EDGE`. Only edges with further columns have `data`, a dict with a list for each.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from bsp.comm.communicator import Loopback
from bsp.engine import snapshot
from bsp.engine.messaging.exchange import Batch
from bsp.engine.messaging.routing import Routed
from bsp.engine.mutation import ADD_VERTEX, REMOVE_VERTEX, Requests
from bsp.engine.state import BY_ID, Inputs, State
from bsp.engine.storage.arrays import Array, offsets_of
from bsp.engine.storage.edge_shares import Layout, Share
from bsp.engine.storage.partition import Names, Partition
from bsp.engine.storage.partitioner import Partitioner
from bsp.engine.storage.sorting import Sorter
from bsp.mapreduce.job import Pair
from bsp.model.edge_schema import ROW, VALUE, WEIGHT
from bsp.model.spec import ProgramSpec

VERTEX, MESSAGE, REQUEST = range(3)

Record = tuple[Any, ...]

_EDGE = np.dtype(
    [("target", "<i8"), ("incoming", "?"), ("weight", "<f8"), ("own_weight", "<f8"), ("value", "<f8")]
)


@dataclass(frozen=True)
class _Chosen(Partitioner):
    """Worker 0 has the ids in `bounds`, and worker 1 stands for the rest of the graph."""

    def owners(self, ids: Array) -> Array:
        assert self.bounds is not None
        return (~np.isin(ids, self.bounds)).astype(np.int32)


class Gathered:
    """The records of a batch of vertices, from which the engine's own structures are rebuilt.

    Records are sorted by tag into vertices, messages and mutation requests. `state` makes a partition of the
    vertices, and `batch` the messages and requests to deliver to it. `size` counts records and edges.
    """

    def __init__(self) -> None:
        self.keys: list[int] = []
        self.size = 0
        self._vertices: list[Record] = []
        self._messages: list[Record] = []
        self._requests: dict[tuple[int, int], Record] = {}

    def add(self, key: int, records: Iterable[Record]) -> None:
        self.keys.append(key)
        for tag, *fields in records:
            self.size += 1
            if tag == MESSAGE:
                self._messages.append((key, *fields))
            elif tag == VERTEX:
                self._vertices.append((key, *fields))
                self.size += len(fields[4]) // _EDGE.itemsize
            else:  # A request for an edge goes to both its ends, which may both be here.
                self._requests[fields[0], fields[1]] = (fields[0], *fields[2:])

    def state(self, spec: ProgramSpec, directed: bool, seed: int, weighted: bool = True) -> State:
        ids, values, has_value, awake, names, edges = _columns([each[:6] for each in self._vertices], 6)
        numbers = np.array(ids, np.int64)
        layout = Layout(_Chosen(2, np.array(self.keys, np.int64)), directed, spec.lists_incoming and directed)
        named = sorted((vertex, name) for vertex, name in zip(ids, names, strict=True) if name is not None)
        empty = Partition(0, layout, Share.of_vertices(numbers[:0]), None, Sorter())
        vertices = {
            "section": "vertices",
            "id": numbers,
            "value": spec.value.to_array(values),
            "has_value": np.array(has_value, np.bool_),
            "active": np.array(awake, np.bool_),
        }
        rows = np.frombuffer(b"".join(edges), _EDGE)
        degrees = np.array([len(each) // _EDGE.itemsize for each in edges], np.int64)
        section = {"section": "edges", "id": np.repeat(numbers, degrees)}
        section |= {name: rows[name] for name in _EDGE.names or ()}
        if not weighted and (rows[WEIGHT.name] == WEIGHT.default).all():
            del section[WEIGHT.name]
        data: list[dict[str, Any]] = [each[6] if len(each) > 6 else {} for each in self._vertices]
        for column in (ROW, *(field.column for field in spec.edges.fields)):
            if any(column.name in each for each in data):
                lists = (
                    each.get(column.name, [column.default] * degree)
                    for each, degree in zip(data, degrees.tolist(), strict=True)
                )
                section[column.name] = column.kind.to_array([item for each in lists for item in each])
        state = snapshot.restored(State(spec, empty, Inputs(), seed), [vertices, section], True, Loopback())
        if names and names.count(None) < len(names):
            named_ids, labels = _columns(named, 2)
            state.partition.names = Names(np.array(named_ids, np.int64), [*labels])
        state.wake(state.active)
        return state

    def batch(self, spec: ProgramSpec, removed: Iterable[int]) -> Batch:
        """Return the messages and requests as a peer would have sent them."""
        routed, requests = [], None
        if self._messages:
            targets, senders, messages = _columns(sorted(self._messages, key=itemgetter(1)), 3)
            indices = np.full(len(targets), BY_ID, np.int32)
            senders, targets = np.array(senders, np.int64), np.array(targets, np.int64)
            routed.append(Routed(indices, spec.message.to_array(messages), senders, targets))
        asked = [self._requests[each] for each in sorted(self._requests)]
        asked += [(0, REMOVE_VERTEX, vertex, 1.0, spec.value.zero) for vertex in removed]
        if asked:
            *numbers, values = _columns(asked, 5)
            requesters, actions, targets, weights = map(np.array, numbers)
            requests = Requests(requesters, actions, targets, weights, spec.value.to_array(values))
        return Batch(routed, requests, adds_edges=False)


def vertex_records(state: State, awake: Array) -> Iterator[Pair]:
    partition, living = state.partition, state.living()
    edges = partition.edges.rows(living)
    rows = np.zeros(len(edges.vertices), _EDGE)
    rows["target"], rows["incoming"] = partition.neighbors.ids[edges.columns["slot"]], edges.incoming
    for column in (WEIGHT, VALUE):
        rows[column.name] = edges.columns.get(column.name, column.default)
        rows[column.own] = edges.columns.get(column.own, rows[column.name])
    # The result's graph gets its edge columns through ROW, so only what the program reads need be kept.
    data = {
        column.name: items.tolist()
        for column in (ROW, *(field.column for field in state.spec.edges.fields))
        if (items := column.current(edges.columns)) is not None
    }
    packed, (start, end) = rows.tobytes(), partition.edges.bounds(living)
    offsets = offsets_of(end - start).tolist()
    columns = (
        partition.vertices.ids[living].tolist(),
        state.values[living].tolist(),
        state.has_value[living].tolist(),
        np.isin(living, awake).tolist(),
    )
    for place, (vertex, *fields) in enumerate(zip(*columns, strict=True)):
        name = None if partition.names is None else partition.names.of(vertex)
        first, last = offsets[place : place + 2]
        more = [{key: items[first:last] for key, items in data.items()}] if data else []
        yield vertex, (VERTEX, *fields, name, packed[first * _EDGE.itemsize : last * _EDGE.itemsize], *more)


def inbox_records(state: State) -> Iterator[Pair]:
    """Yield delivered messages again. They are in order, so their senders no longer matter."""
    for recipients, messages in state.inbox.contents():
        targets = state.partition.vertices.ids[recipients].tolist()
        yield from (
            (target, (MESSAGE, 0, each)) for target, each in zip(targets, messages.tolist(), strict=True)
        )


def message_records(state: State) -> Iterator[Pair]:
    senders, slots, messages = state.sends.take()
    targets, by_id = np.empty(len(slots), np.int64), slots == BY_ID
    targets[by_id] = state.addresses.take()[0]
    targets[~by_id] = state.partition.neighbors.ids[slots[~by_id]]
    columns = (each.tolist() for each in (targets, state.partition.vertices.ids[senders], messages))
    return ((target, (MESSAGE, sender, message)) for target, sender, message in zip(*columns, strict=True))


def request_records(state: State) -> tuple[list[Pair], list[int]]:
    """Return the requests for their vertices, and the ids to remove, which every vertex must be told of."""
    requesters, *columns = state.requests.take()
    rows = zip(*(each.tolist() for each in (state.partition.vertices.ids[requesters], *columns)), strict=True)
    records, removed = [], []
    for serial, (requester, action, target, weight, value) in enumerate(rows):
        if action == REMOVE_VERTEX:
            removed.append(target)
        else:
            record = (REQUEST, requester, serial, action, target, weight, value)
            records += [(end, record) for end in ({target} if action == ADD_VERTEX else {requester, target})]
    return records, removed


def _columns(rows: list[Record], width: int) -> list[Any]:
    return [*zip(*rows, strict=True)] or [()] * width
