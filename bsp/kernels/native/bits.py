"""Single machine instructions that the kernels need, and that Python cannot express."""

from typing import Any

from llvmlite import ir
from numba.core import types

from bsp.compiler.codegen.intrinsics import intrinsic


@intrinsic
def packed(typing_context: Any, column: Any, first: Any) -> Any:
    """Return 64 bools of a column as the bits of one number, the first of them lowest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), 64)
        flags = builder.load(builder.bitcast(builder.gep(args[0], [args[1]]), vector.as_pointer()), align=1)
        return builder.bitcast(builder.icmp_unsigned("!=", flags, vector(None)), ir.IntType(64))

    return types.int64(column, types.int64), emit


@intrinsic
def lowest_bit(typing_context: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(True))

    return types.int64(types.int64), emit


@intrinsic
def without_lowest_bit(typing_context: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.and_(args[0], builder.sub(args[0], args[0].type(1)))

    return types.int64(types.int64), emit


@intrinsic
def select(typing_context: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """`chosen if condition else other` without a branch, which the processor would often guess wrong."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(64)
        # Without AVX-512, LLVM compiles a select of floats to a branch, so they are blended with a bit mask.
        # The mask passes through empty inline assembly, or LLVM would turn the blend back into a select.
        mask = builder.asm(ir.FunctionType(word, [word]), "", "=r,0", [builder.sext(args[0], word)], False)

        def blend(a: Any, b: Any) -> Any:
            if isinstance(a.type, ir.Aggregate):
                for field in range(len(a.type)):
                    pair = builder.extract_value(a, field), builder.extract_value(b, field)
                    a = builder.insert_value(a, blend(*pair), field)
                return a
            if not isinstance(a.type, ir.DoubleType):
                return builder.select(args[0], a, b)
            x, y = builder.bitcast(a, word), builder.bitcast(b, word)
            return builder.bitcast(builder.xor(y, builder.and_(builder.xor(x, y), mask)), a.type)

        return blend(args[1], args[2])

    return chosen(types.boolean, chosen, chosen), emit


@intrinsic
def settled(typing_context: Any, value: Any) -> Any:
    """Return `value` unchanged, but keep LLVM from merging its computation with what uses it.

    A minimum of floats is one instruction, but becomes a branch if it is merged with another conditional.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not isinstance(value, types.Float):
            return args[0]
        return builder.call(builder.module.declare_intrinsic("llvm.arithmetic.fence", [args[0].type]), args)

    return value(value), emit
