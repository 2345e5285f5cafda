"""NamedTuples in compiled code.

As in Python, a field holds whatever it is given. It is converted to its declared type only when the tuple is
stored in an array.
"""

import collections
import weakref
from collections.abc import Sequence
from typing import Any, cast

from bsp.compiler.codegen.constants import constant
from bsp.compiler.codegen.values import pack, unpack
from bsp.compiler.types.lattice import BOOL, FLOAT, INT, describe, record_class, tuple_of
from bsp.compiler.types.operation import Call, Operation, Primitive, Unsupported
from bsp.compiler.types.structs import Constant
from bsp.model import kinds
from bsp.model.errors import suggestion

ENUM_MEMBERS: weakref.WeakKeyDictionary[type, dict[str, Any]] = weakref.WeakKeyDictionary()
"""For each Enum, the attributes that were reached. Its members stand for themselves, so it has no stand-in.

`Translator` replaces an entry before compiled code can get at any member.
"""


def scalar_type(kind: kinds.Kind) -> Any:
    return FLOAT if kind == kinds.FLOAT else BOOL if kind == kinds.BOOL else INT


def twin_of(cls: Any) -> Any:
    """Return a stand-in for a user's NamedTuple class, with the same name and fields.

    `Translator` adds only the defaults and members that `Reach` found. So compiled code cannot use a part of
    the class that the cache's key does not cover.
    """
    stand_in = cast(Any, collections.namedtuple)(cls.__name__, cls._fields)
    fields = cls._fields

    def make(items: Any) -> Any:
        if len(items) != len(fields):
            raise TypeError("_make() was given the wrong number of items")
        return stand_in(*items)

    stand_in.user_class = cls
    stand_in._compiled_members = {  # noqa: SLF001
        "_replace": Primitive(_replace, takes_unions=True, takes_keywords=True),
        "_asdict": lambda record: dict(zip(fields, record, strict=True)),
        "_make": Constant(make),
        "_fields": Constant(fields),
    }
    return stand_in


def members_of(stand_in: Any) -> dict[str, Any]:
    return getattr(stand_in, "_compiled_members", {})


def construct(stand_in: Any, arguments: Sequence[Any], names: tuple[str, ...]) -> Operation:
    unnamed = len(arguments) - len(names)
    given = [*stand_in._fields[:unnamed], *names]
    _require_fields(stand_in, names)
    if len({*given}) < len(arguments):
        raise Unsupported(f"{stand_in.__name__}() is given too many arguments")
    defaults = {}
    for name in stand_in._fields:
        if name not in given:
            if name not in stand_in._field_defaults:
                raise Unsupported(f"{stand_in.__name__}() lacks the field {name!r}")
            defaults[name] = constant(stand_in._field_defaults[name])
    fields = {name: each.type for name, each in defaults.items()} | dict(zip(given, arguments, strict=True))
    type = tuple_of((fields[name] for name in stand_in._fields), stand_in)

    def emit(builder: Any, *values: Any) -> Any:
        held = {name: each.emit(builder) for name, each in defaults.items()} | dict(
            zip(given, values, strict=True)
        )
        return pack(builder, type, [held[name] for name in stand_in._fields])

    return Operation(type, emit, borrowed=True)


def _replace(call: Call, old: Any, *changes: Any, names: tuple[str, ...]) -> Operation:
    stand_in = record_class(old)
    if len(names) < len(changes):
        raise Unsupported(f"{describe(old)}._replace() takes fields by name")
    _require_fields(stand_in, names)

    def replaced(fields: Sequence[Any], new: Sequence[Any]) -> list[Any]:
        return [
            *(dict(zip(stand_in._fields, fields, strict=True)) | dict(zip(names, new, strict=True))).values()
        ]

    type = tuple_of(replaced(old, changes), stand_in)
    return Operation(
        type,
        lambda builder, value, *new: pack(builder, type, replaced(unpack(builder, old, value), new)),
        True,
    )


def _require_fields(stand_in: Any, names: Sequence[str]) -> None:
    for name in names:
        if name not in stand_in._fields:
            raise Unsupported(
                f"{stand_in.__name__} has no field {name!r}{suggestion(name, stand_in._fields)}"
            )
