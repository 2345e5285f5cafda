"""Arithmetic on integers of the type WIDE, which hash functions need.

A result that passes 128 bits is kept modulo 2**128 and marked as not exact. A mask or a remainder by a power
of two makes it exact again, and anything else that depends on its high bits makes the kernel give up. Where
only the low 64 bits are used, LLVM drops the rest of the computation.
"""

import operator
from typing import Any

from llvmlite import ir

from bsp.compiler.codegen.arithmetic import BY_ZERO, COMPARISONS, OVERFLOW, floor_divide, on_numbers
from bsp.compiler.codegen.unwinding import throw_when
from bsp.compiler.codegen.values import convert, fail_when
from bsp.compiler.codegen.wide_values import (
    BIT,
    DOUBLE_WORD,
    WORD,
    bits_of,
    fits_word,
    halves,
    joined,
    magnitude,
    make_wide,
    power_of_two,
    to_float,
)
from bsp.compiler.fingerprint import WIDE_LIMIT
from bsp.compiler.types.lattice import BOOL, FLOAT, INT, WIDE, Known, NumpyScalar, is_wide, number
from bsp.compiler.types.operation import Operation, known
from bsp.model.kinds import EXACT_FLOAT_LIMIT, INT_MAX

_SUMS = {"+": "sadd_with_overflow", "-": "ssub_with_overflow"}
_BITWISE = {"&": "and_", "|": "or_", "^": "xor"}
_GROWING = {"*": operator.mul, "<<": operator.lshift, "**": operator.pow}
_FULL = ir.IntType(256)
_ZERO, _ONE = DOUBLE_WORD(0), DOUBLE_WORD(1)


def binary(symbol: str, left: Any, right: Any, widen: bool = False) -> Operation | None:
    """Resolve an operator on two numbers. Return None if 64 bits will do, unless `widen` is set."""
    given = (left, right)
    if any(isinstance(each, NumpyScalar) for each in given):
        return None
    if folded := _large_constant(symbol, left, right):
        return folded
    by_large_constant = symbol == "/" and isinstance(right, Known) and abs(right.value) > EXACT_FLOAT_LIMIT
    if not (widen or by_large_constant or any(map(is_wide, given))):
        return None
    if FLOAT in map(number, given):
        return _comparison_with_float(symbol, given) if symbol in COMPARISONS else None
    if symbol in ("**", "@"):
        return None
    result = BOOL if symbol in COMPARISONS else FLOAT if symbol == "/" else WIDE
    if (symbol == "&" and _is_narrow_mask(left, right)) or (symbol == "%" and _is_narrow_modulus(right)):
        result = INT

    def emit(builder: Any, a: Any, b: Any) -> Any:
        (a, a_exact), (b, b_exact) = bits_of(builder, a), bits_of(builder, b)
        # Two checks that cannot fail are left out, as LLVM does not see that.
        if symbol == "*" and not any(map(is_wide, given)):
            return make_wide(builder, builder.mul(a, b, flags=["nsw"]), BIT(1))
        value = _emit(builder, symbol, a, a_exact, b, b_exact)
        if symbol == "%" and result is INT:
            return builder.trunc(bits_of(builder, value)[0], WORD)
        return convert(builder, value, WIDE, INT) if result is INT else value

    return on_numbers(result, WIDE, given, emit)


def unary(symbol: str, operand: Any) -> Operation:
    def emit(builder: Any, value: Any) -> Any:
        # ~x is -1 - x.
        first = DOUBLE_WORD(-1 if symbol == "~" else 0)
        return _emit(builder, "+" if symbol == "+" else "-", first, BIT(1), *bits_of(builder, value))

    return on_numbers(WIDE, WIDE, (operand,), emit)


def _large_constant(symbol: str, left: Any, right: Any) -> Operation | None:
    """Work out the likes of `1 << BITS` during compilation, if the result passes 64 bits."""
    if symbol not in _GROWING or not (isinstance(left, Known) and isinstance(right, Known)):
        return None
    value = _GROWING[symbol](left.value, right.value) if symbol == "*" or 0 <= right.value < 128 else 0
    return known(value) if INT_MAX < abs(value) < WIDE_LIMIT else None


def _is_narrow_mask(left: Any, right: Any) -> bool:
    """Tell whether `&` gives an INT. A variable on the right is taken to be positive, and is checked."""
    if any(isinstance(each, Known) and 0 <= each.value <= INT_MAX for each in (left, right)):
        return True
    return right is INT and not isinstance(left, Known)


def _is_narrow_modulus(type: Any) -> bool:
    return not is_wide(type) or type is Known(INT_MAX + 1)


