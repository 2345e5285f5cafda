"""Items that a field is likely to hold, from which the compiler's inference starts."""

import collections
import enum
import typing
from typing import Any

import numpy as np

from bsp.model.edge_schema import members_of, zero_of


def examples_of(annotation: Any) -> list[Any]:
    """Return items that between them have all the types that a declaration names."""
    cls: Any
    cls, arguments = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if len(members := members_of(annotation)) > 1:
        return [each for member in members for each in examples_of(member)]
    if isinstance(cls, enum.EnumType):
        return [*cls.__members__.values()]
    if cls is typing.Literal:
        return [*arguments]
    if cls is tuple and arguments and ... not in arguments:
        return [tuple(map(zero_of, arguments))]
    if cls in (list, set, frozenset, collections.deque) and arguments:
        return [cls([each]) for each in examples_of(arguments[0])]
    if cls in (dict, collections.Counter) and arguments:
        values = examples_of(arguments[1] if len(arguments) > 1 else int)
        return [cls({key: value}) for key in examples_of(arguments[0]) for value in values]
    if cls is tuple and arguments:
        # Tuples of three lengths are taken for tuples of any length.
        return [(each,) * length for each in examples_of(arguments[0]) for length in (1, 2, 3)]
    return [np.zeros(1)] if cls is np.ndarray else [zero_of(annotation)]
