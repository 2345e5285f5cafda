"""Storing a value as a declared NamedTuple that has both numbers and plain data among its fields."""

from typing import Any

from numba.core import types

from bsp.compiler.codegen.fitting import emit_fit, require_fit
from bsp.compiler.codegen.values import pack, unpack
from bsp.compiler.types.lattice import describe, tuple_of
from bsp.compiler.types.operation import Call, Operation, Unsupported, primitive
from bsp.compiler.types.records import scalar_type
from bsp.model.kinds import Record


def record_fitter(kind: Record, compiled_class: Any) -> Any:
    """Return `Record.fit` as a compiled function. It converts the numbers, and leaves the rest as it is."""
    names = kind.cls._fields

    def resolve(call: Call, given: Any) -> Operation:
        is_alike = isinstance(given, types.BaseTuple) and getattr(given, "fields", names) == names
        if not is_alike or len(given) != len(names):
            raise Unsupported(f"expected {kind.cls.__name__}({', '.join(names)}), got {describe(given)}")
        wanted = [
            scalar_type(part) if part.typed else field for part, field in zip(kind.parts, given, strict=True)
        ]
        for field, type in zip(given, wanted, strict=True):
            if field is not type:
                require_fit(field, type)
        result = tuple_of(wanted, compiled_class)

        def emit(builder: Any, value: Any) -> Any:
            fields = zip(unpack(builder, given, value), given, wanted, strict=True)
            return pack(builder, result, [emit_fit(builder, *field) for field in fields])

        return Operation(result, emit, borrowed=True)

    return primitive(resolve)
