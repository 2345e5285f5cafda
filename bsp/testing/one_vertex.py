"""One call of `compute`, on the real interpreter, with a graph made up around the vertex."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bsp.engine.interpreter.tier import Interpreter
from bsp.engine.messaging.mailboxes import Queues
from bsp.engine.mutation import ADD_EDGE, ADD_VERTEX, REMOVE_EDGE, REMOVE_VERTEX
from bsp.engine.state import BY_ID, Inputs, State
from bsp.engine.storage.edge_shares import Layout, cut
from bsp.engine.storage.partition import Names, Partition
from bsp.engine.storage.partitioner import Partitioner
from bsp.engine.storage.sorting import Sorter
from bsp.engine.tier import ProgramFault, Step
from bsp.graph.data import GraphData
from bsp.graph.graph import Graph, data_of
from bsp.master.naming import Naming
from bsp.model.edge_schema import NO_EDGE_DATA, WEIGHT
from bsp.model.errors import InputError, suggestion
from bsp.model.kinds import ID
from bsp.model.program import VertexProgram
from bsp.model.spec import ProgramSpec, describe

Label = int | str
Neighbors = Iterable[Label | tuple[Label, Any] | tuple[Label, float, Any]] | Mapping[Any, Any]
_Edge = tuple[Label, Any, list[Any]]


@dataclasses.dataclass(frozen=True)
class Effects:
    """What one call of `compute` did. Ids are the caller's own."""

    value: Any
    halted: bool
    sent: list[tuple[Any, Any]]
    """(target, message), in the order of sending and not combined."""
    aggregated: dict[str, Any]
    """For each aggregator that was added to, all that was added, combined."""
    requests: list[tuple[Any, ...]]
    """Such as ("add_edge", target, weight) and ("remove_vertex", id)."""


