"""What a partition holds at the end of a run."""

import zlib
from dataclasses import dataclass

import numpy as np

from bsp.engine.mutation import listed_once
from bsp.engine.state import State
from bsp.engine.storage.arrays import Array
from bsp.engine.tier import BadValue, ProgramFault
from bsp.model.edge_schema import ROW, WEIGHT
from bsp.model.kinds import ID, INT_MAX, INT_MIN, Kind, Record
from bsp.model.plain_data.canonical import canonical
from bsp.model.plain_data.id_places import is_integer
from bsp.model.plain_data.plain import are_plain_arrays
from bsp.model.spec import ProgramSpec


@dataclass(frozen=True)
class Outcome:
    """A partition's vertices in id order, their output columns, and its edges if they were asked for."""

    ids: Array
    columns: dict[str, Array]
    sources: Array | None = None
    targets: Array | None = None
    weights: Array | None = None
    rows: Array | None = None
    """Each edge's position in the input, if that has edge columns."""


def outcome_of(state: State, with_edges: bool) -> Outcome:
    require_plain_values(state)
    spec, partition, living = state.spec, state.partition, state.living()
    ids = partition.vertices.ids[living]
    fields = isinstance(spec.value, Record)
    if state.value_kind is spec.value:
        columns = {name: (state.values[name] if fields else state.values)[living] for name in spec.columns}
    else:
        values = state.value_kind.exported(state.values[living])
        columns = {name: np.ascontiguousarray(values[name]) if fields else values for name in spec.columns}
    if not with_edges:
        return Outcome(ids, columns)
    edges = partition.edges.rows(living)
    edges = edges.take(listed_once(partition, edges))
    sources, targets = partition.vertices.ids[edges.vertices], partition.neighbors.ids[edges.columns["slot"]]
    return Outcome(
        ids, columns, sources, targets, edges.columns.get(WEIGHT.name), edges.columns.get(ROW.name)
    )


def digest_of(state: State) -> int:
    """Return a number that tells whether any value has changed."""
    values = state.value_kind.exported(state.values[: len(state.partition.vertices)])
    digest = 0
    for column in [values[name] for name in values.dtype.names or ()] or [values]:
        digest = zlib.crc32(
            canonical(column.tolist()) if column.dtype == object else column.tobytes(), digest
        )
    return digest


def columns_of_ids(spec: ProgramSpec) -> dict[str, Kind]:
    """Return the output columns that have vertex ids in them."""
    kinds = dict(spec.value.fields) if isinstance(spec.value, Record) else {spec.columns[0]: spec.value}
    return {name: kinds[name] for name in spec.columns if kinds[name].holds_ids}


def mentioned_ids(state: State) -> Array:
    """Return the vertices that the output columns name, ascending."""
    columns, found = outcome_of(state, with_edges=False).columns, []
    for name, kind in columns_of_ids(state.spec).items():
        if kind == ID:
            found.append(columns[name])
        else:
            ids = (each for item in columns[name] for each in kind.ids_in(item) if is_integer(each))
            found.append(np.fromiter((each for each in ids if INT_MIN <= each <= INT_MAX), np.int64))
    return np.unique(np.concatenate(found))


def require_plain_values(state: State) -> None:
    """An object may be changed in place, so it can be checked only when it is to leave the worker."""
    kind = state.value_kind
    if not kind.typed:
        living = state.living()
        ids = state.partition.vertices.ids[living].tolist()
        values = kind.to_list(state.values[living])
        if are_plain_arrays(values):
            return
        for vertex, value in zip(ids, values, strict=True):
            try:
                kind.copy(value)
            except (TypeError, RecursionError) as error:
                raise ProgramFault(BadValue(vertex, str(error))) from None
