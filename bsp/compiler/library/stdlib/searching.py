"""`bisect`."""

import bisect
from typing import Any

from bsp.compiler.library.conversions import whole
from bsp.compiler.types.operation import replaces


def _search(goes_left: Any) -> Any:
    def search(a: Any, x: Any, lo: Any = 0, hi: Any = None, *, key: Any = None) -> int:
        low: int = whole(lo)
        high = len(a) if hi is None or hi == -1 else whole(hi)  # CPython takes -1 for the end.
        if low < 0:
            raise ValueError("lo is negative")
        while low < high:
            middle = (low + high) >> 1
            if goes_left(x, a[middle] if key is None else key(a[middle])):
                high = middle
            else:
                low = middle + 1
        return low

    return search


def _insertion(search: Any) -> Any:
    def insert(a: Any, x: Any, lo: Any = 0, hi: Any = None, *, key: Any = None) -> None:
        a.insert(search(a, x if key is None else key(x), lo, hi, key=key), x)

    return insert


_left = replaces(bisect.bisect_left)(_search(lambda wanted, item: not item < wanted))
_right = replaces(bisect.bisect_right)(_search(lambda wanted, item: wanted < item))
replaces(bisect.insort_left)(_insertion(_left))
replaces(bisect.insort_right)(_insertion(_right))
