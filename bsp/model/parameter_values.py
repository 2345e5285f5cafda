"""Checking a parameter's value against its declared type, and reading one from the command line."""

import csv
import json
import numbers
import reprlib
import typing
from collections import abc
from typing import Any

import numpy as np

from bsp.model.annotations import dtype_declared, text_of, unwrapped
from bsp.model.errors import InputError
from bsp.model.kinds import ID, OBJECT, scalar_kind
from bsp.model.plain_data.plain import snapshot
from bsp.model.vertex import VertexId

TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

_SCALARS: dict[Any, str] = {
    float: "a number",
    int: "a 64-bit integer",
    bool: "true or false",
    str: "a string",
    VertexId: "a vertex id",
}
# The class that holds the value, by the class that is declared.
_CONTAINERS: dict[Any, Any] = {cls: cls for cls in (list, tuple, set, frozenset, dict)} | {
    np.ndarray: np.ndarray,
    abc.Sequence: list,
    abc.Set: frozenset,
    abc.Mapping: dict,
}


def is_scalar(annotation: Any) -> bool:
    return any(annotation is each for each in _SCALARS)


def container_of(annotation: Any) -> Any:
    """Return the class of a declared container, or None if it or one of its items cannot be a parameter."""
    origin = typing.get_origin(annotation) or annotation
    cls = _CONTAINERS.get(origin) if isinstance(origin, type) else None
    items = [] if cls is np.ndarray else map(unwrapped, typing.get_args(annotation))
    fits = cls and all(is_scalar(each) or each in (Any, object, ...) or container_of(each) for each in items)
    return cls if fits else None


def checked(annotation: Any, value: Any, name: str) -> Any:
    """Return a value in the declared type, sharing nothing with the given one. `name` is for errors.

    An id stays the name or number that was given.
    """
    if is_scalar(annotation):
        return _scalar(annotation, value, name)
    if (
        value is None
        and type(None) in typing.get_args(annotation)
        and unwrapped(annotation) is not annotation
    ):
        return None
    if unwrapped(annotation) is not annotation:
        return checked(unwrapped(annotation), value, name)
    cls, arguments = _CONTAINERS.get(typing.get_origin(annotation) or annotation), typing.get_args(annotation)
    if cls is None:
        try:
            return snapshot(value)
        except TypeError as error:
            raise InputError(f"the parameter {name}: {error}") from None
    if cls is np.ndarray:
        return _array(annotation, value, name)
    is_mapping = issubclass(cls, dict)
    if (
        isinstance(value, str | bytes)
        or not isinstance(value, abc.Iterable)
        or (is_mapping and not hasattr(value, "items"))
    ):
        raise _mismatch(name, f"a {text_of(annotation)}", value)
    try:
        if is_mapping:
            keys, values = (*arguments, Any, Any)[:2]
            pairs = typing.cast(Any, value).items()
            return cls(
                {
                    checked(keys, key, f"{name}'s key"): checked(values, each, f"{name}[{key!r}]")
                    for key, each in pairs
                }
            )
        items = [*value]
        declared = (
            arguments
            if cls is tuple and arguments and ... not in arguments
            else (*arguments, Any)[:1] * len(items)
        )
        if len(declared) == len(items):
            return cls(checked(declared[at], each, f"{name}[{at}]") for at, each in enumerate(items))
    except TypeError:  # A list stands where a key must be hashed.
        pass
    raise _mismatch(name, f"a {text_of(annotation)}", value)


def _scalar(annotation: Any, item: Any, name: str) -> Any:
    kind = scalar_kind(annotation)
    if kind in (ID, OBJECT):
        if isinstance(item, str):
            return str(item)
        if kind == ID and isinstance(item, numbers.Integral) and not isinstance(item, bool):
            return int(item)
    elif isinstance(item, bool | np.bool_) == (annotation is bool):
        try:
            return kind.fit(item)
        except (TypeError, OverflowError):
            pass
    raise _mismatch(name, _SCALARS[annotation], item)


def _array(annotation: Any, value: Any, name: str) -> Any:
    dtype, of_ids = dtype_declared(annotation), "VertexId" in text_of(annotation)
    try:
        array = np.array(value, order="C")
    except ValueError:
        raise _mismatch(name, "an array, with rows of one length", value) from None
    if not array.ndim or array.dtype.kind not in ("iuU" if of_ids and array.size else "biufc"):
        raise _mismatch(name, f"an array of {'vertex ids' if of_ids else 'numbers'}", value)
    if dtype is None:
        return array
    with np.errstate(invalid="ignore"):
        converted = array.real.astype(dtype)
    if array.dtype.kind == "c" or (dtype.kind != "f" and (converted != array).any()):
        raise _mismatch(name, f"an array of {dtype}", value)
    return converted


def _mismatch(name: str, wanted: str, value: Any) -> InputError:
    shown = repr(value) if isinstance(value, str | numbers.Number) else reprlib.repr(value)
    return InputError(f"the parameter {name} must be {wanted}, not {shown}")


def parsed_scalar(annotation: Any, text: str, name: str) -> Any:
    """Return one item as it was typed. Where no type is declared, what reads as a number is one."""
    try:
        if annotation is float or annotation is int:
            return annotation(text)
        if annotation is bool:
            return TRUTH[text.lower()]
    except (ValueError, KeyError):
        raise _mismatch(name, _SCALARS[annotation], text) from None
    try:
        return text if is_scalar(annotation) else json.loads(text)
    except (ValueError, RecursionError):
        return text


def cells_of(text: str) -> list[str]:
    return next(csv.reader([text], skipinitialspace=True), [])


def parsed_container(annotation: Any, text: str, name: str) -> Any:
    """Return the list or the dict that a text gives: JSON, or for a flat list also a CSV row."""
    cls, arguments = container_of(annotation), typing.get_args(annotation)
    item = Any if cls is np.ndarray or len({*arguments} - {...}) != 1 else unwrapped(arguments[0])
    if not text.lstrip().startswith(("[", "{")) and not issubclass(cls, dict) and not container_of(item):
        return [parsed_scalar(item, cell, name) for cell in cells_of(text)]
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict if issubclass(cls, dict) else list):
        example = '{"a": 1, "b": 2}' if issubclass(cls, dict) else "[1, 2]"
        raise _mismatch(name, f"a {text_of(annotation)} in JSON, such as '{example}'", text)
    return _with_keys_parsed(annotation, value, name)


def _with_keys_parsed(annotation: Any, value: Any, name: str) -> Any:
    """The keys of JSON are strings, whatever they stand for."""
    arguments = typing.get_args(unwrapped(annotation))
    if isinstance(value, dict) and arguments:
        keys = [
            parsed_scalar(arguments[0], key, f"{name}'s key") if is_scalar(arguments[0]) else key
            for key in value
        ]
        return dict(
            zip(keys, (_with_keys_parsed(arguments[-1], each, name) for each in value.values()), strict=True)
        )
    if isinstance(value, list) and arguments:
        declared = (
            arguments if len(arguments) == len(value) and ... not in arguments else arguments[:1] * len(value)
        )
        return [_with_keys_parsed(*each, name) for each in zip(declared, value, strict=True)]
    return value
