"""The type of a value, a message or an aggregator, and how it is held in an array."""

import abc
import math
import numbers
import reprlib
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.model.annotations import text_of
from bsp.model.plain_data.id_places import IdPlaces, field_types, id_places
from bsp.model.plain_data.plain import is_named_tuple, snapshot
from bsp.model.vertex import NO_VERTEX, VertexId

INT_MIN, INT_MAX = -(2**63), 2**63 - 1
# Past this size a float no longer tells neighbouring integers apart.
EXACT_FLOAT_LIMIT = 2**53


class Kind(abc.ABC):
    """The declared type of a vertex value, a message or an aggregator. `kind_of` makes one.

    `fit` checks a Python value and converts it to the type. Many values are held in one NumPy array of
    `dtype`: numbers directly, a NamedTuple as a structured array, and anything else as Python objects. `zero`
    is the default value, and `greatest` and `least` are the identities of MIN and MAX.
    """

    name: str
    dtype: np.dtype[Any]
    zero: Any
    least: Any
    greatest: Any

    @cached_property
    def typed(self) -> bool:
        """Whether it is numbers alone, which compiled code can hold."""
        return not self.dtype.hasobject

    @property
    def declared(self) -> str:
        """The type as the user wrote it, for messages. `name` is what checkpoints record."""
        return self.name

    @property
    def holds_ids(self) -> bool:
        return any(part == ID or (isinstance(part, Object) and part.ids is not None) for part in self.parts)

    def ids_in(self, item: Any) -> list[Any]:
        """Return what an item has in the places that are declared as VertexId."""
        return [item] if self == ID else []

    @property
    def parts(self) -> list["Kind"]:
        """The kinds of a record's fields. Any other kind is its own only part."""
        return [self]

    def split(self, array: NDArray[Any]) -> list[NDArray[Any]]:
        """Return a view of an array of this kind for each of `parts`."""
        return [array[name] for name in self.dtype.names or ()] or [array]

    @abc.abstractmethod
    def fit(self, item: Any) -> Any:
        """Return `item` as this kind, or raise if that would change it."""

    def copy(self, item: Any) -> Any:
        """Like `fit`, but the result shares nothing mutable with `item`."""
        return self.fit(item) if self.typed else snapshot(self.fit(item))

    def to_list(self, array: NDArray[Any]) -> list[Any]:
        return typing.cast(list[Any], array.tolist())

    def to_array(self, items: Sequence[Any]) -> NDArray[Any]:
        """Return an array of items that `fit` has passed."""
        return np.fromiter(items, self.dtype, len(items))

    def filled(self, item: Any, count: int) -> NDArray[Any]:
        if self.typed:
            return np.repeat(self.to_array([item]), count)
        return self.to_array([snapshot(item) for _ in range(count)])

    def exported(self, array: NDArray[Any]) -> NDArray[Any]:
        """Return a column in the form that it has outside a run. Only a compiled run has another."""
        return array

    def imported(self, array: NDArray[Any]) -> NDArray[Any]:
        """The reverse of `exported`. The result is a new array."""
        return array.copy()

    def _refuse(self, item: Any, advice: str = "") -> TypeError:
        return TypeError(f"expected {self.declared}, got {type(item).__name__} {reprlib.repr(item)}{advice}")


@dataclass(frozen=True)
class Float(Kind):
    """A 64-bit float. Any real number is converted to it."""

    name = "float"
    dtype = np.dtype(np.float64)
    zero, least, greatest = 0.0, -math.inf, math.inf

    def fit(self, item: Any) -> float:
        if type(item) is float:
            return item
        if isinstance(item, int | numbers.Real | np.bool_):
            return float(item)
        raise self._refuse(item)


@dataclass(frozen=True)
class Int(Kind):
    """A signed 64-bit integer. A float is accepted if it is a whole number of at most 2**53."""

    name = "int"
    dtype = np.dtype(np.int64)
    zero, least, greatest = 0, INT_MIN, INT_MAX

    def fit(self, item: Any) -> int:
        if type(item) is not int:
            item = self._whole(item)
        if INT_MIN <= item <= INT_MAX:
            return item  # type: ignore[no-any-return]
        raise OverflowError(f"{reprlib.repr(item)} does not fit in 64 bits")

    def _whole(self, item: Any) -> int:
        if isinstance(item, numbers.Integral | np.bool_):
            return int(item)
        if not isinstance(item, float | np.floating):
            raise self._refuse(item)
        # A float that is exactly an integer loses nothing, so it is accepted. Compiled code applies the
        # same rule, in `emit_fit`.
        if abs(float(item)) <= EXACT_FLOAT_LIMIT and item == int(item):
            return int(item)
        raise self._refuse(item, ": declare the type as float, or use //, int() or round()")


