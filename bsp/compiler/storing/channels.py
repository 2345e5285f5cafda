"""Channels: the places through which a kernel's caller stores plain data, and hands it back later."""

import collections
import dataclasses
import enum
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import types
from numba.np import numpy_support

from bsp.compiler.library.containers.span import Span
from bsp.compiler.library.dataclass_instances import dataclass_of, fields_of
from bsp.compiler.types.lattice import (
    BOOL,
    FLOAT,
    INT,
    NEVER,
    Buffer,
    Known,
    NumpyScalar,
    Struct,
    describe,
    members,
    number,
    record_class,
)
from bsp.compiler.types.operation import Call, Unsupported
from bsp.model.shapes import shape as shapes
from bsp.model.shapes.moments import MOMENTS
from bsp.model.shapes.shape import Shape

PYTHON_NUMBERS = {bool: BOOL, int: INT, float: FLOAT}

_ANY_STORAGE = Buffer(NEVER)


class Channel:
    """What is read from a channel has its `shape`, and what is written to it widens `wanted`.

    The shape stays fixed during one inference. The pipeline repeats that until it covers all that is wanted.
    """

    def __init__(self, title: str, shape: Shape, compiled_class: Callable[[type], Any]) -> None:
        self.title, self.compiled_class = title, compiled_class
        self.wanted = self._shape = shape

    def shape(self, call: Call) -> Shape:
        """Return the shape, and have the calling function typed anew when that changes."""
        call.item(_ANY_STORAGE)
        return self._shape

    def admit(self, call: Call, type: Any) -> None:
        """Note that a value of this type may be written. Raise if no shape can hold it."""
        call.item(_ANY_STORAGE)
        try:
            shape = _shape_of(call, type)
        except shapes.Unstorable as what:
            raise Unsupported(f"{self.title} cannot hold {what} in compiled code") from None
        self.wanted = shapes.join(self.wanted, shape)

    def widen(self) -> bool:
        """Take the wanted shape, and return whether it is a new one."""
        changed, self._shape = self.wanted != self._shape, self.wanted
        return changed


def outline(type: Any) -> Shape:
    """Return the shape of a type that is no union, without its parts."""
    if isinstance(type, Known) and isinstance(type.value, str | enum.Enum | None):
        return shapes.constant(type.value)
    if isinstance(type, Known) and isinstance(type.value, bytes):
        return Shape("text", bytes)
    if isinstance(type, NumpyScalar):
        return Shape("number", numpy_support.as_dtype(type.number).type)
    cls: Any
    for cls, compiled in PYTHON_NUMBERS.items():
        if number(type) is compiled:
            return Shape("number", cls)
    if isinstance(type, types.Array):
        return Shape("array", np.ndarray, (numpy_support.as_dtype(type.dtype).str, type.ndim))
    if isinstance(type, types.BaseTuple):
        return Shape("fields", getattr(record_class(type), "user_class", tuple), len(type))
    if cls := dataclass_of(type):
        return Shape("fields", cls, len(dataclasses.fields(cls)))
    if isinstance(type, Struct):
        cls = tuple if type.cls is Span else getattr(type.cls, "_stands_for", None)
    if cls in shapes.TEXTS:
        return Shape("text", cls)
    if cls in MOMENTS:
        return Shape("moment", cls)
    if cls in shapes.ITEMS:
        return Shape("items", cls)
    if cls is collections.defaultdict:
        factory = getattr(type.fields["_factory"], "value", None)
        if factory not in shapes.FACTORIES:
            raise shapes.Unstorable("a defaultdict whose factory is no class such as list or int")
        return Shape("mapping", cls, factory)
    if cls in shapes.MAPPINGS:
        return Shape("mapping", cls)
    raise shapes.Unstorable(f"a value of type {describe(type)}")


def _shape_of(call: Call, union: Any, depth: int = 0) -> Shape:
    if depth > shapes.MAX_DEPTH:
        raise shapes.Unstorable(f"data that is nested over {shapes.MAX_DEPTH} deep")
    return shapes.join_all(_shape_of_member(call, type, depth + 1) for type in members(union))


def _shape_of_member(call: Call, type: Any, depth: int) -> Shape:
    shape = outline(type)
    parts: Any = ()
    if shape.form == "fields":
        parts = call.to(fields_of, type).type if dataclass_of(type) else type
        parts = [NEVER] * shape.detail if parts is NEVER else parts
    elif shape.form == "items":
        parts = [call.to(_first, type).type]
    elif shape.form == "mapping":
        parts = [call.to(_first, type).type, call.to(_first_value, type).type]
    return Shape(shape.form, shape.cls, shape.detail, tuple(_shape_of(call, part, depth) for part in parts))


def _first(items: Any) -> Any:
    """This is only ever typed, for the type of the items."""
    for item in items:
        return item
    raise ValueError


def _first_value(mapping: Any) -> Any:
    return _first(mapping.values())
