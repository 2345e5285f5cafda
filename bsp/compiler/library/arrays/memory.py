"""The storage of arrays: allocation, views, and access to items. Nothing here checks an index.

An array has the fields of Numba's. Its first points to a block from `malloc`, which starts with a count of
references and goes on with the items. It is null for an array that owns nothing, such as a constant. A type
with the layout "C" is contiguous. With the layout "A" the strides, which are in bytes, may be any.
"""

import functools
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from bsp.compiler.codegen.values import POINTER, WORD, call_c, convert, fail_when, layout, pack, unpack
from bsp.compiler.library.arrays.dtypes import dtype_of, emit_cast, item_type, named_dtype
from bsp.compiler.types.lattice import BOOL, INT, NumpyScalar, tuple_of
from bsp.compiler.types.operation import Call, Operation, effect, known, outside, primitive

OWNER, _PARENT, COUNT, _ITEM_SIZE, DATA, SHAPE, STRIDES = range(7)
_HEADER_BYTES = 16
_MAX_ITEMS = 2**48


def new_array(builder: Any, array_type: Any, shape_values: Sequence[Any]) -> Any:
    """Allocate a C array whose items are not set. The caller owns the one reference to it."""
    count, invalid = WORD(1), cgutils.false_bit
    for axis, length in enumerate(shape_values):
        invalid = builder.or_(invalid, builder.icmp_unsigned(">", length, WORD(_MAX_ITEMS)))
        if axis:
            product = builder.umul_with_overflow(count, length)
            count = builder.extract_value(product, 0)
            too_many = builder.icmp_unsigned(">", count, WORD(_MAX_ITEMS))
            invalid = builder.or_(invalid, builder.or_(too_many, builder.extract_value(product, 1)))
        else:
            count = length
    fail_when(builder, invalid, "the length of an array is negative or huge")
    size = builder.add(builder.mul(count, item_size(array_type)), WORD(_HEADER_BYTES))
    block = call_c(builder, "malloc", POINTER, size)
    fail_when(builder, cgutils.is_null(builder, block), "out of memory")
    builder.store(WORD(1), builder.bitcast(block, WORD.as_pointer()))
    data = builder.gep(block, [WORD(_HEADER_BYTES)])
    return assemble(
        builder, array_type, block, data, shape_values, c_strides(builder, array_type, shape_values)
    )


def assemble(builder: Any, type: Any, owner: Any, data: Any, shape: Any, strides: Any) -> Any:
    """Return the value of an array with these fields. It has no reference of its own to `owner`."""
    fields = layout(type).elements
    return pack(
        builder,
        type,
        [
            builder.bitcast(owner, fields[OWNER]),
            fields[_PARENT](None),
            functools.reduce(builder.mul, shape),
            item_size(type),
            builder.bitcast(data, fields[DATA]),
            cgutils.pack_array(builder, shape),
            cgutils.pack_array(builder, strides),
        ],
    )


def item_size(type: Any) -> Any:
    return WORD(dtype_of(type).itemsize)


