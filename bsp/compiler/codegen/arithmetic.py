"""Arithmetic on numbers, which either gives exactly Python's answer or makes the kernel give up.

It gives up where a 64-bit integer would overflow, or where Python would raise an exception.
"""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from bsp.compiler.codegen.fitting import beyond
from bsp.compiler.codegen.unwinding import throw_when
from bsp.compiler.codegen.values import WORD, call_c, convert, fail_when
from bsp.compiler.types.lattice import BOOL, FLOAT, INT, number
from bsp.compiler.types.operation import Author, Call, Operation, no_such, primitive
from bsp.model.kinds import EXACT_FLOAT_LIMIT, INT_MIN

REAL = ir.DoubleType()
COMPARISONS = ("<", "<=", "==", "!=", ">", ">=")
OVERFLOW = "an integer passed 64 bits"
BY_ZERO = "a number was divided by zero"
_BITWISE = {"&": "and_", "|": "or_", "^": "xor"}
_RING = {"+": "add", "-": "sub", "*": "mul"}


def on_numbers(result: Any, wanted: Any, given: tuple[Any, ...], emit: Callable[..., Any]) -> Operation:
    """Return the operation `emit(builder, *values)`, with all values converted to the type `wanted`."""

    def emit_converted(builder: Any, *values: Any) -> Any:
        return emit(builder, *(convert(builder, *each, wanted) for each in zip(values, given, strict=True)))

    return Operation(result, emit_converted)


def binary(call: Call, symbol: str, left: Any, right: Any) -> Operation | None:
    """Resolve an operator on two numbers. Return None for one that `library.mathematics` implements."""
    given, kinds = (left, right), {number(left), number(right)}
    if symbol in COMPARISONS:
        return _comparison(symbol, left, right)
    if symbol in _BITWISE and FLOAT not in kinds:
        kind = BOOL if kinds == {BOOL} else INT
        return on_numbers(kind, kind, given, lambda builder, a, b: getattr(builder, _BITWISE[symbol])(a, b))
    if symbol == "/":
        return on_numbers(FLOAT, FLOAT if FLOAT in kinds else INT, given, _divide)
    if FLOAT in kinds and symbol in _RING:
        return on_numbers(
            FLOAT, FLOAT, given, lambda builder, a, b: getattr(builder, f"f{_RING[symbol]}")(a, b)
        )
    if symbol == "**" or (FLOAT in kinds and symbol in ("//", "%")):
        return None
    if FLOAT in kinds or symbol == "@":
        raise no_such(symbol, *given)
    checked = call.author is not Author.SYSTEM
    return on_numbers(INT, INT, given, lambda builder, a, b: _on_integers(builder, symbol, a, b, checked))


def unchecked(symbol: str) -> Any:
    """Return `+`, `-` or `*` as a function for the library to call on integers that cannot overflow."""
    return primitive(
        lambda call, *given: on_numbers(
            INT, INT, given, lambda builder, a, b: _on_integers(builder, symbol, a, b, checked=False)
        )
    )


def unary(symbol: str, operand: Any) -> Operation:
    kind = number(operand)
    if kind is FLOAT and symbol == "~":
        raise no_such(symbol, operand)
    if kind is FLOAT:
        return Operation(FLOAT, lambda builder, value: builder.fneg(value) if symbol == "-" else value)
    if symbol == "~":
        return on_numbers(INT, INT, (operand,), lambda builder, value: builder.not_(value))
    return on_numbers(
        INT, INT, (operand,), lambda builder, value: _on_integers(builder, symbol, WORD(0), value)
    )


def _on_integers(builder: Any, symbol: str, a: Any, b: Any, checked: bool = True) -> Any:
    if symbol in _RING and not checked:
        return getattr(builder, _RING[symbol])(a, b, flags=["nsw"])
    if symbol in _RING:
        pair = getattr(builder, f"s{_RING[symbol]}_with_overflow")(a, b)
        fail_when(builder, builder.extract_value(pair, 1), OVERFLOW)
        return builder.extract_value(pair, 0)
    if symbol in ("//", "%"):
        return floor_divide(builder, a, b)[symbol == "%"]
    fail_when(builder, builder.icmp_signed("<", b, WORD(0)), "a shift is negative")
    far = builder.icmp_signed(">", b, WORD(63))
    count = builder.select(far, WORD(63), b)
    if symbol == ">>":
        return builder.ashr(a, count)
    shifted = builder.shl(a, count)
    if checked:
        lost = builder.icmp_signed("!=", builder.select(far, WORD(0), builder.ashr(shifted, count)), a)
        fail_when(builder, lost, OVERFLOW)
    return shifted


