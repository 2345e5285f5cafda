"""DIMACS: a problem line "p KIND VERTICES EDGES", then arcs "a U V WEIGHT" or undirected edges "e U V"."""

import re

from bsp.graph.builder import GraphBuilder
from bsp.graph.parsing.cells import CellType, Index, Weight, Word, is_number
from bsp.graph.parsing.dialects import Dialect
from bsp.graph.parsing.parts import Parts
from bsp.graph.parsing.rows import Body, read_columns
from bsp.io.reading.text import Text, quote

_PROBLEM = re.compile(r"p\s+([a-z]+)\s+([0-9]{1,30})\s+([0-9]{1,30})", re.I)
_COMMENTS = ("c", "C", "#", "%")
# Lines that describe a vertex, such as the source of a flow.
_VERTEX_LINES = ("n", "N")


def recognises(text: Text) -> bool:
    # "p q 1 2" could be the first row of an edge list.
    lines = [line for _, line in text.content(_COMMENTS)]
    return bool(lines and _PROBLEM.fullmatch(lines[0])) and (
        lines[0].split()[1].lower()
        in ("sp", "max", "min", "asn", "edge", "edges", "col", "tw", "td", "ds", "cnf")
        or text.extension == ".gr"
    )


def read(parts: Parts, builder: GraphBuilder) -> None:
    text = parts.only_text()
    line, first = next(text.content(_COMMENTS), (1, ""))
    if not (problem := _PROBLEM.fullmatch(first)):
        raise text.error(f"expected a line such as 'p sp 4 5', not {quote(first)}", line)
    name, vertices, edges = problem[1].lower(), int(problem[2]), int(problem[3])
    if name in ("min", "cnf"):
        raise text.error(f"a DIMACS {name!r} problem is not a graph with one weight an edge", line)
    builder.declare(vertices, text.where(line))
    if any(row.startswith(_VERTEX_LINES) for _, row in text.content(_COMMENTS)):
        text.note("skipped its 'n' lines, which describe vertices")

    arcs = name in ("sp", "max", "asn")
    skipped = _COMMENTS + _VERTEX_LINES
    rows = (row.split() for number, row in text.content(skipped) if number > line)
    example = next(rows, ["a", "1", "1", "1"] if arcs else ["e", "1", "1"])
    # The PACE challenges leave the letter out.
    letters: list[CellType] = (
        [] if is_number(example[0]) else [Word(("a" if arcs or example[0] in "aA" else "e",))]
    )
    builder.directed = arcs or example[0].lower() == "a"
    builder.weighted = arcs or len(example) > len(letters) + 2
    kinds = [*letters, Index(vertices), Index(vertices), *[Weight()] * builder.weighted]
    body = Body(Dialect(comments=skipped), line + 1, len(kinds))
    for columns in read_columns(text, body, list(enumerate(kinds))):
        builder.add_edges(*columns[len(letters) :])
    builder.check_count(edges, builder.num_edges, "edges", line)
