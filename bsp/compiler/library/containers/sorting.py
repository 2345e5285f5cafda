"""The stable sort behind `sorted` and `list.sort`. It works on buffers."""

from typing import Any

from bsp.compiler.library.containers.buffers import load, new_buffer, push, size, store
from bsp.compiler.types.lattice import Buffer, Struct, nested
from bsp.compiler.types.operation import Call, Operation, known, primitive

_MAX_FOR_INSERTION = 16


def sort(keys: Any, items: Any, reverse: bool) -> None:
    """Put `items` in the order of `keys`, which has one for each. If `items` is None, sort the keys."""
    count = size(keys)
    if count < 2:
        return
    for position in range(count):
        if load(keys, position) != load(keys, position):
            raise ValueError("a NaN was sorted, and where that ends up depends on the algorithm")
    if count <= _MAX_FOR_INSERTION:
        _sort_by_insertion(keys, items, reverse)
    else:
        order = _order(keys, reverse)
        _permute(keys, order)
        if items is not None:
            _permute(items, order)
    if _holds_sets(keys):
        for position in range(1, count):
            first, second = load(keys, position - 1), load(keys, position)
            if not (first >= second if reverse else first <= second):
                raise ValueError("sets that do not contain each other were sorted")


@primitive
def _holds_sets(call: Call, buffer: Buffer) -> Operation:
    """Two sets may be in no order, and then the result depends on the algorithm."""

    def holds(buffer: Buffer) -> bool:
        return any(
            holds(each) if isinstance(each, Buffer) else hasattr(each.cls, "isdisjoint")
            for each in nested(call.item(buffer))
            if isinstance(each, Buffer | Struct)
        )

    return known(holds(buffer))


def _sort_by_insertion(keys: Any, items: Any, reverse: bool) -> None:
    for position in range(1, size(keys)):
        key, item = load(keys, position), None if items is None else load(items, position)
        place = position
        while place and (load(keys, place - 1) < key if reverse else key < load(keys, place - 1)):
            store(keys, place, load(keys, place - 1))
            if items is not None:
                store(items, place, load(items, place - 1))
            place -= 1
        store(keys, place, key)
        if items is not None:
            store(items, place, item)


def _permute(items: Any, order: Any) -> None:
    moved = new_buffer()
    for position in range(size(order)):
        push(moved, load(items, load(order, position)))
    for position in range(size(order)):
        store(items, position, load(moved, position))


def _order(keys: Any, reverse: bool) -> Any:
    """Return the positions of the keys in sorted order, by a merge sort."""
    count, width = size(keys), 1
    order, spare = new_buffer(), new_buffer()
    for position in range(count):
        push(order, position)
        push(spare, position)
    while width < count:
        left = right = middle = end = 0
        for position in range(count):
            if position == end:
                left, middle = position, position + width if position + width < count else count
                right, end = middle, middle + width if middle + width < count else count
            takes_right = left == middle
            if left < middle and right < end:
                first, second = load(keys, load(order, left)), load(keys, load(order, right))
                takes_right = first < second if reverse else second < first
            store(spare, position, load(order, right if takes_right else left))
            left, right = (left, right + 1) if takes_right else (left + 1, right)
        for position in range(count):
            store(order, position, load(spare, position))
        width *= 2
    return order
