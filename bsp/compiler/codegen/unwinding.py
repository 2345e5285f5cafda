"""How an error gets to the handler of a `try` statement.

Most failures only mean that compiled code cannot follow Python, and end the kernel. One that is certainly
Python's exception of some class is thrown instead: it returns a status that names the class, and each
function that it leaves releases its references.

Only what is called inside a `try` does that. A function is emitted a second time for such calls, so all other
code stays as it is.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from bsp.compiler.codegen.regions import RegionBuilder
from bsp.compiler.codegen.values import context, fail

STATUS = ir.IntType(32)
GAVE_UP = STATUS(1)
"""The status of a failure that ends the kernel."""

CATCHABLE = {
    error: STATUS(code)
    for code, error in enumerate((KeyError, IndexError, ZeroDivisionError, ValueError, StopIteration), 100)
}


class Builder(RegionBuilder):
    """Emits a function's body."""

    unwind: Callable[[Any], None] | None = None
    """Ends the block by throwing a catchable status from the current statement. None if nothing can catch."""


def can_catch(builder: Any) -> bool:
    return getattr(builder, "unwind", None) is not None


def throw(builder: Any, cause: str, error: Any) -> None:
    """Fail where Python raises exactly `error`. With None for that, the kernel gives up."""
    if error in CATCHABLE and can_catch(builder):
        context().call_conv.set_static_user_exc(builder, ValueError, (cause,))
        builder.unwind(CATCHABLE[error])
    else:
        fail(builder, cause)


def throw_when(builder: Any, condition: Any, cause: str, error: Any) -> None:
    with builder.if_then(condition, likely=False):
        throw(builder, cause, error)


def propagate(builder: Any, status: Any) -> None:
    """End the block by passing on the status of a call that failed."""
    if not can_catch(builder):
        builder.ret(status)
        return
    with builder.if_then(builder.icmp_signed("<", status, next(iter(CATCHABLE.values()))), likely=False):
        builder.ret(status)
    builder.unwind(status)


def uncatchable(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Make all that an operation throws end the kernel."""

    def emit_alone(builder: Any, *values: Any) -> Any:
        unwind, builder.unwind = getattr(builder, "unwind", None), None
        result = emit(builder, *values)
        builder.unwind = unwind
        return result

    return emit_alone
