"""The one loop behind all that works item by item: ufuncs, casts, copies and assignments.

Operands are broadcast as in NumPy. Where all are contiguous and of one size, the loop is a flat one, which
LLVM turns into vector instructions. Otherwise it follows the strides, one loop for each axis.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from bsp.compiler.codegen.values import WORD, fail_when
from bsp.compiler.library.arrays import memory
from bsp.compiler.library.arrays.dtypes import dtype_of, emit_cast, item_type, named_dtype, scalar_type
from bsp.compiler.library.arrays.memory import COUNT, DATA, STRIDES, read, shape_of, strides_of, write
from bsp.compiler.types.lattice import NumpyScalar
from bsp.compiler.types.operation import Call, Operation, effect, outside, primitive

Compute = Callable[..., Any]
"""`compute(builder, *items)` emits the result for one item of each operand."""
_MISMATCH = "the shapes of two arrays do not match"


def mapped(operands: Sequence[Any], dtypes: Sequence[Any], result: Any, compute: Compute) -> Operation:
    """Return the operation that casts the operands' items to `dtypes`, and computes items of `result`.

    It gives a new array, or a scalar if no operand is an array.
    """
    arrays = [each for each in operands if isinstance(each, types.Array)]
    for dtype in dtypes:
        item_type(dtype)
    if not arrays:
        return Operation(
            scalar_type(result),
            lambda builder, *values: compute(
                builder, *(emit_cast(builder, *each) for each in zip(values, operands, dtypes, strict=False))
            ),
        )
    ndim = max(each.ndim for each in arrays)
    is_c = all(each.layout == "C" or each.ndim == 1 for each in arrays)
    if ndim > 2 and not is_c:
        raise outside("arithmetic on a strided array of over two dimensions", "copy() it first")
    type = types.Array(item_type(result), ndim, "C" if is_c else "A")

    def emit(builder: Any, *values: Any) -> Any:
        given = [*zip(operands, values, strict=False)]
        held = [each for each in given if isinstance(each[0], types.Array)]
        target = memory.new_array(builder, type, _broadcast_shape(builder, ndim, held))
        if not is_c:
            target = _in_order_of(builder, type, target, held)
        _fill(builder, type, target, given, dtypes, compute)
        return target

    return Operation(type, emit)


def _broadcast_shape(builder: Any, ndim: int, arrays: Sequence[Any]) -> list[Any]:
    shape: list[Any] = [None] * ndim
    for type, value in arrays:
        for axis, length in enumerate(shape_of(builder, type, value), ndim - type.ndim):
            if shape[axis] is None:
                shape[axis] = length
            else:
                shape[axis] = builder.select(_is_one(builder, shape[axis]), length, shape[axis])
                _require_fit(builder, length, shape[axis])
    return shape


def _is_one(builder: Any, length: Any) -> Any:
    return builder.icmp_signed("==", length, WORD(1))


def _require_fit(builder: Any, length: Any, wanted: Any) -> None:
    fits = builder.or_(_is_one(builder, length), builder.icmp_signed("==", length, wanted))
    fail_when(builder, builder.not_(fits), _MISMATCH)


def _in_order_of(builder: Any, type: Any, matrix: Any, arrays: Sequence[Any]) -> Any:
    """Hold a new matrix by columns if its operands are, as NumPy does. A later sum goes in that order."""
    by_rows = by_columns = cgutils.false_bit
    for each in arrays:
        if each[0].ndim == 2:
            rows, columns = memory.memory_order(builder, *each)
            by_rows, by_columns = builder.or_(by_rows, rows), builder.or_(by_columns, columns)
    transposed = memory.c_strides(builder, type, shape_of(builder, type, matrix)[::-1])[::-1]
    other = builder.insert_value(matrix, cgutils.pack_array(builder, transposed), STRIDES)
    return builder.select(builder.and_(by_columns, builder.not_(by_rows)), other, matrix)


def _fill(builder: Any, type: Any, target: Any, operands: Any, dtypes: Any, compute: Compute) -> None:
    arrays = [(type, target), *(each for each in operands if isinstance(each[0], types.Array))]
    scalars = [
        None if isinstance(given, types.Array) else emit_cast(builder, value, given, dtype)
        for (given, value), dtype in zip(operands, dtypes, strict=True)
    ]

    def emit_item(pointers: list[Any]) -> None:
        sources, items = iter(pointers[1:]), []
        for (given, _), dtype, item in zip(operands, dtypes, scalars, strict=True):
            if item is None:
                item = emit_cast(
                    builder, read(builder, given, next(sources)), NumpyScalar(given.dtype), dtype
                )
            items.append(item)
        write(builder, type, pointers[0], compute(builder, *items))

    def emit_flat() -> None:
        starts = [builder.extract_value(value, DATA) for _, value in arrays]
        with _counting(builder, builder.extract_value(target, COUNT)) as position:
            emit_item([builder.gep(start, [position], inbounds=True) for start in starts])

    def emit_strided() -> None:
        steps = [_broadcast_strides(builder, *each)[-type.ndim :] for each in arrays]
        with contextlib.ExitStack() as loops:
            at = [loops.enter_context(_counting(builder, each)) for each in shape_of(builder, type, target)]
            emit_item(
                [
                    memory.address(builder, value, at[-len(strides) :], strides)
                    for (_, value), strides in zip(arrays, steps, strict=True)
                ]
            )

    if any(each.layout != "C" for each, _ in arrays):
        return emit_strided()
    is_flat, count = cgutils.true_bit, builder.extract_value(target, COUNT)
    for _, value in arrays[1:]:
        is_flat = builder.and_(is_flat, builder.icmp_signed("==", builder.extract_value(value, COUNT), count))
    with builder.if_else(is_flat, likely=True) as (flat, strided):
        with flat:
            emit_flat()
        with strided:
            emit_strided()
    return None


def _broadcast_strides(builder: Any, type: Any, array: Any) -> list[Any]:
    pairs = zip(shape_of(builder, type, array), strides_of(builder, type, array), strict=True)
    return [builder.select(_is_one(builder, length), WORD(0), stride) for length, stride in pairs]


@contextlib.contextmanager
def _counting(builder: Any, count: Any) -> Iterator[Any]:
    """Emit a loop that LLVM does not unroll, which would slow down both compiling and short vectors."""
    before, body, end = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.cbranch(builder.icmp_signed(">", count, WORD(0)), body, end)
    builder.position_at_end(body)
    position = builder.phi(WORD)
    position.add_incoming(WORD(0), before)
    yield position
    following = builder.add(position, WORD(1), flags=["nsw", "nuw"])
    position.add_incoming(following, builder.block)
    back = builder.cbranch(builder.icmp_signed("<", following, count), body, end)
    module = builder.module
    hints = [["llvm.loop.unroll.disable"], ["llvm.loop.interleave.count", ir.IntType(32)(1)]]
    # A loop's metadata must start with a reference to itself, which llvmlite has no way to ask for.
    loop = module.add_metadata([module.get_unique_name(f"loop.{len(module.metadata)}")])
    loop.operands = (loop, *map(module.add_metadata, hints))
    back.set_metadata("llvm.loop", loop)
    builder.position_at_end(end)


def _as_is(builder: Any, item: Any) -> Any:
    return item


@primitive
def cast(call: Call, value: Any, dtype: Any) -> Operation:
    """Return a scalar of a dtype, or a copy of an array with that dtype."""
    dtype_of(value)
    return mapped([value], [named_dtype(dtype)], named_dtype(dtype), _as_is)


@primitive
def copy_into(call: Call, target: Any, source: Any) -> Operation:
    """Broadcast a number or an array over `target`, with which it must share no items."""
    memory.require_writable(target)
    dtype_of(source)

    def emit(builder: Any, array: Any, value: Any) -> None:
        if isinstance(source, types.Array):
            wanted = [WORD(1)] * source.ndim + shape_of(builder, target, array)
            for pair in zip(shape_of(builder, source, value), wanted[-source.ndim :], strict=True):
                _require_fit(builder, *pair)
        _fill(builder, target, array, [(source, value)], [dtype_of(target)], _as_is)

    return effect(emit)
