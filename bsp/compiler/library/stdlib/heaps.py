"""`heapq`, with the same steps, so that a heap's list is in the same order."""

import heapq
from typing import Any

from bsp.compiler.library.iteration import iterate
from bsp.compiler.library.reductions import found
from bsp.compiler.types.lattice import OMITTED
from bsp.compiler.types.operation import replaces


def _rise(heap: Any, top: int, position: int) -> None:
    item = heap[position]
    while position > top and item < heap[(position - 1) >> 1]:
        heap[position] = heap[(position - 1) >> 1]
        position = (position - 1) >> 1
    heap[position] = item


def _sink(heap: Any, top: int) -> None:
    """Move the item down to a leaf, and then up to its place."""
    item, position = heap[top], top
    while (child := 2 * position + 1) < len(heap):
        if child + 1 < len(heap) and not heap[child] < heap[child + 1]:
            child += 1
        heap[position], position = heap[child], child
    heap[position] = item
    _rise(heap, top, position)


@replaces(heapq.heappush)
def _heappush(heap: Any, item: Any, /) -> None:
    heap.append(item)
    _rise(heap, 0, len(heap) - 1)


@replaces(heapq.heappop)
def _heappop(heap: Any, /) -> Any:
    last = heap.pop()
    if not heap:
        return last
    least, heap[0] = heap[0], last
    _sink(heap, 0)
    return least


@replaces(heapq.heapreplace)
def _heapreplace(heap: Any, item: Any, /) -> Any:
    least, heap[0] = heap[0], item
    _sink(heap, 0)
    return least


@replaces(heapq.heappushpop)
def _heappushpop(heap: Any, item: Any, /) -> Any:
    return _heapreplace(heap, item) if heap and heap[0] < item else item


@replaces(heapq.merge)
def _merge(*iterables: Any, key: Any = None, reverse: Any = False) -> Any:
    return _merged(iterables, key, reverse)


def _merged(iterables: Any, key: Any, reverse: Any) -> Any:
    """Merge the first with the merge of the others. Of equal items, that of the first comes first."""
    if not iterables:
        return
    left, right = iterate(iterables[0]), iterate(_merged(iterables[1:], key, reverse))
    at_left = at_right = 0
    first = left._at(0) if left._has(0) else OMITTED
    second = right._at(0) if right._has(0) else OMITTED
    while first is not OMITTED or second is not OMITTED:
        if second is OMITTED or (first is not OMITTED and not _precedes(second, first, key, reverse)):
            yield found(first)
            at_left += 1
            first = left._at(at_left) if left._has(at_left) else OMITTED
        else:
            yield found(second)
            at_right += 1
            second = right._at(at_right) if right._has(at_right) else OMITTED


def _precedes(a: Any, b: Any, key: Any, reverse: Any) -> Any:
    a, b = (found(a), found(b)) if key is None else (key(found(a)), key(found(b)))
    if not (a <= b or b <= a):
        raise ValueError("items that are in no order were merged")
    return b < a if reverse else a < b


@replaces(heapq.heapify)
def _heapify(heap: Any, /) -> None:
    for position in reversed(range(len(heap) // 2)):
        _sink(heap, position)


@replaces(heapq.nsmallest)
def _nsmallest(n: int, iterable: Any, key: Any = None) -> Any:
    return sorted(iterable, key=key)[: max(n, 0)]


@replaces(heapq.nlargest)
def _nlargest(n: int, iterable: Any, key: Any = None) -> Any:
    return sorted(iterable, key=key, reverse=True)[: max(n, 0)]
