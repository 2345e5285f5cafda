"""Numbers that are read from strings: `int(text)`, `float(text)` and `int.from_bytes`."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from llvmlite import ir
from numba.core import cgutils

from bsp.compiler.codegen.arithmetic import REAL
from bsp.compiler.codegen.values import POINTER, SIZE, call_c, header_field, item_address
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.conversions import is_numpy, whole, wide
from bsp.compiler.library.text.storage import UNITS, on_strings
from bsp.compiler.types.lattice import FLOAT
from bsp.compiler.types.operation import Call, Operation, by_case, primitive, refuse, replaces
from bsp.compiler.types.structs import struct

# Python limits the digits of an int, and a user may lower that limit to this.
_MAX_DIGITS = 640
# That leaves room for an exponent of 64 bits, and the final zero.
_MAX_FOR_C = _MAX_DIGITS + 32
_MAX_BASE, _BYTE = 36, 256


@struct
@dataclass
class Digits:
    """An int of any size, as the sum of its digits times the powers of a base. Digits may be negative.

    A user's code gets one in place of the int if it only takes remainders of it: see `frontend.rewriting`.
    """

    digits: Any
    """A list, with the most significant first."""
    base: int
    _shown_as: ClassVar[str] = "int"

    def _value(self, total: Any) -> Any:
        """`total` is a zero, whose type says how many bits the result may have."""
        for digit in self.digits:
            total = total * self.base + digit
        return total

    @by_case
    def __mod__(self, modulus: Any) -> Any:
        if is_numpy(modulus) or not isinstance(modulus, int):
            return self._value(wide(0)) % modulus
        rest = 0 % modulus
        for digit in self.digits:
            rest = (rest * self.base + digit) % modulus
        return rest


@on_strings
def _without_spaces(text: Any) -> Any:
    """Return a numeral in lower case. `lower` gives up outside ASCII, where Python has further digits."""
    if len(text) > _MAX_DIGITS or any(27 < point < 32 for point in List(text.units)):
        raise NotImplementedError("a number was read from an unusual string")
    return text.lower().strip()


def _signed(text: Any) -> tuple[int, Any]:
    """Return the sign, and what follows it."""
    return (-1 if text[0] == "-" else 1, text[1:]) if text.startswith(("+", "-")) else (1, text)


def _digits(text: Any, base: int, sign: int) -> Any:
    """Return one digit or more. An underscore may stand between two."""
    digits, wants_digit = [], True
    for point in List(text.units):
        is_decimal = ord("0") <= point <= ord("9")
        digit = point - ord("0") if is_decimal else point - ord("a") + 10 if point >= ord("a") else base
        if digit < base:
            digits.append(sign * digit)
        elif point != ord("_") or wants_digit:
            raise ValueError("a string is no number")
        wants_digit = digit >= base
    if wants_digit:
        raise ValueError("a string is no number")
    return digits


@on_strings
def int_of_text(text: Any, /, base: Any = None) -> Any:
    if base is not None:
        return digits_of_text(text, base)._value(wide(0))
    sign, rest = _signed(_without_spaces(text))
    return Digits(_digits(rest, 10, sign), 10)._value(0)


def digits_of_text(text: Any, /, base: Any) -> Digits:
    if not 2 <= whole(base) <= _MAX_BASE:
        raise NotImplementedError("int() was given a base outside 2 to 36")
    sign, rest = _signed(_without_spaces(text))
    prefix = "0x" if base == 16 else "0o" if base == 8 else "0b"
    if base in (2, 8, 16) and rest.startswith(prefix):
        rest = rest[2:].removeprefix("_")
    return Digits(_digits(rest, whole(base), sign), whole(base))


@replaces(int.from_bytes)
def _from_bytes(bytes: Any, byteorder: Any = "big", *, signed: Any = False) -> Any:
    return digits_of_bytes(bytes, byteorder, signed=signed)._value(wide(0))


def digits_of_bytes(bytes: Any, byteorder: Any = "big", *, signed: Any = False) -> Digits:
    digits = _listed_bytes(bytes)
    if is_little_endian(byteorder):
        digits.reverse()
    if signed and digits and 2 * digits[0] >= _BYTE:
        digits[0] -= _BYTE
    return Digits(digits, _BYTE)


@by_case
def _listed_bytes(source: Any) -> Any:
    if isinstance(source, int):
        refuse("bytes are needed here, not {}", source)
    return list(bytes(source))


def is_little_endian(byteorder: Any) -> Any:
    if byteorder != "little" and byteorder != "big":
        raise ValueError("a byte order is neither 'little' nor 'big'")
    return byteorder == "little"


@on_strings
def float_of_text(text: Any) -> Any:
    sign, rest = _signed(_without_spaces(text))
    if rest in ("inf", "infinity", "nan"):
        return math.copysign(math.nan if rest == "nan" else math.inf, sign)
    mantissa, letter, power = rest.partition("e")
    before, _, after = mantissa.partition(".")
    if before or not after:
        _digits(before, 10, 1)
    exponent = -len(_digits(after, 10, 1)) if after else 0
    if letter:
        power_sign, power = _signed(power)
        exponent += Digits(_digits(power, 10, power_sign), 10)._value(0)
    # Without a decimal point, the locale does not matter to C.
    plain = (before + after).replace("_", "") + "e" + str(exponent)
    return math.copysign(_read_by_c(plain.units), sign)


@primitive
def _read_by_c(call: Call, units: Any) -> Operation:
    """Call `strtod`, which rounds as Python does."""

    def emit(builder: Any, buffer: Any) -> Any:
        byte, length = ir.IntType(8), builder.load(header_field(builder, buffer, SIZE))
        room = builder.bitcast(cgutils.alloca_once(builder, ir.ArrayType(byte, _MAX_FOR_C)), POINTER)
        with cgutils.for_range(builder, length) as loop:
            point = builder.load(item_address(builder, UNITS, buffer, loop.index))
            builder.store(builder.trunc(point, byte), builder.gep(room, [loop.index]))
        builder.store(byte(0), builder.gep(room, [length]))
        return call_c(builder, "strtod", REAL, room, POINTER(None))

    return Operation(FLOAT, emit)
