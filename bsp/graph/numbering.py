"""From columns of ids, as a reader collects them, to the sorted `Ids` and positions in it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bsp.graph.dense_ids import Parts, number_dense
from bsp.graph.ids import Ids
from bsp.graph.name_table import NameTable
from bsp.io.limits import check_vertex_count
from bsp.io.writing.arrow import from_numbers, to_numbers

if TYPE_CHECKING:
    from concurrent.futures import Future

Positions = NDArray[np.int32]
# Consecutive cells of a column: a NumPy array of integers, a list of strings, or an Arrow array of strings.
Part = Any
Interpret = Callable[[list[str]], list[int] | list[str]]

LARGEST_ID = 2**63 - 2
# Each batch of long names has a dictionary of its own, so those batches are large.
_BATCH_BYTES, _LONG_BATCH_BYTES = 4 << 20, 32 << 20
# Below this many cells, sorting them is quicker than importing Arrow to hash them.
_FEW_CELLS = 1 << 19


@dataclass
class _Coded:
    """A part of a column as codes, which index `distinct`: an Arrow array, or the column's `NameTable`."""

    distinct: Any
    codes: Positions

    def __len__(self) -> int:
        return len(self.codes)


class IdColumn:
    """A column of ids that grows by parts, and is turned into positions by `number`.

    Appended integers are narrowed to int32 where they fit. The parts given at first are not, as the caller
    holds them anyway. Lists of strings are kept as they are. Arrow strings are dictionary-encoded a batch at
    a time in a background thread, so they take about four bytes a cell however long the names are. `_parts`
    holds the parts in input order.
    """

    def __init__(self, *parts: Part) -> None:
        self._parts: list[Part] = []
        self._table: NameTable | None = None
        self._batch_bytes = _BATCH_BYTES
        self._uncoded: list[Any] = []
        self._uncoded_bytes = 0
        self._coding: Future[_Coded] | None = None
        self._length = 0
        for part in parts:
            self._append(part)

    def __len__(self) -> int:
        return self._length

    def append(self, part: Part) -> None:
        self._append(_narrow(part) if isinstance(part, np.ndarray) and len(part) else part)

    def _append(self, part: Part) -> None:
        if not len(part):
            return
        self._length += len(part)
        if isinstance(part, np.ndarray | list):
            self._settle()
            is_odd = isinstance(part, np.ndarray) and part.dtype not in (np.int32, np.int64)
            self._parts.append(_narrow(np.asarray(part)) if is_odd else part)
        else:
            self._uncoded.append(part)
            self._uncoded_bytes += part.nbytes
            if self._uncoded_bytes > self._batch_bytes:
                self.start_coding()

    def drain(self) -> list[Part]:
        """Hand over the parts, so that each can be freed as soon as it is used."""
        self._settle()
        parts, table, self._parts, self._table = self._parts, self._table, [], None
        names = table and table.names()
        for part in parts:
            if isinstance(part, _Coded) and part.distinct is table:
                part.distinct = names
        return parts

    def start_coding(self) -> None:
        """Start to encode the waiting names in a thread, so that the parser can go on meanwhile."""
        if self._uncoded:
            from concurrent.futures import ThreadPoolExecutor

            self._collect()
            thread = ThreadPoolExecutor(1)
            self._table = self._table or NameTable()
            self._coding = thread.submit(_code, self._uncoded, self._table)
            thread.shutdown(wait=False)
            self._uncoded, self._uncoded_bytes = [], 0

    def _collect(self) -> None:
        if self._coding:
            coded = self._coding.result()
            self._parts.append(coded)
            self._batch_bytes = _BATCH_BYTES if coded.distinct is self._table else _LONG_BATCH_BYTES
            self._coding = None

    def _settle(self) -> None:
        self.start_coding()
        self._collect()


def number(columns: Sequence[IdColumn], interpret: Interpret | None = None) -> tuple[Ids, list[Positions]]:
    """Return the ids of all the columns, and each column as positions in them. The columns are used up.

    An integer and its decimal text are one id. Given the distinct ids as text, `interpret` returns
    the integers or the names that they stand for.
    """
    for column in columns:
        column.start_coding()
    parts = [column.drain() for column in columns]
    numeric = [[part for part in each if isinstance(part, np.ndarray)] for each in parts]
    # Only `numeric` holds on to the integers, and their place among the parts is kept by their number.
    parts = [[len(part) if isinstance(part, np.ndarray) else part for part in each] for each in parts]
    integers, integer_codes = number_dense(numeric) or _number_sparse(numeric)
    names, name_codes = _intern([p for ps in parts for p in ps if not isinstance(p, int)])
    check_vertex_count(max(len(integers), len(names)))

    if not names and not (len(integers) and integers[-1] > LARGEST_ID):
        return Ids(integers), integer_codes
    labels, ranks = _merge(names + list(map(str, integers.tolist())), interpret)
    of_name, of_integer = ranks[: len(names)], ranks[len(names) :]

    name_codes = {key: of_name[codes] for key, codes in name_codes.items()}
    positions = []
    for column, remaining in zip(columns, parts, strict=True):
        result, start, numbers = np.empty(len(column), np.int32), 0, integer_codes.pop(0)
        while remaining:
            part = remaining.pop(0)
            if isinstance(part, _Coded):
                codes = name_codes[id(part.distinct)].take(part.codes)
            elif isinstance(part, list):
                codes = name_codes[id(part)]
            else:
                codes, numbers = of_integer[numbers[:part]], numbers[part:]
            result[start : start + len(codes)] = codes
            start += len(codes)
        positions.append(result)
    return Ids(labels), positions