def _comparison_with_float(symbol: str, given: tuple[Any, Any]) -> Operation:
    def emit(builder: Any, *values: Any) -> Any:
        a, b = (convert(builder, *each, FLOAT) for each in zip(values, given, strict=True))
        rounded = (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, a, b)
        # Rounding the int keeps the order of the two, unless it makes them equal. Then the float is whole.
        large = builder.fcmp_ordered(">=", builder.fmul(a, a), a.type(float(EXACT_FLOAT_LIMIT) ** 2))
        tied = builder.and_(large, builder.fcmp_ordered("==", a, b))
        wholes = [
            _of_large_float(builder, value)
            if number(type) is FLOAT
            else builder.sext(bits_of(builder, convert(builder, value, type, WIDE))[0], _FULL)
            for value, type in zip(values, given, strict=True)
        ]
        return builder.select(tied, builder.icmp_signed(symbol, *wholes), rounded)

    return Operation(BOOL, emit)


def _of_large_float(builder: Any, real: Any) -> Any:
    """Return a float between 2**53 and 2**127, or the negative of one, as an integer."""
    bits = builder.bitcast(real, WORD)
    digits = builder.or_(builder.and_(bits, WORD(2**52 - 1)), WORD(2**52))
    exponent = builder.and_(builder.sub(builder.lshr(bits, WORD(52)), WORD(1075)), WORD(127))
    size = builder.shl(builder.zext(digits, _FULL), builder.zext(exponent, _FULL))
    return builder.select(_is_negative(builder, bits), builder.neg(size), size)


def _require(builder: Any, condition: Any) -> None:
    fail_when(builder, builder.not_(condition), OVERFLOW)


def _is_negative(builder: Any, bits: Any) -> Any:
    return builder.icmp_signed("<", bits, bits.type(0))


def _emit(builder: Any, symbol: str, a: Any, a_exact: Any, b: Any, b_exact: Any) -> Any:
    exact = builder.and_(a_exact, b_exact)
    if symbol in _SUMS:
        pair = getattr(builder, _SUMS[symbol])(a, b)
        fits = builder.not_(builder.extract_value(pair, 1))
        return make_wide(builder, builder.extract_value(pair, 0), builder.and_(exact, fits))
    if symbol == "*":
        # LLVM's own check for this overflow calls a function that the process may lack.
        bits, whole = builder.mul(a, b), builder.mul(builder.sext(a, _FULL), builder.sext(b, _FULL))
        fits = builder.icmp_signed("==", builder.sext(bits, _FULL), whole)
        return make_wide(builder, bits, builder.and_(exact, fits))
    if symbol in _BITWISE:
        for mask, mask_exact in ((a, a_exact), (b, b_exact)) if symbol == "&" else ():
            exact = builder.or_(exact, builder.and_(mask_exact, builder.not_(_is_negative(builder, mask))))
        return make_wide(builder, getattr(builder, _BITWISE[symbol])(a, b), exact)
    _require(builder, b_exact if symbol in ("<<", "%") else exact)
    if symbol in COMPARISONS:
        return builder.icmp_signed(symbol, a, b)
    if symbol in ("<<", ">>"):
        return _shift(builder, symbol, a, exact, b)
    throw_when(builder, builder.icmp_signed("==", b, _ZERO), BY_ZERO, ZeroDivisionError)
    if symbol == "/":
        return _true_quotient(builder, a, b)
    return make_wide(builder, _floor_division(builder, symbol, a, exact, b), BIT(1))


def _shift(builder: Any, symbol: str, a: Any, exact: Any, b: Any) -> Any:
    fail_when(builder, _is_negative(builder, b), "a shift is negative")
    far = builder.icmp_signed(">", b, DOUBLE_WORD(127))
    count = builder.select(far, DOUBLE_WORD(127), b)
    if symbol == ">>":
        return make_wide(builder, builder.ashr(a, count), exact)
    bits = builder.select(far, _ZERO, builder.shl(a, count))
    kept = builder.icmp_signed("==", builder.ashr(bits, count), a)
    return make_wide(builder, bits, builder.and_(exact, kept))


def _is_power_of_two(builder: Any, bits: Any) -> Any:
    single = builder.icmp_signed("==", builder.and_(bits, builder.sub(bits, _ONE)), _ZERO)
    return builder.and_(single, builder.icmp_signed(">", bits, _ZERO))


def _either(builder: Any, condition: Any, *cases: Any, likely: bool | None = None) -> Any:
    """Emit `cases[0]() if condition else cases[1]()`."""
    found = []
    with builder.if_else(condition, likely=likely) as branches:
        for branch, case in zip(branches, cases, strict=True):
            with branch:
                found.append((case(), builder.block))
    result = builder.phi(found[0][0].type)
    for value, block in found:
        result.add_incoming(value, block)
    return result


