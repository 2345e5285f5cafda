"""The first rows of a table, from which its layout is guessed."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from bsp.graph.parsing import dialects
from bsp.graph.parsing.cells import is_number
from bsp.graph.parsing.dialects import Dialect
from bsp.graph.parsing.rows import Splitter
from bsp.io.limits import MAX_COLUMNS
from bsp.io.reading.text import Text, quote

_MAX_TITLE_ROWS = 10


class Row(NamedTuple):
    """The cells of one row, and the number of the line on which it starts."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """The number of cells up to the last that is not empty."""
        return max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)


class Sample:
    """The first lines of a text, split into `rows` by a `dialect` that is given or inferred from them.

    Readers inspect the rows to find a title, a header and the kinds of the columns. `rival` is another
    delimiter that would fit equally well, if there is one.
    """

    def __init__(self, text: Text, delimiter: str | None) -> None:
        self.text = text
        hint = dialects.excel_hint(text.sample[0]) if text.sample else None
        lines = list(enumerate(text.sample, 1))[bool(hint) :]
        content = [
            line for _, line in lines if line.strip() and not line.lstrip().startswith(Dialect.comments)
        ]
        # In a graph of hashtags, every line may start like a comment.
        marked = [line.strip() for _, line in lines if line.lstrip().startswith(("#", "%"))]
        marked = [line for line in marked if _has_marked_target(line)]
        self.rival = None
        if not (delimiter := delimiter or hint):
            delimiter, self.rival = dialects.guess_delimiter(content + marked)
        self.dialect = Dialect(delimiter, attributes=dialects.has_attributes(content))
        for number, line in lines:
            if (
                len(line.split(None if self.dialect.blank_separated else delimiter, MAX_COLUMNS))
                > MAX_COLUMNS
            ):
                cause = f"the row has more than the limit of {MAX_COLUMNS:,} columns"
                raise text.error(f"{cause}; for an adjacency list, use --format adjacency", number)
        self._lines = lines
        self._split(None)
        if marked or any(_is_marked(row.cells[1]) for row in self.rows if len(row.cells) > 1):
            self.read_marked_names(marked[0] if marked else "")

    def read_marked_names(self, example: str = "") -> None:
        """Take a line such as "#python,#rust" for a row, and not for a comment.

        If every line starts like a comment, `example` shows how many cells a row has.
        """
        self.dialect = dataclasses.replace(self.dialect, marked_names=True)
        self._split(self.width() or len(self.dialect.split(example.replace('"', ""))))

    def _split(self, width: int | None) -> None:
        splitter = Splitter(self.text, self.dialect, width, quiet=True)
        self.rows = list(itertools.starmap(Row, splitter.rows(iter(self._lines))))

    def width(self) -> int:
        """Return the commonest number of cells in a row. Among equals it is that of the later rows."""
        if not self.rows:
            return 0
        usual = Counter(len(row.cells) for row in reversed(self.rows)).most_common(1)[0][0]
        # Spreadsheets pad rows with columns that are empty throughout.
        return max(row.filled for row in self.rows if len(row.cells) == usual)

    def column(self, index: int, start: int = 0) -> list[str]:
        return [row.cells[index] for row in self.rows[start:] if index < len(row.cells) and row.cells[index]]

    def is_numeric(self, index: int, start: int = 0) -> bool:
        """Tell whether most of a column is numbers, so that one bad cell is reported as such."""
        cells = self.column(index, start)
        return 2 * sum(map(is_number, cells)) > len(cells)

    def recurs(self, position: int) -> bool:
        """Tell whether one of a row's first two cells is also among those of another row."""
        own = set(self.rows[position].cells[:2]) - {""}
        return any(not own.isdisjoint(row.cells[:2]) for at, row in enumerate(self.rows) if at != position)

    def title_rows(self, is_header: Callable[[list[str]], bool]) -> int:
        """Count the rows above the table."""
        width = self.width()
        numeric = self.is_numeric(0, 1) and self.is_numeric(1, 1)
        for position, row in enumerate(self.rows[:_MAX_TITLE_ROWS]):
            if is_header(row.cells) and row.filled >= width - 1:
                return position
            if position + 1 == len(self.rows) or self.recurs(position):
                break
            following = self.rows[position + 1]
            if is_number(row.cells[0]) or (row.cells[0] == "" and row.filled > 1):
                return position
            # Prose may have as many words as the table has columns, but a header does not follow an edge.
            above_header = is_header(following.cells) or (
                numeric and not any(map(is_number, following.cells))
            )
            if min(width, 2) <= row.filled <= width <= len(row.cells) and not above_header:
                return position
            # R leaves out the heading of its row names.
            if row.filled == width - 1 and self.text.sample[row.line - 1].count('"') == 2 * row.filled > 2:
                return position
        else:
            return 0
        return position

    def drop_title(self, count: int) -> None:
        if count:
            more = f" and the {count - 1} after it" if count > 1 else ""
            first = self.rows[0].line
            self.text.note(f"skipped {quote(self.text.sample[first - 1].strip())}{more} as a title", first)
            del self.rows[:count]


def _is_marked(cell: str) -> bool:
    return cell.startswith(("#", "%")) and cell[1:2].isalnum()


def _has_marked_target(line: str) -> bool:
    cells = line.replace(",", " ").replace(";", " ").split()
    return 2 <= len(cells) <= 3 and all(map(_is_marked, cells[:2])) and all(map(is_number, cells[2:]))