def objects(items: Iterable[Any]) -> NDArray[np.object_]:
    """Make a flat array of objects, even of items that are sequences themselves."""
    return np.fromiter(items, object)


def _narrow(integers: NDArray[Any]) -> NDArray[Any]:
    fits = int(integers.min()) >= -(2**31) and int(integers.max()) < 2**31
    return integers.astype(np.int32 if fits else np.int64, copy=False)


def _code(arrays: list[Any], table: NameTable) -> _Coded:
    if any(array.type != "string" for array in arrays):
        arrays = [array.cast("large_string") for array in arrays]
    if (short := table.codes(arrays)) is not None:
        return _Coded(table, short)
    distinct, codes = _hash(arrays)
    return _Coded(distinct.cast("large_string"), np.concatenate(codes))


def _hash(arrays: list[Any]) -> tuple[Any, list[Positions]]:
    """Return the distinct values of some Arrow arrays, none empty, and each array as positions in them."""
    import pyarrow as pa

    chunks = pa.chunked_array(arrays).dictionary_encode().chunks
    return chunks[-1].dictionary, [to_numbers(chunk.indices) for chunk in chunks]


def _number_sparse(columns: list[Parts]) -> tuple[NDArray[np.int64], list[Positions]]:
    """Like `number_dense`, for any integers."""
    lengths, parts = [sum(map(len, each)) for each in columns], [part for each in columns for part in each]
    for each in columns:
        each.clear()
    codes: Iterator[NDArray[Any]]
    if not parts or sum(lengths) < _FEW_CELLS:
        ordered = np.sort(np.concatenate([np.empty(0, np.int64), *parts]))
        distinct = np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])
        codes = (np.searchsorted(distinct, part) for part in parts)
    else:
        widest = np.result_type(*{part.dtype for part in parts})
        hashed, found = _hash([from_numbers(part.astype(widest, copy=False)) for part in parts])
        parts.clear()
        distinct, ranks = np.unique(to_numbers(hashed), return_inverse=True)
        codes = map(ranks.astype(np.int32).__getitem__, found)
    positions = [np.empty(length, np.int32) for length in lengths]
    for rest in positions:
        while len(rest):
            part = next(codes)
            rest[: len(part)], rest = part, rest[len(part) :]
    return distinct.astype(np.int64), positions


def _intern(parts: list[Part]) -> tuple[list[str], dict[int, Positions]]:
    """Return the names in all parts, which may repeat, and the positions of the cells among them.

    The positions are keyed by the `id()` of each list of names or array of distinct names.
    """
    names: list[str] = []
    codes_of: dict[int, Positions] = {}
    if coded := [part for part in parts if isinstance(part, _Coded)]:
        import pyarrow.compute as pc

        arrays, table = {id(part.distinct): part.distinct for part in coded}, NameTable()
        joint = _code(list(arrays.values()), table)
        distinct = table.names() if joint.distinct is table else joint.distinct
        codes = np.split(joint.codes, np.cumsum([len(array) for array in arrays.values()])[:-1])
        # UTF-8 sorts by code point, and Arrow sorts it much faster than Python will.
        order = pc.sort_indices(distinct)
        names = distinct.take(order).to_pylist()
        ranks = np.empty(len(names), np.int32)
        ranks[to_numbers(order)] = np.arange(len(names), dtype=np.int32)
        codes_of = {key: ranks[found] for key, found in zip(arrays, codes, strict=True)}
    listed: dict[str, int] = {}
    for part in parts:
        if isinstance(part, list):
            found = [listed.setdefault(name, len(listed)) for name in part]
            codes_of[id(part)] = np.array(found, np.int32) + len(names)

    return names + list(listed), codes_of


def _merge(names: list[str], interpret: Interpret | None) -> tuple[NDArray[Any], Positions]:
    """Return the distinct ids in order, and the position among them of each name."""
    meant: list[Any] = interpret(names) if interpret else names
    if isinstance(meant[0], str):
        ids: NDArray[Any] = objects(meant)
    elif min(meant) >= -(2**63) and max(meant) <= LARGEST_ID:
        ids = np.array(meant, np.int64)
    else:
        ids = objects(map(str, meant))
    # A stable sort takes linear time on what is in order already.
    order = np.argsort(ids, kind="stable")
    ids = ids[order]
    is_new = np.concatenate(([True], ids[1:] != ids[:-1]))
    ranks = np.empty(len(ids), np.int32)
    ranks[order] = np.cumsum(is_new) - 1
    return ids[is_new], ranks
