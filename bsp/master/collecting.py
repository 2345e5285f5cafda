"""Puts the partitions' outcomes together, in the user's ids."""

import dataclasses
import functools
import logging

import numpy as np

from bsp.cluster.pool import WorkerPool
from bsp.engine.outcome import Outcome, columns_of_ids
from bsp.engine.storage.arrays import Array, joined
from bsp.engine.storage.id_index import IdIndex
from bsp.engine.storage.partition import Names
from bsp.graph.data import GraphData, VertexValues
from bsp.graph.graph import Graph, data_of
from bsp.graph.ids import Ids
from bsp.master.control import Control
from bsp.master.loading.sources import GraphSource
from bsp.master.naming import Naming
from bsp.master.part_folder import PartFolder
from bsp.model.edge_schema import ROW, WEIGHT
from bsp.result import Collected
from bsp.service.protocol import Collect, Mentions, Write


def collect(pool: WorkerPool, control: Control, source: GraphSource, naming: Naming) -> Collected:
    return merge_outcomes(pool.broadcast(Collect(with_edges=control.mutated)), control, source, naming)


def merge_outcomes(
    outcomes: list[Outcome], control: Control, source: GraphSource, naming: Naming
) -> Collected:
    numbers = joined([outcome.ids for outcome in outcomes])
    order = np.argsort(numbers, kind="stable")
    ids, graph = source.ids, source.graph
    if control.mutated:
        order = order[np.argsort(naming.labels(numbers[order]), kind="stable")]
        data, rows = _mutated(source, numbers[order], outcomes, naming)
        ids, graph = data.ids, functools.partial(_with_edge_columns, data, rows, source, naming)
    columns = {
        name: joined([each.columns[name] for each in outcomes])[order] for name in control.spec.columns
    }
    columns |= {
        name: naming.shown_column(kind, columns[name]) for name, kind in columns_of_ids(control.spec).items()
    }
    return Collected(ids, columns, graph)


def write_parts(
    pool: WorkerPool, control: Control, source: GraphSource, naming: Naming, folder: PartFolder
) -> Collected:
    """Have each worker write its own vertices. The master gets no value."""
    mentioned: list[Names | None] = [None] * pool.size
    if source.ids.named and columns_of_ids(control.spec):
        mentioned = [Names(ids, naming.labels(ids).tolist()) for ids in pool.broadcast(Mentions())]
    with folder.writing(pool.size) as paths:
        notes = pool.call(
            Write(path, folder.raw_names, names) for path, names in zip(paths, mentioned, strict=True)
        )
    for note in next(filter(None, notes), []):
        logging.getLogger("bsp").warning("%s", note)
    return Collected(source.ids, {}, source.graph)


def _with_edge_columns(data: GraphData, rows: Array | None, before: GraphSource, naming: Naming) -> Graph:
    """Give the changed graph the input's edge columns. `rows` has each edge's row there, or -1."""
    if rows is None or not before.has_edge_columns:
        return Graph(data)
    from bsp.graph.edge_data.mutated import carried_over

    defaults = {
        each.name: naming.shown(each.column.kind, each.column.default) for each in before.schema.declared
    }
    table = carried_over(data_of(before.graph()).edge_table, rows, defaults, data.weights)
    return Graph(dataclasses.replace(data, edge_table=table))


def _mutated(
    before: GraphSource, numbers: Array, outcomes: list[Outcome], naming: Naming
) -> tuple[GraphData, Array | None]:
    index = IdIndex(numbers)
    sources = index.find(joined([each.sources for each in outcomes if each.sources is not None]))
    targets = index.find(joined([each.targets for each in outcomes if each.targets is not None]))
    order = np.argsort(sources, kind="stable")

    def column(parts: list[Array | None], default: float) -> Array | None:
        if all(part is None for part in parts):
            return None
        counts = [0 if each.sources is None else len(each.sources) for each in outcomes]
        return joined(
            [
                np.full(count, default) if part is None else part
                for part, count in zip(parts, counts, strict=True)
            ]
        )[order]

    weights = column([each.weights for each in outcomes], WEIGHT.default)
    values = None
    if before.values is not None and len(before.ids):
        old = IdIndex(before.ids.numbers()).find(numbers)
        columns = {name: column[old] for name, column in before.values.columns.items()}
        values = VertexValues(columns, before.values.present[old] & (old >= 0), before.values.sequences)
    return GraphData(
        Ids(naming.labels(numbers)), sources[order], targets[order], weights, before.directed, values
    ), column([each.rows for each in outcomes], ROW.default)
