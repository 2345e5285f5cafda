"""The interface between typing and code generation: each call resolves to an `Operation`."""

import abc
import enum
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bsp.compiler.codegen.unwinding import throw
from bsp.compiler.codegen.values import NO_VALUE, convert, retain, switch
from bsp.compiler.types.lattice import NEVER, NONE, Buffer, Known, describe, join_all


class Unsupported(Exception):
    """Why some code does not compile. As a constant, it is raised only if the code comes to use it."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
        self.place: tuple[str, int] | None = None
        """The innermost line of the user's own that led here."""


def outside(what: str, advice: str = "") -> Unsupported:
    return Unsupported(f"{what} is not in the compiled subset{advice and ': '}{advice}")


def no_such(what: str, *operands: Any) -> Unsupported:
    return outside(f"{what} on {' and '.join(map(describe, operands))}")


class Author(enum.Enum):
    """Who wrote a function, which decides what it may do and which checks are compiled into it."""

    USER = enum.auto()
    """The code that `Reach` found. It cannot see the fields of structs, and refusals name its lines."""
    LIBRARY = enum.auto()
    """Python's own functions and containers, written in the compiled subset."""
    SYSTEM = enum.auto()
    """The trusted low-level code that the compiler's caller supplies.

    Its integers are not checked for overflow, and it may call all that Numba supports.
    """


@dataclass(frozen=True)
class Operation:
    """A call that is resolved for the types of its arguments: its result type, and how to emit it.

    Type inference reads `type`, and the lowering later calls `emit` with LLVM values. So one piece of code
    decides both, and they cannot disagree.
    """

    type: Any
    emit: Callable[..., Any]
    """`emit(builder, *arguments)` returns the result. Where that is of type NEVER, it may end the block."""
    borrowed: bool = False
    """Whether the result's storage is kept alive only by the arguments, with no count of its own."""

    def run(self, builder: Any, *arguments: Any) -> Any:
        """Emit the operation, and return a result that the caller owns and must release."""
        result = self.emit(builder, *arguments)
        return retain(builder, self.type, result) if self.borrowed else result


def known(value: Any) -> Operation:
    """Return an operation whose result is a constant, and which emits no code."""
    return Operation(Known(value), lambda builder, *_: NO_VALUE)


def effect(emit: Callable[..., object]) -> Operation:
    """Return an operation whose result is None."""

    def emit_effect(builder: Any, *arguments: Any) -> Any:
        emit(builder, *arguments)
        return NO_VALUE

    return Operation(NONE, emit_effect)


def failure(cause: str, error: Any = None) -> Operation:
    """Return an operation that fails at run time. It can be caught only if Python raises exactly `error`."""
    return Operation(NEVER, lambda builder, *_: throw(builder, cause, error))


def by_member(arguments: Sequence[Any], position: int, resolve: Callable[..., Operation]) -> Operation:
    """Resolve an operation for each member of the union at `position`, to be chosen among at run time."""
    union, cases, refusals = arguments[position], {}, {}
    for member in union.members:
        try:
            cases[member] = resolve(*arguments[:position], member, *arguments[position + 1 :])
        except Unsupported as refusal:
            # A member that does not compile makes the kernel give up if it occurs at run time. Most never do,
            # as with None in `best + 1` after a test for None.
            cases[member] = failure(refusal.reason)
            refusals[member] = refusal
    main = union.stored or union.members
    if all(member in refusals for member in main):
        raise refusals[main[0]]
    result = join_all(case.type for case in cases.values())

    def emit(builder: Any, *values: Any) -> Any:
        def emit_case(member: Any, payload: Any) -> Any:
            case = cases[member]
            value = case.run(builder, *values[:position], payload, *values[position + 1 :])
            if case.type is not NEVER:
                return convert(builder, value, case.type, result)
            return builder.block.is_terminated or builder.unreachable()

        return switch(builder, union, values[position], result, emit_case)

    return Operation(result, emit)


class Call(abc.ABC):
    """One call in the program, as a primitive sees it."""

    author: Author

    @abc.abstractmethod
    def to(self, function: Any, *arguments: Any, names: tuple[str, ...] = ()) -> Operation:
        """Resolve a call of `function`. `names` are the keywords of the last arguments."""

    @abc.abstractmethod
    def apply(self, callee: Any, *arguments: Any, names: tuple[str, ...] = ()) -> Operation:
        """Like `to`, for a value of the type `callee`, which is the operation's first argument."""

    @abc.abstractmethod
    def resume(self, generator: Any, step: Any, state: Any) -> Operation:
        """Resolve the run of a generator, which folds its items into `state`."""

    @abc.abstractmethod
    def buffer(self) -> Buffer:
        """Return the type of the storage that is made at this place."""

    @abc.abstractmethod
    def item(self, buffer: Buffer, stored: Any = NEVER) -> Any:
        """Return the type of a buffer's items, widened to cover `stored`."""


@dataclass(frozen=True, eq=False)
class Primitive:
    """A function that is implemented by generating code, and has no body in the compiled subset.

    `resolve(call, *types)` runs during type inference. It gets the types of the arguments, and returns an
    `Operation` or raises `Unsupported`. The decorators below make a primitive of such a function.
    """

    resolve: Callable[..., Operation]
    takes_unions: bool = False
    """If not, it is resolved once for each member of a union."""
    takes_keywords: bool = False
    """If so, it is passed the keywords as `names`."""

    @property
    def __name__(self) -> str:
        return self.resolve.__name__.strip("_")


def primitive(resolve: Callable[..., Operation]) -> Any:
    return Primitive(resolve)


def whole_primitive(resolve: Callable[..., Operation]) -> Any:
    """Make a primitive that is given a union as it is, and not each of its members in turn."""
    return Primitive(resolve, takes_unions=True)


def keyword_primitive(resolve: Callable[..., Operation]) -> Any:
    return Primitive(resolve, takes_keywords=True)


def by_case(function: Callable[..., Any]) -> Any:
    """Compile a function once for each member of a union, so that its `isinstance` tests are constants."""

    def resolve(call: Call, *arguments: Any, names: tuple[str, ...]) -> Operation:
        return call.to(function, *arguments, names=names)

    return keyword_primitive(functools.wraps(function)(resolve))


@primitive
def refuse(call: Call, reason: Known, *shown: Any) -> Operation:
    """Stop the compilation, if the types lead here. `reason` has a {} for the type of each of `shown`."""
    raise Unsupported(reason.value.format(*map(describe, shown)))


REPLACEMENTS: dict[Any, Any] = {}
"""What compiled code calls in place of each of Python's own functions."""


def replaces(*originals: Any) -> Callable[[Any], Any]:
    def register(replacement: Any) -> Any:
        REPLACEMENTS.update(dict.fromkeys(originals, replacement))
        return replacement

    return register
