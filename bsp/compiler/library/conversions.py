"""`int`, `float`, `isinstance`, and finding the member of an Enum."""

import operator
from typing import Any

import numpy as np
from numba.core import types
from numba.np.numpy_support import as_dtype

from bsp.compiler.codegen.arithmetic import on_numbers, truncated
from bsp.compiler.codegen.constants import constant
from bsp.compiler.types.lattice import (
    BOOL,
    FLOAT,
    INT,
    WIDE,
    Known,
    NumpyScalar,
    Struct,
    describe,
    is_wide,
    number,
    record_class,
)
from bsp.compiler.types.operation import (
    Author,
    Call,
    Operation,
    Unsupported,
    failure,
    keyword_primitive,
    known,
    no_such,
    primitive,
    replaces,
)
from bsp.compiler.types.syntax import class_of, special_method

_CLASSES = {INT: int, FLOAT: float, BOOL: bool}


@replaces(int)
@keyword_primitive
def _int(call: Call, value: Any = None, *base: Any, names: tuple[str, ...]) -> Operation:
    if value is None:
        return known(0)
    if (method := special_method(value, "__int__")) and all(map(number, base)) and len(names) <= len(base):
        return call.to(method, value, *base, names=names)
    if not number(value) or base or names:
        raise no_such("int()", value, *base)
    if is_wide(value) or value is NumpyScalar(types.uint64):
        return on_numbers(WIDE, WIDE, (value,), _as_is)
    return call.to(truncated, value) if number(value) is FLOAT else on_numbers(INT, INT, (value,), _as_is)


@replaces(float)
@primitive
def _float(call: Call, value: Any = None) -> Operation:
    if value is None:
        return constant(0.0)
    if isinstance(value, Known) and isinstance(value.value, str):
        try:
            return constant(float(value.value))
        except ValueError as error:
            return failure(str(error), ValueError)
    if method := special_method(value, "__float__"):
        return call.to(method, value)
    if not number(value):
        raise no_such("float()", value)
    return on_numbers(FLOAT, FLOAT, (value,), _as_is)


def _as_is(builder: Any, value: Any) -> Any:
    return value


@replaces(operator.index)
@primitive
def whole(call: Call, value: Any) -> Operation:
    """Take an index, a count or a bound of a range."""
    if number(value) not in (INT, BOOL) or value is NumpyScalar(BOOL):
        raise Unsupported(f"an int is needed here, not {describe(value)}")
    return on_numbers(INT, INT, (value,), _as_is)


@primitive
def wide(call: Call, value: Any) -> Operation:
    """Return an int as one that may pass 64 bits."""
    return on_numbers(WIDE, WIDE, (value,), _as_is)


@primitive
def is_numpy(call: Call, value: Any) -> Operation:
    return known(isinstance(value, NumpyScalar | types.Array))


@primitive
def defines(call: Call, value: Any, method: Known) -> Operation:
    return known(special_method(value, method.value) is not None)


@replaces(isinstance)
@primitive
def _isinstance(call: Call, value: Any, classes: Any) -> Operation:
    choices = classes if isinstance(classes, types.BaseTuple) else [classes]
    wanted = [
        getattr(each.value, "callable", each.value) if isinstance(each, Known) else None for each in choices
    ]
    cls = _python_class(value)
    if isinstance(value, Struct) and call.author is Author.USER:
        cls = getattr(cls, "_stands_for", None)
    if call.author is Author.USER:
        wanted = [getattr(each, "_stands_for", each) for each in wanted]
    if not all(isinstance(each, type) for each in (cls, *wanted)):
        raise no_such("isinstance()", value, classes)
    return known(issubclass(cls, tuple(wanted)))  # type: ignore[arg-type]


def _python_class(value: Any) -> Any:
    if isinstance(value, Known):
        return type(value.value)
    if isinstance(value, Struct):
        return value.cls
    if isinstance(value, types.BaseTuple):
        return record_class(value) or tuple
    if isinstance(value, types.Array):
        return np.ndarray
    return as_dtype(value.number).type if isinstance(value, NumpyScalar) else _CLASSES[number(value)]


def enum_member(value: Any, members: Any) -> Any:
    for member in members:
        if member.value == value or member is value:
            return member
    raise ValueError("no member of the Enum has that value")


@primitive
def enum_member_by_name(call: Call, owner: Known, name: Any) -> Operation:
    """Resolve `Phase[name]`, which also knows the aliases."""
    if getattr(class_of(name), "_stands_for", None) is not str:
        raise no_such("indexing", owner, name)
    space = owner.value
    named = constant(tuple((each, space.members[each]) for each in space.callable.__members__))
    found = call.to(_member_named, name, named.type)
    return Operation(found.type, lambda builder, _, value: found.emit(builder, value, named.emit(builder)))


def _member_named(wanted: Any, named: Any) -> Any:
    for name, member in named:
        if name == wanted:
            return member
    raise KeyError("no member of the Enum has that name")
