"""`str`, `repr` and `format`, which f-strings call, for numbers, strings, None, Enums and containers."""

import enum
import functools
import math
import re
import sys
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from bsp.compiler.codegen.arithmetic import REAL
from bsp.compiler.codegen.values import POINTER, WORD, call_c, convert
from bsp.compiler.fingerprint import shows_itself
from bsp.compiler.library.containers.buffers import push
from bsp.compiler.library.containers.dicts import Dict
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.containers.variable_tuples import VariableTuple
from bsp.compiler.library.text.storage import UNITS, new_units, on_strings
from bsp.compiler.library.text.strings import Text, code_points, digit_point, from_code_points
from bsp.compiler.types.lattice import BOOL, FLOAT, INT, WIDE, Known, NumpyScalar, record_class
from bsp.compiler.types.operation import Call, Operation, known, no_such, outside, primitive, replaces
from bsp.compiler.types.syntax import class_of, same, special_method

_SPEC = re.compile(r"(?:(.)?([<>^=]))?([-+ ]?)(0?)(\d*)([,_]?)(?:\.(\d+))?([sdbxXoeEfFgG%]?)", re.DOTALL)
_BASES = {"": 10, "d": 10, "b": 2, "o": 8, "x": 16, "X": 16}
# The largest float has 309 digits before its point.
_MAX_PRECISION, _MAX_PRINTED = 100, 512
_SMALLEST_NORMAL = sys.float_info.min
_NO_SPEC = Known("")


@primitive
def _print_into(call: Call, units: Any, code: Known, precision: Any, real: Any) -> Operation:
    """Append a float as C's `printf` shows it, which rounds as Python does. Return what that reads as."""
    pushed = call.to(push, UNITS, INT)

    def emit(builder: Any, buffer: Any, _: Any, digits: Any, value: Any) -> Any:
        small = ir.IntType(32)
        room = builder.bitcast(
            cgutils.alloca_once(builder, ir.ArrayType(ir.IntType(8), _MAX_PRINTED)), POINTER
        )
        template = cgutils.alloca_once_value(builder, cgutils.make_bytearray(f"%.*{code.value}\0".encode()))
        shape = ir.FunctionType(small, [POINTER, WORD, POINTER], var_arg=True)
        digits = builder.trunc(convert(builder, digits, precision, INT), small)
        count = builder.call(
            cgutils.get_or_insert_function(builder.module, shape, "snprintf"),
            [room, WORD(_MAX_PRINTED), builder.bitcast(template, POINTER), digits, value],
        )
        with cgutils.for_range(builder, builder.sext(count, WORD)) as loop:
            pushed.emit(builder, buffer, builder.zext(builder.load(builder.gep(room, [loop.index])), WORD))
        return call_c(builder, "strtod", REAL, room, POINTER(None))

    return Operation(FLOAT, emit)


def _printed(code: str, precision: int, real: float) -> tuple[Any, float]:
    text = Text(new_units())
    read_back = _print_into(text.units, code, precision, real)
    if any(point > ord("z") or point == ord(",") for point in code_points(text)):
        raise ValueError("the locale has another decimal point")
    return text, read_back


def _shortest(real: float) -> Any:
    """Return the `repr` of a float without a sign: the fewest digits that read back as the same."""
    if not math.isfinite(real):
        return _printed("f", 0, real)[0]
    # Up to 15 digits survive the round trip, so any shorter answer is this one without its zeros.
    precision = 14 if real >= _SMALLEST_NORMAL else 0
    text, read_back = _printed("e", precision, real)
    while read_back != real:
        precision += 1
        text, read_back = _printed("e", precision, real)
    if precision == 16 and _is_power_of_two(real):
        # The floats lie closer below it than above, so 16 digits that are not the nearest may do.
        raise ValueError("a power of two with 17 digits was made a string")
    mantissa, _, power = text.partition("e")
    digits, exponent = mantissa.replace(".", "").rstrip("0"), int(power)
    if not -4 <= exponent < 16:
        return (digits[0] + "." + digits[1:]).rstrip(".") + "e" + power
    if exponent < 0:
        return "0." + "0" * (-exponent - 1) + digits
    return digits[: exponent + 1].ljust(exponent + 1, "0") + "." + digits[exponent + 1 :].ljust(1, "0")


@primitive
def _is_power_of_two(call: Call, real: Any) -> Operation:
    def emit(builder: Any, value: Any) -> Any:
        return builder.icmp_unsigned("==", builder.shl(builder.bitcast(value, WORD), WORD(12)), WORD(0))

    return Operation(BOOL, emit)


def _digits(whole: int, base: int) -> Any:
    """Return the digits of an int without its sign."""
    # The least int has no positive counterpart.
    rest, points = -whole if whole > 0 else whole, []
    while True:
        digit = (base - rest % base) % base
        points.append(digit_point(digit))
        rest = (rest + digit) // base
        if not rest:
            return from_code_points(reversed(points))


@on_strings
def _grouped(text: Any, separator: Any) -> Any:
    end = len(text) - len(text.lstrip("0123456789"))
    while end > 3:
        end -= 3
        text = text[:end] + separator + text[end:]
    return text


