"""The methods of `int`, `hash`, and products that are kept in full for a mask or a remainder."""

import operator
from typing import Any

from numba.core import types

from bsp.compiler.codegen import wide_arithmetic
from bsp.compiler.codegen.arithmetic import on_numbers
from bsp.compiler.codegen.values import convert
from bsp.compiler.codegen.wide_values import BIT, WORD, bits_of, magnitude
from bsp.compiler.library.containers.variable_tuples import VariableTuple
from bsp.compiler.library.text.numerals import is_little_endian
from bsp.compiler.types.lattice import INT, WIDE, WideInt, is_wide, number
from bsp.compiler.types.operation import Call, Operation, by_case, primitive, refuse, replaces
from bsp.compiler.types.syntax import METHODS

_MODULUS, _MASK = 2**61 - 1, 2**64 - 1
_PRIME_1, _PRIME_2, _PRIME_5 = 11400714785074694791, 14029467366897019727, 2870177450012600261


def _widening(function: Any, symbol: str) -> Any:
    def resolve(call: Call, left: Any, right: Any) -> Operation:
        both_ints = number(left) is INT and number(right) is INT
        operation = wide_arithmetic.binary(symbol, left, right, widen=True) if both_ints else None
        return operation or call.to(function, left, right)

    resolve.__name__ = function.__name__
    return primitive(resolve)


WIDENING = {
    function: _widening(function, symbol)
    for symbol, functions in {
        "*": (operator.mul, operator.imul),
        "<<": (operator.lshift, operator.ilshift),
    }.items()
    for function in functions
}
"""For each operator that may pass 64 bits by far, one that gives a WIDE for two ints."""


def _of_magnitude(value: Any, count: Any) -> Operation:
    def emit(builder: Any, bits: Any) -> Any:
        if is_wide(value):
            convert(builder, bits, WIDE, types.float64)  # This checks that it is exact.
            return builder.trunc(count(builder, magnitude(builder, bits_of(builder, bits)[0])), WORD)
        return count(builder, magnitude(builder, bits))

    return on_numbers(INT, WIDE if is_wide(value) else INT, (value,), emit)


class _Methods:
    @primitive
    def bit_count(call: Any, value: Any) -> Any:
        return _of_magnitude(value, lambda builder, bits: builder.ctpop(bits))

    @primitive
    def bit_length(call: Any, value: Any) -> Any:
        return _of_magnitude(
            value, lambda builder, bits: builder.sub(bits.type(bits.type.width), builder.ctlz(bits, BIT(0)))
        )

    def to_bytes(self: Any, length: Any = 1, byteorder: Any = "big", *, signed: Any = False) -> Any:
        rest, digits = int(self), []
        for _ in range(length):
            digits.append(rest & 0xFF)
            rest >>= 8
        sign = -(digits[-1] >> 7) if signed and digits else 0
        if length < 0 or rest != sign:
            raise OverflowError("an int does not fit into so many bytes")
        if not is_little_endian(byteorder):
            digits.reverse()
        return bytes(digits)


METHODS.update(dict.fromkeys((types.Integer, types.Boolean, WideInt), _Methods))


@replaces(hash)
@by_case
def _hash(value: Any, /) -> Any:
    """Return CPython's hash on a machine with 64 bits."""
    if isinstance(value, (tuple, VariableTuple)):
        mixed = _PRIME_5
        for item in value:
            mixed = (mixed + _hash(item) * _PRIME_2) & _MASK
            mixed = ((mixed << 31 | mixed >> 33) * _PRIME_1) & _MASK
        mixed = (mixed + (len(value) ^ _PRIME_5 ^ 3527539)) & _MASK
        return 1546275796 if mixed == _MASK else operator.index(mixed - (mixed >> 63 << 64))
    if not isinstance(value, int):
        refuse("hash() of {} is not in the compiled subset: use ints, or tuples of them", value)
    code = value % _MODULUS if value >= 0 else value % -_MODULUS
    return -2 if code == -1 else code
