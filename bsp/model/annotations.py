"""Reading users' annotations.

Since Python 3.14 they are evaluated only when they are read, so a valid program may name what is not
defined, such as a class that it imports only for a type checker.
"""

import inspect
import sys
import types
import typing
from collections.abc import Callable
from typing import Any

import numpy as np

_UNDEFINED_NAMES_ALLOWED: dict[str, Any] = {}
if sys.version_info >= (3, 14):
    import annotationlib

    _UNDEFINED_NAMES_ALLOWED["annotation_format"] = annotationlib.Format.FORWARDREF


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    return inspect.signature(function, **_UNDEFINED_NAMES_ALLOWED)


def text_of(annotation: Any) -> str:
    """Return a type much as it is written in source, without the names of modules."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return " | ".join(map(text_of, arguments))
    if origin is typing.Annotated:
        return text_of(arguments[0])
    if origin is typing.Literal:
        return f"Literal[{', '.join(map(repr, arguments))}]"
    if origin is np.ndarray and len(arguments) == 2 and typing.get_args(arguments[1]):
        return f"NDArray[{text_of(typing.get_args(arguments[1])[0])}]"
    if origin is not None:
        return text_of(origin) + (f"[{', '.join(map(text_of, arguments))}]" if arguments else "")
    if annotation is type(None) or annotation is ...:
        return "..." if annotation is ... else "None"
    name = getattr(annotation, "__forward_arg__", None) or getattr(annotation, "__name__", str(annotation))
    return f"np.{name}" if getattr(annotation, "__module__", None) == "numpy" else str(name)


def unwrapped(annotation: Any) -> Any:
    """Return the `T` of `T | None` or of `Annotated[T, ...]`, and any other type as it is."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return unwrapped(arguments[0])
    others = [each for each in arguments if each is not type(None)]
    return (
        unwrapped(others[0]) if origin in (typing.Union, types.UnionType) and len(others) == 1 else annotation
    )


def dtype_declared(array: Any) -> np.dtype[Any] | None:
    """Return the dtype of a declaration such as `NDArray[np.float32]`, if it names one of numbers."""
    item = array
    while arguments := typing.get_args(item):
        item = arguments[-1] if item is array else arguments[0]
    is_number = item in (bool, int, float) or item in set(np.sctypeDict.values())
    return np.dtype(item) if is_number and np.dtype(item).kind in "biuf" else None


def annotations_of(cls: type) -> dict[str, Any]:
    """Return a class's own annotations. One that cannot be evaluated is given as its text."""
    if sys.version_info >= (3, 14):
        found = annotationlib.get_annotations(cls, format=annotationlib.Format.FORWARDREF)
        return {name: getattr(each, "__forward_arg__", each) for name, each in found.items()}
    return inspect.get_annotations(cls)