@on_strings
def _padded(sign: Any, body: Any, fill: Any, align: Any, width: int) -> Any:
    spare = max(width - len(sign) - len(body), 0)
    if align == "=":
        return sign + fill * spare + body
    before = spare if align == ">" else spare // 2 if align == "^" else 0
    return fill * before + sign + body + fill * (spare - before)


@functools.lru_cache(maxsize=1024)
def _formatter(cls: type, spec: str) -> Any:
    """Return the function that formats a str, an int or a float by a spec."""
    found = _SPEC.fullmatch(spec)
    try:
        format(cls(), spec)
    except (ValueError, MemoryError):
        found = None
    if found is None:
        raise outside(f"the format {spec!r} for {cls.__name__}")
    fill, align, plus, zero, digits, separator, places, code = found.groups("")
    fill, width, plus = fill or zero or " ", int(digits or 0), plus.strip("-")
    align = align or ("<" if cls is str else "=" if zero else ">")
    is_whole, precision = cls is int and code in _BASES, int(places) if places else None
    base, letter = _BASES.get(code, 10), code.replace("%", "f")
    is_odd_float = cls is float and not code and places
    if (separator and (fill == "0" or base != 10)) or is_odd_float or (precision or 0) > _MAX_PRECISION:
        raise outside(f"the format {spec!r} for {cls.__name__}")

    def of_text(text: Any) -> Any:
        return _padded("", text[:precision], fill, align, width)

    def of_number(value: Any) -> Any:
        if is_whole:
            is_negative, body = value < 0, _digits(int(value), base)
            body = body.upper() if code == "X" else body
        else:
            real = float(value) * 100 if code == "%" else float(value)
            is_negative = real == real and math.copysign(1.0, real) < 0
            if code:
                body = _printed(letter, 6 if precision is None else precision, math.fabs(real))[0]
            else:
                body = _shortest(math.fabs(real))
            body = body + "%" if code == "%" else body
        body = _grouped(body, separator) if separator else body
        if digits:
            return _padded("-" if is_negative else plus, body, fill, align, width)
        return "-" + body if is_negative else plus + body if plus else body

    return of_text if cls is str else of_number


def _truth_name(value: bool) -> str:
    return "True" if value else "False"


@on_strings
def _quoted(text: Any) -> Any:
    if any(not ord(" ") <= point <= ord("~") for point in code_points(text)) or "'" in text or "\\" in text:
        raise ValueError("repr() was given a string that needs escapes")
    return "'" + text + "'"


def _list_text(items: Any) -> str:
    return "[" + ", ".join([repr(item) for item in items]) + "]"


def _tuple_text(items: Any) -> str:
    return "(" + _list_text(items)[1:-1] + (",)" if len(items) == 1 else ")")


def _dict_text(items: Any) -> str:
    return "{" + ", ".join([f"{key!r}: {value!r}" for key, value in items.items()]) + "}"


_CONTAINER_TEXTS = {List: _list_text, VariableTuple: _tuple_text, Dict: _dict_text}


def _shown(call: Call, function: Any, value: Any, spec: str = "") -> Operation:
    """Resolve `str`, `repr` or `format`."""
    constant = value.value if isinstance(value, Known) else ...
    if constant is None or (isinstance(constant, enum.Enum) and not shows_itself(type(constant))):
        try:
            return known(format(constant, spec) if function is format else function(constant))
        except (TypeError, ValueError):
            raise outside(f"the format {spec!r} for {type(constant).__name__}") from None
    if type(constant) is str or (constant is ... and class_of(value) is Text):
        return call.to(_quoted if function is repr else _formatter(str, spec) if spec else same, value)
    if value is BOOL or type(constant) is bool:
        return call.to(_formatter(int, spec) if spec else _truth_name, value)
    is_tuple = isinstance(value, types.BaseTuple) and not record_class(value)
    if not spec and (text_of := _tuple_text if is_tuple else _CONTAINER_TEXTS.get(class_of(value))):
        return call.to(text_of, value)
    if type(constant) is int or value is WIDE:
        return call.to(_formatter(int, spec), value)
    for cls, kind in ((int, INT), (float, FLOAT)):
        if value is kind or (value is NumpyScalar(kind) and function is not repr):
            return call.to(_formatter(cls, spec), value)
    if function is not repr and not spec and (method := special_method(value, "__str__")):
        return call.to(method, value)
    raise no_such(f"{function.__name__}()", value)


@replaces(str)
@primitive
def _str(call: Call, value: Any = None) -> Operation:
    return known("") if value is None else _shown(call, str, value)


@replaces(repr)
@primitive
def _repr(call: Call, value: Any) -> Operation:
    return _shown(call, repr, value)


@replaces(format)
@primitive
def _format(call: Call, value: Any, spec: Any = _NO_SPEC) -> Operation:
    if not (isinstance(spec, Known) and type(spec.value) is str):
        raise outside("a format spec that is not a literal", "use rjust, ljust or zfill")
    shown = _shown(call, format, value, spec.value)
    return Operation(shown.type, lambda builder, value, *_: shown.emit(builder, value), shown.borrowed)
