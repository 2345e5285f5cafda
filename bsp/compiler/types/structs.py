"""Plain Python classes as small by-value types, whose instances need no allocation at run time.

A class marked `@struct` is a dataclass. Compiled code constructs it, reads its fields, and uses its
properties and methods. A user's code sees neither the fields nor what starts with an underscore.
"""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

from bsp.compiler.codegen.values import NO_VALUE, convert, pack
from bsp.compiler.types.lattice import Known, Struct, tuple_of, widened
from bsp.compiler.types.operation import Operation

C = TypeVar("C", bound=type)


def struct(cls: C) -> C:
    cls._is_struct = True  # type: ignore[attr-defined]
    return cls


def construct(cls: type, fields: Sequence[Any]) -> Operation:
    type = Struct(cls, map(widened, fields))

    def emit(builder: Any, *values: Any) -> Any:
        given = zip(values, fields, type.fields.values(), strict=True)
        return pack(builder, type, [convert(builder, *each) for each in given])

    return Operation(type, emit, borrowed=True)


def applied(cls: type, function: Any, arguments: tuple[Any, ...]) -> Operation:
    """Construct a method, a closure or a generator from the arguments that it holds."""
    held = tuple_of(arguments)
    made = construct(cls, (Known(function), held))
    return Operation(
        made.type, lambda builder, *values: made.emit(builder, NO_VALUE, pack(builder, held, values)), True
    )


@dataclass(frozen=True)
class Constant:
    """A member that is the same for every instance."""

    value: Any


@dataclass(eq=False)
class Namespace:
    """A module or a class, with those of its members that the program reaches."""

    __name__: str
    members: dict[str, Any] = field(default_factory=dict)
    callable: Any = None


def enum_members(type: Any) -> tuple[Any, ...] | None:
    """Return the members of an Enum in order, if the type is that of the class itself."""
    cls = getattr(type.value, "callable", None) if isinstance(type, Known) else None
    return (*cls,) if isinstance(cls, enum.EnumType) else None


@dataclass(eq=False)
class Parent:
    """The members that `super()` offers in one method."""

    members: dict[str, Any]


@struct
@dataclass
class Super:
    """The result of `super()`: the inherited members, and the instance to call them on."""

    parent: Parent
    receiver: Any
    _shown_as: ClassVar[str] = "super()"


@struct
@dataclass
class Method:
    """A function with its first arguments."""

    function: Any
    arguments: tuple[Any, ...]
    _shown_as: ClassVar[str] = "method"


@struct
@dataclass
class Closure(Method):
    """A nested function, with copies of the variables that it captures as its first arguments."""

    _shown_as: ClassVar[str] = "function"


class OneShot:
    """The base of iterators, which Python can go through only once.

    The compiled ones keep no position and would start again, so a user's code may not store them.
    """

    __iter__: Any


@struct
@dataclass
class Generator(OneShot):
    """A call of a generator function that has not started. `iteration.fold` runs it."""

    function: Any
    arguments: tuple[Any, ...]
    _shown_as: ClassVar[str] = "generator"
