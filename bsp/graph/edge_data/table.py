"""The edge columns that a graph keeps, and how a reader collects them."""

import copy
import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.model.errors import InputError, printable, suggestion

Array = NDArray[Any]

TEXT = np.dtypes.StringDType()
"""Cells as a text file has them. Only a program's field says whether "007" is a number. A gap is empty."""


@dataclass(frozen=True, eq=False)
class EdgeTable:
    """Columns with an item for each edge, in input order.

    A column is bool, int64, float64, `TEXT`, or object for anything else, in which a gap is None.
    """

    columns: dict[str, Array] = field(default_factory=dict)
    offered: tuple[str, ...] = ()
    """The names of all columns that the input had, kept or not."""
    origin: str = "the graph"
    """What an error calls the input."""

    def take(self, rows: Array) -> "EdgeTable":
        return dataclasses.replace(self, columns={name: each[rows] for name, each in self.columns.items()})


@dataclass(frozen=True)
class Wanted:
    """Which columns a reader is to keep. By default, none."""

    everything: bool = False
    names: dict[str, str] = field(default_factory=dict)
    """With each, "int64" or "float64" if its cells are known to be wanted as that, and else "string"."""
    required: bool = True
    """Whether it is an error if the input lacks one of `names`."""

    @classmethod
    def of(cls, edge_columns: Any) -> "Wanted":
        """Check the user's argument."""
        if edge_columns is None or isinstance(edge_columns, bool):
            return cls(bool(edge_columns))
        is_several = isinstance(edge_columns, Iterable) and not isinstance(edge_columns, str)
        names = [*edge_columns] if is_several else [edge_columns]
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"edge_columns must be True or a list of names, not {edge_columns!r:.60}")
        return cls(names=dict.fromkeys(names, "string"))

    def __bool__(self) -> bool:
        return self.everything or bool(self.names)


def matching(name: str, names: Sequence[str]) -> str | None:
    """Return the column that a name stands for: itself, or else one that differs in case or punctuation."""
    if name in names or not names:
        return name if names else None
    from bsp.graph.parsing.columns import plain

    for normalize in (str.casefold, plain):
        for each in names:
            if normalize(each) == normalize(name) != "":
                return each
    return None


def no_such_column(name: str, offered: Sequence[str]) -> str:
    if not offered:
        return f"there is no column {name!r}, since nothing names the edges' columns"
    hint = suggestion(name, offered) or f"; there are {printable(', '.join(offered[:12]))[:200]}"
    return f"there is no column {name!r}{hint}"


class EdgeTableBuilder:
    """Collects the wanted columns a block of edges at a time. A block that lacks one leaves gaps."""

    def __init__(self, wanted: Wanted) -> None:
        self.wanted = wanted
        self._offered: dict[str, None] = {}
        self._parts: dict[str, list[tuple[int, Array]]] = {}

    def choose(self, names: Iterable[str], used: Iterable[str | None] = ()) -> dict[str, str]:
        """Note that the input has these columns, and return those to keep, as in `Wanted.names`.

        `used` hold the ends or the direction, and are kept only if they are asked for by name.
        """
        names = [name for name in names if name]
        self._offered |= dict.fromkeys(names)
        if self.wanted.everything:
            chosen = dict.fromkeys((name for name in names if name not in used), "string")
        else:
            offered = [*self._offered]
            found = {matching(name, offered): hint for name, hint in self.wanted.names.items()}
            chosen = {name: found[name] for name in names if name in found}
        for name in chosen:
            self._parts.setdefault(name, [])
        return chosen

    def add(self, first_edge: int, columns: dict[str, Array]) -> None:
        for name, part in columns.items():
            self._parts[name].append((first_edge, part))

    def add_records(
        self, first_edge: int, records: list[dict[Any, Any]], used: Iterable[str | None] = ()
    ) -> None:
        """Choose among the keys of these edges' attributes, and add them."""
        keys = [key for key in dict.fromkeys(itertools.chain.from_iterable(records)) if isinstance(key, str)]
        chosen = self.choose(keys, used)
        self.add(first_edge, {name: column_of([each.get(name) for each in records]) for name in chosen})

    def finish(self, num_edges: int, origin: str) -> EdgeTable:
        """Return the table. The parts are used up."""
        offered = tuple(self._offered)
        for name in self.wanted.names if self.wanted.required else ():
            if matching(name, offered) is None:
                raise InputError(f"{origin}: {no_such_column(name, offered)}")
        columns = {name: _joined(self._parts.pop(name), num_edges) for name in [*self._parts]}
        return EdgeTable(columns, offered, origin)


