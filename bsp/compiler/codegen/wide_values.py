"""Values of the type WIDE at run time, and their conversion to and from other numbers.

Each function that can lose something also returns a bit that says whether the result is right.
"""

from typing import Any

from llvmlite import ir
from numba.core import types

from bsp.compiler.types.lattice import FLOAT

BIT, WORD, DOUBLE_WORD = ir.IntType(1), ir.IntType(64), ir.IntType(128)
_LAYOUT, _REAL = ir.LiteralStructType([WORD, WORD, BIT]), ir.DoubleType()


def wide_constant(value: int) -> Any:
    return _LAYOUT([WORD(value % 2**64), WORD(value >> 64), BIT(1)])


def halves(builder: Any, bits: Any) -> tuple[Any, Any]:
    """Return the low and the high word."""
    return builder.trunc(bits, WORD), builder.trunc(builder.lshr(bits, DOUBLE_WORD(64)), WORD)


def joined(builder: Any, low: Any, high: Any) -> Any:
    shifted = builder.shl(builder.zext(high, DOUBLE_WORD), DOUBLE_WORD(64))
    return builder.or_(shifted, builder.zext(low, DOUBLE_WORD))


def make_wide(builder: Any, bits: Any, exact: Any) -> Any:
    value = _LAYOUT(None)
    for position, field in enumerate((*halves(builder, bits), exact)):
        value = builder.insert_value(value, field, position)
    return value


def from_word(builder: Any, word: Any) -> Any:
    return make_wide(builder, builder.sext(word, DOUBLE_WORD), BIT(1))


def bits_of(builder: Any, value: Any) -> tuple[Any, Any]:
    low, high, exact = (builder.extract_value(value, position) for position in range(3))
    return joined(builder, low, high), exact


def fits_word(builder: Any, bits: Any) -> Any:
    return builder.icmp_signed("==", builder.sext(builder.trunc(bits, WORD), DOUBLE_WORD), bits)


def magnitude(builder: Any, bits: Any) -> Any:
    return builder.select(builder.icmp_signed("<", bits, bits.type(0)), builder.neg(bits), bits)


def narrowed(builder: Any, value: Any, wanted: Any) -> tuple[Any, Any]:
    """Return it as a float or a `uint64` if that is wanted, and otherwise as an `int64`."""
    bits, exact = bits_of(builder, value)
    if wanted is FLOAT:
        return to_float(builder, bits), exact
    low, high = halves(builder, bits)
    fits = builder.icmp_signed("==", high, WORD(0)) if wanted is types.uint64 else fits_word(builder, bits)
    return low, builder.and_(exact, fits)


def to_float(builder: Any, bits: Any) -> Any:
    """Round once, as Python does. LLVM's own conversion calls a function that the process may lack."""
    size = magnitude(builder, bits)
    zeros = builder.ctlz(builder.or_(size, DOUBLE_WORD(1)), BIT(0))
    low, high = halves(builder, builder.shl(size, zeros))
    # The lowest bit stands for all that is cut off, which only matters in a tie.
    leading = builder.or_(high, builder.zext(builder.icmp_unsigned("!=", low, WORD(0)), WORD))
    scale = power_of_two(builder, builder.sub(WORD(64), builder.trunc(zeros, WORD)))
    real = builder.fmul(builder.uitofp(leading, _REAL), scale)
    return builder.select(builder.icmp_signed("<", bits, DOUBLE_WORD(0)), builder.fneg(real), real)


def power_of_two(builder: Any, exponent: Any) -> Any:
    """Return it as a float."""
    return builder.bitcast(builder.shl(builder.add(exponent, WORD(1023)), WORD(52)), _REAL)
