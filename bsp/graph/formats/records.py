"""Nodes and edges with named attributes, as GML and GraphML both have them."""

import math
from array import array
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.graph.builder import GraphBuilder
from bsp.graph.edge_data.table import TEXT
from bsp.graph.numbering import IdColumn
from bsp.graph.parsing import columns
from bsp.graph.parsing.cells import BadCell, Weight, as_number, parse_values
from bsp.io.reading.text import Text, quote


class Records:
    """Collects nodes and edges with their attributes, and hands them to the builder in `finish`.

    They are held until then because an edge may come before its nodes, and the attribute that is the weight
    is chosen among those of all edges. Each edge's line is kept for error messages.
    """

    def __init__(self, text: Text, builder: GraphBuilder) -> None:
        self._text = text
        self._builder = builder
        self._nodes: dict[str, None] = {}
        self._values: dict[str, str] = {}
        self._sources: list[str] = []
        self._targets: list[str] = []
        self._lines = array("q")
        self._undirected: list[bool] = []
        # By name, the edges that have an attribute and their values of it.
        self._attributes: dict[str, tuple[list[int], list[str]]] = {}

    def add_node(self, line: int, node: str | None, attributes: dict[str, str]) -> None:
        if not node:
            raise self._text.error("the node has no id", line)
        if node in self._nodes:
            raise self._text.error(f"there is already a node {quote(node)}", line)
        self._nodes[node] = None
        if "value" in attributes:
            self._values[node] = attributes["value"]

    def add_edge(
        self,
        line: int,
        source: str | None,
        target: str | None,
        attributes: dict[str, str],
        undirected: bool | None = None,
    ) -> None:
        if not source or not target:
            raise self._text.error(f"the edge has no {'target' if source else 'source'}", line)
        for name, value in attributes.items():
            edges, values = self._attributes.setdefault(name, ([], []))
            edges.append(len(self._lines))
            values.append(value)
        self._sources.append(source)
        self._targets.append(target)
        self._lines.append(line)
        if undirected is not None:
            self._undirected.append(undirected)

    def finish(self, names: dict[str, str] | None = None) -> None:
        """Move everything to the builder, under the nodes' ids or else under these names."""
        names = names or {node: node for node in self._nodes}
        for line, *ends in zip(self._lines, self._sources, self._targets, strict=True):
            for end in ends:
                if end not in names:
                    raise self._text.error(f"the edge ends at {quote(end)}, which is not a node", line)
        builder = self._builder
        builder.list_vertices(list(names.values()))
        sources, targets = ([names[end] for end in ends] for ends in (self._sources, self._targets))
        builder.add_edges(sources, targets, self._weights(), self._undirected or None, self._data())
        if self._values:
            valued = IdColumn([names[node] for node in self._values])
            builder.set_values(valued, {"value": parse_values(list(self._values.values()), ",")})

    def _data(self) -> dict[str, NDArray[Any]]:
        data: dict[str, NDArray[Any]] = {}
        for name in self._builder.edge_table.choose(self._attributes):
            edges, values = self._attributes[name]
            data[name] = np.full(len(self._lines), "", TEXT)
            data[name][edges] = values
        return data

    def _weights(self) -> NDArray[np.float64] | None:
        text, choices = self._text, self._builder.options.columns
        key = columns.weight_key(list(self._attributes), choices, text.name)
        if key is None:
            numeric = [
                name for name, (_, values) in self._attributes.items() if as_number(values[0]) is not None
            ]
            if (unused := [name for name in numeric if name not in ("id", "key")]) and not choices.unweighted:
                text.note(
                    f"read no weights; --weight-column takes them from {' or '.join(map(quote, unused[:4]))}"
                )
            return None
        edges, values = self._attributes[key]
        weights = np.full(len(self._lines), math.nan)
        try:
            weights[edges] = Weight(advice="; --weight-column none ignores it").from_cells(values)
        except BadCell as fault:
            raise text.error(fault.cause, self._lines[edges[fault.row]]) from None
        return weights
