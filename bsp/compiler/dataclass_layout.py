"""Reads what `@dataclass` has generated for a class, so that compiled code can do the same."""

import dataclasses
import inspect
import types
from dataclasses import dataclass, field
from typing import Any

COMPARISONS = ("__eq__", "__lt__", "__le__", "__gt__", "__ge__")
_ARITHMETIC = (
    *("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"),
    *("lshift", "rshift", "and", "or", "xor", "matmul"),
)
# Compiled code calls these where the class defines them.
_SPECIAL = (
    *COMPARISONS,
    *("__ne__", "__hash__", "__bool__", "__len__", "__contains__"),
    *("__getitem__", "__setitem__", "__delitem__", "__copy__", "__neg__", "__pos__", "__invert__", "__abs__"),
    *(f"__{side}{name}__" for side in ("", "r", "i") for name in _ARITHMETIC),
)
# Compiled code would ignore a definition of these.
_IGNORED = ("__new__", "__del__", "__getattribute__", "__setattr__", "__iter__", "__array_ufunc__")


@dataclass(frozen=True)
class DataclassLayout:
    """The fields of a dataclass, and what its generated methods do with them. Its `repr` is a fingerprint."""

    cls: type = field(repr=False)
    lineage: tuple[str, ...]
    """The names of the class and of its bases."""
    fields: tuple[str, ...]
    positional: tuple[str, ...]
    keyword_only: tuple[str, ...]
    """With `positional`, the parameters of `__init__`."""
    init_only: tuple[str, ...]
    """The parameters that are no fields, which are passed on to `__post_init__`."""
    frozen: bool
    generated: dict[str, tuple[str, ...]]
    """For each generated comparison and `__hash__`, the fields that it looks at."""
    hashable: bool
    match_args: tuple[str, ...]


def is_dataclass(cls: Any) -> bool:
    return isinstance(cls, type) and dataclasses.is_dataclass(cls)


def obstacle(cls: Any) -> str | None:
    """Name what keeps a dataclass from being compiled, if anything does."""
    for name in _IGNORED:
        if _is_written(cls, name):
            return f"{cls.__name__}.{name}"
    if not _is_generated(cls.__init__):
        return f"{cls.__name__}.__init__"
    if _definer(type(cls), "__call__") is not type:
        return f"the metaclass of {cls.__name__}"
    if inspect.isabstract(cls):
        return f"the abstract class {cls.__name__}"
    if _definer(cls, "__init__").__dataclass_fields__ is not cls.__dataclass_fields__:
        return f"{cls.__name__}, with fields that its __init__ does not set,"
    for each in dataclasses.fields(cls):
        member = inspect.getattr_static(cls, each.name, None)
        if hasattr(member, "__set__") and not isinstance(member, types.MemberDescriptorType):
            return f"a property or descriptor as the field {cls.__name__}.{each.name}"
    return None


def layout_of(cls: Any) -> DataclassLayout:
    code, fields = cls.__init__.__code__, tuple(each.name for each in dataclasses.fields(cls))
    parameters = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]
    return DataclassLayout(
        cls,
        tuple(base.__name__ for base in cls.__mro__),
        fields,
        parameters[: code.co_argcount - 1],
        parameters[code.co_argcount - 1 :],
        tuple(name for name in cls.__dataclass_fields__ if name in parameters and name not in fields),
        cls.__dataclass_params__.frozen,
        {
            name: _looked_at(cls, name)
            for name in (*COMPARISONS, "__hash__")
            if _is_generated(getattr(cls, name))
        },
        cls.__hash__ is not None,
        getattr(cls, "__match_args__", ()),
    )


def referents(cls: Any) -> dict[str, Any]:
    """Return the objects that instances use though no code names them: defaults and special methods."""
    found = {name: inspect.getattr_static(cls, name) for name in _SPECIAL if _is_written(cls, name)}
    if "__post_init__" in cls.__init__.__code__.co_names:
        found["__post_init__"] = inspect.getattr_static(cls, "__post_init__")
    used = {*cls.__init__.__code__.co_varnames, *(each.name for each in dataclasses.fields(cls))}
    for name, each in cls.__dataclass_fields__.items():
        if name in used and each.default_factory is not dataclasses.MISSING:
            found[f"factory:{name}"] = each.default_factory
        elif name in used and each.default is not dataclasses.MISSING:
            found[f"default:{name}"] = each.default
    return found | {f"base:{n}": base for n, base in enumerate(cls.__mro__[1:]) if is_dataclass(base)}


def _definer(cls: type, name: str) -> Any:
    return next((base for base in cls.__mro__ if name in vars(base)), object)


def _is_generated(method: Any) -> bool:
    return inspect.isfunction(method) and method.__code__.co_qualname.startswith("__create_fn__.")


def _is_written(cls: type, name: str) -> bool:
    definer = _definer(cls, name)
    method = None if definer is object else vars(definer)[name]
    return method is not None and not _is_generated(method)


def _looked_at(cls: type, method: str) -> tuple[str, ...]:
    return tuple(
        each.name
        for each in dataclasses.fields(_definer(cls, method))
        if (each.hash if method == "__hash__" and each.hash is not None else each.compare)
    )
