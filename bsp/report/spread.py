"""How one column of the result is spread, and its top vertices."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.io.writing.display import counted, shown
from bsp.report.history import LARGEST_DRAWN

_ROWS, _BINS = 10, 40
_EXACT_IN_A_FLOAT = 2**53


def spread(name: str, column: NDArray[Any], ids: NDArray[Any]) -> dict[str, Any]:
    if column.dtype.kind not in "if":
        counts = Counter(each if isinstance(each, str | int) else shown(each) for each in column.tolist())
        common = [[shown(value), f"{count:,}"] for value, count in counts.most_common(_ROWS)]
        return {"name": name, "note": f"{counted(len(counts), 'distinct value')}.", "common": common}
    values, counts_of = np.unique(column, return_counts=True)
    finite = np.isfinite(values)
    notes = [f"{counted(len(values), 'distinct value')}."]
    if np.count_nonzero(finite) > 1:
        below = np.cumsum(counts_of[finite])
        least, median, most = values[finite][[0, np.searchsorted(below, below[-1] / 2), -1]].tolist()
        notes.append(f"From {shown(least)} to {shown(most)}, with median {shown(median)}.")
    for value, count in zip(values[~finite].tolist(), counts_of[~finite].tolist(), strict=True):
        notes.append(f"{counted(count, 'vertex has', 'vertices have')} {shown(value)}.")
    repeated = np.flatnonzero(counts_of > 1)
    repeated = repeated[np.argsort(-counts_of[repeated], kind="stable")[:_ROWS]]
    return {
        "name": name,
        "note": " ".join(notes),
        "histogram": _histogram(values[finite], counts_of[finite]),
        "highest": _highest(column, values[finite], ids),
        "common": [[shown(values[at].item()), f"{counts_of[at]:,}"] for at in repeated],
    }


def _highest(column: NDArray[Any], finite_values: NDArray[Any], ids: NDArray[Any]) -> list[list[str]]:
    """Among equals, the smallest id comes first."""
    positions: list[int] = []
    for value in finite_values[::-1]:
        positions += np.flatnonzero(column == value)[: _ROWS - len(positions)].tolist()
        if len(positions) == _ROWS:
            break
    pairs = zip(ids[positions].tolist(), column[positions].tolist(), strict=True)
    return [[shown(vertex), shown(value)] for vertex, value in pairs]


def _histogram(values: NDArray[Any], counts: NDArray[Any]) -> dict[str, Any] | None:
    """`values` are distinct and ascending. A long tail gets bins of equal ratio."""
    if len(values) < 2:
        return None
    least, most, whole = values[0].item(), values[-1].item(), values.dtype.kind == "i"
    if max(-least, most) >= (_EXACT_IN_A_FLOAT / 2 if whole else LARGEST_DRAWN):
        return None
    median = values[np.searchsorted(np.cumsum(counts), counts.sum() / 2)].item()
    logarithmic = least > 1 / LARGEST_DRAWN and most > 100 * median and not whole
    if whole or (most - least <= _BINS and (values % 1 == 0).all()):
        width = (most - least) // _BINS + 1
        edges = least - 0.5 + width * np.arange((most - least) // width + 2)
    else:
        edges = (np.geomspace if logarithmic else np.linspace)(least, most, _BINS + 1)
    if np.diff(edges).min() <= 1e-12 * abs(edges[0]):
        return None
    heights = np.histogram(values, edges, weights=counts)[0]
    return {"edges": edges.tolist(), "counts": heights.tolist(), "logarithmic": logarithmic}
