"""Converts a value to a declared type for storing, by the same rules as `Kind.fit` in Python."""

from typing import Any

from numba.core import types

from bsp.compiler.codegen.values import convert, fail, fail_when, layout, pack, switch
from bsp.compiler.types.lattice import Union, describe, number
from bsp.compiler.types.operation import Unsupported
from bsp.model.kinds import EXACT_FLOAT_LIMIT


def require_fit(given: Any, wanted: Any) -> None:
    """Raise if no value of the type `given` could fit."""
    if not _may_fit(given, wanted):
        raise Unsupported(f"expected {_declared(wanted)}, got {describe(given)}")


def _declared(type: Any) -> str:
    if not isinstance(type, types.BaseTuple):
        return describe(type)
    fields = (f"{name}: {describe(part)}" for name, part in zip(type.fields, type, strict=True))
    return f"{describe(type)}({', '.join(fields)})"


def _may_fit(given: Any, wanted: Any) -> bool:
    if isinstance(given, Union):
        return any(_may_fit(member, wanted) for member in given.members)
    if not isinstance(wanted, types.BaseTuple):
        return number(given) is not None or isinstance(given, types.Integer)
    same_fields = (
        isinstance(given, types.BaseTuple) and getattr(given, "fields", wanted.fields) == wanted.fields
    )
    return same_fields and len(given) == len(wanted) and all(map(_may_fit, given, wanted))


def emit_fit(builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Convert a value, ending the kernel if that would change it."""
    if given is wanted:
        return value
    if isinstance(given, Union):

        def fit_case(member: Any, payload: Any) -> Any:
            if _may_fit(member, wanted):
                return emit_fit(builder, payload, member, wanted)
            return fail(builder, f"expected {describe(wanted)}")

        return switch(builder, given, value, wanted, fit_case)
    if isinstance(wanted, types.BaseTuple):
        parts = [
            emit_fit(builder, builder.extract_value(value, position), given[position], part)
            for position, part in enumerate(wanted)
        ]
        return pack(builder, wanted, parts)
    plain = number(given) or given
    value = convert(builder, value, given, plain)
    if plain is types.float64 and wanted is not plain:
        fail_when(builder, beyond(builder, value, EXACT_FLOAT_LIMIT), "a float is too large to be an int")
        real, value, plain = value, builder.fptosi(value, layout(types.int64)), types.int64
        fail_when(builder, builder.fcmp_ordered("!=", builder.sitofp(value, real.type), real), "not whole")
    if isinstance(plain, types.Integer) and wanted is types.boolean:
        fail_when(builder, builder.icmp_unsigned(">", value, value.type(1)), "not a bool")
    if isinstance(plain, types.Integer) and getattr(layout(wanted), "width", 64) < value.type.width:
        return builder.trunc(value, layout(wanted))
    return convert(builder, value, plain, wanted)


def beyond(builder: Any, real: Any, limit: float) -> Any:
    """Emit `not -limit <= real <= limit`, which holds for NaN."""
    above = builder.fcmp_unordered(">", real, real.type(float(limit)))
    return builder.or_(above, builder.fcmp_unordered("<", real, real.type(-float(limit))))
