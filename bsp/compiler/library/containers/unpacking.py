"""Unpacking into several variables, by an assignment or by a `match` statement."""

from typing import Any

from numba.core import types

from bsp.compiler.library.containers.sequences import Sequence
from bsp.compiler.library.iteration import fold
from bsp.compiler.types.lattice import Known, Struct, describe
from bsp.compiler.types.operation import Call, Operation, failure, known, primitive
from bsp.compiler.types.syntax import string_class


@primitive
def exactly(call: Call, items: Any, count: Known) -> Operation:
    """Return something with `count` items to index."""
    if not isinstance(items, types.BaseTuple):
        return call.to(_listed, items, count)
    if len(items) != count.value:
        return failure(f"{describe(items)} does not have {count.value} items", ValueError)
    return Operation(items, lambda builder, value, _: value, borrowed=True)


def _listed(items: Any, count: int) -> Any:
    def take(listed: Any, item: Any) -> Any:
        listed.append(item)
        return listed, len(listed) > count

    listed = fold(items, take, [])
    if len(listed) != count:
        raise ValueError("the number of items to unpack is wrong")
    return listed


def with_rest(items: Any, before: int, after: int) -> Any:
    """Return all items, and the list that the variable with the star gets."""
    listed = list(items)
    if len(listed) < before + after:
        raise ValueError("there are too few items to unpack")
    return listed, listed[before : len(listed) - after]


@primitive
def is_sequence(call: Call, value: Any) -> Operation:
    is_struct = isinstance(value, Struct) and issubclass(value.cls, Sequence) and not string_class(value)
    return known(is_struct or isinstance(value, types.BaseTuple))
