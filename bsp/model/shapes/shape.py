"""Shapes, and the join of two: the least shape that covers both."""

import collections
import dataclasses
import enum
import functools
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from bsp.model.kinds import INT_MAX, INT_MIN
from bsp.model.plain_data.plain import is_named_tuple
from bsp.model.plain_data.plain_types import attributes_of
from bsp.model.shapes.moments import MOMENTS, ticks_of

Form = Literal["constant", "number", "array", "text", "moment", "fields", "items", "mapping", "choice"]

TEXTS = (str, bytes, bytearray)
ITEMS = (list, tuple, set, frozenset, collections.deque)
MAPPINGS = (dict, collections.Counter, collections.defaultdict)
_MUTABLE = (list, set, collections.deque, bytearray, np.ndarray)
FACTORIES = (int, float, bool, list, set, dict, collections.Counter, collections.deque)
NUMBERS: tuple[Any, ...] = (bool, int, float, np.bool_, np.float32, np.float64)
NUMBERS += tuple(np.dtype(f"{sign}{size}").type for sign in "iu" for size in (1, 2, 4, 8))

MAX_DEPTH = 8
# Past so many, the strings in one place are taken for any text, and the tuples for one of any length.
_MAX_LITERALS, _MAX_LENGTHS, _MAX_UNIFORM_LENGTHS = 32, 8, 2


class Unstorable(Exception):
    """No shape holds some data. The text says which."""


@dataclasses.dataclass(frozen=True)
class Shape:
    """All items that may be in one place.

    | form     | cls                             | detail        | parts              |
    |----------|---------------------------------|---------------|--------------------|
    | constant | NoneType, str or an Enum        | the value     |                    |
    | number   | Python's or NumPy's             |               |                    |
    | array    | ndarray                         | (dtype, ndim) |                    |
    | text     | str, bytes or bytearray         |               |                    |
    | moment   | date, time, datetime, timedelta |               |                    |
    | fields   | tuple, NamedTuple or dataclass  | their number  | one for each field |
    | items    | list, tuple, set and so on      |               | the item           |
    | mapping  | dict, Counter or defaultdict    | any factory   | the key, the value |
    | choice   |                                 |               | the members        |

    No member of a choice is a choice, and no two have the same `key`.
    """

    form: Form
    cls: Any = None
    detail: Any = None
    parts: tuple["Shape", ...] = ()

    @property
    def key(self) -> tuple[Any, Any]:
        return self.cls, self.detail

    @property
    def members(self) -> tuple["Shape", ...]:
        return self.parts if self.form == "choice" else (self,)

    @property
    def is_mutable(self) -> bool:
        """Whether some part of an item may be changed in place."""
        is_open = hasattr(self.cls, "__dataclass_params__") and not self.cls.__dataclass_params__.frozen
        return is_open or self.cls in (*_MUTABLE, *MAPPINGS) or any(part.is_mutable for part in self.parts)

    def position_of(self, cls: Any, detail: Any) -> int | None:
        """Return the member for items of this key. One without a detail takes any string or tuple."""
        keys = [member.key for member in self.members]
        return next((keys.index(key) for key in ((cls, detail), (cls, None)) if key in keys), None)


NOTHING = Shape("choice")
"""The shape of the items of an empty list."""
TEXT = Shape("text", str)


def constant(value: Any) -> Shape:
    return Shape("constant", type(value), value)


def fields(cls: type, parts: Iterable[Shape]) -> Shape:
    listed = tuple(parts)
    return Shape("fields", cls, len(listed), listed)


def join(first: Shape, second: Shape) -> Shape:
    """Members keep the order in which they were first seen."""
    if first == second:
        return first
    found: dict[Any, Shape] = {}
    for member in (*first.members, *second.members):
        if (old := found.get(member.key)) is not None:
            member = dataclasses.replace(old, parts=tuple(map(join, old.parts, member.parts)))
        found[member.key] = member
    members = _merged_tuples(_merged_strings([*found.values()]))
    return members[0] if len(members) == 1 else Shape("choice", parts=tuple(members))


def join_all(shapes: Iterable[Shape]) -> Shape:
    return functools.reduce(join, dict.fromkeys(shapes), NOTHING)


def _merged_strings(members: list[Shape]) -> list[Shape]:
    strings = [each for each in members if each.cls is str]
    if len(strings) > 1 and (TEXT in strings or len(strings) > _MAX_LITERALS):
        return [*(each for each in members if each.cls is not str), TEXT]
    return members


