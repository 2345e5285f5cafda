"""NumPy arrays of float64, int64 and bool. Numba does the work, where it agrees with NumPy."""

import math
import operator
from typing import Any

import numpy as np
from numba.core import types

from bsp.compiler.codegen import numba_operations
from bsp.compiler.library.conversions import whole
from bsp.compiler.library.iteration import Indexed, iterate
from bsp.compiler.library.sequences import Sequence, Slice, bounds, position_in
from bsp.compiler.types.lattice import BOOL, FLOAT, INT, NONE, Known, NumpyScalar, describe, members, number
from bsp.compiler.types.operation import (
    Author,
    Call,
    Operation,
    Unsupported,
    by_case,
    known,
    no_such,
    outside,
    primitive,
    refuse,
    replaces,
)
from bsp.compiler.types.syntax import METHODS, call_method
from bsp.model.kinds import EXACT_FLOAT_LIMIT

_DTYPES = {float: FLOAT, np.float64: FLOAT, int: INT, np.int64: INT, bool: BOOL, np.bool_: BOOL}


def _borrowed(function: Any, shown: str, *arguments: Any) -> Operation:
    try:
        operation = numba_operations.function(function, arguments)
    except Unsupported:
        raise no_such(shown, *arguments) from None
    result = operation.type
    if result is not NONE and not number(result.dtype if isinstance(result, types.Array) else result):
        raise no_such(shown, *arguments)
    return Operation(NumpyScalar(result), operation.emit) if number(result) else operation


def elementwise(call: Call, function: Any, symbol: str, *operands: Any) -> Operation:
    kinds = [number(each.dtype if isinstance(each, types.Array) else each) for each in operands]
    # NumPy has its own errors for these, and for most arithmetic on bools.
    unsure = symbol in ("//", "%", "<<", ">>", "@") or (symbol == "**" and FLOAT not in kinds)
    if unsure or None in kinds or ({*kinds} == {BOOL} and symbol in ("+", "-", "*")):
        raise no_such(symbol, *operands)
    if symbol == "**" and isinstance(operands[0], types.Array) and kinds == [FLOAT, FLOAT]:
        return call.to(_power, *operands)
    return _borrowed(function, symbol, *operands)


def _power(base: Any, exponent: Any) -> Any:
    """NumPy takes the square root where all items share the exponent 0.5. That differs at -inf and -0.0."""
    if not isinstance(exponent, np.ndarray):
        return np.sqrt(base) if exponent == 0.5 else _pow(base, exponent)
    if np.any(exponent == 0.5) and any(x == -math.inf or _is_minus_zero(x) for x in flat(base)):
        raise ValueError("-inf or -0.0 was raised to an array that holds 0.5")
    return _pow(base, exponent)


def _is_minus_zero(x: float) -> bool:
    return x == 0 and math.copysign(1.0, x) < 0


def by_numba(function: Any) -> Any:
    return primitive(lambda call, *arguments: _borrowed(function, f"{function.__name__}()", *arguments))


def _attribute(name: str) -> property:
    return property(primitive(lambda call, array: numba_operations.attribute(array, name)))


_get, _set, _zeros = by_numba(operator.getitem), by_numba(operator.setitem), by_numba(np.zeros)
_copy, flat, _pow = by_numba(np.copy), by_numba(np.ravel), by_numba(operator.pow)


@primitive
def _dtype(call: Call, dtype: Any) -> Operation:
    if isinstance(dtype, Known) and isinstance(dtype.value, types.NumberClass):
        return known(dtype.value)
    if not isinstance(dtype, Known) or dtype.value not in _DTYPES:
        raise outside("such a dtype", "use float, int or bool")
    return known(types.NumberClass(_DTYPES[dtype.value]))


@primitive
def kind_of(call: Call, value: Any) -> Operation:
    """Return the builtin `float`, `int` or `bool`, for a number or an array."""
    kind = number(value.dtype if isinstance(value, types.Array) else value)
    if kind is None:
        raise Unsupported(f"an array can hold only numbers in compiled code, not {describe(value)}")
    return known({FLOAT: float, INT: int, BOOL: bool}[kind])


@primitive
def _widest_kind(call: Call, source: Any) -> Operation:
    items = members(call.to(call_method, source, Known("_at"), INT).type)
    kinds = {call.to(kind_of, item).type.value for item in items}
    return known(next((kind for kind in (float, int, bool) if kind in kinds), float))


@primitive
def _require_writable(call: Call, array: Any) -> Operation:
    if not array.mutable:
        raise outside("changing an array from outside the function", "change a copy of it")
    return known(None)


@primitive
def _dimensions(call: Call, array: Any) -> Operation:
    return known(array.ndim)


@primitive
def _numba_slice(call: Call, start: Any, stop: Any) -> Operation:
    return numba_operations.function(slice, (start, stop))


