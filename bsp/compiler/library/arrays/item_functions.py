"""What each ufunc does with one item of each operand, after they are cast to the dtypes of its loop.

`EMITTED[ufunc](builder, dtypes, *items)` emits instructions. `WRITTEN[ufunc, kind]` is a function of scalars
in the compiled subset, for one kind of dtype. Integers wrap, and floats become infinite or NaN, as in NumPy,
but without its warnings.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from bsp.compiler.codegen.values import call_c
from bsp.compiler.library.arrays.dtypes import resized
from bsp.compiler.library.arrays.loops import cast

Emit = Callable[..., Any]
COMPARISONS = {
    np.less: "<",
    np.less_equal: "<=",
    np.equal: "==",
    np.not_equal: "!=",
    np.greater: ">",
    np.greater_equal: ">=",
}


def _instruction(**by_kind: str) -> Emit:
    return lambda builder, dtypes, *items: getattr(builder, by_kind[dtypes[0].kind])(*items)


def _intrinsic(name: str) -> Emit:
    """Return one of LLVM's exact functions of floats. It leaves integers as they are."""

    def emit(builder: Any, dtypes: Any, *items: Any) -> Any:
        if dtypes[0].kind != "f":
            return items[0]
        return call_c(builder, f"llvm.{name}.f{8 * dtypes[0].itemsize}", items[0].type, *items)

    return emit


def _from_c(name: str) -> Emit:
    def emit(builder: Any, dtypes: Any, *items: Any) -> Any:
        result = call_c(builder, name + "f" * (dtypes[0].itemsize == 4), items[0].type, *items)
        result.callee.attributes.add("nobuiltin")
        return result

    return emit


def _compare(builder: Any, dtypes: Any, symbol: str, a: Any, b: Any) -> Any:
    if dtypes[0].kind == "f":
        return (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, a, b)
    if dtypes[0] == dtypes[1]:
        return (builder.icmp_signed if dtypes[0].kind == "i" else builder.icmp_unsigned)(symbol, a, b)
    wide = ir.IntType(128 if np.uint64 in dtypes else 64)
    return builder.icmp_signed(
        symbol, resized(builder, a, dtypes[0], wide), resized(builder, b, dtypes[1], wide)
    )


def _comparison(symbol: str) -> Emit:
    return lambda builder, dtypes, a, b: _compare(builder, dtypes, symbol, a, b)


def _is_nan(builder: Any, dtypes: Any, item: Any) -> Any:
    return _compare(builder, dtypes[:1] * 2, "!=", item, item)


def _extreme(symbol: str, keeps_nan: bool) -> Emit:
    def emit(builder: Any, dtypes: Any, a: Any, b: Any) -> Any:
        by_nan = _is_nan(builder, dtypes, a if keeps_nan else b)
        return builder.select(builder.or_(_compare(builder, dtypes, symbol, a, b), by_nan), a, b)

    return emit


def _absolute(builder: Any, dtypes: Any, item: Any) -> Any:
    if dtypes[0].kind == "i":
        return builder.select(builder.icmp_signed("<", item, item.type(0)), builder.neg(item), item)
    return _intrinsic("fabs")(builder, dtypes, item)


def _against_infinity(symbol: str) -> Emit:
    def emit(builder: Any, dtypes: Any, item: Any) -> Any:
        if dtypes[0].kind != "f":
            return ir.IntType(1)(symbol == "<")
        return builder.fcmp_ordered(symbol, _absolute(builder, dtypes, item), item.type(math.inf))

    return emit


def _sign(builder: Any, dtypes: Any, item: Any) -> Any:
    zero = item.type(0)
    rest = builder.select(_is_nan(builder, dtypes, item), item, zero)
    rest = builder.select(_compare(builder, dtypes * 2, "<", item, zero), item.type(-1), rest)
    return builder.select(_compare(builder, dtypes * 2, ">", item, zero), item.type(1), rest)


def _shift(name: str) -> Emit:
    def emit(builder: Any, dtypes: Any, a: Any, b: Any) -> Any:
        last = b.type(b.type.width - 1)
        far = builder.icmp_unsigned(">", b, last)
        count = builder.select(far, last, b)
        if name == "lshr" and dtypes[0].kind == "i":
            return builder.ashr(a, count)
        return builder.select(far, a.type(0), getattr(builder, name)(a, count))

    return emit


def _divide_integers(builder: Any, dtypes: Any, a: Any, b: Any) -> tuple[Any, Any]:
    """Return the floor of the quotient, and the remainder. Both are 0 for a divisor of 0."""
    zero, one = a.type(0), a.type(1)
    by_zero = builder.icmp_unsigned("==", b, zero)
    if dtypes[0].kind == "u":
        divisor = builder.select(by_zero, one, b)
        return builder.select(by_zero, zero, builder.udiv(a, divisor)), builder.urem(a, divisor)
    # The processor traps on the least integer divided by -1. For that divisor and for 0, a * b is the answer.
    special = builder.or_(by_zero, builder.icmp_signed("==", b, a.type(-1)))
    divisor = builder.select(special, one, b)
    quotient, rest = builder.sdiv(a, divisor), builder.srem(a, divisor)
    too_high = builder.and_(
        builder.icmp_signed("!=", rest, zero), builder.icmp_signed("<", builder.xor(rest, b), zero)
    )
    quotient = builder.sub(quotient, builder.zext(too_high, a.type))
    return builder.select(special, builder.mul(a, b), quotient), builder.select(
        too_high, builder.add(rest, b), rest
    )


