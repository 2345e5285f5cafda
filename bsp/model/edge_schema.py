"""The typed columns of an edge: its weight, its scratch value, and the fields of a program's edge data."""

import collections
import dataclasses
import datetime
import decimal
import enum
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import NoneType, UnionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.model.errors import ProgramError
from bsp.model.kinds import FLOAT, INT, Kind, Object, Record, kind_of
from bsp.model.plain_data.id_places import field_types, id_places
from bsp.model.plain_data.plain import ATOMS, COLLECTIONS, MAPPINGS, is_dataclass, is_named_tuple, snapshot
from bsp.model.plain_data.plain_types import DATACLASS

NO_EDGE_DATA = "edge.data needs a type: name a NamedTuple as in "
"bsp.VertexProgram[value type, message type, edge data type]"

_HAVE_ZEROS = (*ATOMS, *COLLECTIONS, *MAPPINGS, collections.deque, datetime.timedelta, decimal.Decimal)
_IMMUTABLE = (*ATOMS, enum.Enum, datetime.date, datetime.time, datetime.timedelta, decimal.Decimal, np.number)


@dataclass(frozen=True, eq=False)
class EdgeColumn:
    """One item for each edge. The graph's are stored under `name`, and runs share and never change them.

    A run that writes gets a copy, which is stored under `own`. Where neither is stored, every edge has the
    `default`. Checkpoints hold columns under these names.
    """

    name: str
    own: str
    kind: Kind
    default: Any
    mutable: bool = False
    """Whether a program can change an item in place, so that even reading takes a copy for the run."""

    def current(self, stored: Mapping[str, NDArray[Any]]) -> NDArray[Any] | None:
        """Return the array that a program reads. None stands for the default at every edge."""
        return stored.get(self.own, stored.get(self.name))

    def made(self, name: str, stored: Mapping[str, NDArray[Any]], count: int) -> NDArray[Any]:
        """Return a new array for `name` or `own`, for `count` edges that do not store it yet."""
        if name == self.own and self.name in stored:
            original = stored[self.name]
            return np.fromiter(map(snapshot, original), object, count) if self.mutable else original.copy()
        return self.kind.filled(self.default, count)


WEIGHT = EdgeColumn("weight", "own_weight", FLOAT, 1.0)
VALUE = EdgeColumn("value", "value", FLOAT, 0.0)
"""No graph has this column, so all of it is the run's own."""
ROW = EdgeColumn("row", "own_row", INT, -1)
"""An edge's position in the input, or -1 for a new one. By it a changed graph finds the input's columns."""


@dataclass(frozen=True)
class EdgeField:
    """A field of a program's edge data, as it is declared, and the column that holds it."""

    name: str
    annotation: Any
    has_default: bool
    column: EdgeColumn

    @property
    def channel(self) -> str:
        """Its name among the `ProgramSpec.channels`, if it is not a number."""
        return f"edge field:{self.name}"


@dataclass(frozen=True)
class EdgeSchema:
    """The columns that a program's edges have. `cls` is the class of `edge.data`, if it declares one.

    The input fills the `declared` fields. Those of a NamedTuple are also the stored `fields`, each with its
    column. A dataclass has an identity, so it is stored whole, as the only one of `fields`.
    """

    cls: Any = None
    declared: tuple[EdgeField, ...] = ()
    fields: tuple[EdgeField, ...] = ()

    @classmethod
    def of(cls, annotation: Any, program: str) -> "EdgeSchema":
        """Return the schema for the third type argument of `VertexProgram`."""
        if annotation in (object, Any, None, NoneType) or isinstance(annotation, typing.TypeVar):
            return cls()
        if not isinstance(kind_of(annotation), Record) and not is_dataclass(annotation):
            shown = annotation.__name__ if isinstance(annotation, type) else annotation
            raise ProgramError(
                f"the edge data of {program} must be a NamedTuple or a dataclass, with fields named for the "
                f"columns that fill them, not {shown}"
            )
        hints, defaults = field_types(annotation), _defaults(annotation)
        declared = tuple(
            _field(annotation, name, hints.get(name, Any), each) for name, each in defaults.items()
        )
        if not is_dataclass(annotation):
            return cls(annotation, declared, declared)
        whole = EdgeColumn("data", "own_data", kind_of(annotation), zero_of(annotation), mutable=True)
        return cls(annotation, declared, (EdgeField("data", annotation, True, whole),))

    @cached_property
    def record(self) -> Record | None:
        """The kind of `edge.data` if that is a NamedTuple."""
        kind = kind_of(self.cls)
        return kind if isinstance(kind, Record) else None

    @property
    def is_whole(self) -> bool:
        return is_dataclass(self.cls)

    @property
    def columns(self) -> tuple[EdgeColumn, ...]:
        """Those that a program can read and write."""
        return WEIGHT, VALUE, *(field.column for field in self.fields)

    def made(self, name: str, stored: Mapping[str, NDArray[Any]], count: int) -> NDArray[Any]:
        """Return what `count` edges, which store other columns but not the one called `name`, have in it."""
        column = next(each for each in (*self.columns, ROW) if name in (each.name, each.own))
        return column.made(name, stored, count)


def members_of(annotation: Any) -> tuple[Any, ...]:
    """Return the members of a union. Any other type is its own only member."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    return arguments if origin in (typing.Union, UnionType) else (annotation,)


def _defaults(cls: Any) -> dict[str, Any]:
    """Return the default, or else `...`, of each field that a NamedTuple or a dataclass is called with."""
    if is_named_tuple(cls):
        return {name: cls._field_defaults.get(name, ...) for name in cls._fields}
    defaults = {}
    for field in dataclasses.fields(cls):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if field.init:
            defaults[field.name] = ... if default is dataclasses.MISSING else default
    return defaults


def _field(cls: Any, name: str, annotation: Any, default: Any) -> EdgeField:
    kind, has_default = kind_of(annotation), default is not ...
    if isinstance(kind, Record):
        kind = Object(id_places(annotation), annotation)
    try:
        default = kind.copy(default) if has_default else zero_of(annotation)
    except (TypeError, OverflowError) as error:
        raise ProgramError(f"the default of {cls.__name__}.{name}: {error}") from None
    column = EdgeColumn(f"data:{name}", f"own_data:{name}", kind, default, not _is_immutable(annotation))
    return EdgeField(name, annotation, has_default, column)


def zero_of(annotation: Any) -> Any:
    """Return zero, an empty string or collection, or a record of such and of defaults. Else return None."""
    origin = typing.get_origin(annotation) or annotation
    if is_named_tuple(origin) or is_dataclass(origin):
        hints, defaults = field_types(origin), _defaults(origin)
        given = {name: zero_of(hints.get(name)) if each is ... else each for name, each in defaults.items()}
        try:
            return origin(**given)
        except Exception:  # Its `__post_init__` may well refuse zeros.
            return DATACLASS.build(origin, [given])
    if origin in _HAVE_ZEROS or (isinstance(origin, type) and issubclass(origin, np.number)):
        return origin()
    return kind_of(annotation).zero


def _is_immutable(annotation: Any) -> bool:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, UnionType, tuple, frozenset):
        return all(each is ... or _is_immutable(each) for each in arguments)
    if origin is typing.Literal or isinstance(annotation, typing.NewType):
        return origin is typing.Literal or _is_immutable(annotation.__supertype__)
    return origin is None and isinstance(annotation, type) and issubclass(annotation, _IMMUTABLE)
