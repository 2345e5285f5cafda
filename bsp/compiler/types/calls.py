"""Decides what a call does, from the types of the callee and the arguments."""

import builtins
import enum
import functools
import inspect
import types
from dataclasses import dataclass
from typing import Any, Protocol

from bsp.compiler.codegen import numba_operations
from bsp.compiler.codegen.constants import constant, is_struct
from bsp.compiler.codegen.values import convert, pack, unpack
from bsp.compiler.frontend.flow import Function, named_defaults
from bsp.compiler.library import conversions
from bsp.compiler.types import records
from bsp.compiler.types.lattice import NEVER, Buffer, Known, Struct, Union, describe, tuple_of, widened
from bsp.compiler.types.operation import (
    REPLACEMENTS,
    Author,
    Call,
    Operation,
    Primitive,
    Unsupported,
    by_member,
    outside,
)
from bsp.compiler.types.structs import Closure, Generator, Method, Namespace, applied, construct

Names = tuple[str, ...]
Path = tuple[object, ...]
"""The chain of call statements from the kernel down to one statement.

Containers that are made at different paths have different types, and so may hold different items.
"""


class Analyzer(Protocol):
    """What resolving a call needs of the inference. The methods are as in `Call`."""

    def call(self, function: Function, arguments: tuple[Any, ...], path: Path) -> Operation: ...

    def buffer(self, path: Path) -> Buffer: ...

    def item(self, buffer: Buffer, stored: Any) -> Any: ...


@functools.lru_cache(maxsize=8192)
def own_function(function: types.FunctionType) -> Function:
    """Wrap a function of the library or of the compiler's caller, whose globals are read directly."""
    code = function.__code__
    cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))

    def lookup(name: str) -> Any:
        if name in cells:
            return cells[name].cell_contents
        return function.__globals__.get(name, vars(builtins).get(name))

    author = Author.LIBRARY if function.__module__.startswith("bsp.compiler.") else Author.SYSTEM
    defaults = named_defaults(code, function.__defaults__ or ()) | (function.__kwdefaults__ or {})
    return Function(code, author, lookup, defaults, inlined=getattr(function, "inlined", None))


