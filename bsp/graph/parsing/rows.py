"""The body of a table as converted columns: in bulk where a block is tidy, and else line by line."""

import collections
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bsp.graph.parsing import bulk
from bsp.graph.parsing.cells import BadCell, CellType
from bsp.graph.parsing.dialects import Dialect, OpenQuote
from bsp.io.limits import MAX_LINE_BYTES, MAX_QUOTED_LINES
from bsp.io.reading.text import Block, Text, quote
from bsp.resources import cores

# A smaller block is parsed line by line in less time than it takes to import Arrow.
BULK_BYTES = 128 << 10
_MAX_THREADS = 8


@dataclass(frozen=True)
class Body:
    """Where a table's rows start, and what they are like."""

    dialect: Dialect
    first_line: int
    width: int
    header: tuple[str, ...] = ()  # skipped if it comes again, as it does in files that were joined
    advice: str = ""  # for a row of another width


def read_columns(text: Text, body: Body, fields: Sequence[tuple[int, CellType]]) -> Iterator[list[Any]]:
    """Yield the converted columns of one block of rows after another.

    Each of `fields` is the index of a column to convert, and the kind of its cells.
    """
    splitter = Splitter(text, body.dialect, body.width)
    for block, columns in _tried_in_bulk(text.blocks(body.first_line), body, fields):
        if columns is None or splitter.inside_quotes:
            columns = _convert(text, body, fields, splitter.rows(block.lines()))
        if columns:
            yield columns
    if splitter.inside_quotes:
        text.end_inside_quotes(splitter.open_line)
    splitter.finish()


class Splitter:
    """Turns lines into rows of cells. It skips comments and empty rows, and joins a quoted cell's lines."""

    def __init__(self, text: Text, dialect: Dialect, width: int | None, quiet: bool = False) -> None:
        self._text = text
        self._quiet = quiet
        self._dialect = dialect
        self._width = width
        self._open: list[str] = []
        self.open_line = self._open_size = 0

    @property
    def inside_quotes(self) -> bool:
        return bool(self._open)

    def rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        dialect = self._dialect
        for number, line in lines:
            if self._open:
                self._open.append(line)
                self._open_size += len(line) + 1
                if self._open_size > MAX_LINE_BYTES or number - self.open_line > MAX_QUOTED_LINES:
                    self.finish(f" within {MAX_QUOTED_LINES} lines or {MAX_LINE_BYTES >> 20} MiB")
                if line.count('"') % 2 == 0:
                    continue
                number, line, self._open = self.open_line, "\n".join(self._open), []
            elif (start := line.lstrip()).startswith(dialect.comments) and self._is_comment(number, start):
                continue
            try:
                cells = dialect.split(line)
            except OpenQuote:
                self._open, self.open_line, self._open_size = [line], number, len(line)
                continue
            if "\n" in line and not self._quiet:
                self._text.note_once("break", "a quoted cell goes on past the end of the line", number)
            if any(cells):
                yield number, cells

    def finish(self, limit: str = "") -> None:
        if self._open:
            raise self._text.error(
                f"a quote in {quote(self._open[0])} is never closed{limit}", self.open_line
            )

    def _is_comment(self, number: int, line: str) -> bool:
        if self._width is None or not self._dialect.could_be_row(line, self._width):
            return True
        taken = (
            "a row, not a comment" if self._dialect.marked_names else "a comment; quote it if it is a name"
        )
        if not self._quiet:
            self._text.note_once(
                "mark", f"{quote(line)} and lines like it were each taken for {taken}", number
            )
        return not self._dialect.marked_names


def _convert(
    text: Text, body: Body, fields: Sequence[tuple[int, CellType]], found: Iterator[tuple[int, list[str]]]
) -> list[Any]:
    numbers, rows, width, header = [], [], body.width, list(body.header)
    misfit = None
    for number, cells in found:
        if cells[:width] == header:
            text.note_once("header", "skipped a repeat of the header", number)
        elif len(cells) < width or any(cells[width:]):
            count = f"{len(cells)} column{'s' * (len(cells) != 1)}"
            shown = quote(body.dialect.delimiter.join(cells))
            misfit = text.error(f"{shown} has {count}, not {width}{body.advice}", number)
            break
        else:
            numbers.append(number)
            rows.append(cells)
    columns, faults = [], []
    for index, kind in fields if rows else ():
        try:
            columns.append(kind.from_cells([row[index] for row in rows]))
        except BadCell as fault:
            faults.append(fault)
    if faults:
        first = min(faults, key=lambda fault: fault.row)
        shown = (
            f" in {quote(body.dialect.delimiter.join(rows[first.row]))}" if "missing" in first.cause else ""
        )
        raise text.error(first.cause + shown, numbers[first.row])
    if misfit:
        raise misfit
    return columns


def _tried_in_bulk(
    blocks: Iterator[Block], body: Body, fields: Sequence[tuple[int, CellType]]
) -> Iterator[tuple[Block, list[Any] | None]]:
    def attempt(block: Block) -> tuple[Block, list[Any] | None]:
        if body.header and _may_hold(block.data, body.header):
            return block, None
        return block, bulk.parse(block, body.dialect, body.width, fields)

    start = list(itertools.islice(blocks, 3))
    if len(start) < 3:
        yield from ((block, None) if len(block.data) < BULK_BYTES else attempt(block) for block in start)
        return

    from concurrent.futures import Future, ThreadPoolExecutor

    # Freeing one large array raises glibc's trim threshold to twice its size. Without that, glibc would
    # return the temporary arrays of each block to the kernel, and fault them in again for the next.
    np.empty(8 << 20, np.uint8)
    threads = min(cores(), _MAX_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        # A few blocks ahead keep the threads busy, and no more of the file than that is in memory.
        ahead: collections.deque[Future[tuple[Block, list[Any] | None]]] = collections.deque()
        for block in itertools.chain(start, blocks):
            ahead.append(pool.submit(attempt, block))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


def _may_hold(data: bytes, header: tuple[str, ...]) -> bool:
    # Looking for one byte is many times quicker than looking for a word.
    words = [cell.encode() for cell in header]
    return all(code in data for code in set(b"".join(words))) and all(word in data for word in words)