def c_strides(builder: Any, type: Any, shape: Sequence[Any]) -> list[Any]:
    strides = [item_size(type)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    return strides


def shape_of(builder: Any, type: Any, array: Any) -> list[Any]:
    return [builder.extract_value(array, [SHAPE, axis]) for axis in range(type.ndim)]


def strides_of(builder: Any, type: Any, array: Any) -> list[Any]:
    if type.layout == "C":  # This way LLVM knows the last stride, and can use vector instructions.
        return c_strides(builder, type, shape_of(builder, type, array))
    return [builder.extract_value(array, [STRIDES, axis]) for axis in range(type.ndim)]


def address(builder: Any, array: Any, positions: Sequence[Any], strides: Sequence[Any]) -> Any:
    pointer = builder.bitcast(builder.extract_value(array, DATA), POINTER)
    for position, stride in zip(positions, strides, strict=True):
        pointer = builder.gep(pointer, [builder.mul(position, stride)])
    return pointer


def read(builder: Any, type: Any, pointer: Any) -> Any:
    item = builder.load(builder.bitcast(pointer, layout(type).elements[DATA]))
    return builder.icmp_unsigned("!=", item, item.type(0)) if type.dtype is BOOL else item


def write(builder: Any, type: Any, pointer: Any, item: Any) -> None:
    stored = builder.zext(item, ir.IntType(8)) if type.dtype is BOOL else item
    builder.store(stored, builder.bitcast(pointer, layout(type).elements[DATA]))


def memory_order(builder: Any, type: Any, matrix: Any) -> tuple[Any, Any]:
    """Tell whether a matrix is held by rows, and whether by columns. One row or column is held by neither."""
    height, width = (builder.icmp_signed(">", each, WORD(1)) for each in shape_of(builder, type, matrix))
    down, across = (
        builder.select(builder.icmp_signed("<", each, WORD(0)), builder.neg(each), each)
        for each in strides_of(builder, type, matrix)
    )
    has_order, by_columns = builder.and_(height, width), builder.icmp_signed("<", down, across)
    return builder.and_(has_order, builder.not_(by_columns)), builder.and_(has_order, by_columns)


def view_type(array: Any, ndim: int, is_contiguous: bool) -> Any:
    return types.Array(array.dtype, ndim, "C" if is_contiguous else "A", readonly=not array.mutable)


def require_writable(array: Any) -> None:
    if not array.mutable:
        raise outside("changing an array from outside the function", "change a copy of it")


def _ints(builder: Any, values: Sequence[Any], given: Any) -> list[Any]:
    return [convert(builder, *each, INT) for each in zip(values, given, strict=True)]


def _tuple_of_ints(field: Any) -> Any:
    def resolve(call: Call, array: Any) -> Operation:
        type = tuple_of([INT] * array.ndim)
        return Operation(type, lambda builder, value: pack(builder, type, field(builder, array, value)))

    return primitive(resolve)


shape, strides = _tuple_of_ints(shape_of), _tuple_of_ints(strides_of)


@primitive
def size(call: Call, array: Any) -> Operation:
    return Operation(INT, lambda builder, value: builder.extract_value(value, COUNT))


@primitive
def ndim(call: Call, value: Any) -> Operation:
    return known(getattr(value, "ndim", 0))


@primitive
def is_contiguous(call: Call, array: Any) -> Operation:
    """Tell whether the array's type says so."""
    return known(array.layout == "C")


@primitive
def is_by_columns(call: Call, array: Any) -> Operation:
    if array.ndim != 2 or array.layout == "C":
        return known(False)
    return Operation(BOOL, lambda builder, value: memory_order(builder, array, value)[1])


@primitive
def may_overlap(call: Call, first: Any, second: Any) -> Operation:
    if not (isinstance(second, types.Array) and second.mutable and first.dtype is second.dtype):
        return known(False)
    return Operation(
        BOOL,
        lambda builder, *both: builder.icmp_unsigned("==", *(builder.extract_value(a, OWNER) for a in both)),
    )


@primitive
def allocate(call: Call, lengths: Any, dtype: Any) -> Operation:
    """Return a new array of a shape, which is a tuple of ints. Its items are not set."""
    if not len(lengths):
        raise outside("an array without dimensions")
    type = types.Array(item_type(named_dtype(dtype)), len(lengths), "C")

    def emit(builder: Any, value: Any, _: Any) -> Any:
        return new_array(builder, type, _ints(builder, unpack(builder, lengths, value), lengths))

    return Operation(type, emit)


@primitive
def view(call: Call, array: Any, lengths: Any, steps: Any = None) -> Operation:
    """Return the same items with another shape, and with these strides or else those of a C array."""
    if not len(lengths):
        raise outside("an array without dimensions")
    type = view_type(array, len(lengths), steps is None)

    def emit(builder: Any, value: Any, *tuples: Any) -> Any:
        new_shape = _ints(builder, unpack(builder, lengths, tuples[0]), lengths)
        if steps is None:
            new_strides = c_strides(builder, type, new_shape)
        else:
            new_strides = _ints(builder, unpack(builder, steps, tuples[1]), steps)
        owner, data = (builder.extract_value(value, field) for field in (OWNER, DATA))
        return assemble(builder, type, owner, data, new_shape, new_strides)

    return Operation(type, emit, borrowed=True)


@primitive
def load(call: Call, array: Any, *positions: Any) -> Operation:
    def emit(builder: Any, value: Any, *at: Any) -> Any:
        steps = strides_of(builder, array, value)
        return read(builder, array, address(builder, value, _ints(builder, at, positions), steps))

    return Operation(NumpyScalar(array.dtype), emit)


@primitive
def byte_at(call: Call, array: Any, position: Any) -> Operation:
    """Read one byte of a contiguous array's memory."""

    def emit(builder: Any, value: Any, at: Any) -> Any:
        pointer = address(builder, value, _ints(builder, [at], [position]), [WORD(1)])
        return builder.zext(builder.load(pointer), WORD)

    return Operation(INT, emit)


@primitive
def store(call: Call, array: Any, item: Any, *positions: Any) -> Operation:
    require_writable(array)
    dtype_of(item)

    def emit(builder: Any, value: Any, new: Any, *at: Any) -> None:
        pointer = address(builder, value, _ints(builder, at, positions), strides_of(builder, array, value))
        write(builder, array, pointer, emit_cast(builder, new, item, dtype_of(array)))

    return effect(emit)
