"""NumPy's ufuncs and the operators that stand for them, on arrays and scalars, and their close relatives."""

import functools
from typing import Any

import numpy as np
from numba.core import types

from bsp.compiler.library.arrays.creation import as_array, as_operand
from bsp.compiler.library.arrays.dtypes import (
    common_dtype,
    dtype_of,
    is_numeric,
    is_weak,
    kind_of,
    may_cast,
    promoted,
    scalar_type,
)
from bsp.compiler.library.arrays.item_functions import COMPARISONS, EMITTED, WRITTEN
from bsp.compiler.library.arrays.loops import cast, copy_into, mapped
from bsp.compiler.library.conversions import whole
from bsp.compiler.types.lattice import OMITTED, Known, is_wide
from bsp.compiler.types.operation import (
    Call,
    Operation,
    by_case,
    keyword_primitive,
    no_such,
    primitive,
    refuse,
    replaces,
)

BINARY = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.remainder,
    "**": np.power,
    "<<": np.left_shift,
    ">>": np.right_shift,
    "&": np.bitwise_and,
    "|": np.bitwise_or,
    "^": np.bitwise_xor,
    **{symbol: ufunc for ufunc, symbol in COMPARISONS.items()},
}
_UNARY = {"-": np.negative, "+": np.positive, "~": np.invert}
_LOGICAL = (np.logical_and, np.logical_or, np.logical_xor, np.logical_not)
_POWERS_OF_TEN = tuple(float(10**exponent) for exponent in range(23))


def operate(call: Call, symbol: str, *operands: Any) -> Operation:
    """Resolve an operator of which one operand is an array, or one of NumPy's scalars."""
    if symbol == "@":
        return call.to(np.matmul, *operands)
    if not all(is_numeric(each) or not isinstance(each, Known) for each in operands):
        raise no_such(symbol, *operands)
    ufunc = (BINARY if len(operands) == 2 else _UNARY)[symbol]
    if not any(isinstance(each, types.Array) for each in operands):
        return _resolve(call, ufunc, operands, is_scalar_operator=True)
    if symbol == "**" and getattr(operands[0], "dtype", None) is types.boolean and is_weak(operands[1]):
        raise no_such(symbol, *operands)  # NumPy's dtype depends on the exponent's value.
    return call.to(ufunc, *operands)


