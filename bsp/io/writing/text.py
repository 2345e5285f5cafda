"""Tables as text: CSV, TSV and JSON lines."""

import json
import logging
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.io.writing.formulas import needs_guard
from bsp.io.writing.simplifying import in_order, simplified_for_text
from bsp.model.errors import ProgramError
from bsp.model.plain_data.plain import ATOMS, TOO_DEEP

Table = dict[str, NDArray[Any]]

_ROWS_AT_ONCE = 1 << 16
# From this many rows on, Arrow's writer saves more time than importing it takes.
_MANY_ROWS = 1 << 18
# Every usual delimiter is quoted, since a spreadsheet splits at the one of its own locale. So is
# what a reader would trim, or take for a comment.
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|\A[\s#%\ufeff]|\s\Z|\A\Z')


def delimited(table: Table, delimiter: str, *, raw_names: bool, header: bool = True) -> Iterator[bytes]:
    """Yield the table as UTF-8, some rows at a time."""
    cells = _Cells(guard=not raw_names)
    if header:
        yield _encode(delimiter.join(map(cells.text, table)) + "\n")
    in_bulk = all(len(column) >= _MANY_ROWS and column.dtype.kind in "if" for column in table.values())
    if in_bulk:
        from bsp.io.writing import numbers

        in_bulk = all(map(numbers.can_write, table.values()))
    for columns in _slices(table):
        if in_bulk:
            yield numbers.rows(columns, delimiter)
        else:
            rows = zip(*map(cells.column, columns), strict=True)
            yield _encode("\n".join(map(delimiter.join, rows)) + "\n")
    if cells.first_guarded is not None:
        logging.getLogger("bsp").warning(
            "names that a spreadsheet would take for formulas, such as %.60r, were written with a leading ';"
            " --raw-names (raw_names=True) writes them as they are",
            cells.first_guarded,
        )


def json_lines(table: Table) -> Iterator[bytes]:
    """Yield one JSON object a row. JSON has no infinity or NaN, so those become "inf", "-inf" and "nan"."""
    row = "{" + ", ".join(to_json(name).replace("%", "%%") + ": %s" for name in table) + "}\n"
    for columns in _slices(table):
        cells = [map(repr if _is_finite(column) else to_json, column.tolist()) for column in columns]
        yield _encode("".join(row % values for values in zip(*cells, strict=True)))


def to_json(value: object) -> str:
    try:
        return _JSON.encode(_jsonable(value))
    except RecursionError:
        raise ProgramError(TOO_DEEP) from None


_JSON = json.JSONEncoder(ensure_ascii=False)


def _jsonable(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "mM":
            return _numpy_times(value.tolist())
        if value.dtype.kind in "biu" or (value.dtype.char in "efd" and np.isfinite(value).all()):
            return value.tolist()
        value = value.tolist()
    elif type(value) not in ATOMS:
        value = simplified_for_text(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else repr(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, set | frozenset):
        value = in_order(value)
    if isinstance(value, list | tuple):
        return [*map(_jsonable, value)]
    if isinstance(value, Mapping):
        keys = [key if isinstance(key, str) else to_json(key) for key in map(simplified_for_text, value)]
        return dict(zip(keys, map(_jsonable, value.values()), strict=True))
    return str(value)


def _numpy_times(item: object) -> object:
    if isinstance(item, list):
        return [*map(_numpy_times, item)]
    return item if item is None or isinstance(item, int) else str(item)


class _Cells:
    """Formats values as CSV cells."""

    def __init__(self, guard: bool) -> None:
        self._guard = guard
        self.first_guarded: str | None = None

    def column(self, column: NDArray[Any]) -> Iterator[str]:
        return map(repr if column.dtype.kind in "iuf" else self._value, column.tolist())

    def text(self, text: str) -> str:
        if self._guard and needs_guard(text):
            self.first_guarded = self.first_guarded or text
            text = "'" + text
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    def _value(self, value: object) -> str:
        if type(value) not in ATOMS:
            value = simplified_for_text(value)
        if isinstance(value, str):
            return self.text(value)
        if isinstance(value, np.generic):
            value = value.item()
        if value is None:
            return ""
        if isinstance(value, int | float):
            return repr(value).lower()
        is_container = isinstance(value, list | tuple | set | frozenset | Mapping | np.ndarray)
        return self.text(to_json(value) if is_container else str(value))


def _slices(table: Table) -> Iterator[list[NDArray[Any]]]:
    for start in range(0, max(map(len, table.values()), default=0), _ROWS_AT_ONCE):
        yield [column[start : start + _ROWS_AT_ONCE] for column in table.values()]


def _is_finite(column: NDArray[Any]) -> bool:
    return column.dtype.kind in "iuf" and bool(np.isfinite(column).all())


def _encode(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")
