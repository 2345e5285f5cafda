"""Operations that Numba itself types and emits: those of the kernels on unsigned integers and float32."""

import functools
from collections.abc import Sequence
from typing import Any

from numba.core import errors, types

from bsp.compiler.codegen.values import NO_VALUE, context, convert
from bsp.compiler.types.lattice import NONE, Known, NumpyScalar, number, record_class, tuple_of
from bsp.compiler.types.operation import Operation, no_such
from bsp.model.kinds import INT_MAX


def numba_type(type: Any) -> Any:
    """Return the nearest type that Numba knows."""
    if isinstance(type, types.BaseTuple):
        return tuple_of(map(numba_type, type), record_class(type))
    if isinstance(type, NumpyScalar):
        return type.number
    if not isinstance(type, Known):
        return number(type) or type
    if isinstance(type.value, int):
        return types.uint64 if type.value > INT_MAX else number(type)
    if isinstance(type.value, str):
        return types.StringLiteral(type.value)
    return types.none if type is NONE else type.value if isinstance(type.value, types.Type) else type


def adapted(arguments: Sequence[Any], signature: Any, implementation: Any) -> Operation:
    """`implementation(builder, values)` takes and returns values of the types in `signature`."""
    result = NONE if signature.return_type is types.none else signature.return_type

    def emit(builder: Any, *values: Any) -> Any:
        passed = zip(values, arguments, signature.args, strict=False)
        value = implementation(builder, [convert(builder, *each) for each in passed])
        return NO_VALUE if result is NONE else value

    return Operation(result, emit)


@functools.cache
def _typing() -> Any:
    context().refresh()
    return context().typing_context


def function(callee: Any, arguments: Sequence[Any], names: tuple[str, ...] = ()) -> Operation:
    given = [*map(numba_type, arguments)]
    try:
        type = _typing().resolve_value_type(callee)
        signature = None if names else _typing().resolve_function_type(type, given, {})
    except errors.NumbaError:
        signature = None
    if signature is None:
        raise no_such(f"{callee.__name__}()", *arguments)
    # Numba wants a value even for an argument that was left out.
    omitted = [context().get_dummy_value()] * (len(signature.args) - len(given))
    return adapted(
        arguments,
        signature,
        lambda builder, values: context().get_function(type, signature)(builder, values + omitted),
    )
