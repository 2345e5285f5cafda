"""What cells mean: ids, weights and so on.

Each kind of cell converts a column in two ways that agree. `from_arrow` is quick, and gives up with None
on anything unusual. `from_cells` accepts every notation, or says which cell is wrong and why.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from bsp.graph.numbering import objects
from bsp.graph.values import typed
from bsp.io.reading.text import quote
from bsp.io.writing.arrow import to_numbers

ArrowType = Literal["int64", "float64", "string"]

_INTEGER = r"(?:0|-?[1-9][0-9]{0,17})"
_INTEGERS = re.compile(rf"(?:{_INTEGER}\n)*+")
_NUMBER = re.compile(
    r"[+\-\u2212]?([0-9][0-9.,]*|[.,][0-9]+)([eEdD][+-]?[0-9]+)?|[+-]?(inf|infinity|nan)", re.I
)
_WHOLE_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,29})(\.[0-9]{1,30}([eE][+-]?[0-9]{1,3})?|[eE]\+[0-9]{1,3})")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
_SPACED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ '\u2019\xa0\u202f][0-9]{3})+([.,][0-9]*)?")
_UNCLEAR = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_ATTRIBUTE = re.compile(r"""[{,]\s*(['"])(.*?)\1:\s*(?:np\.\w+\()?['"]?([^,})'"]*)""")


class BadCell(Exception):
    """A cell cannot be converted. `row` is its index among the cells that were given."""

    def __init__(self, row: int, cause: str) -> None:
        self.row = row
        self.cause = cause


class CellType(Protocol):
    """Converts a column of one kind of cell. `arrow_type` is the type that Arrow should parse it as."""

    @property
    def arrow_type(self) -> ArrowType: ...

    def from_arrow(self, array: Any) -> Any: ...

    def from_cells(self, cells: list[str]) -> Any: ...


@dataclass(frozen=True)
class Id:
    """A vertex id. A column of them converts to a part of an `IdColumn`."""

    arrow_type: ArrowType = "int64"

    def from_arrow(self, array: Any) -> Any:
        if array.type == "int64":
            return to_numbers(array)
        offsets = np.frombuffer(array.buffers()[1], np.int32, len(array) + 1)
        return None if (offsets[1:] == offsets[:-1]).any() else array

    def from_cells(self, cells: list[str]) -> Any:
        if "" in cells:
            raise BadCell(cells.index(""), "a vertex id is missing")
        joined = "\n".join(cells) + "\n"
        if joined.count("\n") == len(cells) and _INTEGERS.fullmatch(joined):
            return np.fromstring(joined, np.int64, sep="\n")
        return cells


@dataclass(frozen=True)
class Index:
    """A vertex of a format that numbers them from 1 to `count`."""

    count: int
    arrow_type: ArrowType = "int64"

    def from_arrow(self, array: Any) -> Any:
        indices = to_numbers(array) if array.type == "int64" else None
        return indices if indices is not None and indices.min() >= 1 and indices.max() <= self.count else None

    def from_cells(self, cells: list[str]) -> Any:
        indices = [as_count(cell) or 0 for cell in cells]
        for row, index in enumerate(indices):
            if not 1 <= index <= self.count:
                raise BadCell(
                    row, f"{quote(cells[row])} is not a vertex from 1 to {self.count}, as the header says"
                )
        return np.array(indices, np.int64)


@dataclass(frozen=True)
class Weight:
    """An edge's weight, as a float. `advice` is added to the error for a cell that is no number."""

    decimal_mark: str | None = None  # where the sample shows it
    advice: str = ""
    arrow_type: ArrowType = "float64"

    def from_arrow(self, array: Any) -> Any:
        weights = to_numbers(array)
        return None if np.isnan(weights).any() else weights

    def from_cells(self, cells: list[str]) -> Any:
        weights = np.empty(len(cells), np.float64)
        for row, cell in enumerate(cells):
            weight = as_number(cell, self.decimal_mark)
            if weight is None or math.isnan(weight):
                raise BadCell(row, self._fault(cell))
            weights[row] = weight
        return weights

    def _fault(self, cell: str) -> str:
        if not cell:
            return "the weight is missing"
        if _UNCLEAR.fullmatch(cell):
            return f"the weight {quote(cell)} may have a mark for decimals or for thousands"
        return f"the weight {quote(cell)} is not a number{self.advice}"


@dataclass(frozen=True)
class Sometimes:
    """A weight that may be left out, and is then NaN."""

    weight: Weight
    arrow_type: ArrowType = "string"

    def from_arrow(self, array: Any) -> Any:
        return _by_distinct_cells(self, array)

    def from_cells(self, cells: list[str]) -> Any:
        weights = self.weight.from_cells([cell or "1" for cell in cells])
        weights[[not cell for cell in cells]] = np.nan
        return weights


@dataclass(frozen=True)
class Attribute:
    """A weight in the Python dicts that NetworkX writes. It is NaN where a dict has none."""

    key: str
    arrow_type: ArrowType = "string"

    def from_arrow(self, array: Any) -> Any:
        return _by_distinct_cells(self, array)

    def from_cells(self, cells: list[str]) -> Any:
        for row, cell in enumerate(cells):
            if not (cell.startswith("{") and cell.endswith("}")):
                raise BadCell(row, f"expected the edge's attributes in braces, not {quote(cell)}")
        return Sometimes(Weight()).from_cells([attributes_of(cell).get(self.key, "") for cell in cells])


@dataclass(frozen=True)
class Word:
    """One of a few words, in any letter case. Gives whether it is one of `true`."""

    false: tuple[str, ...]
    true: tuple[str, ...] = ()
    arrow_type: ArrowType = "string"

    def from_arrow(self, array: Any) -> Any:
        return _by_distinct_cells(self, array)

    def from_cells(self, cells: list[str]) -> Any:
        words = [cell.lower() for cell in cells]
        if strange := set(words).difference(self.false, self.true):
            row = next(row for row, word in enumerate(words) if word in strange)
            expected = " or ".join(repr(word) for word in self.false[:1] + self.true[:1])
            raise BadCell(row, f"expected {expected}, not {quote(cells[row])}")
        return np.array([word in self.true for word in words], np.bool_)


@dataclass(frozen=True)
class Verbatim:
    """A cell that is kept as text."""

    arrow_type: ArrowType = "string"

    def from_arrow(self, array: Any) -> Any:
        return array.to_pylist()

    def from_cells(self, cells: list[str]) -> Any:
        return cells


def _by_distinct_cells(kind: CellType, array: Any) -> Any:
    coded = array.dictionary_encode()
    try:
        return kind.from_cells(coded.dictionary.to_pylist())[to_numbers(coded.indices)]
    except BadCell:
        return None


def attributes_of(cell: str) -> dict[str, str]:
    return {key.lower(): value.strip() for _, key, value in _ATTRIBUTE.findall(cell[:10000])}


def is_number(cell: str) -> bool:
    """Tell whether a cell looks like a number of any locale."""
    return bool(_NUMBER.fullmatch(cell) or _SPACED.fullmatch(cell))


def as_count(cell: str) -> int | None:
    return int(cell) if cell.isascii() and cell.isdigit() and len(cell) <= 30 else None


def as_number(cell: str, decimal_mark: str | None = None) -> float | None:
    """Return the number that a cell holds, or None if it holds none or is ambiguous, as "1,234" is."""
    if decimal_mark != "," and cell.isascii() and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    cell = cell.strip().replace("\u2212", "-")
    if not is_number(cell) or (decimal_mark is None and "," in cell and _UNCLEAR.fullmatch(cell)):
        return None
    if not (_UNCLEAR.fullmatch(cell) and (decimal_mark or ".") in cell):
        for mark, thousands in (".,", ",."):
            if _GROUPED[mark].fullmatch(cell):
                cell = cell.replace(thousands, "")
                break
    try:
        # Fortran writes 1.5D+03.
        return float(re.sub(r"[ '\u2019\xa0\u202f]", "", cell).replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return None


def decimal_mark_of(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark that some cells prove, or else the one that goes with the delimiter."""
    marked = [cell for cell in cells if is_number(cell) and ("," in cell or "." in cell)]
    for cell in marked:
        last = max(".,", key=cell.rfind)
        if not _UNCLEAR.fullmatch(cell):
            return last if cell.count(last) == 1 else ".,".replace(last, "")
    if delimiter == ";" and marked:
        return "," if any("," in cell for cell in marked) else "."
    return None


def as_integer(name: str) -> int | None:
    """Return the integer that an id stands for, written plainly or as a float such as 1.0 or 1.000e+00."""
    digits = name.removeprefix("-")
    if digits.isascii() and digits.isdigit():
        return int(name) if len(name) < 40 and (digits[0] != "0" or name == "0") else None
    if not _WHOLE_FLOAT.fullmatch(name):
        return None
    mantissa, _, exponent = name.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    shift = int(exponent or 0) - len(fraction)
    if shift >= 0:
        return int(int(whole + fraction) * 10**shift) if shift < 40 else None
    integer, remainder = divmod(int(whole + fraction), 10**-shift)
    return None if remainder else int(integer)


def parse_values(cells: Sequence[str | None], delimiter: str) -> NDArray[Any]:
    """Read a column as integers, else as floats, else as booleans, else as text."""
    given = [cell for cell in cells if cell is not None]
    values: list[Any]
    if all(re.fullmatch(r"[+-]?[0-9]{1,19}", cell) for cell in given):
        values = list(map(int, given))
        if not all(-(2**63) <= value < 2**63 for value in values):
            values = list(map(float, given))
    elif all(cell.lower() in ("true", "false") for cell in given):
        values = [cell.lower() == "true" for cell in given]
    else:
        mark = decimal_mark_of(given[:1000], delimiter)
        values = [as_number(cell, mark) for cell in given]
        values = given if None in values else values
    if len(values) == len(cells):
        return typed(values)
    remaining = iter(values)
    return objects(None if cell is None else next(remaining) for cell in cells)
