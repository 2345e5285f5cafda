"""JSON lines: an object an edge, such as {"source": 1, "target": 2, "weight": 0.5}."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from bsp.graph.arrays import id_parts
from bsp.graph.builder import GraphBuilder
from bsp.graph.parsing import columns
from bsp.graph.parsing.cells import as_number
from bsp.graph.parsing.parts import Parts
from bsp.io.limits import MAX_NESTING
from bsp.io.reading.text import COMMENTS, Block, Text, quote


def recognises(text: Text) -> bool:
    return bool(re.match(r'\{\s*"', text.first_content()))


def read(parts: Parts, builder: GraphBuilder) -> None:
    builder.ids_are_text = False
    keys = None
    for text in parts.texts():
        for block in text.blocks():
            if not (rows := list(_objects_in(text, block))):
                continue
            keys = keys or _choose_keys(text, [row for _, row in rows], builder)
            source, target, weight, direction = keys
            sources = id_part(text, [as_id(text, line, row.get(source)) for line, row in rows])
            targets = id_part(text, [as_id(text, line, row.get(target)) for line, row in rows])
            weights = np.array([as_weight(text, line, row.get(weight)) for line, row in rows])
            undirected = [str(row.get(direction)).lower() in columns.UNDIRECTED_WORDS for _, row in rows]
            builder.edge_table.add_records(
                builder.num_edges, [row for _, row in rows], (source, target, direction)
            )
            builder.add_edges(sources, targets, weights, undirected)


def objects(text: Text) -> Iterator[tuple[int, dict[str, Any]]]:
    for block in text.blocks():
        yield from _objects_in(text, block)


def documents(text: Text, block: Block) -> Iterator[tuple[int, Any]]:
    for number, line in block.lines():
        line = line.strip()
        if not line or line.startswith(COMMENTS):
            continue
        if line.count("[") + line.count("{") > MAX_NESTING and _depth(line) > MAX_NESTING:
            raise text.error(f"the JSON is nested deeper than the limit of {MAX_NESTING}", number)
        try:
            yield number, json.loads(line)
        except ValueError as error:
            cause = error.msg if isinstance(error, json.JSONDecodeError) else "a number is too long"
            raise text.error(f"{quote(line)} is not one line of JSON ({cause})", number) from None


def as_id(text: Text, line: int, value: Any) -> int | str:
    if type(value) is int or (type(value) is str and value):
        return value
    if type(value) is float and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    cause = "a vertex id is missing" if value in (None, "") else f"{quote(value)} is not a vertex id"
    raise text.error(cause, line)


def as_weight(text: Text, line: int, value: Any) -> float:
    """Return a weight, or NaN for none."""
    if value is None:
        return math.nan
    weight = value if type(value) is float else as_number(str(value))
    if weight is None or math.isnan(weight):
        raise text.error(f"the weight {quote(value)} is not a number", line)
    return weight


def id_part(text: Text, ids: list[int | str]) -> Any:
    return id_parts(ids, text.name)[0]


def _objects_in(text: Text, block: Block) -> Iterator[tuple[int, dict[Any, Any]]]:
    for number, row in documents(text, block):
        if not isinstance(row, dict):
            raise text.error(f"expected an object, not {quote(row)}", number)
        yield number, row


def _choose_keys(text: Text, rows: list[dict[str, Any]], builder: GraphBuilder) -> tuple[str | None, ...]:
    """Return the keys of the source, the target, the weight and the direction."""
    if any(isinstance(rows[0].get(key), list) for key in ("links", "edges", "nodes")):
        raise text.error("this is one JSON document, not an edge a line; save the graph as CSV or GraphML")
    names = list(dict.fromkeys(key for row in rows for key in row))
    numbers = {key for row in rows for key, value in row.items() if type(value) in (int, float)}
    chosen = columns.choose(
        names, [name in numbers for name in names], builder.options.columns, text.name, text.note
    )
    direction = columns.direction_column(names, lambda at: {str(row.get(names[at], "")) for row in rows})
    # A weight may first appear far into the file.
    weight = "weight" if chosen.weight is None and builder.wants_weights and "weight" not in names else None
    source, target, *others = (None if index is None else names[index] for index in (*chosen, direction))
    return source, target, others[0] or weight, others[1]


def _depth(line: str) -> int:
    codes = np.frombuffer(re.sub(r'"(?:[^"\\]|\\.)*+"?', "", line).encode(), np.uint8)
    steps = np.isin(codes, list(b"[{")).astype(np.int8) - np.isin(codes, list(b"]}"))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))
