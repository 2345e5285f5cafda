"""NumPy's dtypes: which one a value has, which one operands are promoted to, and casts between them."""

import enum
from typing import Any

import numpy as np
from numba.core import types
from numba.np import numpy_support

from bsp.compiler.codegen.values import convert, fail_when, layout
from bsp.compiler.types.lattice import ITEM_TYPES, Known, NumpyScalar, describe, is_wide, number
from bsp.compiler.types.operation import Call, Operation, Unsupported, known, outside, primitive, replaces
from bsp.compiler.types.structs import Namespace

DTYPES = {numpy_support.as_dtype(each): each for each in ITEM_TYPES}
_DTYPE_OF = {item: dtype for dtype, item in DTYPES.items()}


def item_type(dtype: Any) -> Any:
    if dtype not in DTYPES:
        raise outside(f"NumPy's {dtype}", "use float64, float32, an integer type or bool")
    return DTYPES[dtype]


def scalar_type(dtype: Any) -> NumpyScalar:
    return NumpyScalar(item_type(dtype))


def is_numeric(type: Any) -> bool:
    return isinstance(type, types.Array) or number(type) is not None


def dtype_of(type: Any) -> Any:
    """Return the dtype of an array or a scalar, or the one that `np.array` gives to a number of Python's."""
    if not is_numeric(type):
        raise Unsupported(f"an array can hold only numbers in compiled code, not {describe(type)}")
    if isinstance(type, types.Array):
        return _DTYPE_OF[type.dtype]
    return _DTYPE_OF[type.number if isinstance(type, NumpyScalar) else number(type)]


def is_weak(type: Any) -> bool:
    """Tell whether it is Python's own int or float, which adopts the dtype of the other operand (NEP 50)."""
    is_member = isinstance(type, Known) and isinstance(type.value, enum.Enum)
    return (
        not isinstance(type, NumpyScalar) and not is_member and number(type) in (types.int64, types.float64)
    )


def promoted(*operands: Any) -> Any:
    samples = (dtype_of(each).type(0).item() if is_weak(each) else dtype_of(each) for each in operands)
    return np.result_type(*samples)


def named_dtype(type: Any) -> Any:
    """Return the dtype that an argument such as `float`, `np.uint8`, `"int32"` or `a.dtype` stands for."""
    if not isinstance(type, Known):
        raise outside("a dtype that is not a constant")
    try:
        return _DTYPE_OF[item_type(np.dtype(type.value))]
    except (TypeError, ValueError):
        raise outside("such a dtype", "use float, int, bool or one of NumPy's number types") from None


def emit_cast(builder: Any, value: Any, given: Any, dtype: Any, checked: bool = False) -> Any:
    """Convert a number to a dtype.

    One of NumPy's integers wraps unless `checked`. Any other number that is out of range stops the kernel:
    NumPy raises for Python's numbers, and for its own floats the result depends on the processor.
    """
    if is_wide(given) and (dtype == np.uint64 or dtype.kind == "f"):
        nearest = NumpyScalar(types.uint64 if dtype == np.uint64 else types.float64)
        value, given = convert(builder, value, given, nearest), nearest
    source, wanted = dtype_of(given), layout(item_type(dtype))
    if not isinstance(given, NumpyScalar):
        value, checked = convert(builder, value, given, number(given)), True
    if source == dtype:
        return value
    if dtype.kind == "b":
        differs = builder.fcmp_unordered if source.kind == "f" else builder.icmp_unsigned
        return differs("!=", value, value.type(0))
    if dtype.kind == "f":
        if source.kind != "f":
            # Python's int becomes a float64 first, and so may be rounded twice.
            first = layout(types.float64) if is_weak(given) else wanted
            value = (builder.sitofp if source.kind == "i" else builder.uitofp)(value, first)
        return (builder.fpext if dtype.itemsize == 8 else builder.fptrunc)(value, wanted)
    if source.kind == "f":
        return _truncated(builder, builder.fpext(value, layout(types.float64)), dtype)
    if checked and source.kind != "b":
        _require_in_range(builder, value, source, dtype)
    return resized(builder, value, source, wanted)


