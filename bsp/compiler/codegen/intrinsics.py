"""Decorators with which SYSTEM code emits LLVM instructions, or picks a body by argument types."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from bsp.compiler.codegen.numba_operations import adapted, numba_type
from bsp.compiler.codegen.values import context
from bsp.compiler.types.operation import Call, Operation, primitive

F = TypeVar("F", bound=Callable[..., Any])


def intrinsic(definition: Callable[..., Any]) -> Any:
    """`definition(typing_context, *types)` returns a signature and a function that emits the code."""

    def resolve(call: Call, *arguments: Any) -> Operation:
        signature, emit = definition(context().typing_context, *map(numba_type, arguments))
        return adapted(
            arguments, signature, lambda builder, values: emit(context(), builder, signature, values)
        )

    return primitive(resolve)


def by_type(choose: Callable[..., Any]) -> Any:
    """Make a function whose body `choose(*types)` picks, as a Python function of the same arguments."""
    # A new closure for each inference would be a new place, whose containers have new types, without end.
    chosen = functools.lru_cache(maxsize=64)(choose)
    return primitive(lambda call, *arguments: call.to(chosen(*map(numba_type, arguments)), *arguments))


def out_of_line(function: F) -> F:
    """Mark a function that is large, and called from many places. Copies of it would take long to compile."""
    vars(function)["inlined"] = False
    return function


def in_line(function: F) -> F:
    """Mark a function of the library that is too large for LLVM to inline, though its usual path is short."""
    vars(function)["inlined"] = True
    return function
