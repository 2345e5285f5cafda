"""Numbers integer ids that are dense enough to index a table."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bsp.io.limits import check_vertex_count
from bsp.resources import cores

Parts = list[NDArray[Any]]
Outcome = TypeVar("Outcome")

# NumPy indexes by 64-bit integers. A piece of this many stays in the cache once it is converted.
_PIECE = 1 << 16
_CELLS_WORTH_A_THREAD = 1 << 20


def number_dense(columns: Sequence[Parts]) -> tuple[NDArray[np.int64], list[NDArray[np.int32]]] | None:
    """Return the distinct integers in order, and each column as positions among them. The lists are emptied.

    Return None, and leave the lists alone, if the table would be larger than the columns.
    """
    cells = sum(len(part) for parts in columns for part in parts)
    if not cells:
        return None
    extremes = [bound for bounds in _for_each(columns, _extremes) for bound in bounds]
    low, high = min(extremes), max(extremes)
    if high - low > cells:
        return None

    def seen_in(parts: Parts) -> NDArray[np.bool_]:
        seen = np.zeros(high - low + 1, np.bool_)
        for part in parts:
            for piece in _pieces(part):
                seen[_less(piece, low)] = True
        return seen

    seen, *others = _for_each([parts for parts in columns if parts], seen_in)
    while others:
        seen |= others.pop()
    ids = np.flatnonzero(seen) + low
    check_vertex_count(len(ids))
    # Without a gap in the ids, a position is a difference.
    table = None if len(ids) == len(seen) else np.cumsum(seen, dtype=np.int32) - 1

    def positions_of(parts: Parts) -> NDArray[np.int32]:
        positions, start = np.empty(sum(map(len, parts)), np.int32), 0
        while parts:
            for piece in _pieces(parts.pop(0)):
                out, start = positions[start : start + len(piece)], start + len(piece)
                if table is None:
                    out[:] = _less(piece, low) if low else piece
                else:
                    table.take(_less(piece, low), out=out, mode="wrap")  # The default mode would copy `out`.
        return positions

    return ids, _for_each(columns, positions_of)


def _extremes(parts: Parts) -> list[int]:
    return [int(bound) for part in parts for piece in _pieces(part) for bound in (piece.min(), piece.max())]


def _pieces(part: NDArray[Any]) -> Iterator[NDArray[Any]]:
    return (part[start : start + _PIECE] for start in range(0, len(part), _PIECE))


def _less(piece: NDArray[Any], low: int) -> NDArray[np.intp]:
    return np.subtract(piece, low, dtype=np.intp) if low else piece.astype(np.intp, copy=False)


def _for_each(columns: Sequence[Parts], work: Callable[[Parts], Outcome]) -> list[Outcome]:
    """Return what `work` makes of each column. A long first one gets a thread: NumPy releases the GIL."""
    first, *others = columns
    if not others or sum(map(len, first)) < _CELLS_WORTH_A_THREAD or cores() == 1:
        return [*map(work, columns)]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as thread:
        try:
            pending = thread.submit(work, first)
        except RuntimeError:  # A limit on memory or on processes allows no further thread.
            return [*map(work, columns)]
        rest = [*map(work, others)]
        return [pending.result(), *rest]
