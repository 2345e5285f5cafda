"""Reductions of two items of plain data: their exact sum, and the lesser or the greater."""

from typing import Any

import numpy as np
from numba.core import types

from bsp.compiler.codegen.values import pack, unpack
from bsp.compiler.types.lattice import NEVER, record_class, tuple_of
from bsp.compiler.types.operation import Call, Operation, failure, no_such, primitive


@primitive
def exact_sum(call: Call, a: Any, b: Any) -> Operation:
    """Add, by field on tuples. The kernel stops where NumPy's integers would wrap."""
    if isinstance(a, types.BaseTuple) and isinstance(b, types.BaseTuple) and len(a) == len(b):
        return _by_field(call, a, b)
    if isinstance(a, types.BaseTuple) or getattr(getattr(a, "cls", None), "_stands_for", None) is tuple:
        raise no_such("a sum by field", a, b)
    total = call.to(_plus, a, b).type
    is_integer = isinstance(getattr(total, "dtype", getattr(total, "number", None)), types.Integer)
    return call.to(_sum_without_wrapping if is_integer else _plus, a, b)


def _by_field(call: Call, a: Any, b: Any) -> Operation:
    sums = [call.to(exact_sum, x, y) for x, y in zip(a, b, strict=True)]
    if any(each.type is NEVER for each in sums):
        return failure("two fields cannot be added")
    result = tuple_of((each.type for each in sums), record_class(a))

    def emit(builder: Any, first: Any, second: Any) -> Any:
        fields = zip(sums, unpack(builder, a, first), unpack(builder, b, second), strict=True)
        return pack(builder, result, [each.run(builder, x, y) for each, x, y in fields])

    return Operation(result, emit)


def _plus(a: Any, b: Any) -> Any:
    return a + b


def _sum_without_wrapping(a: Any, b: Any) -> Any:
    total = a + b
    # Adding a negative number must lower the sum, and adding any other must not.
    if np.any((total < a) != (b < 0)):
        raise OverflowError("a sum does not fit its dtype")
    return total


def lesser(a: Any, b: Any) -> Any:
    return b if b < a or b != b else a


def greater(a: Any, b: Any) -> Any:
    return b if b > a or b != b else a
