"""A program's parameters: its annotated fields, checked from Python or parsed from text."""

import inspect
import sys
import types
import typing
from collections.abc import Collection, Iterable
from dataclasses import MISSING, Field, dataclass
from typing import Any, ClassVar, Final

from bsp.model.aggregators import Aggregator
from bsp.model.annotations import annotations_of, text_of, unwrapped
from bsp.model.errors import InputError, ProgramError
from bsp.model.kinds import BOOL, FLOAT, INT, Kind, kind_of
from bsp.model.parameter_values import (
    cells_of,
    checked,
    container_of,
    is_scalar,
    parsed_container,
    parsed_scalar,
)


@dataclass(frozen=True)
class Parameter:
    """One annotated field of a program: `T`, `tuple[T, ...]` if `many`, or also None if `optional`."""

    name: str
    item: Any
    """The declared `T`: a scalar, or unless `many`, a container such as a list, a dict or an array."""
    kind: Kind
    """The kind of `T`. A string and a container are objects."""
    many: bool
    optional: bool
    default: Any
    """Ellipsis where there is none."""

    @property
    def is_container(self) -> bool:
        return not is_scalar(self.item)

    @property
    def type_name(self) -> str:
        return text_of(self.item)

    def check(self, value: Any) -> Any:
        """Return a copy of `value` in the parameter's type. An id stays the name or number that was given."""
        if value is None and self.optional:
            return None
        if not self.many:
            return checked(self.item, value, self.name)
        if isinstance(value, str | bytes) or not isinstance(value, Iterable):
            raise InputError(f"the parameter {self.name} takes a tuple of {self.type_name}, not {value!r}")
        return tuple(checked(self.item, item, self.name) for item in value)

    def parse(self, text: str, so_far: Any) -> Any:
        """Return the value after one use of the option. `so_far` is that of the uses before it, or None."""
        if (
            self.optional
            and (self.is_container or self.kind in (FLOAT, INT, BOOL))
            and text.lower() == "none"
        ):
            return None
        if self.many:
            return (*(so_far or ()), *(parsed_scalar(self.item, cell, self.name) for cell in cells_of(text)))
        if not self.is_container:
            return parsed_scalar(self.item, text, self.name)
        value = parsed_container(self.item, text, self.name)
        return (so_far or {}) | value if isinstance(value, dict) else (so_far or []) + value


def parameters_of(cls: type, reserved: Collection[str]) -> dict[str, Parameter]:
    """Return the annotated fields of a class and its bases, in the order of a dataclass."""
    parameters = {}
    for base in reversed(cls.__mro__):
        for name, annotation in annotations_of(base).items():
            default = getattr(cls, name, ...)
            if name in reserved or name.startswith("_") or isinstance(default, Aggregator):
                continue
            annotation = _evaluated(annotation, base, name)
            origin: object = typing.get_origin(annotation) or annotation
            if origin is not ClassVar and origin is not Final:
                parameters[name] = _parameter(cls, name, annotation, default)
    return parameters


def _evaluated(annotation: Any, cls: type, name: str) -> Any:
    if not isinstance(annotation, str):
        return annotation
    # A class that was sent to another process has no module there, but its methods keep their globals.
    scope: dict[str, Any] = {"bsp": sys.modules["bsp"]}
    for method in filter(inspect.isfunction, vars(cls).values()):
        scope |= method.__globals__
    scope |= getattr(sys.modules.get(cls.__module__), "__dict__", {})
    try:
        return eval(annotation, scope)
    except Exception as error:
        raise ProgramError(f"cannot read the type of {cls.__name__}.{name}: {error}") from None


def _parameter(cls: type, name: str, annotation: Any, default: Any) -> Parameter:
    optional = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    item = unwrapped(annotation) if optional else annotation
    arguments = typing.get_args(item)
    many = typing.get_origin(item) is tuple and arguments[1:] == (...,) and is_scalar(arguments[0])
    item = arguments[0] if many else item
    if not is_scalar(item) and not container_of(item):
        raise ProgramError(
            f"{cls.__name__}.{name} is annotated, so it is a parameter, and must be float, int, bool, str "
            f"or bsp.VertexId, a list, tuple, set or dict of those, or an array, also as `T | None`, and not "
            f"{text_of(annotation)}. Mark a constant with ClassVar."
        )
    if isinstance(default, Field):
        default = default.default if default.default_factory is MISSING else default.default_factory()
    return Parameter(name, item, kind_of(item), many, optional, ... if default is MISSING else default)
