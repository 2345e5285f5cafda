"""A program's parameters: its annotated fields, checked from Python or parsed from text."""

import inspect
import numbers
import sys
import types
import typing
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Final

import numpy as np

from bsp.model.aggregators import Aggregator
from bsp.model.annotations import annotations_of
from bsp.model.errors import InputError, ProgramError
from bsp.model.kinds import ID, OBJECT, Kind, scalar_kind

TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One annotated field of a program: `T`, `tuple[T, ...]` if `many`, or also None if `optional`."""

    name: str
    kind: Kind
    """The kind of one item. OBJECT stands for `str`."""
    many: bool
    optional: bool
    default: Any
    """Ellipsis where there is none."""

    @property
    def type_name(self) -> str:
        return "str" if self.kind == OBJECT else self.kind.name

    def check(self, value: Any) -> Any:
        """Return `value` in the parameter's type. An id stays the name or number that was given."""
        if value is None and self.optional:
            return None
        if not self.many:
            return self._check_item(value)
        if isinstance(value, str | bytes) or not isinstance(value, Iterable):
            raise InputError(f"the parameter {self.name} takes a tuple of {self.type_name}, not {value!r}")
        return tuple(self._check_item(item) for item in value)

    def parse(self, text: str) -> Any:
        """Return one item, as typed on the command line."""
        try:
            match self.type_name:
                case "float":
                    return float(text)
                case "int":
                    return int(text)
                case "bool":
                    return TRUTH[text.lower()]
        except (ValueError, KeyError):
            raise self._mismatch(text) from None
        return text

    def _check_item(self, item: Any) -> Any:
        if self.kind in (ID, OBJECT):
            if isinstance(item, str):
                return str(item)
            if self.kind == ID and isinstance(item, numbers.Integral) and not isinstance(item, bool):
                return int(item)
        elif isinstance(item, bool | np.bool_) == (self.type_name == "bool"):
            try:
                return self.kind.fit(item)
            except (TypeError, OverflowError):
                pass
        raise self._mismatch(item)

    def _mismatch(self, item: Any) -> InputError:
        wanted = {"float": "a number", "int": "a 64-bit integer", "bool": "true or false", "str": "a string"}
        return InputError(
            f"the parameter {self.name} must be {wanted.get(self.type_name, 'a vertex id')}, not {item!r}"
        )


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
    item, choices = annotation, typing.get_args(annotation)
    is_union = typing.get_origin(item) in (typing.Union, types.UnionType)
    optional = is_union and len(choices) == 2 and type(None) in choices
    if optional:
        item = next(choice for choice in choices if choice is not type(None))
    many = typing.get_origin(item) is tuple and typing.get_args(item)[1:] == (...,)
    if many:
        item = typing.get_args(item)[0]
    kind = scalar_kind(item)
    if kind == OBJECT and item is not str:
        raise ProgramError(
            f"{cls.__name__}.{name} is annotated, so it is a parameter, and must be float, int, bool, str "
            "or bsp.VertexId, also as `T | None` or `tuple[T, ...]`. Mark a constant with ClassVar."
        )
    return Parameter(name, kind, many, optional, default)
