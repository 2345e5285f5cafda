"""Adjacency matrices as text, with or without labels. A cell that is not 0 is an edge from row to column."""

import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from bsp.graph.builder import GraphBuilder
from bsp.graph.parsing import columns
from bsp.graph.parsing.cells import BadCell, Weight, as_integer, as_number, decimal_mark_of, is_number
from bsp.graph.parsing.parts import Parts
from bsp.graph.parsing.rows import Splitter
from bsp.graph.parsing.sample import Sample
from bsp.io.reading.text import Text, quote

# No edge list has this many columns of numbers.
_WIDE = 12


class _Shape(NamedTuple):
    title_rows: int
    column_labels: list[str] | None
    row_labels: bool


def recognises(text: Text) -> bool:
    sample = Sample(text, None)
    if len(sample.rows) < 2:
        return False
    shape = _shape(sample, None)
    rows = [row.cells for row in sample.rows[shape.title_rows + bool(shape.column_labels) :]]
    entries = [cell for row in rows[:20] for cell in row[shape.row_labels :][:100] if cell]
    if not entries or sum(map(is_number, entries)) < 0.6 * len(entries):
        return False
    has_corner = sample.rows[shape.title_rows].cells[0] == ""
    if shape.column_labels:
        labels, heads = shape.column_labels, [row[0] for row in rows]
        if columns.is_edge_header(labels, columns.Choices()) and heads != labels:
            return False
        if not shape.row_labels:
            is_sparse = len(labels) > 3 and _is_mostly_zeros(entries)
            return len(rows) == len(labels) > 2 and (is_sparse or _is_adjacency(rows))
        if len(labels) == 1 and not has_corner:
            return False
        if set(heads) == set(labels) or (len(labels) > 3 and heads == labels[: len(heads)]):
            # The frame that pandas writes for three edges is also labelled 0, 1, 2 both ways.
            return labels not in (["0", "1"], ["0", "1", "2"]) or _is_adjacency([row[1:] for row in rows])
        # A table of counts by name, such as pandas.crosstab gives.
        return has_corner and not any(map(is_number, heads)) and len(set(heads)) == len(heads)
    width = sample.width()
    if any(len(row) != len(rows[0]) for row in rows[:3]):
        return False
    if shape.row_labels:
        return len({row[0] for row in rows}) == len(rows) == width - 1 > 2 and _is_adjacency(
            [row[1:] for row in rows]
        )
    if not text.sample_is_all:
        return width > max(_WIDE, len(rows))
    if width > _WIDE:
        return True
    return len(rows) == width > 2 and (_is_adjacency(rows) or (width > 4 and _is_mostly_zeros(entries)))


