"""Adjacency lists: a line is a vertex and its neighbours, as "1: 2, 4", as "1 2 4" or in Giraph's JSON."""

import itertools
import re
from typing import Any

import numpy as np

from bsp.graph.builder import GraphBuilder
from bsp.graph.formats import jsonl
from bsp.graph.numbering import IdColumn
from bsp.graph.parsing.cells import Id
from bsp.graph.parsing.dialects import BLANKS, Dialect, OpenQuote
from bsp.graph.parsing.parts import Parts
from bsp.graph.values import typed
from bsp.io.reading.text import Text, quote

_EXTENSIONS = (".adjlist", ".adj")
# A colon ends the vertex only if a blank follows, since that of "10:30" or "http://a" is part of a name.
_HEAD = re.compile(r'("[^"]*"|[^,;\t"{]{1,1000}?)[ \t]{0,40}:(?:\s+|$)')
_TIGHT_HEAD = re.compile(r"(-?[0-9]+):(?=[-0-9,; ]*$)")
_GIRAPH = re.compile(r'\[\s*(-?[0-9]+|"[^"]*")\s*,.*\[')
_WEIGHTED_NEIGHBOUR = re.compile(r"[^\s:]*\([-0-9.]+\)|\(.*|[0-9]+:[-0-9.]+|\{.*")


def recognises(text: Text) -> bool:
    return text.extension in _EXTENSIONS or _is_giraph(text) or _has_heads(text)


def read(parts: Parts, builder: GraphBuilder) -> None:
    if _is_giraph(parts.first_text):
        _read_giraph(parts, builder)
        return
    has_heads = _has_heads(parts.first_text)
    for text in parts.texts():
        _read_lists(text, builder, has_heads)


def _is_giraph(text: Text) -> bool:
    return bool(_GIRAPH.match(text.first_content()[:10000]))


def _head(line: str) -> re.Match[str] | None:
    return _HEAD.match(line) or _TIGHT_HEAD.match(line)


def _has_heads(text: Text) -> bool:
    lines = [line for _, line in text.content()]
    # A second colon shows that they are in names, as in "Help: Links,Help: Files".
    heads = [match[1] for line in lines if (match := _head(line)) and ": " not in line[match.end() :]]
    # So does a table of even width, as in "Alien: Covenant,Ridley Scott".
    delimiters = r"[,;\t]" if text.extension == ".csv" else r"(?<!:)\t"
    widths = {len(re.split(delimiters, line)) for line in lines}
    is_table = len(widths) == 1 and widths != {1} and not all(map(str.isdigit, heads))
    return 2 * len(heads) > len(lines) and not is_table


def _dialect(text: Text, has_heads: bool) -> Dialect:
    lines = [re.sub(r'"[^"]*"', "q", line) for _, line in text.content()]
    if delimiter := next((mark for mark in ";," if any(mark in line for line in lines)), None):
        return Dialect(delimiter)
    if has_heads:
        return Dialect("," if any(" " in head[1] for head in map(_head, lines) if head) else BLANKS)
    # Names between tabs may hold spaces. But Hadoop puts one tab after the vertex, and then spaces.
    return Dialect("\t" if any(line.count("\t") > 1 for line in lines) else BLANKS)


def _read_lists(text: Text, builder: GraphBuilder, has_heads: bool) -> None:
    delimiter = builder.options.delimiter
    dialect = Dialect(delimiter) if delimiter else _dialect(text, has_heads)
    start, first = next(text.content(), (0, ""))
    if has_heads and not _head(first) and not first[:1].isdigit() and start:
        text.note(f"skipped {quote(first)} as a title", start)
    elif not builder.options.header:
        start = 0
    for block in text.blocks(start + 1):
        heads, degrees, neighbours = [], [], []
        for number, line in block.lines():
            line = line.strip()
            if line.startswith(dialect.comments):
                # NetworkX opens a file with the command that wrote it, right after the "#".
                if line[1:2].isalnum() and number > 1:
                    text.note_once("mark", f"took {quote(line)} and lines like it for comments", number)
            elif line and (cells := _cells(text, number, line, dialect, has_heads)):
                heads.append(cells[0])
                degrees.append(len(cells) - 1)
                neighbours += cells[1:]
        if heads:
            vertices = Id().from_cells(heads)
            builder.list_vertices(vertices)
            if neighbours:
                builder.add_edges(_repeat(vertices, degrees), Id().from_cells(neighbours))


def _cells(text: Text, number: int, line: str, dialect: Dialect, has_heads: bool) -> list[str]:
    """Return a line's vertex, followed by its neighbours."""
    cells, rest = [], line
    if has_heads:
        if not (head := _head(line)) or head[1] == '""':
            raise text.error(f"expected a vertex and a colon in {quote(line)}", number)
        cells, rest = [head[1].strip('"') or head[1]], line[head.end() :]
        if dialect.blank_separated and "," in rest:
            dialect = Dialect(",")
    elif dialect.delimiter in ",;" and "\t" in line:
        rest = line.replace("\t", dialect.delimiter)
    if " #" in rest:
        rest = re.split(r" #(?=\s|$)", rest, maxsplit=1)[0]
    if rest.startswith("[") and rest.endswith("]"):
        rest = rest[1:-1]
    try:
        cells += filter(None, dialect.split(rest))
    except OpenQuote:
        raise text.error(f"a quote is never closed in {quote(line)}", number) from None
    if len(cells) > 1 and _WEIGHTED_NEIGHBOUR.fullmatch(cells[1]) and '"' not in rest:
        raise text.error(f"{quote(cells[1])} seems to have a weight; use an edge list for weights", number)
    # If all cells are numbers, spaces separate them too, whatever the delimiter is.
    if not dialect.blank_separated and " " in rest and "".join(cells).replace(" ", "").isdigit():
        return " ".join(cells).split()
    return cells


def _repeat(vertices: Any, degrees: list[int]) -> Any:
    if isinstance(vertices, np.ndarray):
        return np.repeat(vertices, degrees)
    return list(itertools.chain.from_iterable(map(itertools.repeat, vertices, degrees)))


def _read_giraph(parts: Parts, builder: GraphBuilder) -> None:
    """Read lines of [id, value, [[neighbour, weight], ...]], where a bare neighbour has no weight."""
    builder.ids_are_text = False
    valued, values = [], []
    for text in parts.texts():
        for block in text.blocks():
            vertices, sources, targets, weights = [], [], [], []
            for number, row in jsonl.documents(text, block):
                if not (isinstance(row, list) and len(row) == 3 and isinstance(row[2], list)):
                    raise text.error(f"expected [id, value, [edges]], not {quote(row)}", number)
                vertex = jsonl.as_id(text, number, row[0])
                vertices.append(vertex)
                if row[1] is not None:
                    valued.append(vertex)
                    values.append(row[1])
                for edge in row[2]:
                    target, weight = edge if isinstance(edge, list) and len(edge) == 2 else (edge, None)
                    sources.append(vertex)
                    targets.append(jsonl.as_id(text, number, target))
                    weights.append(jsonl.as_weight(text, number, weight))
            builder.vertices.append(jsonl.id_part(text, vertices))
            builder.add_edges(jsonl.id_part(text, sources), jsonl.id_part(text, targets), np.array(weights))
    if valued:
        builder.set_values(IdColumn(jsonl.id_part(parts.first_text, valued)), {"value": typed(values)})