def _fmod(builder: Any, dtypes: Any, a: Any, b: Any) -> Any:
    if dtypes[0].kind == "f":
        return _from_c("fmod")(builder, dtypes, a, b)
    is_signed = dtypes[0].kind == "i"
    special = builder.icmp_unsigned("==", b, b.type(0))
    if is_signed:
        special = builder.or_(special, builder.icmp_signed("==", b, b.type(-1)))
    return (builder.srem if is_signed else builder.urem)(a, builder.select(special, b.type(1), b))


def _bitwise_count(builder: Any, dtypes: Any, item: Any) -> Any:
    return builder.trunc(builder.ctpop(_absolute(builder, dtypes, item)), ir.IntType(8))


_multiply = _instruction(f="fmul", i="mul", u="mul", b="and_")
_IN_C = (
    *("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
    *("arcsin", "arccos", "arctan", "arctan2", "hypot"),
)
EMITTED: dict[Any, Emit] = {
    np.add: _instruction(f="fadd", i="add", u="add", b="or_"),
    np.subtract: _instruction(f="fsub", i="sub", u="sub"),
    np.multiply: _multiply,
    np.divide: _instruction(f="fdiv"),
    np.floor_divide: lambda *arguments: _divide_integers(*arguments)[0],
    np.remainder: lambda *arguments: _divide_integers(*arguments)[1],
    np.fmod: _fmod,
    np.power: _from_c("pow"),
    np.square: lambda builder, dtypes, item: _multiply(builder, dtypes, item, item),
    np.negative: _instruction(f="fneg", i="neg", u="neg"),
    np.positive: lambda builder, dtypes, item: item,
    np.absolute: _absolute,
    np.sign: _sign,
    np.left_shift: _shift("shl"),
    np.right_shift: _shift("lshr"),
    np.bitwise_count: _bitwise_count,
    np.maximum: _extreme(">", keeps_nan=True),
    np.minimum: _extreme("<", keeps_nan=True),
    np.fmax: _extreme(">", keeps_nan=False),
    np.fmin: _extreme("<", keeps_nan=False),
    np.isnan: _is_nan,
    np.isinf: _against_infinity("=="),
    np.isfinite: _against_infinity("<"),
    **dict.fromkeys((np.bitwise_and, np.logical_and), _instruction(i="and_", u="and_", b="and_")),
    **dict.fromkeys((np.bitwise_or, np.logical_or), _instruction(i="or_", u="or_", b="or_")),
    **dict.fromkeys((np.bitwise_xor, np.logical_xor), _instruction(i="xor", u="xor", b="xor")),
    **dict.fromkeys((np.invert, np.logical_not), _instruction(i="not_", u="not_", b="not_")),
    **{ufunc: _comparison(symbol) for ufunc, symbol in COMPARISONS.items()},
    **{
        getattr(np, name): _intrinsic(name)
        for name in ("sqrt", "fabs", "floor", "ceil", "trunc", "rint", "copysign")
    },
    **{getattr(np, name): _from_c(name.replace("arc", "a")) for name in _IN_C},
}


def _float_remainder(a: Any, b: Any) -> Any:
    rest = np.fmod(a, b)
    if b == 0:
        return rest
    if rest == 0:
        return np.copysign(rest, b)
    return rest + b if (b < 0) != (rest < 0) else rest


def _float_quotient(a: Any, b: Any) -> Any:
    if b == 0:
        return a / b
    rest = np.fmod(a, b)
    quotient = (a - rest) / b
    if rest != 0 and (b < 0) != (rest < 0):
        quotient -= 1
    if quotient == 0:
        return np.copysign(quotient, a / b)
    floor = np.floor(quotient)
    return floor + 1 if quotient - floor > 0.5 else floor


def _integer_power(base: Any, exponent: Any) -> Any:
    if exponent < 0:
        raise ValueError("one of NumPy's ints was raised to a negative power")
    result = cast(1, base.dtype)
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


def _float_power(base: Any, exponent: Any) -> Any:
    """Raise an item of an array to a power. NumPy has shortcuts here that it does not have for a scalar."""
    if exponent == 2:
        return base * base
    if exponent == -1:
        return 1 / base
    if exponent != 0.5:
        return base**exponent
    if base == -math.inf or (base == 0 and np.copysign(1, base) < 0):
        raise ValueError("-inf or -0.0 was raised to 0.5, which NumPy answers in two ways")
    return np.sqrt(base)


WRITTEN = {
    (np.remainder, "f"): _float_remainder,
    (np.floor_divide, "f"): _float_quotient,
    (np.power, "i"): _integer_power,
    (np.power, "u"): _integer_power,
    (np.power, "f"): _float_power,
}
