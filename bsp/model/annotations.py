"""Reading users' annotations.

Since Python 3.14 they are evaluated only when they are read, so a valid program may name what is not
defined, such as a class that it imports only for a type checker.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any

_UNDEFINED_NAMES_ALLOWED: dict[str, Any] = {}
if sys.version_info >= (3, 14):
    import annotationlib

    _UNDEFINED_NAMES_ALLOWED["annotation_format"] = annotationlib.Format.FORWARDREF


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    return inspect.signature(function, **_UNDEFINED_NAMES_ALLOWED)


def annotations_of(cls: type) -> dict[str, Any]:
    """Return a class's own annotations. One that cannot be evaluated is given as its text."""
    if sys.version_info >= (3, 14):
        found = annotationlib.get_annotations(cls, format=annotationlib.Format.FORWARDREF)
        return {name: getattr(each, "__forward_arg__", each) for name, each in found.items()}
    return inspect.get_annotations(cls)
