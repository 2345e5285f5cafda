"""`"...".format(...)` and `"..." % ...`. The template must be a literal, and is rewritten as an f-string."""

import functools
import itertools
import re
import string
from typing import Any

from numba.core import types

from bsp.compiler.codegen.values import unpack
from bsp.compiler.frontend.flow import Function, from_source
from bsp.compiler.library.containers.variable_tuples import VariableTuple
from bsp.compiler.types.lattice import INT, Known, members, number
from bsp.compiler.types.operation import Call, Operation, Primitive, outside, primitive
from bsp.compiler.types.syntax import class_of

_PERCENT = re.compile(r"%(?:%|(-?)(0?)([1-9]\d*)?(\.\d+)?(.?))", re.DOTALL)
Piece = str | tuple[int, str, str]
"""Literal text, or the position of an argument with its conversion and its format spec."""


@functools.lru_cache(maxsize=1024)
def _function(pieces: tuple[Piece, ...], count: int) -> Function:
    scope: dict[str, Any] = {"format": format, "s": str, "r": repr, "int": int}
    fields = ""
    for place, piece in enumerate(pieces):
        if isinstance(piece, str):
            scope[f"text{place}"] = piece
            fields += f"{{text{place}}}"
        else:
            position, conversion, scope[f"spec{place}"] = piece
            fields += f"{{format({conversion}(item{position}), spec{place})}}"
    return from_source("format", [f"item{each}" for each in range(count)], [f"return f'{fields}'"], scope)


def _literal(template: Any) -> str:
    if not isinstance(template, Known):
        raise outside("a format that is not a literal", "use an f-string")
    return "".join(template.value)


def _with_braces(call: Call, template: Any, *arguments: Any, names: tuple[str, ...]) -> Operation:
    text, unnamed, automatic = _literal(template), len(arguments) - len(names), itertools.count()
    positions = {str(each): each for each in range(unnamed)} | dict(zip(names, itertools.count(unnamed)))
    pieces: list[Piece] = []
    try:
        parsed = [*string.Formatter().parse(text)]
        for literal, name, spec, conversion in parsed:
            pieces.append(literal)
            if name is not None:
                pieces.append((positions[name or str(next(automatic))], conversion or "", spec or ""))
    except (ValueError, KeyError):
        raise outside(f"the format {text!r} with these arguments", "use an f-string") from None
    is_mixed = next(automatic) and any((each[1] or "").isdigit() for each in parsed)
    if is_mixed or any(each[3] not in (None, "s", "r") or "{" in (each[2] or "") for each in parsed):
        raise outside(f"the format {text!r}", "use an f-string")
    called = call.to(_function((*pieces,), len(arguments)), *arguments)
    return Operation(called.type, lambda builder, _, *values: called.emit(builder, *values))


with_braces = Primitive(_with_braces, takes_keywords=True)


@primitive
def with_percent(call: Call, template: Any, operand: Any) -> Operation:
    text, is_tuple = _literal(template), isinstance(operand, types.BaseTuple)
    arguments = operand.types if is_tuple else (operand,)
    refusal = outside(f"the format {text!r} with these arguments", "use an f-string")
    if class_of(operand) is VariableTuple:  # Its items are the arguments, and their number is not known.
        raise refusal
    pieces: list[Piece] = []
    done = position = 0
    for found in _PERCENT.finditer(text):
        pieces.append(text[done : found.start()] + "%" * (found[0] == "%%"))
        done = found.end()
        if found[0] != "%%":
            if position == len(arguments) or not (
                field := _percent_field(arguments[position], *found.groups(""))
            ):
                raise refusal
            pieces.append((position, *field))
            position += 1
    if position != len(arguments):
        raise refusal
    called = call.to(_function((*pieces, text[done:]), position), *arguments)
    return Operation(
        called.type,
        lambda builder, _, value: called.emit(
            builder, *(unpack(builder, operand, value) if is_tuple else [value])
        ),
    )


def _percent_field(
    type: Any, left: str, zero: str, width: str, precision: str, code: str
) -> tuple[str, str] | None:
    """Return the conversion and the spec with which an f-string gives the same, or None."""
    if code in ("s", "r"):
        return code, f"{'<' if left else '>'}{width}{precision}"
    padding = f"{'<' if left else zero}{width}"
    if code in ("d", "i") and not precision and all(map(number, members(type))):
        return "int", f"{padding}d"
    if code in ("x", "X") and not precision and type is INT:
        return "", f"{padding}{code}"
    return ("", f"{padding}{precision}{code}") if code in ("e", "f", "g") else None
