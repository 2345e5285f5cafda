"""Frozen dataclasses that are quick to define, as the usual ones would take a third of a small run's time."""

import dataclasses
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def frozen(cls: type[T]) -> type[T]:
    """Like `dataclass(frozen=True)`, but only `__init__` is compiled for each class."""
    for name, method in (
        ("__eq__", _equal),
        ("__hash__", _hash),
        ("__repr__", _shown),
        ("__setattr__", _set_once),
    ):
        if name not in vars(cls):
            setattr(cls, name, method)
    return dataclasses.dataclass(cls, eq=False, repr=False)


def _items(self: Any) -> tuple[Any, ...]:
    return tuple([getattr(self, name) for name in self.__match_args__])


def _equal(self: Any, other: Any) -> Any:
    return self is other or (_items(self) == _items(other) if type(self) is type(other) else NotImplemented)


def _hash(self: Any) -> int:
    return hash(_items(self))


def _shown(self: Any) -> str:
    shown = [f"{each.name}={getattr(self, each.name)!r}" for each in dataclasses.fields(self) if each.repr]
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _set_once(self: Any, name: str, value: Any) -> None:
    if name in vars(self):
        raise dataclasses.FrozenInstanceError(f"cannot assign to field {name!r}")
    vars(self)[name] = value
