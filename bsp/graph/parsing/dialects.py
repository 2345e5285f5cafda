"""How a line splits into cells, and how to tell that from a sample."""

import functools
import re
from collections import Counter
from dataclasses import dataclass

from bsp.graph.parsing.cells import is_number
from bsp.io.reading.text import COMMENTS

BLANKS = " "  # any run of spaces and tabs
ALIGNED = "  "  # tabs, or two spaces or more: one space is part of a name
# NetworkX ends a line with the edge's attributes, as a Python dict.
_ATTRIBUTES = re.compile(r"[\s,;|](\{(['\"].*)?\})\s*$")
_QUOTED = r'"((?:[^"]|"")*+)"'
_QUOTED_CELL = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])')
_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.I)


class OpenQuote(Exception):
    """The line ends inside a quoted cell."""


@dataclass(frozen=True)
class Dialect:
    """The rules that split a line into cells: the delimiter, and the marks that start a comment.

    With `attributes`, a line may end in a Python dict, as NetworkX writes it, which is one cell.
    """

    delimiter: str = BLANKS
    comments: tuple[str, ...] = COMMENTS
    # Whether a line such as "#python,#rust" is a row, though it starts like a comment.
    marked_names: bool = False
    attributes: bool = False

    @property
    def blank_separated(self) -> bool:
        return self.delimiter in (BLANKS, ALIGNED)

    def could_be_row(self, comment: str, width: int) -> bool:
        if not re.match(r"[#%][^\s#%]", comment):
            return False
        try:
            return len(self.split(comment)) == width
        except OpenQuote:
            return self.marked_names

    def split(self, line: str) -> list[str]:
        """Return a line's cells. They are trimmed, except inside quotes."""
        if self.attributes and line.rstrip().endswith("}") and (match := _ATTRIBUTES.search(line)):
            return [*self.split(line[: match.start()]), match[1]]
        if self.blank_separated:
            line = line.strip()
            if "#" in line or "%" in line:
                line = self._without_remark(line)
        elif " # " in line:
            # " # " starts a comment only after a number. After a name, it could be part of the name.
            row = line.partition(" # ")[0]
            if (
                '"' not in row
                and self.delimiter in row
                and is_number(row.rpartition(self.delimiter)[2].strip())
            ):
                line = row
        if '"' in line:
            return self._split_quoted(line)
        if self.delimiter == BLANKS:
            return line.split()
        if self.delimiter == ALIGNED:
            return re.split(r"\s{2,}|\t", line)
        # A row of numbers that was added to a file of tabs by hand.
        if self.delimiter == "\t" and "\t" not in line and all(map(is_number, line.split())):
            return line.split()
        return [cell.strip() for cell in line.split(self.delimiter)]

    def _without_remark(self, line: str) -> str:
        masked = _QUOTED_CELL.sub(lambda match: "q" * len(match[0]), line)
        for match in re.finditer(r"(?<=\s)[#%]", masked):
            # The second cell is a target, even if it is "#python".
            if (
                masked[match.end() : match.end() + 1].isspace()
                or len(masked[: match.start()].split(None, 2)) > 1
            ):
                return line[: match.start()].rstrip()
        return line

    def _split_quoted(self, line: str) -> list[str]:
        cell, unclosed = _patterns(self.delimiter)
        cells, position = [], 0
        while match := cell.match(line, position):
            quoted, bare, delimiter = match.groups()
            if quoted is None and not self.blank_separated and unclosed.match(line, position):
                raise OpenQuote
            cells.append(bare.strip() if quoted is None else quoted.replace('""', '"'))
            if not delimiter:
                break
            position = match.end()
        return cells


@functools.cache
def _patterns(delimiter: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    gap = {BLANKS: r"\s+", ALIGNED: r"\s{2,}|\t"}.get(delimiter, re.escape(delimiter))
    padding = {BLANKS: "", ALIGNED: "", "\t": " *+"}.get(delimiter, r"\s*+")
    cell = re.compile(rf"(?:{padding}{_QUOTED}{padding}|(.*?))({gap}|\Z)", re.S)
    return cell, re.compile(rf'{padding}"(?:[^"]|"")*+\Z')


def excel_hint(line: str) -> str | None:
    """Return the delimiter that a first line such as "sep=;" names."""
    return match[1] if (match := _EXCEL_HINT.fullmatch(line.strip(" "))) else None


def has_attributes(lines: list[str]) -> bool:
    return 2 * sum(bool(_ATTRIBUTES.search(line[-2000:])) for line in lines) > len(lines)


def guess_delimiter(lines: list[str]) -> tuple[str, str | None]:
    """Return the delimiter of some lines that are not comments, and another that would fit as well."""
    bare = [_QUOTED_CELL.sub("q", _ATTRIBUTES.sub("", line[:2000])) for line in lines if line.strip(" \t,;|")]
    if not bare:
        return BLANKS, None
    fits = {d: _fit([line.count(d) + 1 for line in bare]) for d in "\t;|," if _is_in_most(d, bare)}
    if "," in fits and _commas_are_decimal(bare, "".join(fits)):
        del fits[","]
    as_words = [line.split() for line in bare]
    if not fits:
        aligned = [Dialect(ALIGNED).split(line) for line in bare]
        better = _fit(list(map(len, aligned))) > _fit(list(map(len, as_words)))
        wordy = not any(is_number(words[2]) for words in as_words if len(words) > 2)
        if (better or (wordy and aligned[1:] != as_words[1:])) and _fit(list(map(len, aligned))) > 0.5:
            return BLANKS if _has_joined_numbers(aligned) else ALIGNED, None
        return BLANKS, None

    best, *rivals = [d for d in fits if fits[d] == max(fits.values())]
    if best == "\t":
        if all(re.search(r"[,;]\t", line) for line in bare) and rivals:
            return rivals[0], None
        if _has_joined_numbers([line.split("\t")[:2] for line in bare]):
            return BLANKS, None
        # Runs of tabs, or tabs at the start of lines, align columns. They do not mark empty cells.
        runs = [Dialect(ALIGNED).split(line) for line in bare]
        gaps = any("\t\t" in line.strip() for line in bare) or all(line[0] == "\t" for line in bare)
        if gaps and _fit(list(map(len, runs))) >= fits[best]:
            return ALIGNED, None
        return best, None
    return best, rivals[0] if rivals else None


def _is_in_most(delimiter: str, lines: list[str]) -> bool:
    share = sum(delimiter in line.strip(" " if delimiter == "\t" else "") for line in lines) / len(lines)
    return share > 0.5 or (share >= 1 / 3 and delimiter in lines[-1] and len(lines) < 8)


def _fit(widths: list[int]) -> float:
    """Return the share of lines that have the commonest width above one."""
    counts = Counter(width for width in widths if width > 1)
    return max(counts.values(), default=0) / len(widths)


def _commas_are_decimal(lines: list[str], candidates: str) -> bool:
    """Tell whether every comma is inside a number in the third column or later."""
    others = candidates.replace(",", "")
    rows = [re.split(f"[{others}]", line) if others else line.split() for line in lines if "," in line]
    return all(
        len(row) > 2
        and all("," not in cell or (at > 1 and is_number(cell.strip())) for at, cell in enumerate(row))
        for row in rows
    )


def _has_joined_numbers(rows: list[list[str]]) -> bool:
    def joined(cell: str) -> bool:
        words = cell.split()
        return len(words) > 1 and all(map(is_number, words))

    return 2 * sum(any(map(joined, row)) for row in rows) > len(rows)
