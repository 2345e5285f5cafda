"""A table with a header, as dicts of strings."""

import collections
import csv
import itertools
from collections.abc import Iterator

from bsp.graph.parsing.dialects import excel_hint, guess_delimiter
from bsp.io.limits import MAX_LINE_BYTES
from bsp.io.reading.text import Text, quote
from bsp.io.writing import formulas

Row = tuple[int, list[str]]
_MAX_TITLE_ROWS = 10


def csv_rows(text: Text, delimiter: str | None) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each row with the line on which it starts."""
    hint = excel_hint(text.sample[0]) if text.sample else None
    rows = _cells(text, delimiter or hint or _delimiter_of(text), first_line=2 if hint else 1)
    rows = _restored(text, _without_title(text, rows))
    number, first = next(rows, (0, []))
    header = [cell.strip() for cell in first[: _filled(first)]]
    for name, count in collections.Counter(header).items():
        if count > 1:
            raise text.error(f"the header has the column {quote(name)} twice", number)
    for number, cells in rows:
        if len(cells) < len(header) or any(map(str.strip, cells[len(header) :])):
            raise text.error(f"the row has {len(cells)} cells, and the header {len(header)}", number)
        if cells == first and len(header) > 1:
            text.note_once("header", "skipped a repeat of the header", number)
        else:
            yield number, dict(zip(header, cells, strict=False))


def _delimiter_of(text: Text) -> str:
    guess, _ = guess_delimiter([line for line in text.sample if line.strip()])
    if guess in tuple(",;|\t"):
        return guess
    return "\t" if text.extension == ".tsv" or "\t" in text.first_content() else ","


def _cells(text: Text, delimiter: str, first_line: int) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    source: list[str] = []

    def lines() -> Iterator[str]:
        for _, line in text.lines(first_line):
            source.append(line)
            yield line + "\n"

    rows, start = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True), first_line
    try:
        for cells in rows:
            if any(map(str.strip, cells)):
                yield start, [_trimmed(cell, source) if cell.endswith(" ") else cell for cell in cells]
            source.clear()
            start = first_line + rows.line_num
    except csv.Error as error:
        raise text.error(f"a quote is never closed, or is out of place ({error})", start) from None


def _trimmed(cell: str, source: list[str]) -> str:
    """Spaces around a cell count only inside quotes."""
    quoted = '"' + cell.replace('"', '""') + '"'
    return cell if quoted in "\n".join(source) else cell.rstrip(" ")


def _without_title(text: Text, rows: Iterator[Row]) -> Iterator[Row]:
    """A title is rows of one cell, above a table most of whose rows are wider."""
    start = list(itertools.islice(rows, 3 * _MAX_TITLE_ROWS))
    wide = [place for place, (_, cells) in enumerate(start) if _filled(cells) > 1]
    if wide and 0 < wide[0] <= _MAX_TITLE_ROWS and len(wide) > max((len(start) - wide[0]) // 2, 1):
        text.note(f"skipped {quote(start[0][1][0])} as a title", start[0][0])
        del start[: wide[0]]
    return itertools.chain(start, rows)


def _restored(text: Text, rows: Iterator[Row]) -> Iterator[Row]:
    """Remove the apostrophes that guard against formulas, unless the first rows have an unguarded one."""
    start = list(itertools.islice(rows, len(text.sample)))
    top = (cell for _, cells in start for cell in cells)
    has_guards = all(map(formulas.is_guarded, filter(formulas.needs_guard, top)))
    for number, cells in itertools.chain(start, rows):
        if has_guards and "'" in "".join(cells) and (example := formulas.first_guarded(cells)):
            text.note_once("guard", formulas.restoring_note(example), number)
            cells = [*map(formulas.unguarded, cells)]
        yield number, cells


def _filled(cells: list[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell.strip()), default=0)
