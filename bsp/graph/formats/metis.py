"""METIS: a line "VERTICES EDGES [FMT [NCON]]", then line i lists the neighbours of vertex i.

FMT's three digits say whether each line starts with a size, then has NCON vertex weights, and whether each
neighbour is followed by a weight. Every edge is listed at both ends, and a blank line is a vertex.
"""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bsp.graph.builder import GraphBuilder
from bsp.graph.numbering import IdColumn
from bsp.graph.parsing.parts import Parts
from bsp.graph.summary import pair_keys
from bsp.graph.values import default_names
from bsp.io.reading.text import Block, Text, quote

_HEADER = re.compile(r"([0-9]{1,30})\s+([0-9]{1,30})(?:\s+0*([01]{1,3})(?:\s+([0-9]{1,4}))?)?")
_EXTENSIONS = (".graph", ".metis", ".mgraph")
_COMMENTS = ("%", "#")


class _Header(NamedTuple):
    vertices: int
    edges: int
    sized: bool
    vertex_weights: int
    weighted: bool
    line: int

    @property
    def lead(self) -> int:
        """How many numbers come before a line's neighbours."""
        return self.sized + self.vertex_weights


def recognises(text: Text) -> bool:
    if (header := _header(text)) is None:
        return False
    rows = [line.split() for line in text.sample[header.line :] if not line.lstrip().startswith(_COMMENTS)]
    widths = {len(row) for row in rows if row} | {len(text.sample[header.line - 1].split())}
    could_be_edges = len(widths) == 1
    if text.extension in _EXTENSIONS:
        return not could_be_edges or _adds_up(header, rows, text.sample_is_all)
    return not could_be_edges and _adds_up(header, rows, text.sample_is_all)


def read(parts: Parts, builder: GraphBuilder) -> None:
    text = parts.only_text()
    if (header := _header(text)) is None:
        line, first = next(text.content(), (1, ""))
        raise text.error(f"expected the numbers of vertices and edges, not {quote(first)}", line)
    builder.declare(header.vertices, text.where(header.line))
    builder.symmetric, builder.weighted = True, header.weighted

    pieces, found = [], 0
    for block in text.blocks(header.line + 1):
        numbers, counts, lines = _numbers(text, block)
        # Blank lines after the last vertex are not vertices.
        room = max(header.vertices - found, 0)
        if counts[room:].any():
            extra = int(lines[room:][counts[room:] > 0][0])
            raise text.error(f"the header promises {header.vertices} vertices, and this is one more", extra)
        pieces.append(_split(text, header, numbers, counts[:room], lines[:room], found))
        found += len(counts[:room])
    # The last vertex's line may be blank, and then have lost its line end.
    if found != header.vertices - 1 or header.lead:
        builder.check_count(header.vertices, found, "vertices", header.line)
    if not pieces:
        builder.check_count(header.edges, 0, "edges", header.line)
        return

    sources, targets, weights, values, lines = (np.concatenate(part) for part in zip(*pieces, strict=True))
    _check_symmetry(text, sources, targets, weights, lines)
    once = sources <= targets
    builder.check_count(header.edges, int(once.sum()), "edges", header.line)
    builder.add_edges(sources[once], targets[once], weights[once] if header.weighted else None)
    names = default_names(header.vertex_weights) if header.vertex_weights else []
    if names:
        whole = bool(np.all((values == np.floor(values)) & (np.abs(values) <= 2**53)))
        columns = values.astype(np.int64) if whole else values
        builder.set_values(IdColumn(np.arange(1, found + 1)), dict(zip(names, columns.T, strict=True)))


def _header(text: Text) -> _Header | None:
    line, first = next(text.content(), (0, ""))
    if not (match := _HEADER.fullmatch(first)):
        return None
    sized, has_weights, weighted = (digit == "1" for digit in (match[3] or "").zfill(3))
    return _Header(
        int(match[1]), int(match[2]), sized, has_weights * max(int(match[4] or 1), 1), weighted, line
    )