def compute(
    program: VertexProgram[Any, Any],
    *,
    id: Label = 0,
    value: Any = ...,
    messages: Iterable[Any] = (),
    edges: Neighbors = (),
    in_edges: Neighbors = (),
    superstep: int = 0,
    num_vertices: int | None = None,
    aggregators: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Effects:
    """Call `program.compute` once, and return what it did. What it raises comes through as it is.

    An edge is a target, (target, weight), (target, data) or (target, weight, data). Its data is the
    program's own class or a dict of fields, and else the defaults or zeros.
    `aggregators` gives what `self.x.value` reads.
    """
    messages, aggregators = list(messages), aggregators or {}
    mentioned: list[Label] = [id]

    def note(_: str, label: Label) -> int:
        mentioned.append(label)
        return 0

    spec = describe(program, note)
    kinds = {each.name: each.kind for each in spec.aggregators}
    for name in aggregators.keys() - kinds.keys():
        raise InputError(f"{spec.name} has no aggregator {name!r}{suggestion(name, kinds)}")
    given = [(spec.message, each) for each in messages] + [
        (kinds[name], each) for name, each in aggregators.items()
    ]
    given += [] if value is ... else [(spec.value, value)]
    outgoing, incoming = _edges(spec, edges), _edges(spec, in_edges)
    data = [each for _, _, each in outgoing + incoming]
    given += [
        (field.column.kind, item)
        for each in data
        for field, item in zip(spec.edges.fields, each, strict=True)
    ]
    mentioned += [label for kind, item in given for label in kind.ids_in(item)]
    graph = _graph_around(id, outgoing, incoming, mentioned)

    naming = Naming(graph.ids)
    # Without its combiner, the program's messages stay apart.
    spec = dataclasses.replace(describe(program, naming.number), combiner=None)
    columns = {} if graph.weights is None else {WEIGHT.name: graph.weights}
    for position, field in enumerate(spec.edges.fields):
        kind = field.column.kind
        columns[field.column.name] = kind.to_array([naming.seen(kind, each[position]) for each in data])
    state = _state(spec, graph, columns, graph.ids.find(id), seed)
    if value is not ...:
        state.values[state.active] = spec.value.to_array([naming.seen(spec.value, value)])
        state.has_value[state.active] = True
    assert isinstance(state.inbox, Queues)
    inbox = spec.message.to_array([naming.seen(spec.message, each) for each in messages])
    state.inbox.fill(np.repeat(state.active, len(inbox)), inbox)
    aggregates = [
        naming.seen(each.kind, aggregators[each.name]) if each.name in aggregators else each.initial
        for each in spec.aggregators
    ]
    step = Step(
        superstep, len(graph.ids) if num_vertices is None else num_vertices, len(graph.sources), aggregates
    )
    try:
        partials = Interpreter(state).compute(step).partials
    except ProgramFault as fault:
        raise fault.__cause__ or fault from None
    return _effects(state, naming, partials)


def _edges(spec: ProgramSpec, neighbors: Neighbors) -> list[_Edge]:
    edges = []
    for each in neighbors.items() if isinstance(neighbors, Mapping) else neighbors:
        target, *rest = each if isinstance(each, tuple) else (each,)
        data = (
            rest.pop()
            if rest and (isinstance(rest[-1], tuple | Mapping) or dataclasses.is_dataclass(rest[-1]))
            else {}
        )
        edges.append((target, rest[0] if rest else 1.0, _fields(spec, data)))
    return edges


def _fields(spec: ProgramSpec, data: Any) -> list[Any]:
    """Return an edge's item for each of the stored fields."""
    defaults = {field.name: field.column.default for field in spec.edges.declared}
    if data and not defaults:
        raise InputError(NO_EDGE_DATA)
    if spec.edges.is_whole and not isinstance(data, Mapping):
        return [data]
    if isinstance(data, tuple):
        if len(data) != len(defaults):
            raise InputError(f"the edge data of {spec.name} has {len(defaults)} fields, unlike {data!r}")
        return [*data]
    for name in data.keys() - defaults.keys():
        raise InputError(f"the edge data of {spec.name} has no field {name!r}{suggestion(name, defaults)}")
    if spec.edges.is_whole:
        return [spec.edges.cls(**defaults | data) if data else spec.edges.fields[0].column.default]
    return [*(defaults | data).values()]


def _graph_around(
    vertex: Label, outgoing: list[_Edge], incoming: list[_Edge], others: list[Label]
) -> GraphData:
    edges = [(vertex, target, weight) for target, weight, _ in outgoing]
    edges += [(source, vertex, weight) for source, weight, _ in incoming]
    sources, targets, weights = ([edge[column] for edge in edges] for column in range(3))
    vertices = [label for label in dict.fromkeys(others) if label not in (None, ID.zero)]
    return data_of(Graph.from_edges(sources, targets, weights, vertices=vertices))


def _state(spec: ProgramSpec, graph: GraphData, columns: dict[str, Any], position: int, seed: int) -> State:
    ids, layout = graph.ids.numbers(), Layout(Partitioner(1), True, spec.lists_incoming)
    (share,) = cut(layout, ids, graph.sources, graph.targets, columns, Sorter())
    names = Names(ids, graph.ids.labels.tolist()) if graph.ids.named else None
    state = State(spec, Partition(0, layout, share, names, Sorter()), Inputs(), seed)
    state.active = np.array([position])
    return state


def _effects(state: State, naming: Naming, partials: list[list[Any]]) -> Effects:
    spec = state.spec
    _, slots, messages = state.sends.take()
    addresses = iter(state.addresses.take()[0].tolist())
    targets = [
        next(addresses) if slot == BY_ID else int(state.partition.neighbors.ids[slot]) for slot in slots
    ]
    _, actions, ids, weights, values = state.requests.take()
    requests = [
        {
            REMOVE_EDGE: ("remove_edge", label),
            REMOVE_VERTEX: ("remove_vertex", label),
            ADD_VERTEX: ("add_vertex", label, naming.shown(spec.value, value)),
            ADD_EDGE: ("add_edge", label, weight),
        }[action]
        for action, label, weight, value in zip(
            actions.tolist(),
            naming.labels(ids).tolist(),
            weights.tolist(),
            spec.value.to_list(values),
            strict=True,
        )
    ]
    return Effects(
        value=naming.shown(spec.value, spec.value.to_list(state.values[state.active])[0]),
        halted=not state.awake[state.active[0]],
        sent=[
            (naming.label(target), naming.shown(spec.message, message))
            for target, message in zip(targets, spec.message.to_list(messages), strict=True)
        ],
        aggregated={
            each.name: naming.shown(each.kind, each.finished(partial)[0])
            for each, partial in zip(spec.aggregators, partials, strict=True)
            if partial
        },
        requests=requests,
    )
