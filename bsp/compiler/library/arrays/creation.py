"""Making arrays and scalars: of a shape, of a range, or of nested sequences."""

import math
from typing import Any

import numpy as np
from numba.core import types

from bsp.compiler.codegen import numba_operations
from bsp.compiler.library.arrays.dtypes import (
    DTYPES,
    as_dtype,
    common_dtype,
    dtype_of,
    is_numeric,
    item_of,
    kind_of,
    named_dtype,
)
from bsp.compiler.library.arrays.loops import cast, copy_into
from bsp.compiler.library.arrays.memory import allocate, is_by_columns, is_contiguous, store
from bsp.compiler.library.arrays.options import with_options
from bsp.compiler.library.containers.sequences import Sequence
from bsp.compiler.library.conversions import whole
from bsp.compiler.library.iteration import iterate
from bsp.compiler.types.lattice import INT, NEVER, OMITTED, Known, Struct, describe, members, number
from bsp.compiler.types.operation import (
    Author,
    Call,
    Operation,
    Unsupported,
    by_case,
    known,
    primitive,
    refuse,
    replaces,
)
from bsp.compiler.types.syntax import call_method, class_of, same, special_method
from bsp.model.kinds import EXACT_FLOAT_LIMIT

_NOT_SEQUENCES = (set, frozenset, dict, str, bytes, bytearray)


def _contents(call: Call, type: Any) -> tuple[Any, int, set[Any]]:
    """Return the dtype and the number of dimensions of the array that a value makes, and its items' dtypes.

    Where the items are of several types, these cover them all, and `_fill` checks them at run time.
    """
    if is_numeric(type):
        return dtype_of(type), getattr(type, "ndim", 0), {dtype_of(type)}
    is_iterable = special_method(type, "_iterate") or special_method(type, "_at")
    source = call.to(iterate, type).type if is_iterable else None
    is_sequence = isinstance(source, Struct) and issubclass(source.cls, Sequence)
    if not is_sequence or issubclass(getattr(class_of(type), "_stands_for", list), _NOT_SEQUENCES):
        raise Unsupported(f"an array cannot be made of {describe(type)} in compiled code")
    item = call.to(call_method, source, Known("_at"), INT).type
    if item is NEVER:
        return np.dtype(float), 1, set()
    possible = [each for each in members(item) if number(each) or not isinstance(each, Known)]
    found = [_contents(call, each) for each in possible or members(item)]
    depth = max(ndim for _, ndim, _ in found)
    dtypes, _, of_items = zip(*(each for each in found if each[1] == depth), strict=True)
    return np.result_type(*dtypes), depth + 1, set().union(*of_items)


@primitive
def widest_dtype(call: Call, value: Any) -> Operation:
    return known(named_dtype(Known(_contents(call, value)[0])))


@primitive
def has_fixed_dtypes(call: Call, value: Any) -> Operation:
    """Tell whether it is a tuple of which the type of each item says what its dtype is."""
    return known(isinstance(value, types.BaseTuple) and all(map(is_numeric, value)))


@primitive
def _has_either_float(call: Call, value: Any) -> Operation:
    """Tell whether only the run shows which items are `float32` and which `float64`, and none is neither."""
    is_mixed = _contents(call, value)[2] == {np.dtype(np.float32), np.dtype(float)}
    return known(is_mixed and call.to(has_fixed_dtypes, value).type is Known(False))


@primitive
def _depth(call: Call, value: Any) -> Operation:
    return known(_contents(call, value)[1])