@functools.cache
def _loop_dtypes(ufunc: Any, operands: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the dtypes that NumPy casts the operands to, and then that of the result."""
    own = [*map(dtype_of, operands)]
    if ufunc in _LOGICAL:
        return (np.dtype(bool),) * (len(operands) + 1)
    if ufunc in COMPARISONS and all(each.kind in "iu" for each in own):
        if np.dtype(np.uint64) in own and any(map(is_wide, operands)):
            own = [np.dtype(np.uint64)] * 2
        return (*own, np.dtype(bool))  # Integers are compared exactly, even one that is out of range.
    if not all(map(is_weak, operands)):
        own = [
            type(dtype.type(0).item()) if is_weak(each) else dtype
            for each, dtype in zip(operands, own, strict=True)
        ]
    try:
        return tuple(ufunc.resolve_dtypes((*own, None)))
    except TypeError:
        raise no_such(f"{ufunc.__name__}()", *operands) from None


def _resolve(
    call: Call, ufunc: Any, operands: tuple[Any, ...], is_scalar_operator: bool = False
) -> Operation:
    *dtypes, result = _loop_dtypes(ufunc, operands)
    written = WRITTEN.get((ufunc, dtypes[0].kind))
    if written is None or (is_scalar_operator and ufunc is np.power and result.kind == "f"):
        return mapped(
            operands, dtypes, result, lambda builder, *items: EMITTED[ufunc](builder, dtypes, *items)
        )
    return mapped(operands, dtypes, result, call.to(written, *map(scalar_type, dtypes)).emit)


def _define(ufunc: Any) -> None:
    loop = primitive(lambda call, *operands: _resolve(call, ufunc, operands))

    # As functions of the subset, these are emitted once for each list of types, and not at each use.
    def unary(x: Any, /, out: Any = None, *, where: Any = OMITTED) -> Any:
        return _delivered(loop(as_operand(x)), out, where)

    def binary(x1: Any, x2: Any, /, out: Any = None, *, where: Any = OMITTED) -> Any:
        return _delivered(loop(as_operand(x1), as_operand(x2)), out, where)

    def resolve(call: Call, *operands: Any, names: tuple[str, ...]) -> Operation:
        if len(operands) == ufunc.nin and not names and not any(map(_has_items, operands)):
            return _resolve(call, ufunc, operands)
        return call.to(unary if ufunc.nin == 1 else binary, *operands, names=names)

    unary.__name__ = binary.__name__ = ufunc.__name__
    replaces(ufunc)(keyword_primitive(resolve))


def _has_items(type: Any) -> bool:
    return isinstance(type, types.Array) or not is_numeric(type)


def _delivered(result: Any, out: Any, where: Any) -> Any:
    if where is OMITTED:
        return result if out is None else stored_in(out, result)
    if out is None or kind_of(as_array(where)) is not bool:
        refuse("where= goes only with out= and a mask")
    return stored_in(out, np.where(where, stored_in(out.copy(), result), out))


@by_case
def stored_in(target: Any, result: Any) -> Any:
    """Finish an operation in place. Its result is a new array, so the operands may overlap the target."""
    if not isinstance(target, np.ndarray):
        refuse("an array is needed here, not {}", target)
    if not may_cast(result, target) or result.ndim > target.ndim:
        raise TypeError("a result does not fit into its array")
    copy_into(target, result)
    return target


for _ufunc in EMITTED:
    _define(_ufunc)


@primitive
def _choose(call: Call, *operands: Any) -> Operation:
    if not any(isinstance(each, types.Array) for each in operands):
        raise no_such("where()", *operands)
    dtype_of(operands[0])
    dtype = promoted(*operands[1:])
    return mapped(
        operands, [np.dtype(bool), dtype, dtype], dtype, lambda builder, *items: builder.select(*items)
    )


@replaces(np.where)
@by_case
def _where(condition: Any, x: Any = OMITTED, y: Any = OMITTED, /) -> Any:
    if x is OMITTED:
        return np.nonzero(condition)
    return _choose(as_operand(condition), as_operand(x), as_operand(y))


@replaces(np.clip)
@by_case
def _clip(a: Any, a_min: Any, a_max: Any) -> Any:
    return clip(as_array(a), a_min, a_max)


@by_case
def clip(a: Any, /, min: Any = None, max: Any = None) -> Any:
    if min is None:
        return np.positive(a) if max is None else np.minimum(a, max)
    if max is None:
        return np.maximum(a, min)
    low, high = as_operand(min), as_operand(max)
    return np.minimum(np.maximum(cast(a, common_dtype(a, low, high)), low), high)


@replaces(np.round, np.around)
@by_case
def _round(a: Any, decimals: Any = 0) -> Any:
    items, digits = as_array(a), whole(decimals)
    if kind_of(items) is bool:
        refuse("round() on {} is not in the compiled subset", a)
    if not 0 <= digits < len(_POWERS_OF_TEN):
        raise ValueError("round() was asked for a negative or huge number of digits")
    if kind_of(items) is int:
        return +items
    return np.rint(items * _POWERS_OF_TEN[digits]) / _POWERS_OF_TEN[digits]


@replaces(np.isclose)
@by_case
def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    x, y = as_operand(a), as_operand(b) * 1.0
    return np.less_equal(abs(x - y), atol + rtol * abs(y)) & np.isfinite(y) | np.equal(x, y)


@replaces(np.allclose)
def _allclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> bool:
    return bool(np.all(_isclose(a, b, rtol, atol)))


@replaces(np.array_equal)
@by_case
def _array_equal(a1: Any, a2: Any) -> bool:
    if a1 is None or a2 is None:
        return a1 is a2
    first, second = as_array(a1), as_array(a2)
    return first.shape == second.shape and bool(np.all(first == second))


@replaces(np.nan_to_num)
@by_case
def _nan_to_num(x: Any, *, nan: Any = 0.0) -> Any:
    items = as_array(x)
    if kind_of(items) is not float:
        return items.copy()
    largest = np.finfo(items.dtype).max
    finite = np.where(np.isinf(items), np.copysign(largest, items), items)
    return np.where(np.isnan(items), cast(nan, items.dtype), finite)
