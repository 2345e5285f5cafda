"""Items that a field is likely to hold, from which the compiler's inference starts."""

import collections
import copy
import dataclasses
import enum
import typing
from typing import Any

import numpy as np

from bsp.model.edge_schema import members_of, zero_of
from bsp.model.plain_data.id_places import field_types
from bsp.model.plain_data.plain import is_dataclass, is_named_tuple


def examples_of(annotation: Any, within: tuple[Any, ...] = ()) -> list[Any]:
    """Return items that between them have all the types that a declaration names.

    `within` are the classes that are being gone through, as one may contain itself.
    """
    cls: Any
    cls, arguments = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if len(members := members_of(annotation)) > 1:
        return [each for member in members for each in examples_of(member, within)]
    if isinstance(cls, enum.EnumType):
        return [*cls.__members__.values()]
    if cls is typing.Literal:
        return [*arguments]
    if (is_named_tuple(cls) or is_dataclass(cls)) and cls not in within:
        variants = [zero_of(cls)]
        for name, hint in field_types(cls).items():
            variants += [_changed(variants[0], name, each) for each in examples_of(hint, (*within, cls))]
        return variants
    if cls is tuple and arguments and ... not in arguments:
        return [tuple(map(zero_of, arguments))]
    if cls in (list, set, frozenset, collections.deque) and arguments:
        return [cls([each]) for each in examples_of(arguments[0], within)]
    if cls in (dict, collections.Counter) and arguments:
        values = examples_of(arguments[1] if len(arguments) > 1 else int, within)
        return [cls({key: value}) for key in examples_of(arguments[0], within) for value in values]
    if cls is tuple and arguments:
        # Tuples of three lengths are taken for tuples of any length.
        return [(each,) * length for each in examples_of(arguments[0], within) for length in (1, 2, 3)]
    return [np.zeros(1)] if cls is np.ndarray else [zero_of(annotation)]


def _changed(record: Any, name: str, item: Any) -> Any:
    if isinstance(record, tuple):
        return record._replace(**{name: item})  # type: ignore[attr-defined]
    record = copy.copy(record)
    if name in {field.name for field in dataclasses.fields(record)}:
        object.__setattr__(record, name, item)
    return record