@by_case
def _nested_shape(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape
    if _depth(value) == 0:
        return ()
    if _depth(value) == 1:
        return (len(value),)
    for item in value:
        return _prefixed(len(value), _nested_shape(item))
    raise ValueError("an array was made of an empty list, whose shape is not that of its items")


@by_case
def _prefixed(length: int, shape: Any) -> Any:
    return (length,) + shape  # noqa: RUF005


@by_case
def _fill(target: Any, source: Any) -> bool:
    """Copy a sequence into an array of its shape. Tell whether some item has the array's very dtype."""
    if _depth(source) != target.ndim or len(source) != len(target):
        raise ValueError("the rows of an array differ in length")
    if isinstance(source, np.ndarray):
        if source.shape != target.shape:
            raise ValueError("the rows of an array differ in length")
        copy_into(target, source)
        return source.dtype is target.dtype
    found = False
    for position, item in enumerate(source):
        found |= _fill(target[position], item) if target.ndim > 1 else _put(target, position, item)
    return found


@by_case
def _put(target: Any, position: int, item: Any) -> bool:
    store(target, item_of(item, target.dtype), position)
    return common_dtype(item) is target.dtype


@by_case
def _of_sequence(source: Any, shape: Any, dtype: Any) -> Any:
    if len(shape) != _depth(source):
        raise ValueError("the rows of an array differ in length")
    made = allocate(shape, widest_dtype(source) if dtype is None else dtype)
    is_certain = _fill(made, source) or dtype is not None or has_fixed_dtypes(source)
    if dtype is None and _has_either_float(source) and not is_certain and len(source):
        if not made.size:
            raise TypeError("the dtype of an array depends on which empty rows are in a list")
        return cast(made, np.float32)
    if not is_certain and (made.size or made.dtype is not as_dtype(float)):
        raise TypeError("the dtype of an array depends on which numbers are in a list")
    return made


@replaces(np.array)
@with_options("copy")
def _array(object: Any, dtype: Any = None, *, copy: Any = OMITTED) -> Any:
    if copy is None:
        refuse("array() without a copy is not in the compiled subset: use asarray()")
    if isinstance(object, np.ndarray):
        return cast(object, object.dtype if dtype is None else dtype)
    if _depth(object) == 0:
        refuse("an array without dimensions is not in the compiled subset")
    return _of_sequence(object, _nested_shape(object), dtype)


@replaces(np.asarray)
@by_case
def _asarray(a: Any, dtype: Any = None) -> Any:
    if isinstance(a, np.ndarray) and (dtype is None or as_dtype(dtype) is a.dtype):
        return a
    return _array(a, dtype)


@primitive
def as_operand(call: Call, value: Any) -> Operation:
    """Make an array of a sequence, and leave an array or a number as it is."""
    return call.to(same if is_numeric(value) else _array, value)


@primitive
def as_array(call: Call, value: Any) -> Operation:
    """Like `as_operand`, but a number of Python's becomes one of NumPy's."""
    return call.to(_as_scalar if number(value) else as_operand, value)


def _as_scalar(value: Any) -> Any:
    return cast(value, common_dtype(value))


@replaces(np.fromiter)
def _fromiter(iter: Any, dtype: Any) -> Any:
    return _array(list(iter), dtype)


def copy(array: Any) -> Any:
    """Return a copy that is held by rows, whatever the original is."""
    made = allocate(array.shape, array.dtype)
    copy_into(made, array)
    return made


@by_case
def contiguous(array: Any) -> Any:
    """Return an array whose type says that it is one block of memory: this one, or else a copy."""
    return array if is_contiguous(array) else copy(array)


@by_case
def as_shape(shape: Any) -> Any:
    if isinstance(shape, bool):
        raise TypeError("the length of an array is a bool")
    if not isinstance(shape, tuple):
        return (whole(shape),)
    if shape and isinstance(shape[0], tuple):
        refuse("an int is needed here, not {}", shape[0])
    return as_shape(shape[0]) + as_shape(shape[1:]) if shape else ()


@replaces(np.full)
@by_case
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    value = as_operand(fill_value)
    made = allocate(as_shape(shape), common_dtype(value) if dtype is None else dtype)
    copy_into(made, value)
    return made


@replaces(np.zeros, np.empty)
def zeros(shape: Any, dtype: Any = float) -> Any:
    return _full(shape, False, as_dtype(dtype))


@replaces(np.ones)
def _ones(shape: Any, dtype: Any = float) -> Any:
    return _full(shape, True, as_dtype(dtype))


@replaces(np.full_like)
@by_case
def _full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    like = _asarray(a)
    wanted = like.dtype if dtype is None else dtype
    if is_by_columns(like):
        return _full(like.shape[::-1], np.transpose(np.full(like.shape, fill_value, wanted)), wanted).T
    return _full(like.shape, fill_value, wanted)


@replaces(np.zeros_like, np.empty_like)
def _zeros_like(a: Any, dtype: Any = None) -> Any:
    return _full_like(a, False, dtype)


@replaces(np.ones_like)
def _ones_like(a: Any, dtype: Any = None) -> Any:
    return _full_like(a, True, dtype)


@replaces(np.eye)
@by_case
def _eye(N: Any, M: Any = None, *, dtype: Any = float) -> Any:
    made = zeros((N, N if M is None else M), dtype)
    for position in range(min(made.shape)):
        store(made, True, position, position)
    return made


@replaces(np.identity)
def _identity(n: Any, dtype: Any = float) -> Any:
    return _eye(n, dtype=dtype)


@replaces(np.arange)
@by_case
def _arange(start: Any, stop: Any = None, step: Any = 1, dtype: Any = None) -> Any:
    if stop is None:
        return _arange(0, start, step, dtype)
    if kind_of(start) is float or kind_of(stop) is float or kind_of(step) is float:
        return _float_range(start, stop, step, dtype)
    if not (_is_plain(start) and _is_plain(stop) and _is_plain(step)):
        refuse("arange() on {} is not in the compiled subset: use int() first", (start, stop, step))
    if abs(whole(stop) - whole(start)) > EXACT_FLOAT_LIMIT:
        raise ValueError("arange() spans over 2**53, where NumPy rounds its length")
    made = _array(range(start, stop, step), int if dtype is None else dtype)
    if kind_of(made) is bool or (kind_of(made) is float and max(abs(start), abs(stop)) > 2**23):
        raise ValueError("arange() would step in a dtype that cannot hold its numbers")
    return made


@primitive
def _is_plain(call: Call, value: Any) -> Operation:
    """Tell whether a number has one of the dtypes that Python's own numbers get."""
    return known(dtype_of(value) in (np.int64, np.float64))


def _float_range(start: Any, stop: Any, step: Any, dtype: Any) -> Any:
    if as_dtype(dtype) is not as_dtype(float) or not (
        _is_plain(start) and _is_plain(stop) and _is_plain(step)
    ):
        refuse("arange() of floats other than float64 is not in the compiled subset")
    steps = float(stop - start) / float(step)
    if steps == 0 and stop != start:
        raise ValueError("arange() was given a huge step")
    made = allocate((max(math.ceil(steps), 0),), float)
    first, second = float(start), float(start + step)
    for position in range(len(made)):
        item = first + position * (second - first)
        store(made, first if position == 0 else second if position == 1 else item, position)
    return made


@replaces(np.linspace)
@by_case
def _linspace(start: Any, stop: Any, num: Any = 50) -> Any:
    if not (_is_plain(start) and _is_plain(stop)):
        refuse("linspace() on {} is not in the compiled subset: use float() first", (start, stop))
    count, span = whole(num), float(stop) - float(start)
    step = span / max(count - 1, 1)
    if count < 0 or (step == 0 and span != 0):
        raise ValueError("linspace() was given a negative count, or a tiny span")
    made = _array(range(count), float) * step + float(start)
    if count > 1:
        store(made, float(stop), count - 1)
    return made


def _define_scalar(cls: Any) -> None:
    def construct(value: Any) -> Any:
        if isinstance(value, str):
            return cast(float(value), cls) if kind_of(cast(0, cls)) is float else cast(int(value), cls)
        return cast(value, cls) if _depth(value) == 0 else _asarray(value, cls)

    def resolve(call: Call, value: Any) -> Operation:
        if call.author is Author.SYSTEM:
            return numba_operations.function(cls, (value,))
        return call.to(construct, value)

    replaces(cls)(primitive(resolve))


for _dtype in DTYPES:
    _define_scalar(_dtype.type)
replaces(np.copy)(lambda a: _array(a))
replaces(np.ascontiguousarray)(lambda a, dtype=None: contiguous(_asarray(a, dtype)))
