"""A graph as a file that `read_graph` reads back."""

import logging
from pathlib import Path

import numpy as np

from bsp.graph.data import GraphData
from bsp.graph.edge_data.cells import inferred
from bsp.io.writing import tables, text
from bsp.io.writing.files import StrPath, replacing

_SNAP_EXTENSIONS = (".txt", ".edges", ".edgelist")
EXTENSIONS = tables.EXTENSIONS + _SNAP_EXTENSIONS


def write_graph(data: GraphData, path: StrPath, *, raw_names: bool) -> None:
    tables.check_writable(path, EXTENSIONS)
    extension = Path(path).suffix.lower()
    table = {"source": data.ids.labels[data.sources], "target": data.ids.labels[data.targets]}
    if (weights := data.weights) is not None:
        whole = extension != ".parquet" and np.all((np.abs(weights) < 2**53) & (weights == np.floor(weights)))
        table["weight"] = weights.astype(np.int64) if whole else weights

    log = logging.getLogger("bsp")
    for name, kept in data.edge_table.columns.items():
        column = inferred(kept)
        if name == "weight" and weights is not None and np.array_equal(column, weights):
            continue
        if name in table:
            log.warning(
                "%s has the edge column %r as %r, since that name is taken", path, name, f"{name}_data"
            )
        table[f"{name}_data" if name in table else name] = column

    if extension in _SNAP_EXTENSIONS:
        kind = "Directed" if data.directed else "Undirected"
        with replacing(path) as file:
            file.write(f"# {kind} graph\n# ".encode() + "\t".join(table).encode() + b"\n")
            file.writelines(text.delimited(table, "\t", raw_names=raw_names, header=False))
    else:
        if not data.directed:
            # Gephi marks undirected edges with this column, and `read_graph` understands it.
            title = next(each for each in ("type", "direction", "Type") if each not in table)
            table[title] = np.broadcast_to(np.array("Undirected", object), len(data.sources))
        tables.write_table(table, path, raw_names=raw_names)

    has_edge = np.zeros(len(data.ids), np.bool_)
    has_edge[data.sources] = has_edge[data.targets] = True
    if not has_edge.all():
        log.warning(
            "%s lists edges, so it leaves out the vertices that have none (%d)", path, (~has_edge).sum()
        )
    if data.values is not None:
        log.warning("%s lists edges, so it leaves out the vertex values", path)