def resized(builder: Any, value: Any, source: Any, wanted: Any) -> Any:
    """Extend or truncate an integer of the dtype `source` to the LLVM type `wanted`."""
    if wanted.width < value.type.width:
        return builder.trunc(value, wanted)
    return (builder.sext if source.kind == "i" else builder.zext)(value, wanted)


def _truncated(builder: Any, real: Any, dtype: Any) -> Any:
    limits = np.iinfo(dtype)
    low = builder.fcmp_unordered("<=", real, real.type(float(limits.min - 1)))
    if dtype == np.int64:  # One less than its least value is no float.
        low = builder.fcmp_unordered("<", real, real.type(float(limits.min)))
    high = builder.fcmp_ordered(">=", real, real.type(float(limits.max + 1)))
    fail_when(builder, builder.or_(low, high), f"a float is out of the range of {dtype}")
    return (builder.fptosi if dtype.kind == "i" else builder.fptoui)(real, layout(item_type(dtype)))


def _require_in_range(builder: Any, value: Any, source: Any, dtype: Any) -> None:
    compare = builder.icmp_signed if source.kind == "i" else builder.icmp_unsigned
    has, may_have = np.iinfo(source), np.iinfo(dtype)
    cause = f"an integer is out of the range of {dtype}"
    if has.min < may_have.min:
        fail_when(builder, compare("<", value, value.type(may_have.min)), cause)
    if has.max > may_have.max:
        fail_when(builder, compare(">", value, value.type(may_have.max)), cause)


@replaces(np.dtype)
@primitive
def as_dtype(call: Call, dtype: Any) -> Operation:
    return known(named_dtype(dtype))


@primitive
def common_dtype(call: Call, *operands: Any) -> Operation:
    """Return the dtype of one array or number, or the one that several are promoted to."""
    return known(_DTYPE_OF[item_type(promoted(*operands))])


@primitive
def kind_of(call: Call, value: Any) -> Operation:
    """Return the builtin `float`, `int` or `bool`, for a number or an array."""
    return known({"f": float, "b": bool}.get(dtype_of(value).kind, int))


@primitive
def sum_dtype(call: Call, array: Any) -> Operation:
    return known(named_dtype(Known(np.zeros(1, dtype_of(array)).sum().dtype)))


@primitive
def mean_dtype(call: Call, array: Any) -> Operation:
    return known(named_dtype(Known(np.zeros(1, dtype_of(array)).mean().dtype)))


@primitive
def may_cast(call: Call, source: Any, target: Any) -> Operation:
    """Tell whether an operator in place may store the items of one array in the other."""
    return known(bool(np.can_cast(dtype_of(source), dtype_of(target), "same_kind")))


@primitive
def item_of(call: Call, value: Any, dtype: Any) -> Operation:
    """Convert a number as assigning it to an item of an array does."""
    wanted = named_dtype(dtype)
    if number(value) is None:
        raise Unsupported(f"a number is needed here, not {describe(value)}")
    return Operation(
        scalar_type(wanted), lambda builder, given, _: emit_cast(builder, given, value, wanted, checked=True)
    )


def _define_limits(function: Any, *names: str) -> None:
    def resolve(call: Call, dtype: Any) -> Operation:
        key = named_dtype(dtype)
        if key not in found:
            raise Unsupported(f"{function.__name__}() does not apply to {key}")
        return known(found[key])

    kinds = "f" if function is np.finfo else "iu"
    found = {
        dtype: Namespace(function.__name__, {name: getattr(function(dtype), name) for name in names})
        for dtype in DTYPES
        if dtype.kind in kinds
    }
    replaces(function)(primitive(resolve))


_define_limits(np.iinfo, "min", "max", "bits")
_define_limits(np.finfo, "min", "max", "bits", "eps", "tiny")