@by_case
def _index(array: Any, index: Any) -> Any:
    if isinstance(index, Slice):
        if index.step is not None:
            refuse("a slice of an array with a step is not in the compiled subset")
        start, _, count = bounds(index, len(array))
        return _numba_slice(start, start + count)
    if isinstance(index, tuple) and len(index) == 2 and array.ndim > 1:
        return _position(array.shape[0], index[0]), _position(array.shape[1], index[1])
    return _position(len(array), index)


def _position(length: int, index: Any) -> int:
    if isinstance(index, bool):
        raise TypeError("an array was indexed by a bool")
    return position_in(length, index)


@by_case
def _array(object: Any, dtype: Any = None) -> Any:
    if isinstance(object, np.ndarray) and dtype is None:
        return _copy(object)
    source = iterate(object)
    if not isinstance(source, Sequence):
        refuse("an array cannot be made of {} in compiled code", object)
    kind = _widest_kind(source)
    if dtype is None and not (
        any(kind_of(item) is kind for item in object) if len(source) else kind is float
    ):
        raise TypeError("the dtype of an array depends on which numbers are in a list")
    array = zeros(len(source), kind if dtype is None else dtype)
    for position, item in enumerate(object):
        array[position] = item
    return array


def zeros(shape: Any, dtype: Any = float) -> Any:
    if isinstance(shape, bool):
        raise TypeError("the length of an array is a bool")
    return _zeros(shape if isinstance(shape, tuple) else whole(shape), _dtype(dtype))


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    array = zeros(shape, kind_of(fill_value) if dtype is None else dtype)
    array.fill(fill_value)
    return array


def _arange(*limits: Any) -> Any:
    items = range(*limits)
    if len(limits) > 1 and abs(whole(limits[1]) - whole(limits[0])) > EXACT_FLOAT_LIMIT:
        raise ValueError("arange() spans over 2**53, where NumPy rounds its length")
    return _array(items, int)


@by_case
def as_array(items: Any) -> Any:
    return items if isinstance(items, (np.ndarray, np.generic, float, int)) else _array(items)


def _on_arrays(function: Any, arity: int = 1) -> Any:
    compiled = by_numba(function)
    if arity == 1:
        return lambda a, /: compiled(as_array(a))
    return lambda a, b, /: compiled(as_array(a), as_array(b))


def _in_place(function: Any) -> Any:
    def change(array: Any, other: Any) -> Any:
        _require_writable(array)
        result = function(array, other)
        if kind_of(result) is not kind_of(array) or result.shape != array.shape:
            raise TypeError("a result does not fit into its array")
        _set(array, _numba_slice(0, len(array)), result)
        return array

    return change


def _scalar(cls: Any, builtin: Any) -> Any:
    def resolve(call: Call, value: Any) -> Operation:
        if call.author is Author.SYSTEM:
            return numba_operations.function(cls, (value,))
        converted = call.to(builtin, value)
        return Operation(NumpyScalar(_DTYPES[cls]), converted.emit)

    return primitive(resolve)


replaces(np.float64)(_scalar(np.float64, float))
replaces(np.int64)(_scalar(np.int64, int))
replaces(np.zeros, np.empty)(zeros)
replaces(np.full)(_full)
replaces(np.array)(_array)
replaces(np.ones)(lambda shape, dtype=float: _full(shape, 1, dtype))
replaces(np.zeros_like)(lambda a: zeros(a.shape, kind_of(a)))
replaces(np.arange)(_arange)
for _name in (
    *("min", "max", "argmin", "argmax", "any", "all", "sort", "unique"),
    *("absolute", "sqrt", "exp", "log", "tanh", "floor", "ceil", "isnan", "isinf", "isfinite"),
):
    replaces(getattr(np, _name))(_on_arrays(getattr(np, _name)))
for _name in ("minimum", "maximum"):
    replaces(getattr(np, _name))(_on_arrays(getattr(np, _name), arity=2))


class _Methods:
    shape, size, ndim = _attribute("shape"), _attribute("size"), property(_dimensions)
    sum, mean, dot, copy = np.sum, np.mean, np.dot, _copy
    min, max, argmin, argmax, any, all = np.min, np.max, np.argmin, np.argmax, np.any, np.all
    cumsum, std, var = np.cumsum, np.std, np.var
    __iadd__, __isub__ = _in_place(operator.add), _in_place(operator.sub)
    __imul__, __itruediv__ = _in_place(operator.mul), _in_place(operator.truediv)
    __iand__, __ior__ = _in_place(operator.and_), _in_place(operator.or_)
    __ixor__, __ipow__ = _in_place(operator.xor), _in_place(operator.pow)

    def __len__(self: Any) -> Any:
        return self.shape[0]

    def _iterate(self) -> Indexed:
        return Indexed(self)

    def __getitem__(self, index: Any) -> Any:
        return _get(self, _index(self, index))

    def __setitem__(self, index: Any, item: Any) -> None:
        _require_writable(self)
        _set(self, _index(self, index), kind_of(self)(item))

    def fill(self: Any, value: Any, /) -> None:
        self[:] = value


METHODS[types.Array] = _Methods
