"""Parses a block of rows with Arrow's CSV parser, if the line-by-line one is sure to agree with it."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.graph.parsing.cells import CellType
from bsp.graph.parsing.dialects import ALIGNED, BLANKS, Dialect
from bsp.io.reading.text import Block

# The characters that Python counts as white space, other than the space, the tab and line ends.
_RARE_BLANKS = "\v\f\x1c\x1d\x1e\x1f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000"
_RARE_BLANK = re.compile("|".join([*_RARE_BLANKS, *map(chr, range(0x2000, 0x200B))]).encode())
_NEWLINE, _QUOTE, _SPACE, _MINUS, _ZERO = b'\n" -0'


def parse(
    block: Block, dialect: Dialect, width: int, fields: Sequence[tuple[int, CellType]]
) -> list[Any] | None:
    """Return one converted column for each field, or None if the block must be parsed line by line."""
    data, rows = block.data, block.num_lines
    if _has_rare_blanks(data) or _has_comments(data, dialect):
        return None
    if dialect.attributes:
        # A dict with a weight and nothing else is then one cell.
        data = data.replace(b"{'weight': ", b"{'weight':")
    delimiter = dialect.delimiter
    if dialect.blank_separated:
        if b"\t" in data and b'"' in data:
            return None
        if delimiter == ALIGNED:
            data = re.sub(rb"[ \t]{2,}", b"\t", data)
        elif b"\t" in data:
            data = data.replace(b"\t", b" ")
        delimiter = " " if delimiter == BLANKS else "\t"
    if not delimiter.isascii() or (b'"' in data and not _is_well_quoted(data, delimiter)):
        return None

    # Two blanks in a row would pass for an empty cell, unnoticed in a column that nobody checks.
    checked = {index for index, kind in fields if not getattr(kind, "may_be_empty", False)}
    has_runs = dialect.blank_separated and len(checked) < width and _has_runs_of_blanks(data)
    is_tidy = not has_runs and not _has_padding(data, delimiter)
    if is_tidy and (columns := _convert(data, rows, delimiter, width, fields)):
        return columns
    if b'"' in data:
        return None
    data = _tidy(data, delimiter)
    if dialect.delimiter == ALIGNED:
        data = data.replace(b"\n\t", b"\n").lstrip(b"\t")
    return _convert(data, data.count(b"\n"), delimiter, width, fields)


def _convert(
    data: bytes, rows: int, delimiter: str, width: int, fields: Sequence[tuple[int, CellType]]
) -> list[Any] | None:
    types: dict[int, str] = {index: kind.arrow_type for index, kind in fields}
    if not rows:
        return None
    if len(types) < len(fields):
        # Arrow parses a column as one type, so one that is both the weight and edge data takes two passes.
        indices = [index for index, _ in fields]
        again = next(at for at, index in enumerate(indices) if index in indices[:at])
        first = _convert(data, rows, delimiter, width, fields[:again])
        rest = first and _convert(data, rows, delimiter, width, fields[again:])
        return first + rest if first and rest else None
    marks = {getattr(kind, "decimal_mark", None) for _, kind in fields}
    mark = "," if "," in marks else "."
    table = None
    if "int64" in types.values() and not _has_odd_integers(data, delimiter):
        table = _read(data, delimiter, width, types, mark)
    if table is None:
        types = {index: "string" if name == "int64" else name for index, name in types.items()}
        table = _read(data, delimiter, width, types, mark)
    # There are fewer rows than lines where a quoted cell holds a line break.
    if table is None or table.num_rows != rows:
        return None
    columns = [kind.from_arrow(table[str(index)].chunk(0)) for index, kind in fields]
    return None if any(column is None for column in columns) else columns


def _read(data: bytes, delimiter: str, width: int, types: dict[int, str], decimal_mark: str) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    reading = csv.ReadOptions(
        column_names=list(map(str, range(width))), use_threads=False, block_size=len(data) + 1
    )
    parsing = csv.ParseOptions(delimiter=delimiter, quote_char='"' if b'"' in data else False)
    converting = csv.ConvertOptions(
        column_types={str(index): pa.type_for_alias(name) for index, name in types.items()},
        include_columns=list(map(str, types)),
        null_values=[],
        check_utf8=False,
        decimal_point=decimal_mark,
    )
    try:
        return csv.read_csv(pa.BufferReader(data), reading, parsing, converting)
    except pa.ArrowInvalid:
        return None


def _has_runs_of_blanks(data: bytes) -> bool:
    blank = _bytes(data) <= _SPACE
    return bool(blank[0] or (blank[1:] & blank[:-1]).any())


def _bytes(data: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(data, np.uint8)


def _is_any(array: NDArray[np.uint8], codes: bytes) -> NDArray[np.bool_]:
    table = np.zeros(256, np.bool_)
    table[list(codes)] = True
    return table[array]


def _has_rare_blanks(data: bytes) -> bool:
    if any(code in data for code in b"\v\f\x1c\x1d\x1e\x1f"):
        return True
    return (
        not data.isascii()
        and any(lead in data for lead in b"\xc2\xe1\xe2\xe3")
        and bool(_RARE_BLANK.search(data))
    )


def _has_comments(data: bytes, dialect: Dialect) -> bool:
    array = _bytes(data)
    for marker in map(str.encode, dialect.comments):
        if marker[0] in data and marker in data:
            found = np.flatnonzero(array == marker[0])
            if dialect.marked_names and not dialect.blank_separated:
                found = found[_is_any(array[found + 1], b" \t\n#%" + dialect.delimiter.encode())]
            # Index -1 is the last line's line feed, which stands for the start of the first.
            if _is_any(array[found - 1], b"\n \t").any():
                return True
    return False


def _is_well_quoted(data: bytes, delimiter: str) -> bool:
    """Tell whether every quote opens a cell, closes one, or is doubled inside one."""
    array = _bytes(data)
    quotes = np.flatnonzero(array == _QUOTE)
    outside = np.concatenate((array[quotes[::2] - 1], array[quotes[1::2] + 1]))
    inside = np.concatenate((array[quotes[::2] + 1], array[quotes[1::2] - 1]))
    # Arrow would trim " 7" to an integer, but blanks inside quotes are part of a name.
    if len(quotes) % 2 or _is_any(inside, b" \t").any():
        return False
    return bool(_is_any(outside, b'\n"' + delimiter.encode()).all())


def _has_odd_integers(data: bytes, delimiter: str) -> bool:
    """Find 007, -0 and 0x1F, which Arrow takes for integers and which as ids are names."""
    array = _bytes(data)
    starts = b'\n" \t' + delimiter.encode()
    # In place, as each new array of this size costs more in page faults than in arithmetic.
    digits = array - _ZERO
    follows_no_digit = digits[:-1] > 9
    follows_no_digit &= np.equal(digits, 0, out=digits.view(np.bool_))[1:]
    zeros = np.flatnonzero(follows_no_digit) + 1
    if array[0] == _ZERO:
        zeros = np.append(zeros, 0)
    before, after = array[zeros - 1], array[zeros + 1]
    padded = _is_any(before, starts) & _is_any(after, b"0123456789xX")
    negative = (
        (before == _MINUS) & _is_any(array[zeros - 2], starts) & _is_any(after, starts + b"0123456789xX")
    )
    # Arrow also trims a quoted integer, and blanks inside quotes are part of a name.
    spaced = (
        _QUOTE in data
        and delimiter != " "
        and any(pair in data for pair in (b'" ', b' "', b'"	', b'	"') if delimiter.encode() not in pair)
    )
    return bool(padded.any() or negative.any() or spaced)


def _has_padding(data: bytes, delimiter: str) -> bool:
    blanks = b" \t".replace(delimiter.encode(), b"")
    if not any(blank in data for blank in blanks):
        return False
    array = _bytes(data)
    found = np.flatnonzero(_is_any(array, blanks))
    return bool(
        _is_any(np.concatenate((array[found - 1], array[found + 1])), b"\n" + delimiter.encode()).any()
    )


def _tidy(data: bytes, delimiter: str) -> bytes:
    """Remove blank lines, the blanks around cells, and a delimiter that ends a line."""
    if delimiter == " ":
        array = _bytes(data)
        blank = array == _SPACE
        array = array[~(blank & np.roll(blank | (array == _NEWLINE), 1))]
        data = array[~((array == _SPACE) & np.roll(array == _NEWLINE, -1))].tobytes()
    else:
        blanks = b" \t".replace(delimiter.encode(), b"")
        for edge in (delimiter.encode(), b"\n"):
            if _has_padding(data, delimiter):
                data = edge.join(piece.strip(blanks) for piece in data.split(edge))
        data = data.replace(delimiter.encode() + b"\n", b"\n")
    return re.sub(rb"\n\n+", b"\n", data).lstrip(b"\n")