def _merged_tuples(members: list[Shape]) -> list[Shape]:
    """Tuples of several lengths and one type of item are likely a path that keeps growing."""
    tuples = [each for each in members if each.cls is tuple]
    if len(tuples) < 2:
        return members
    item = join_all(part for each in tuples for part in each.parts)
    most = _MAX_LENGTHS if item.form == "choice" else _MAX_UNIFORM_LENGTHS
    if len(tuples) <= most and all(each.form == "fields" for each in tuples):
        return members
    return [*(each for each in members if each.cls is not tuple), Shape("items", tuple, parts=(item,))]


def detail_of(item: Any) -> Any:
    """Return the `detail` of the narrowest shape for an item."""
    cls = type(item)
    if cls is str or isinstance(item, enum.Enum):
        return item
    if cls is np.ndarray:
        return item.dtype.str, item.ndim
    if isinstance(item, tuple) or dataclasses.is_dataclass(cls):
        return len(item if isinstance(item, tuple) else attributes_of(item))
    return item.default_factory if cls is collections.defaultdict else None


def field_values(item: Any) -> tuple[Any, ...]:
    if isinstance(item, tuple):
        return item
    return tuple(getattr(item, field.name) for field in dataclasses.fields(item))


def shape_of(items: Iterable[Any], literal: bool = False, depth: int = 0) -> Shape:
    """Return the shape that covers Python objects. With `literal`, their strings count as constants."""
    if depth > MAX_DEPTH:
        raise Unstorable(f"data that is nested over {MAX_DEPTH} deep")
    items = [*items]
    if set(map(type, items)) == {np.ndarray}:  # One array of each sort tells as much as all of them.
        items = [*{(item.dtype, item.ndim): item for item in items}.values()]
    groups = collections.defaultdict(list)
    for item in items:
        cls = type(item)
        groups[cls, None if cls in (int, float) or (cls is str and not literal) else detail_of(item)].append(
            item
        )
    return join_all(_shape_of_alike(*key, group, literal, depth + 1) for key, group in groups.items())


def _shape_of_alike(cls: Any, detail: Any, group: list[Any], literal: bool, depth: int) -> Shape:
    if cls in TEXTS and not (cls is str and literal):
        return Shape("text", cls)
    if cls in (type(None), str) or issubclass(cls, enum.Enum):
        return constant(detail)
    if cls is int and not INT_MIN <= min(group) <= max(group) <= INT_MAX:
        raise Unstorable("an integer past 64 bits")
    if cls in NUMBERS:
        return Shape("number", cls)
    if cls in MOMENTS:
        if None in map(ticks_of, group):
            raise Unstorable("a time with a zone, or a duration of over 292,000 years")
        return Shape("moment", cls)
    if cls is np.ndarray:
        dtype = group[0].dtype
        if dtype.type not in NUMBERS or not dtype.isnative or not group[0].ndim:
            raise Unstorable(f"an array of {dtype} with {group[0].ndim} dimensions")
        return Shape("array", cls, detail)
    if cls is tuple or is_named_tuple(cls) or dataclasses.is_dataclass(cls):
        if dataclasses.is_dataclass(cls) and detail != len(dataclasses.fields(cls)):
            raise Unstorable(
                f"an instance of {type(group[0]).__name__} whose attributes are not just its fields"
            )
        columns = zip(*map(field_values, group), strict=True)
        return fields(cls, (shape_of(column, literal, depth) for column in columns))
    if cls in ITEMS:
        return Shape("items", cls, parts=(shape_of((x for each in group for x in each), literal, depth),))
    if cls in MAPPINGS and detail in (None, *FACTORIES):
        keys = shape_of((key for each in group for key in each), literal, depth)
        values = shape_of((value for each in group for value in each.values()), literal, depth)
        return Shape("mapping", cls, detail, (keys, values))
    raise Unstorable(f"a value of type {cls.__name__}")


def classes_in(shape: Shape) -> list[type]:
    """Return the user's own classes in a shape, in the order in which they are met."""
    is_users = (shape.form == "fields" and shape.cls is not tuple) or isinstance(shape.detail, enum.Enum)
    return [
        *dict.fromkeys([shape.cls] * is_users + [cls for part in shape.parts for cls in classes_in(part)])
    ]