def _joined(parts: list[tuple[int, Array]], count: int) -> Array:
    dtypes = {part.dtype for _, part in parts}
    if len(dtypes) == 1 and sum(len(part) for _, part in parts) == count:
        return parts[0][1] if len(parts) == 1 else np.concatenate([part for _, part in parts])
    # Where some blocks of a text file were parsed as numbers, their text is restored without loss.
    joined = np.full(count, "", TEXT) if TEXT in dtypes else np.full(count, None, object)
    for start, part in parts:
        joined[start : start + len(part)] = part
    return joined


def column_of(items: Any) -> Array:
    """Copy a list, or a column of NumPy, pandas or Arrow, into one of the forms of `EdgeTable`."""
    if type(items).__module__.startswith("pyarrow"):
        return _from_arrow(items)
    if hasattr(items, "hasnans") and (items.hasnans or not isinstance(items.dtype, np.dtype)):
        items = items.to_numpy(object, na_value=None)
    if hasattr(items, "__array__"):
        array = np.asarray(items)
        if array.ndim == 1 and array.dtype.kind in "biuf" and array.dtype != np.uint64:
            return array.astype({"b": np.bool_, "f": np.float64}.get(array.dtype.kind, np.int64))
        if array.dtype.kind in "mM":
            coarse = array.astype(f"{array.dtype.kind}8[us]")
            array = coarse.astype(object) if np.array_equal(coarse, array, equal_nan=True) else array
        # `tolist` would turn a time in nanoseconds into an integer.
        items = [*array.copy()] if array.ndim > 1 or array.dtype.kind in "mM" else array.tolist()
    types = set(map(type, items))
    if types in ({bool}, {float}) or (types == {int} and min(items) >= -(2**63) and max(items) < 2**63):
        return np.array(items, types.pop())
    if types <= {str, type(None)}:
        shared = {item: item for item in dict.fromkeys(items)}
        return np.fromiter(map(shared.__getitem__, items), object, len(items))
    return np.fromiter(map(_detached, items), object, len(items))


def _detached(item: Any) -> Any:
    """Return an item that the caller can no longer change, and that needs no class of pandas."""
    if type(item).__module__.startswith("pandas"):
        if hasattr(item, "to_pydatetime"):
            return None if item != item else item.to_datetime64() if item.nanosecond else item.to_pydatetime()
        if hasattr(item, "to_pytimedelta"):
            return item.to_timedelta64() if item.nanoseconds else item.to_pytimedelta()
        return None if type(item).__name__ == "NAType" else item
    if isinstance(item, np.datetime64 | np.timedelta64) and np.isnat(item):
        return None
    if item is None or isinstance(item, int | float | str):
        return item
    return copy.deepcopy(item)


def _from_arrow(column: Any) -> Array:
    import pyarrow as pa

    from bsp.io.writing.arrow import to_numbers

    chunks = getattr(column, "chunks", [column])
    is_numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    if is_numeric and chunks and not column.null_count:
        return column_of(np.concatenate([to_numbers(chunk) for chunk in chunks]))
    return column_of([*itertools.chain.from_iterable(chunk.to_pylist() for chunk in chunks)])