def _adds_up(header: _Header, rows: list[list[str]], complete: bool) -> bool:
    """Tell whether the sample's lines list each other, and are as many as the header says."""
    if any(rows[header.vertices :]) or (complete and len(rows) < header.vertices - 1):
        return False
    lists = {str(n): row[header.lead :: 1 + header.weighted] for n, row in enumerate(rows, 1)}
    if complete and sum(map(len, lists.values())) != 2 * header.edges:
        return False
    arcs = {(vertex, other) for vertex, others in lists.items() for other in others}
    return all(
        (other, vertex) in arcs
        if other in lists
        else other.isascii() and other.isdigit() and len(other) < 11 and 0 < int(other) <= header.vertices
        for vertex, other in arcs
    )


def _numbers(text: Text, block: Block) -> tuple[NDArray[np.float64], NDArray[Any], NDArray[Any]]:
    """Return a block's numbers, and for each line that is no comment, how many it has and its number."""
    data, lines = block.data, np.arange(block.first_line, block.first_line + block.num_lines)
    if data.translate(None, b"0123456789 \t\n"):
        kept = [(n, line) for n, line in block.lines() if not line.lstrip().startswith(_COMMENTS)]
        for number, line in kept:
            for word in line.split():
                if not re.fullmatch(r"-?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?", word):
                    raise text.error(f"{quote(word)} is not a number", number)
        data = "".join(" ".join(line.split()) + "\n" for _, line in kept).encode()
        lines = np.array([number for number, _ in kept], np.int64)
    array = np.frombuffer(data, np.uint8)
    blank = array <= ord(" ")
    starts = np.flatnonzero(~blank & np.roll(blank, 1))
    counts = np.diff(np.searchsorted(starts, np.flatnonzero(array == ord("\n"))), prepend=0)
    return np.fromstring(data, sep=" ") if len(starts) else np.empty(0), counts, lines


def _split(
    text: Text,
    header: _Header,
    numbers: NDArray[np.float64],
    counts: NDArray[Any],
    lines: NDArray[Any],
    before: int,
) -> tuple[NDArray[Any], ...]:
    """Return the sources, targets and weights in some lines, the vertices' weights, and the lines."""
    step = 1 + header.weighted
    degrees, odd = np.divmod(counts - header.lead, step)
    if len(bad := np.flatnonzero((degrees < 0) | (odd > 0))):
        raise text.error(
            f"{counts[bad[0]]} numbers do not fit the weights that the header promises", lines[bad[0]]
        )
    leading = (np.cumsum(counts) - counts)[:, None] + np.arange(header.lead)
    listed = np.delete(numbers, leading.ravel())
    rows, targets = np.repeat(np.arange(len(counts), dtype=np.int32), degrees), listed[::step]
    if len(
        bad := np.flatnonzero((targets < 1) | (targets > header.vertices) | (targets != np.floor(targets)))
    ):
        cause = f"'{targets[bad[0]]:.15g}' is not a vertex from 1 to {header.vertices}, as the header says"
        raise text.error(cause, lines[rows[bad[0]]])
    weights = listed[1::2].copy() if header.weighted else np.empty(0)
    return rows + (before + 1), targets.astype(np.int32), weights, numbers[leading[:, header.sized :]], lines


def _check_symmetry(
    text: Text, sources: NDArray[Any], targets: NDArray[Any], weights: NDArray[Any], lines: NDArray[Any]
) -> None:
    forth, back = pair_keys(sources, targets), pair_keys(targets, sources)
    if len(weights):
        forth_order, back_order = np.lexsort((weights, forth)), np.lexsort((weights, back))
        forth, back = forth[forth_order], back[back_order]
        differs = (forth != back) | (weights[forth_order] != weights[back_order])
    else:
        forth.sort()
        back.sort()
        differs = forth != back
    if differs.any():
        at = int(differs.argmax())
        vertex, other = divmod(int(min(forth[at], back[at])), 1 << 32)
        if back[at] < forth[at]:
            vertex, other = other, vertex
        how = "with another weight" if forth[at] == back[at] else "less often, or not at all"
        raise text.error(f"vertex {vertex} lists {other}, which lists {vertex} {how}", lines[vertex - 1])
