"""Shapes as JSON data, for the compiler's cache. A class is given by its position in a list."""

import enum
from collections.abc import Sequence
from typing import Any

import numpy as np

from bsp.model.shapes.moments import MOMENTS
from bsp.model.shapes.shape import ITEMS, MAPPINGS, NUMBERS, TEXTS, Shape

_BUILT_IN = (None, type(None), *TEXTS, np.ndarray, *NUMBERS, *ITEMS, *MAPPINGS, *MOMENTS)


def described(shape: Shape, own_classes: Sequence[type]) -> list[Any]:
    classes, detail = [*_BUILT_IN, *own_classes], shape.detail
    if shape.form == "mapping":
        detail = classes.index(detail)
    elif isinstance(detail, enum.Enum):
        detail = detail.name
    parts = [described(part, own_classes) for part in shape.parts]
    return [shape.form, classes.index(shape.cls), detail, parts]


def from_description(description: list[Any], own_classes: Sequence[type]) -> Shape:
    classes: list[Any] = [*_BUILT_IN, *own_classes]
    form, position, detail, parts = description
    cls = classes[position]
    if form == "mapping":
        detail = classes[detail]
    elif form == "array":
        detail = tuple(detail)
    elif isinstance(cls, enum.EnumType):
        detail = cls[detail]
    return Shape(form, cls, detail, tuple(from_description(part, own_classes) for part in parts))