def floor_divide(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    throw_when(builder, builder.icmp_signed("==", b, WORD(0)), BY_ZERO, ZeroDivisionError)
    traps = builder.and_(builder.icmp_signed("==", a, WORD(INT_MIN)), builder.icmp_signed("==", b, WORD(-1)))
    fail_when(builder, traps, OVERFLOW)
    quotient, rest = builder.sdiv(a, b), builder.srem(a, b)
    # The machine rounds towards zero, and Python down.
    signs_differ = builder.icmp_signed("<", builder.xor(rest, b), WORD(0))
    too_high = builder.and_(builder.icmp_signed("!=", rest, WORD(0)), signs_differ)
    return builder.sub(quotient, builder.zext(too_high, WORD)), builder.select(
        too_high, builder.add(rest, b), rest
    )


def _divide(builder: Any, a: Any, b: Any) -> Any:
    if a.type == WORD:
        # Python rounds the exact quotient, and converting the operands would round before that.
        fail_when(
            builder, builder.or_(_is_large(builder, a), _is_large(builder, b)), "/ met an int past 2**53"
        )
        a, b = builder.sitofp(a, REAL), builder.sitofp(b, REAL)
    throw_when(builder, builder.fcmp_ordered("==", b, REAL(0.0)), BY_ZERO, ZeroDivisionError)
    return builder.fdiv(a, b)


def _is_large(builder: Any, value: Any) -> Any:
    return builder.icmp_unsigned(
        ">", builder.add(value, WORD(EXACT_FLOAT_LIMIT)), WORD(2 * EXACT_FLOAT_LIMIT)
    )


def _comparison(symbol: str, left: Any, right: Any) -> Operation:
    given, kinds = (left, right), {number(left), number(right)}
    if FLOAT not in kinds:
        return on_numbers(BOOL, INT, given, lambda builder, a, b: builder.icmp_signed(symbol, a, b))

    def compare(builder: Any, a: Any, b: Any) -> Any:
        return (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, a, b)

    if INT not in kinds:
        return on_numbers(BOOL, FLOAT, given, compare)

    def compare_exactly(builder: Any, *values: Any) -> Any:
        """Compare an int with a float exactly, as Python does.

        Rounding the int to a float keeps their order, unless it makes them equal. In that case the float is a
        whole number, and the two are compared as 128-bit integers.
        """
        reals = [convert(builder, *each, FLOAT) for each in zip(values, given, strict=True)]
        wide = ir.IntType(128)
        first = number(left) is INT
        whole = convert(builder, values[not first], given[not first], INT)
        tied = builder.and_(_is_large(builder, whole), builder.fcmp_ordered("==", *reals))
        rounded, before = compare(builder, *reals), builder.block
        with builder.if_then(tied, likely=False):
            magnitude = builder.fptoui(call_c(builder, "llvm.fabs.f64", REAL, reals[0]), WORD)
            other = builder.zext(magnitude, wide)
            other = builder.select(builder.icmp_signed("<", whole, WORD(0)), builder.neg(other), other)
            pair = (builder.sext(whole, wide), other)
            exact, inside = builder.icmp_signed(symbol, *(pair if first else pair[::-1])), builder.block
        answer = builder.phi(rounded.type)
        answer.add_incoming(rounded, before)
        answer.add_incoming(exact, inside)
        return answer

    return Operation(BOOL, compare_exactly)


@primitive
def truncated(call: Call, real: Any) -> Operation:
    def emit(builder: Any, value: Any) -> Any:
        below = builder.fcmp_unordered("<", value, REAL(float(INT_MIN)))
        fail_when(
            builder, builder.or_(below, builder.fcmp_ordered(">=", value, REAL(-float(INT_MIN)))), OVERFLOW
        )
        return builder.fptosi(value, WORD)

    return on_numbers(INT, FLOAT, (real,), emit)


def c_function(name: str, arity: int = 1, checked: bool = False, error: Any = None) -> Any:
    """Return a function of the C library, the very one that Python calls, or one of LLVM's exact ones.

    `error` is what Python raises where the check fails, if that is always the same.
    """

    def emit(builder: Any, *values: Any) -> Any:
        result = call_c(builder, name, REAL, *values)
        if not name.startswith("llvm."):
            # LLVM would put x * x for pow(x, 2), and so on, which may round another way.
            result.callee.attributes.add("nobuiltin")
        if checked:
            _check_domain(builder, result, values, error)
        return result

    def resolve(call: Call, *arguments: Any) -> Operation:
        if len(arguments) != arity or not all(map(number, arguments)):
            raise no_such(f"{name.removeprefix('llvm.').removesuffix('.f64')}()", *arguments)
        return on_numbers(FLOAT, FLOAT, arguments, emit)

    return primitive(resolve)


def _check_domain(builder: Any, result: Any, arguments: Any, error: Any) -> None:
    """Fail where Python raises: on a NaN from no NaN argument, or an infinity from finite ones."""
    with builder.if_then(beyond(builder, result, sys.float_info.max), likely=False):
        is_nan = builder.fcmp_unordered("!=", result, result)
        excused = is_nan.type(0)
        for real in arguments:
            brings_nan, infinite = (
                builder.fcmp_unordered("!=", real, real),
                beyond(builder, real, sys.float_info.max),
            )
            excused = builder.or_(excused, builder.select(is_nan, brings_nan, infinite))
        throw_when(builder, builder.not_(excused), "a result is out of a function's domain or range", error)