def read(parts: Parts, builder: GraphBuilder) -> None:
    text = parts.only_text()
    sample = Sample(text, builder.options.delimiter)
    if not sample.rows:
        return
    title_rows, labels, row_labels = _shape(sample, builder.options.header)
    sample.drop_title(title_rows)
    width = len(labels) if labels else sample.width() - row_labels
    cells = [cell for row in sample.rows[bool(labels) :] for cell in row.cells[row_labels:][:100]]
    kind = Weight(decimal_mark_of(cells, sample.dialect.delimiter))

    heads, targets, weights = [], [], []
    splitter = Splitter(text, sample.dialect, width + row_labels)
    for line, row in splitter.rows(text.lines(sample.rows[0].line + bool(labels))):
        entries = row[row_labels:]
        if len(entries) < width or any(entries[width:]):
            raise text.error(f"{quote(' '.join(row))} has {len(entries)} entries, not {width}", line)
        if row_labels and not row[0]:
            raise text.error("the row's label is missing", line)
        filled = np.array([at for at, cell in enumerate(entries) if cell not in ("", "0", "0.0")], np.int32)
        try:
            found = kind.from_cells([entries[at] for at in filled])
        except BadCell as fault:
            raise text.error(fault.cause, line) from None
        # Tables of distances have infinity where there is no edge.
        is_edge = (found != 0) & (found != np.inf)
        heads.append(row[0])
        targets.append(filled[is_edge])
        weights.append(found[is_edge])
    splitter.finish()

    rows = np.repeat(np.arange(len(heads)), list(map(len, targets)))
    cols, values = np.concatenate([rows[:0], *targets]), np.concatenate([np.empty(0), *weights])
    if not row_labels:
        heads = labels or []
        _check_square(text, builder, len(targets), width, has_labels=bool(labels))
    elif not labels:
        labels = heads
        _check_square(text, builder, len(targets), width, has_labels=True)
    elif len(heads) < len(labels) and heads == labels[: len(heads)] and builder.options.format is None:
        raise text.error(f"the header has {len(labels)} labels, but only {len(heads)} rows follow it")
    if builder.options.directed is False and heads == (labels or []) and len(targets) == width:
        back = np.lexsort((rows, cols))
        if all(np.array_equal(a, b[back]) for a, b in ((rows, cols), (cols, rows), (values, values))):
            once = rows <= cols
            rows, cols, values = rows[once], cols[once], values[once]
    given = None if np.all(values == 1) else values

    if labels:
        for listing, names in (("rows", heads), ("columns", labels)):
            if len(set(names)) < len(names) or "" in names:
                twice = "" if "" in names else Counter(names).most_common(1)[0][0]
                raise text.error(f"the label {quote(twice)} is {'used twice' if twice else 'empty'}")
            builder.list_vertices(names, listing)
        if strays := sorted(set(heads) ^ set(labels)):
            text.note(
                f"its rows and columns have different labels, such as {quote(strays[0])}; each is a vertex"
            )
        builder.add_edges([heads[at] for at in rows], [labels[at] for at in cols], given)
    else:
        first = int(len(targets) != width)
        builder.declare(len(targets), text.name, width if first else None, first)
        builder.add_edges(rows + first, cols + first, given)
        if not first:
            text.note("read it as an adjacency matrix, with vertices numbered from 0; see --format")


def _shape(sample: Sample, header: bool | None) -> _Shape:
    def is_title(cells: list[str], below: list[str]) -> bool:
        filled = sum(map(bool, cells))
        heads = {row.cells[0] for row in sample.rows[1:]}
        is_labels = cells[0] == "" or (filled > 1 and set(cells[1:]) - {""} <= heads | {""})
        return (
            not is_labels
            and not is_number(cells[0])
            and (filled != len(below) or below[0] == "")
            and filled != sum(map(bool, below))
        )

    pairs = itertools.pairwise(row.cells for row in sample.rows[:10])
    title = sum(1 for _ in itertools.takewhile(lambda pair: is_title(*pair), pairs))
    first, *below = sample.rows[title:]
    top, heads = first.cells[: first.filled], [row.cells[0] for row in below]
    wordy_heads = bool(heads) and not any(map(is_number, heads))
    if header is False:
        return _Shape(title, None, not is_number(top[0]))
    if below and len(first.cells) == len(below[0].cells) - 1 and (wordy_heads or heads[0] == top[0]):
        return _Shape(title, top, True)
    if top[0] == "" or (
        not is_number(top[0]) and heads[:1] and heads[0] in top[1:] and not all(map(is_number, top[1:]))
    ):
        return _Shape(title, top[1:], True)
    if not is_number(top[0]) and heads and top[1:] == heads:
        return _Shape(title, top[1:], True)
    if header or not any(map(is_number, top)):
        return _Shape(title, top[wordy_heads:], wordy_heads)
    return _Shape(title, None, not is_number(top[0]))


def _check_square(text: Text, builder: GraphBuilder, height: int, width: int, has_labels: bool) -> None:
    if height != width and (has_labels or builder.options.format is None):
        advice = "" if has_labels else "; --format matrix reads it as two-sided, and --format edges as edges"
        raise text.error(f"it looks like a matrix, but has {height} rows and {width} columns{advice}")


def _is_mostly_zeros(entries: list[str]) -> bool:
    return 3 * sum(as_number(cell) == 0 for cell in entries) >= len(entries)


def _is_adjacency(rows: list[list[str]]) -> bool:
    """Tell a small square of numbers from as many edges: it is all 0 and 1, or its diagonal is 0."""
    if any(len(row) < len(rows) for row in rows):
        return False
    is_binary = all(as_integer(cell) in (0, 1) for row in rows for cell in row if cell)
    return is_binary or all(as_number(row[at] or "0", None) == 0 for at, row in enumerate(rows))
