"""Matrix Market. Entry (i, j) is an edge from i to j.

Boisvert, Pozo and Remington, "The Matrix Market Exchange Formats: Initial Design", NIST, 1996.
"""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bsp.graph.builder import GraphBuilder
from bsp.graph.parsing.cells import CellType, Index, Weight, as_count
from bsp.graph.parsing.dialects import Dialect
from bsp.graph.parsing.parts import Parts
from bsp.graph.parsing.rows import Body, read_columns
from bsp.io.reading.text import Text, quote

_BANNER = re.compile(r"\s*%%?\s?MatrixMarket\b", re.I)
_NUMBERS_IN_FIELD = {"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


class _Header(NamedTuple):
    dense: bool
    numbers: int  # in each entry
    symmetry: str
    rows: int
    columns: int
    entries: int
    line: int


def recognises(text: Text) -> bool:
    # Even a misplaced banner counts, or the line of sizes would pass for an edge.
    return any("%matrixmarket" in line[:100].lower() for line in text.sample[:20]) or bool(_banner(text))


def read(parts: Parts, builder: GraphBuilder) -> None:
    text = parts.only_text()
    header = _header(text)
    two_sided = header.rows != header.columns
    builder.declare(header.rows, text.where(header.line), header.columns if two_sided else None)
    builder.symmetric = header.symmetry in ("symmetric", "hermitian")
    builder.weighted = header.numbers == 1
    if header.numbers == 2 and builder.wants_weights:
        text.note("its entries are complex numbers, so it was read without weights")

    kinds: list[CellType] = [] if header.dense else [Index(header.rows), Index(header.columns)]
    kinds += [Weight()] * header.numbers
    body = Body(Dialect(), header.line + 1, len(kinds))
    found = 0
    for columns in read_columns(text, body, list(enumerate(kinds))):
        start, found = found, found + len(columns[0])
        if found > header.entries:
            continue
        if header.dense:
            nonzero = np.flatnonzero(np.any(columns, axis=0))
            columns = [*_dense_positions(header, start + nonzero), columns[0][nonzero]]
        rows, targets, weights = columns[0], columns[1], columns[2] if builder.weighted else None
        # An undirected edge has one weight, so it is up to the user to ask for one triangle.
        if header.symmetry == "skew-symmetric" and builder.options.directed is not False:
            kept = np.stack((np.ones(len(rows), np.bool_), rows != targets), axis=1)
            rows, targets = np.stack((rows, targets), axis=1)[kept], np.stack((targets, rows), axis=1)[kept]
            weights = None if weights is None else np.stack((weights, 0.0 - weights), axis=1)[kept]
        builder.add_edges(rows, targets, weights)
    builder.check_count(header.entries, found, "entries", header.line)


def _banner(text: Text) -> tuple[int, str] | None:
    first = next(text.content(), (len(text.sample), ""))[0]
    return next(((n, line) for n, line in enumerate(text.sample[:first], 1) if _BANNER.match(line)), None)


def _header(text: Text) -> _Header:
    if (banner := _banner(text)) is None:
        raise text.error("a Matrix Market file starts with %%MatrixMarket", 1)
    words = _BANNER.sub("", banner[1]).lower().split()
    choices = (("matrix",), ("coordinate", "array"), tuple(_NUMBERS_IN_FIELD), _SYMMETRIES)
    for word, known in zip([*words, "", "", "", ""], choices, strict=False):
        if word not in known:
            raise text.error(f"expected {' or '.join(known)} in the header, not {quote(word)}", banner[0])
    dense, numbers, symmetry = words[1] == "array", _NUMBERS_IN_FIELD[words[2]], words[3]
    if dense and not numbers:
        raise text.error("an array cannot be a pattern", banner[0])

    line, sizes = next(text.content(), (banner[0] + 1, ""))
    counts = [count for word in sizes.split() if (count := as_count(word)) is not None]
    if not len(counts) == len(sizes.split()) == 3 - dense:
        expected = "rows and columns" if dense else "rows, columns and entries"
        raise text.error(f"expected the numbers of {expected}, not {quote(sizes)}", line)
    rows, columns = counts[:2]
    if symmetry != "general" and rows != columns:
        raise text.error(f"a {symmetry} matrix must be square, not {rows} by {columns}", line)
    if not dense:
        entries = counts[2]
    elif symmetry == "general":
        entries = rows * columns
    else:
        entries = rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
    return _Header(dense, numbers, symmetry, rows, columns, entries, line)


def _dense_positions(header: _Header, entries: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the rows and columns of an array's entries, which run down the columns of its stored part."""
    if header.symmetry == "general":
        columns, rows = np.divmod(entries, header.rows)
        return rows + 1, columns + 1
    below = int(header.symmetry == "skew-symmetric")
    # Column j starts at entry j * height - j * (j - 1) / 2, so only the first few can be reached.
    reach = np.arange(min(header.rows, int(entries.max(initial=0)) + 1))
    starts = reach * (header.rows - below) - reach * (reach - 1) // 2
    columns = np.searchsorted(starts, entries, side="right") - 1
    return entries - starts[columns] + columns + below + 1, columns + 1
