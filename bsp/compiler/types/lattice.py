"""The types of compiled code, and `join`, which gives the type that covers two others.

Besides Numba's numbers, tuples and arrays there are constants, unions, structs and buffers. A variable
that is an int on one path and a float or None on another keeps what it is, as it does in Python.
"""

import dataclasses
import enum
import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from numba.core import extending, types
from numba.core.datamodel import models

from bsp.model.kinds import INT_MAX, INT_MIN

INT, FLOAT, BOOL = types.int64, types.float64, types.boolean
ITEM_TYPES = (BOOL, types.float32, FLOAT, *types.integer_domain)
"""What an array, or one of NumPy's scalars, may hold."""


class Known(types.Type):
    """The type of one constant. It takes no room at run time."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self._key = (type(value), value if type(value) in (int, str, bytes) else id(value))
        super().__init__("constant")

    @property
    def key(self) -> Any:
        return self._key


class Union(types.Type):
    """The type of a value that has one of several types. With no members it is `NEVER`.

    At run time it is a 32-bit tag, the position of the current type in `members`, and then a field for each
    member that is not a constant.
    """

    def __init__(self, members: Iterable[Any]) -> None:
        self.members = tuple(sorted(members, key=lambda member: member._code))  # noqa: SLF001
        self.stored = [member for member in self.members if not isinstance(member, Known)]
        super().__init__("union")

    @property
    def key(self) -> Any:
        return self.members


class Struct(types.Type):
    """An instance of a class marked `@struct`, held by value."""

    def __init__(self, cls: Any, field_types: Iterable[Any]) -> None:
        self.cls = cls
        self.fields = dict(zip((field.name for field in dataclasses.fields(cls)), field_types, strict=True))
        self._key = (cls, *(each._code for each in self.fields.values()))  # noqa: SLF001
        super().__init__(cls.__name__)

    @property
    def key(self) -> Any:
        return self._key


class Buffer(types.Type):
    """The type of the growable storage that is created at one place in the program.

    At run time it is a pointer to a `values.HEADER`. Type inference widens `item` until it covers all that is
    stored. A `constant` buffer is data in the object file, and is neither changed nor freed.
    """

    _serial = itertools.count()

    def __init__(self, item: Any, constant: bool = False) -> None:
        self.item, self.constant = item, constant
        self.written = False
        """Whether any code changes such a buffer."""
        super().__init__(f"buffer{next(self._serial)}")


class NumpyScalar(types.Type):
    """A number out of an array. NumPy's arithmetic is not quite Python's: True + True is True."""

    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(f"NumPy {number}")


class WideInt(types.Type):
    """An int that may pass 64 bits. At run time it is a low word, a high word, and whether that is all of it.

    It counts as an INT, and `values.convert` checks that it is one wherever that is needed.
    """


WIDE = WideInt("wide int")

extending.register_model(WideInt)(
    lambda manager, type: models.StructModel(manager, type, [("low", INT), ("high", INT), ("exact", BOOL)])
)
extending.register_model(Known)(lambda manager, type: models.StructModel(manager, type, []))
extending.register_model(Buffer)(models.OpaqueModel)
extending.register_model(NumpyScalar)(lambda manager, type: manager[type.number])
extending.register_model(Struct)(
    lambda manager, type: models.StructModel(manager, type, [*type.fields.items()])
)
extending.register_model(Union)(
    lambda manager, type: models.StructModel(
        manager, type, [("tag", types.int32), *((f"case{i}", each) for i, each in enumerate(type.stored))]
    )
)

NEVER = Union(())
NONE = Known(None)
NOTHING = object()
"""What a variable holds before it is set."""
UNBOUND = Known(NOTHING)
OMITTED: Any = object()
"""The library's default for an optional argument for which None is a valid value."""


def members(type: Any) -> tuple[Any, ...]:
    return type.members if isinstance(type, Union) else (type,)


def record_class(type: Any) -> Any:
    """Return the class of a NamedTuple, or None."""
    return getattr(type, "instance_class", None)


def tuple_of(items: Iterable[Any], cls: Any = None) -> Any:
    return types.BaseTuple.from_types(tuple(items), cls)


def parts(type: Any) -> tuple[Any, ...]:
    """Return the types of the fields of a tuple or a struct."""
    if isinstance(type, Struct):
        return tuple(type.fields.values())
    return tuple(type) if isinstance(type, types.BaseTuple) else ()


def nested(type: Any) -> Iterator[Any]:
    """Yield a type and all that it holds by value."""
    yield type
    for part in type.members if isinstance(type, Union) else parts(type):
        yield from nested(part)


def number(type: Any) -> Any:
    """Return INT, FLOAT or BOOL for what counts as a number, or else None."""
    if isinstance(type, Known):
        return BOOL if isinstance(type.value, bool) else INT if isinstance(type.value, int) else None
    if isinstance(type, NumpyScalar):  # A narrow one must go through `convert` to be used as such.
        return BOOL if type.number is BOOL else FLOAT if isinstance(type.number, types.Float) else INT
    return type if type is INT or type is FLOAT or type is BOOL else INT if type is WIDE else None


def is_wide(type: Any) -> bool:
    if isinstance(type, Known):
        return isinstance(type.value, int) and not INT_MIN <= type.value <= INT_MAX
    return type is WIDE


def widened(type: Any) -> Any:
    """Turn the type of an int or bool constant into INT or BOOL, also inside tuples."""
    if isinstance(type, Known):
        return type if isinstance(type.value, enum.Enum) else WIDE if is_wide(type) else number(type) or type
    return tuple_of(map(widened, type), record_class(type)) if isinstance(type, types.BaseTuple) else type


def merged(first: Any, second: Any) -> Any:
    """Return the type that covers two others without a tag, or None."""
    if first is second:
        return first
    if isinstance(first, types.BaseTuple) and isinstance(second, types.BaseTuple):
        alike = len(first) == len(second) and record_class(first) is record_class(second)
        return tuple_of(map(join, first, second), record_class(first)) if alike else None
    first, second = widened(first), widened(second)
    if (first is WIDE and second is INT) or (first is INT and second is WIDE):
        return WIDE
    return first if first is second else None


def join(first: Any, second: Any) -> Any:
    if first is second:
        return first
    found = [*members(first)]
    for new in members(second):
        for position, old in enumerate(found):
            if (both := merged(old, new)) is not None:
                found[position] = both
                break
        else:
            found.append(new)
    return found[0] if len(found) == 1 else Union(found)


def join_all(choices: Iterable[Any]) -> Any:
    return functools.reduce(join, choices, NEVER)


def describe(type: Any) -> str:
    """Name a type as its user would."""
    if isinstance(type, Union):
        return " or ".join(dict.fromkeys(map(describe, type.members)))
    if isinstance(type, types.BaseTuple):
        cls = record_class(type)
        return f"tuple[{', '.join(map(describe, type))}]" if cls is None else str(cls.__name__)
    if isinstance(type, Struct):
        return str(getattr(type.cls, "_shown_as", type.name))
    if isinstance(type, types.Array):
        return "array"
    if isinstance(type, Known):
        value = type.value
        return "None" if value is None else str(getattr(value, "__name__", value.__class__.__name__))
    if isinstance(type, types.StringLiteral):
        return "str"
    return {INT: "int", FLOAT: "float", BOOL: "bool", types.none: "None"}.get(number(type) or type, str(type))