def _floor_division(builder: Any, symbol: str, a: Any, exact: Any, b: Any) -> Any:
    def by_shift() -> Any:
        if symbol == "%":
            return builder.and_(a, builder.sub(b, _ONE))
        return builder.ashr(a, builder.cttz(b, BIT(0)))

    def in_words() -> Any:
        pair = floor_divide(builder, builder.trunc(a, WORD), builder.trunc(b, WORD))
        return builder.sext(pair[symbol == "%"], DOUBLE_WORD)

    def in_full() -> Any:
        quotient, rest = _unsigned_division(builder, magnitude(builder, a), magnitude(builder, b))
        differ = _is_negative(builder, builder.xor(a, b))
        rounds = builder.and_(differ, builder.icmp_signed("!=", rest, _ZERO))
        if symbol == "%":
            rest = builder.select(rounds, builder.sub(magnitude(builder, b), rest), rest)
            return builder.select(_is_negative(builder, b), builder.neg(rest), rest)
        _require(builder, builder.not_(_is_negative(builder, quotient)))
        quotient = builder.add(quotient, builder.zext(rounds, DOUBLE_WORD))
        return builder.select(differ, builder.neg(quotient), quotient)

    def by_division() -> Any:
        _require(builder, exact)
        small = builder.and_(fits_word(builder, a), fits_word(builder, b))
        return _either(builder, small, in_words, in_full, likely=True)

    return _either(builder, _is_power_of_two(builder, b), by_shift, by_division)


def _true_quotient(builder: Any, a: Any, b: Any) -> Any:
    def by_scaling() -> Any:
        return builder.fdiv(to_float(builder, a), to_float(builder, b))

    def by_division() -> Any:
        # With the dividend shifted up, the quotient has over 60 bits. Its lowest stands for the remainder.
        size = magnitude(builder, a)
        zeros = builder.ctlz(builder.or_(size, _ONE), BIT(0))
        quotient, rest = _unsigned_division(builder, builder.shl(size, zeros), magnitude(builder, b))
        lost = builder.or_(builder.and_(quotient, _ONE), rest)
        sticky = builder.zext(builder.icmp_signed("!=", lost, _ZERO), DOUBLE_WORD)
        half = to_float(builder, builder.or_(builder.lshr(quotient, _ONE), sticky))
        real = builder.fmul(half, power_of_two(builder, builder.sub(WORD(1), builder.trunc(zeros, WORD))))
        return builder.select(_is_negative(builder, builder.xor(a, b)), builder.fneg(real), real)

    return _either(builder, _is_power_of_two(builder, b), by_scaling, by_division)


def _unsigned_division(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """Return the quotient and the remainder. The divisor must be below 2**64."""
    divisor, beyond = halves(builder, b)
    _require(builder, builder.icmp_signed("==", beyond, WORD(0)))
    low, high = halves(builder, a)
    lower = builder.call(_long_division(builder.module), [builder.urem(high, divisor), low, divisor])
    rest = builder.sub(low, builder.mul(lower, divisor))
    return joined(builder, lower, builder.udiv(high, divisor)), builder.zext(rest, DOUBLE_WORD)


def _long_division(module: Any) -> Any:
    """Return a function that divides two words by a third, which is above the high one.

    It is long division with digits of 32 bits (Knuth's Algorithm D), as LLVM's own division of 128 bits calls
    a function that the process may lack.
    """
    name = "divide.long"
    if name in module.globals:
        return module.globals[name]
    function = ir.Function(module, ir.FunctionType(WORD, [WORD] * 3), name)
    function.attributes.add("noinline")
    builder, (high, low, divisor) = ir.IRBuilder(function.append_basic_block()), function.args
    zeros, digit_bits = builder.ctlz(divisor, BIT(0)), DOUBLE_WORD(32)
    divisor = builder.shl(divisor, zeros)
    low, rest = halves(builder, builder.shl(joined(builder, low, high), builder.zext(zeros, DOUBLE_WORD)))
    leading, full_divisor = builder.lshr(divisor, WORD(32)), builder.zext(divisor, DOUBLE_WORD)
    quotient = WORD(0)
    for digit in (builder.lshr(low, WORD(32)), builder.and_(low, WORD(2**32 - 1))):
        guess = builder.udiv(rest, leading)
        guess = builder.select(builder.icmp_unsigned(">", guess, WORD(2**32 - 1)), WORD(2**32 - 1), guess)
        part = builder.shl(builder.zext(rest, DOUBLE_WORD), digit_bits)
        part = builder.or_(part, builder.zext(digit, DOUBLE_WORD))
        left = builder.sub(part, builder.mul(builder.zext(guess, DOUBLE_WORD), full_divisor))
        for _ in range(2):  # The guess is at most 2 too high.
            too_high = _is_negative(builder, left)
            guess = builder.sub(guess, builder.zext(too_high, WORD))
            left = builder.select(too_high, builder.add(left, full_divisor), left)
        quotient, rest = builder.or_(builder.shl(quotient, WORD(32)), guess), builder.trunc(left, WORD)
    builder.ret(quotient)
    return function