@dataclass(frozen=True)
class Id(Int):
    """A `vertex.id`: an integer that is translated back to the input's id in results."""

    name = "VertexId"
    zero = NO_VERTEX


@dataclass(frozen=True)
class Bool(Kind):
    """A bool. The numbers 0 and 1 are accepted too."""

    name = "bool"
    dtype = np.dtype(np.bool_)
    zero, least, greatest = False, False, True

    def fit(self, item: Any) -> bool:
        if isinstance(item, int | numbers.Real | np.bool_) and item in (0, 1):
            return bool(item)
        raise self._refuse(item)


@dataclass(frozen=True)
class Object(Kind):
    """Plain data, held as Python objects."""

    ids: IdPlaces | None = None
    annotation: Any = dataclass_field(default=object, compare=False)
    name = "object"
    dtype = np.dtype(object)
    zero, least, greatest = None, -math.inf, math.inf

    @property
    def declared(self) -> str:
        return text_of(self.annotation)

    def fit(self, item: Any) -> Any:
        return item

    def ids_in(self, item: Any) -> list[Any]:
        return [] if self.ids is None else self.ids.ids_in(item)


@dataclass(frozen=True)
class Record(Kind):
    """A NamedTuple, held as a structured array with the layout of a C struct."""

    cls: Any
    fields: tuple[tuple[str, Kind], ...]

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        return f"{self.cls.__name__}({', '.join(f'{name}: {kind.name}' for name, kind in self.fields)})"

    @property
    def declared(self) -> str:
        return f"{self.cls.__name__}({', '.join(f'{name}: {kind.declared}' for name, kind in self.fields)})"

    @cached_property
    def dtype(self) -> np.dtype[Any]:  # type: ignore[override]
        return np.dtype([(name, kind.dtype) for name, kind in self.fields], align=True)

    @property
    def parts(self) -> list[Kind]:
        return [kind for _, kind in self.fields]

    @property
    def zero(self) -> Any:
        return self.build(lambda kind: kind.zero)

    @property
    def least(self) -> Any:
        return self.build(lambda kind: kind.least)

    @property
    def greatest(self) -> Any:
        return self.build(lambda kind: kind.greatest)

    def ids_in(self, item: Any) -> list[Any]:
        return [each for part, field in zip(self.parts, item, strict=True) for each in part.ids_in(field)]

    def build(self, field_value: Callable[[Kind], Any]) -> Any:
        return self.cls._make(field_value(kind) for _, kind in self.fields)

    def fit(self, item: Any) -> Any:
        if not self.accepts(type(item)) or len(item) != len(self.fields):
            raise self._refuse(item)
        fitted = []
        for (name, kind), part in zip(self.fields, item, strict=True):
            try:
                fitted.append(kind.fit(part))
            except (TypeError, OverflowError) as error:
                raise type(error)(f"{self.cls.__name__}.{name}: {error}") from None
        return tuple.__new__(self.cls, fitted)

    def accepts(self, cls: type) -> bool:
        """A bare tuple will do, but a NamedTuple with other fields is a mix-up."""
        return issubclass(cls, tuple) and getattr(cls, "_fields", self.cls._fields) == self.cls._fields

    def to_list(self, array: NDArray[Any]) -> list[Any]:
        return [tuple.__new__(self.cls, row) for row in array.tolist()]


FLOAT, INT, ID, BOOL, OBJECT = Float(), Int(), Id(), Bool(), Object()
_SCALARS = ((float, FLOAT), (int, INT), (VertexId, ID), (bool, BOOL))


def scalar_kind(annotation: object) -> Kind:
    return next((kind for cls, kind in _SCALARS if annotation is cls), OBJECT)


def _field_kind(annotation: Any) -> Kind:
    kind = scalar_kind(annotation)
    return Object(id_places(annotation), annotation) if kind == OBJECT else kind


def kind_of(annotation: Any) -> Kind:
    """Return the kind that an annotation declares. What is not numbers or a NamedTuple is `object`."""
    if not is_named_tuple(annotation) or not annotation._fields:
        return _field_kind(annotation)
    hints = field_types(annotation)
    return Record(
        annotation, tuple((name, _field_kind(hints.get(name, object))) for name in annotation._fields)
    )


Element = Kind | type[np.generic]
"""What a column holds."""


def dtype_of(element: Element) -> np.dtype[Any]:
    return element.dtype if isinstance(element, Kind) else np.dtype(element)
