"""`bsp.SUM` as compiled code.

Integers wrap, and their carries are counted as engine/messaging/carries.py describes.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from bsp.compiler.codegen.intrinsics import intrinsic


@intrinsic
def wrapping_sum(typing_context: Any, a: Any, b: Any) -> Any:
    """Add, by field on tuples."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def add(type: Any, x: Any, y: Any) -> Any:
            if not isinstance(type, types.BaseTuple):
                return builder.fadd(x, y) if isinstance(type, types.Float) else builder.add(x, y)
            parts = [
                add(part, *(builder.extract_value(each, i) for each in (x, y))) for i, part in enumerate(type)
            ]
            return context.make_tuple(builder, type, parts)

        return add(a, *args)

    return a(a, a), emit


@intrinsic
def wraps(typing_context: Any, a: Any, b: Any) -> Any:
    """Whether any integer of a + b overflows. It is constantly false for items without integers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        found = cgutils.false_bit
        for overflowed, _ in _integer_sums(builder, a, *args):
            found = builder.or_(found, overflowed)
        expect = builder.module.declare_intrinsic(
            "llvm.expect", [found.type], ir.FunctionType(found.type, [found.type] * 2)
        )
        return builder.call(expect, [found, cgutils.false_bit])

    return types.boolean(a, a), emit


@intrinsic
def count_carries(typing_context: Any, counts: Any, row: Any, a: Any, b: Any) -> Any:
    """Add the carries of a + b to a row of counts."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums, number = _integer_sums(builder, a, *args[2:]), args[1].type
        first = builder.mul(args[1], number(len(sums)))
        for column, (overflowed, addend) in enumerate(sums):
            sign = builder.select(builder.icmp_signed("<", addend, number(0)), number(-1), number(1))
            cell = builder.gep(args[0], [builder.add(first, number(column))])
            builder.store(builder.add(builder.load(cell), builder.select(overflowed, sign, number(0))), cell)
        return context.get_dummy_value()

    return types.none(counts, types.int64, a, a), emit


def _integer_sums(builder: Any, type: Any, a: Any, b: Any) -> list[tuple[Any, Any]]:
    """Return, for each integer of an item, whether a + b overflows there, and that integer of b."""
    fields = [(type, a, b)]
    if isinstance(type, types.BaseTuple):
        fields = [
            (part, builder.extract_value(a, i), builder.extract_value(b, i)) for i, part in enumerate(type)
        ]
    return [
        (builder.extract_value(builder.sadd_with_overflow(x, y), 1), y)
        for part, x, y in fields
        if isinstance(part, types.Integer)
    ]