@dataclass
class Site(Call):
    """One call statement, which it resolves to an `Operation` for given types of arguments.

    `apply` finds the function behind the callee's type, and `to` dispatches on that function. A builtin is
    first exchanged for its entry in `REPLACEMENTS`. A primitive then resolves itself, a class constructs a
    struct or a record, and a Python function is typed by `analysis` for these arguments. Any other function
    goes to Numba if the calling code is `Author.SYSTEM`, and is refused otherwise.
    """

    analysis: Analyzer
    author: Author
    path: Path

    def buffer(self) -> Buffer:
        return self.analysis.buffer(self.path)

    def item(self, buffer: Buffer, stored: Any = NEVER) -> Any:
        return self.analysis.item(buffer, stored)

    def apply(self, callee: Any, *arguments: Any, names: Names = ()) -> Operation:
        if isinstance(callee, Union):
            return by_member((callee, *arguments), 0, functools.partial(self.apply, names=names))
        if isinstance(callee, Known):
            called = self.to(callee.value, *arguments, names=names)
            return Operation(
                called.type, lambda builder, _, *rest: called.emit(builder, *rest), called.borrowed
            )
        if not (isinstance(callee, Struct) and callee.cls in (Method, Closure)):
            raise Unsupported(f"a value of type {describe(callee)} cannot be called")
        function, first = callee.fields.values()
        partial = self.to(function.value, *first, *arguments, names=names)

        def emit(builder: Any, value: Any, *rest: Any) -> Any:
            return partial.emit(builder, *unpack(builder, first, builder.extract_value(value, 1)), *rest)

        return Operation(partial.type, emit, partial.borrowed)

    def to(self, function: Any, *arguments: Any, names: Names = ()) -> Operation:
        if isinstance(function, Namespace) and function.callable is not None:
            function = function.callable
        original, function = function, REPLACEMENTS.get(function, function)
        if is_struct(function):
            function = vars(function).get("_constructor", function)
        if isinstance(function, Primitive):
            return self._primitive(function, original, arguments, names)
        if isinstance(function, enum.EnumType):
            return self._bound(own_function(conversions.enum_member), arguments, names, members=(*function,))
        if is_struct(function):
            return construct(function, arguments)
        if isinstance(function, type) and issubclass(function, tuple):
            return records.construct(function, arguments, names)
        if isinstance(function, types.FunctionType) and function.__module__.startswith("bsp."):
            function = own_function(function)
        if isinstance(function, Function):
            return self._bound(function, arguments, names, shown=original.__name__)
        if self.author is Author.SYSTEM:
            return numba_operations.function(function, arguments, names)
        raise outside(f"calling {_title(function)}")

    def resume(self, generator: Struct, step: Any, state: Any) -> Operation:
        function, arguments = generator.fields.values()
        body = self._specialized(function.value, (*arguments, step, state))

        def emit(builder: Any, value: Any, *rest: Any) -> Any:
            return body.emit(builder, *unpack(builder, arguments, builder.extract_value(value, 1)), *rest)

        return Operation(body.type, emit)

    def _primitive(self, function: Primitive, original: Any, arguments: Any, names: Names) -> Operation:
        for position, argument in enumerate(() if function.takes_unions else arguments):
            if isinstance(argument, Union):
                return by_member(arguments, position, functools.partial(self.to, original, names=names))
        if function.takes_keywords:
            return function.resolve(self, *arguments, names=names)
        code = function.resolve.__code__
        most = len(arguments) if code.co_flags & inspect.CO_VARARGS else code.co_argcount - 1
        least = code.co_argcount - 1 - len(function.resolve.__defaults__ or ())
        if names or not least <= len(arguments) <= most:
            raise outside(f"{_title(original)} with these arguments")
        return function.resolve(self, *arguments)

    def _bound(
        self, function: Function, arguments: Any, names: Names, shown: str = "", **fixed: Any
    ) -> Operation:
        """Resolve a call of a Python function, by binding the arguments to its parameters."""
        sources = _sources(function, len(arguments), names, function.defaults | fixed, shown)

        def type_from(source: Any) -> Any:
            if isinstance(source, range):
                return tuple_of(arguments[position] for position in source)
            return arguments[source] if isinstance(source, int) else source.type

        def value_from(builder: Any, values: Any, source: Any) -> Any:
            if isinstance(source, range):
                return pack(builder, type_from(source), [values[position] for position in source])
            return values[source] if isinstance(source, int) else source.emit(builder)

        given = tuple(map(type_from, sources))
        body = (
            applied(Generator, function, given)
            if function.is_generator
            else self._specialized(function, given)
        )

        def emit(builder: Any, *values: Any) -> Any:
            return body.emit(builder, *(value_from(builder, values, source) for source in sources))

        return Operation(body.type, emit, body.borrowed)

    def _specialized(self, function: Function, given: tuple[Any, ...]) -> Operation:
        wanted = tuple(map(widened, given))
        body = self.analysis.call(function, wanted, self.path)

        def emit(builder: Any, *values: Any) -> Any:
            return body.emit(
                builder, *(convert(builder, *each) for each in zip(values, given, wanted, strict=True))
            )

        return Operation(body.type, emit)


def _sources(function: Function, count: int, names: Names, defaults: dict[str, Any], shown: str) -> list[Any]:
    """Return for each parameter the position of its argument, a range of them, or its default."""
    code, parameters = function.code, function.parameters
    places, unnamed = len(function.captured) + code.co_argcount, count - len(names)
    found: dict[str, Any] = dict(zip(parameters[:places], range(unnamed), strict=False))

    def mismatch(problem: str) -> Unsupported:
        if function.author is Author.LIBRARY:
            return outside(f"{shown}() with these arguments")
        return Unsupported(f"{shown}() {problem}")

    if code.co_flags & inspect.CO_VARKEYWORDS:
        raise outside(f"the parameter with ** of {shown}()")
    if function.takes_any_number:
        found[parameters[-1]] = range(places, unnamed)
    elif unnamed > places:
        raise mismatch("is given too many arguments")
    for position, name in enumerate(names, unnamed):
        if name in found or name not in parameters[len(function.captured) + code.co_posonlyargcount :]:
            raise mismatch(f"is given an unexpected argument {name!r}")
        found[name] = position
    for name in parameters:
        if name not in found and name not in defaults:
            raise mismatch(f"lacks the argument {name!r}")
    return [found[name] if name in found else constant(defaults[name]) for name in parameters]


def _title(function: Any) -> str:
    module = getattr(function, "__module__", None)
    return (f"{module}." if module in ("math", "numpy") else "") + f"{describe(Known(function))}()"
