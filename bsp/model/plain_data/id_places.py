"""Where a declaration such as `dict[VertexId, list[VertexId]]` has ids, so that they can be translated.

Plain data is never converted to fit its declaration. So a part that has another shape than declared is left
as it is.
"""

import dataclasses
import typing
from collections import abc, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from types import UnionType
from typing import Any

import numpy as np

from bsp.model.errors import ProgramError
from bsp.model.plain_data.plain import COLLECTIONS, MAPPINGS, is_dataclass, is_named_tuple
from bsp.model.plain_data.plain_types import DATACLASS, attributes_of, plain_type
from bsp.model.vertex import VertexId

Translate = Callable[[Any], Any]


@dataclass(eq=False)
class IdPlaces:
    """One level of a declaration. A type that contains itself gives a cycle of these."""

    shape: typing.Literal["id", "items", "fields", "mapping", "keyed", "attributes", "union", "other"]
    cls: type = object
    """What an item must be an instance of to count as this member of a union."""
    parts: dict[Any, "IdPlaces"] = field(default_factory=dict)
    """By position; or by name, for a TypedDict or a dataclass."""

    def translated(self, item: Any, translate: Translate) -> Any:
        """Return a copy of `item` in which each id has been passed through `translate`."""
        cls, parts = type(item), self.parts
        if self.shape == "id":
            return translate(item)
        if self.shape == "union":
            takers = [each for each in parts.values() if each.shape != "id" and isinstance(item, each.cls)]
            takers += [each for each in parts.values() if each.shape == "id"]
            return takers[0].translated(item, translate) if takers else item
        if self.shape == "items" and cls is np.ndarray:
            return _translated_array(item, parts[0], translate)
        new: list[Any] = []
        if self.shape in ("items", "fields") and (cls in COLLECTIONS or cls is deque or is_named_tuple(cls)):
            for position, each in enumerate(item):
                part = parts.get(position if self.shape == "fields" else 0)
                new.append(each if part is None else part.translated(each, translate))
            if cls is deque:
                return deque(new, item.maxlen)
            return tuple.__new__(cls, new) if is_named_tuple(cls) else cls(new)
        if self.shape in ("mapping", "keyed") and (cls in MAPPINGS or cls is defaultdict):
            for key, each in item.items():
                part = parts.get(key if self.shape == "keyed" else 1)
                name = parts[0].translated(key, translate) if self.shape == "mapping" else key
                new.append((name, each if part is None else part.translated(each, translate)))
            make: Any = cls
            return make(item.default_factory, new) if cls is defaultdict else make(dict(new))
        if self.shape == "attributes" and plain_type(cls) is DATACLASS:
            held = attributes_of(item)
            for name, each in held.items():
                held[name] = parts[name].translated(each, translate) if name in parts else each
            return DATACLASS.build(cls, [held])
        return item

    def ids_in(self, item: Any) -> list[Any]:
        found: list[Any] = []

        def note(each: Any) -> Any:
            found.append(each)
            return each

        self.translated(item, note)
        return found


def _translated_array(array: Any, places: IdPlaces, translate: Translate) -> Any:
    given = array.ravel().tolist()
    new = [places.translated(each, translate) for each in given]
    return array if new == given else np.array(new).reshape(array.shape)


def id_places(annotation: Any) -> IdPlaces | None:
    """Return None for a declaration without ids."""
    reader = _Reader()
    places = reader.read(annotation, {})
    return places if reader.has_ids else None


def is_integer(item: Any) -> bool:
    """Whether an item can be a `vertex.id`."""
    return isinstance(item, int | np.integer) and not isinstance(item, bool)


def field_types(cls: Any) -> dict[str, Any]:
    try:
        # A class that is defined in a function can name itself too.
        return typing.get_type_hints(cls, localns={cls.__name__: cls})
    except NameError as error:
        raise ProgramError(f"cannot read the field types of {cls.__name__}: {error}") from None


class _Reader:
    """Turns annotations into IdPlaces. `bound` has the places for the type variables of a generic class."""

    def __init__(self) -> None:
        self.has_ids = False
        self._open: dict[Any, IdPlaces] = {}

    def read(self, annotation: Any, bound: dict[Any, IdPlaces]) -> IdPlaces:
        origin, arguments = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
        if isinstance(annotation, str | typing.ForwardRef):
            return self._read_text(annotation if isinstance(annotation, str) else annotation.__forward_arg__)
        if isinstance(annotation, typing.TypeVar):
            return bound.get(annotation, IdPlaces("other"))
        if annotation is VertexId:
            self.has_ids = True
            return IdPlaces("id")
        if isinstance(annotation, typing.NewType):
            return self.read(annotation.__supertype__, bound)
        if origin is typing.Annotated:
            return self.read(arguments[0], bound)
        if origin is typing.Literal:
            return IdPlaces("other", type(arguments[0]))
        parts = dict(enumerate(self.read(each, bound) for each in arguments if each is not ...))
        if origin in (typing.Union, UnionType):
            return IdPlaces("union", parts=parts)
        has_fields = is_named_tuple(origin) or is_dataclass(origin) or typing.is_typeddict(origin)
        if has_fields or hasattr(origin, "__value__"):
            return self._read_named(origin, parts)
        cls = origin if isinstance(origin, type) and origin is not Any else object
        if parts and cls is np.ndarray:
            return IdPlaces("items", cls, {0: parts[len(parts) - 1]})
        if parts and cls is np.dtype:
            return parts[0]
        if parts and issubclass(cls, abc.Mapping):
            return IdPlaces("mapping", cls, parts)
        if parts and issubclass(cls, abc.Iterable):
            return IdPlaces("fields" if cls is tuple and ... not in arguments else "items", cls, parts)
        return IdPlaces("other", cls)

    def _read_named(self, named: Any, arguments: dict[int, IdPlaces]) -> IdPlaces:
        """Read a class with fields, or the alias of a `type` statement. Each may refer to itself."""
        if named in self._open:
            return self._open[named]
        bound = dict(zip(getattr(named, "__parameters__", ()), arguments.values(), strict=False))
        places = self._open[named] = IdPlaces("union")
        declared: dict[Any, Any]
        if is_named_tuple(named):
            places.shape, places.cls, hints = "fields", named, field_types(named)
            declared = {position: hints.get(name, object) for position, name in enumerate(named._fields)}
        elif is_dataclass(named):
            places.shape, places.cls, hints = "attributes", named, field_types(named)
            declared = {each.name: hints.get(each.name, object) for each in dataclasses.fields(named)}
        elif typing.is_typeddict(named):
            places.shape, places.cls, declared = "keyed", dict, field_types(named)
        else:
            declared = {0: named.__value__}
        places.parts = {key: self.read(each, bound) for key, each in declared.items()}
        del self._open[named]
        return places

    def _read_text(self, text: str) -> IdPlaces:
        """A type in quotes, outside a class, has no scope in which to look its names up."""
        return self.read(VertexId if text.rpartition(".")[2] == "VertexId" else object, {})
