"""The primitives behind `except` and `finally`. `codegen.unwinding` describes how an error gets there."""

import functools
from dataclasses import dataclass
from typing import Any, ClassVar

from numba.core import types

from bsp.compiler.codegen.unwinding import CATCHABLE, GAVE_UP, can_catch
from bsp.compiler.types.lattice import BOOL, NEVER, Known, Struct, describe
from bsp.compiler.types.operation import Call, Operation, known, outside, primitive
from bsp.compiler.types.structs import Namespace, struct


@struct
@dataclass
class _Caught:
    """An exception in compiled code. Only its class is known, by its status."""

    status: Any
    _shown_as: ClassVar[str] = "an exception"


CAUGHT = Struct(_Caught, (types.int32,))


@primitive
def matches(call: Call, caught: Struct, classes: Any) -> Operation:
    wanted = []
    for each in classes if isinstance(classes, types.BaseTuple) else [classes]:
        cls = each.value if isinstance(each, Known) else None
        if isinstance(cls, type) and issubclass(cls, BaseException):
            wanted.append(cls)
        elif not isinstance(cls, Namespace):  # Any other class is no base of a catchable error.
            raise outside(f"except with {describe(each)}")
    statuses = [status for error, status in CATCHABLE.items() if issubclass(error, (*wanted,))]
    if len(statuses) in (0, len(CATCHABLE)):
        return known(bool(statuses))

    def emit(builder: Any, value: Any, _: Any) -> Any:
        status = builder.extract_value(value, 0)
        return functools.reduce(builder.or_, (builder.icmp_signed("==", status, each) for each in statuses))

    return Operation(BOOL, emit)


@primitive
def reraise(call: Call, caught: Struct) -> Operation:
    def emit(builder: Any, value: Any) -> None:
        builder.unwind(builder.extract_value(value, 0)) if can_catch(builder) else builder.ret(GAVE_UP)

    return Operation(NEVER, emit)
