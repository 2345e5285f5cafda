"""The primitives behind variables, attributes and calls."""

import enum
import inspect
from typing import Any

import numpy as np
from numba.core import types

from bsp.compiler.codegen.constants import constant
from bsp.compiler.codegen.values import WORD, convert, pack, unpack
from bsp.compiler.frontend.flow import Function
from bsp.compiler.types import records
from bsp.compiler.types.lattice import (
    INT,
    UNBOUND,
    Known,
    Struct,
    describe,
    members,
    nested,
    parts,
    record_class,
    tuple_of,
    widened,
)
from bsp.compiler.types.operation import (
    REPLACEMENTS,
    Author,
    Call,
    Operation,
    Primitive,
    Unsupported,
    by_member,
    failure,
    outside,
    primitive,
    replaces,
    whole_primitive,
)
from bsp.compiler.types.structs import (
    Closure,
    Constant,
    Generator,
    Method,
    Namespace,
    OneShot,
    Super,
    applied,
)
from bsp.model.errors import suggestion

METHODS: dict[type, type] = {}
"""For tuples, arrays and columns, the class that holds their methods. A frame's type brings its own."""
LITERAL_METHODS: dict[type, type] = {}
"""For constant strings and bytes, the struct that stands for them at run time."""
STARRED: dict[Any, Any] = {}
"""For a function `f`, what stands for `f(*items)` if the items are no fixed tuple. It is given the items."""
SUSPENDED = object()
"""Starts the tuple of a suspended generator's variables. Only that generator reads them, and only once."""
CLASS_CONSTANTS: dict[type, dict[str, Any]] = {}
"""Attributes of Python's own classes, such as `date.max`."""


@whole_primitive
def same(call: Call, value: Any) -> Operation:
    """Return the argument. It is how the front end copies an operand to a variable."""
    return Operation(value, lambda builder, value: value, borrowed=True)


@whole_primitive
def bound(call: Call, value: Any, name: Known) -> Operation:
    """Read a variable, which must have been set."""
    if value is UNBOUND:
        return failure(f"{name.value} was read before it was set")
    if UNBOUND in members(value):
        return by_member((value, name), 0, lambda *case: call.to(bound, *case))
    return Operation(value, lambda builder, value, _: value, borrowed=True)


@whole_primitive
def kept(call: Call, value: Any) -> Operation:
    """Return the value that is assigned to a variable, after checking that it may be stored."""
    if call.author is Author.USER:
        require_lasting(value)
    return call.to(same, value)


def require_lasting(type: Any, closures: bool = True) -> None:
    """Refuse to store an iterator or, if `closures`, a closure: a later use would differ from Python."""
    if parts(type)[:1] == (Known(SUSPENDED),):
        return
    for cls in (each.cls for each in nested(type) if isinstance(each, Struct)):
        if issubclass(cls, OneShot):
            raise outside(f"keeping a {cls._shown_as} for later", "use it at once, or make a list of it")
    if closures and any(isinstance(each, Struct) and each.cls is Closure for each in nested(type)):
        raise outside("keeping a function that uses local variables", "call it or pass it on at once")


def _require_current_copies(source: Any) -> None:
    """Refuse a loop whose body may assign to a variable of which its source holds a copy."""
    for each in nested(source):
        is_nested = isinstance(each, Struct) and each.cls in (Closure, Generator)
        if is_nested and each.fields["function"].value.captures_changing:
            raise outside(
                "keeping a function that uses local variables while they change", "loop over a list"
            )


@primitive
def doubt(call: Call, cause: Known, error: Known) -> Operation:
    """Stand for a block from which every path ends in a `raise`.

    The kernel gives up, unless `error` is the class of the exception and a handler catches that.
    """
    return failure(cause.value, error.value)


@primitive
def successor(call: Call, position: Any) -> Operation:
    """Add 1 to the position of a loop, without a check for overflow."""
    return Operation(
        INT,
        lambda builder, value: builder.add(convert(builder, value, position, INT), WORD(1), flags=["nsw"]),
    )


@whole_primitive
def make_tuple(call: Call, *items: Any) -> Operation:
    type = tuple_of(items)
    return Operation(type, lambda builder, *values: pack(builder, type, values), borrowed=True)


@whole_primitive
def with_item(call: Call, items: Any, item: Any) -> Operation:
    """Return a tuple with one more item. Unlike that of `+`, its length stays fixed however long it gets."""
    type = tuple_of((*items, item))
    return Operation(
        type, lambda builder, old, new: pack(builder, type, [*unpack(builder, items, old), new]), True
    )


@whole_primitive
def make_closure(call: Call, function: Known, *captured: Any) -> Operation:
    made = applied(Closure, function.value, captured)
    return Operation(made.type, lambda builder, _, *values: made.emit(builder, *values), borrowed=True)


@primitive
def call_with_star(call: Call, callee: Any, arguments: Any, keywords: Any = None) -> Operation:
    """`keywords` is a tuple of pairs, each of a constant name and a value."""
    is_method = isinstance(callee, Struct) and callee.cls is Method
    function, held = callee.fields.values() if is_method else (callee, tuple_of(()))
    starred = STARRED.get(function.value) if isinstance(function, Known) else None
    if not isinstance(keywords, types.BaseTuple | None):
        raise outside("a call with ** of a dict")
    pairs = () if keywords is None else keywords.types
    names, named_types = tuple(pair.types[0].value for pair in pairs), [pair.types[1] for pair in pairs]

    def named_values(builder: Any, named: Any) -> list[Any]:
        return [builder.extract_value(named, [position, 1]) for position in range(len(pairs))]

    if not isinstance(arguments, types.BaseTuple):
        if not starred:
            raise outside(f"a call of {describe(function)}() with * of a length that varies")
        spread = call.to(starred, *held, arguments, *named_types, names=names)

        def emit_spread(builder: Any, callee: Any, items: Any, named: Any = None) -> Any:
            first = unpack(builder, held, builder.extract_value(callee, 1)) if is_method else []
            return spread.emit(builder, *first, items, *named_values(builder, named))

        return Operation(spread.type, emit_spread, spread.borrowed)
    called = call.apply(callee, *arguments, *named_types, names=names)

    def emit(builder: Any, callee: Any, value: Any, named: Any = None) -> Any:
        return called.emit(builder, callee, *unpack(builder, arguments, value), *named_values(builder, named))

    return Operation(called.type, emit, called.borrowed)


def literal_class(type: Any) -> Any:
    """Return the struct that stands for a constant string or bytes at run time, or None."""
    value = type.value if isinstance(type, Known) else None
    return next((cls for kind, cls in LITERAL_METHODS.items() if isinstance(value, kind)), None)


def string_class(type: Any) -> Any:
    """Return the struct for `str` or that for `bytes`, which also covers a `bytearray`, or else None."""
    return next((cls for cls in LITERAL_METHODS.values() if issubclass(class_of(type) or object, cls)), None)


def class_of(type: Any) -> Any:
    """Return the class that holds the methods of a type, or None."""
    if isinstance(type, Struct):
        return type.cls
    return literal_class(type) or next(
        (cls for kind, cls in METHODS.items() if isinstance(type, kind)), getattr(type, "methods", None)
    )


def special_method(type: Any, name: str) -> Any:
    """Return a method such as `__len__`, unless it is one of those that `dataclass` makes."""
    for cls in getattr(class_of(type), "__mro__", ()):
        method = vars(cls).get(name)
        written = inspect.isfunction(method) and method.__code__.co_filename != "<string>"
        if written or isinstance(method, Primitive):
            return method
    return None


@whole_primitive
def call_method(call: Call, receiver: Any, name: Known, *arguments: Any) -> Operation:
    if len(members(receiver)) > 1:
        return by_member((receiver, name, *arguments), 0, lambda *case: call.to(call_method, *case))
    method = special_method(receiver, name.value)
    if method is None:
        raise outside(f"a for loop over a {describe(receiver)}", "make a list of it")
    if call.author is Author.USER and name.value == "_has":
        _require_current_copies(receiver)
    called = call.to(method, receiver, *arguments)
    return Operation(
        called.type, lambda builder, value, _, *rest: called.emit(builder, value, *rest), called.borrowed
    )


@replaces(getattr)
@primitive
def _get_attribute(call: Call, owner: Any, name: Known) -> Operation:
    found = _attribute(call, owner, name.value)
    return Operation(found.type, lambda builder, value, _: found.emit(builder, value), found.borrowed)


def _attribute(call: Call, owner: Any, name: str) -> Operation:
    if name in (own := _users_members(owner)):
        return _member(call, owner, own[name])
    cls = class_of(widened(owner) if isinstance(owner, Known) else owner)
    if isinstance(owner, Known) and not hasattr(cls, name):
        return constant(_constant_attribute(call, owner, name))
    if isinstance(owner, Struct) and owner.cls is Super:
        parent, receiver = owner.fields.values()
        if name not in parent.value.members:
            raise outside(f"super().{name}")
        found = _member(call, receiver, parent.value.members[name])
        return Operation(
            found.type,
            lambda builder, value: found.emit(builder, builder.extract_value(value, 1)),
            found.borrowed,
        )
    fields = _visible_fields(call, owner)
    if name in fields:
        position = [*fields].index(name)
        return Operation(fields[name], lambda builder, value: builder.extract_value(value, position), True)
    member = next((vars(base)[name] for base in getattr(cls, "__mro__", ()) if name in vars(base)), None)
    is_users = name in getattr(cls, "_declared_by_user", ())
    if member is None or (call.author is Author.USER and name.startswith("_") and not is_users):
        raise _missing(owner, name, [*fields, *own, *dir(cls)])
    return _member(call, owner, member)


def _users_members(owner: Any) -> dict[str, Any]:
    """Return what an instance of a user's NamedTuple, dataclass or Enum has from its class."""
    if isinstance(owner, Known) and isinstance(member := owner.value, enum.Enum):
        hidden = {"name", "value", *vars(member)}
        own = records.ENUM_MEMBERS.get(type(member), {})
        return {name: each for name, each in own.items() if name not in hidden}
    return records.members_of(owner.cls if isinstance(owner, Struct) else record_class(owner))


def _visible_fields(call: Call, owner: Any) -> dict[str, Any]:
    if isinstance(owner, Struct):
        return {} if call.author is Author.USER else owner.fields
    return dict(zip(owner.fields, owner, strict=True)) if record_class(owner) else {}


def _constant_attribute(call: Call, owner: Known, name: str) -> Any:
    value = owner.value
    if isinstance(value, Namespace) and name in value.members:
        return value.members[name]
    member = records.members_of(value).get(name)
    if isinstance(member, Constant | Function):
        return getattr(member, "value", member)
    if isinstance(value, enum.Enum) and name in ("name", "value"):
        return getattr(value, name)
    if (
        isinstance(value, type | np.ufunc)
        and inspect.isroutine(found := getattr(value, name, None))
        and found in REPLACEMENTS
    ):
        return REPLACEMENTS[found]
    if isinstance(value, type) and name in CLASS_CONSTANTS.get(value, ()):
        return CLASS_CONSTANTS[value][name]
    if call.author is not Author.USER and inspect.ismodule(value):
        return getattr(value, name)
    if isinstance(value, str):
        raise outside(f"str.{name}")
    raise _missing(owner, name, [])


def _member(call: Call, owner: Any, member: Any) -> Operation:
    if isinstance(member, Constant):
        return constant(member.value)
    if isinstance(member, property):
        return call.to(member.fget, owner)
    return applied(Method, member, (owner,))


def _missing(owner: Any, name: str, known: list[str]) -> Unsupported:
    if isinstance(owner, Struct) and name in (advice := getattr(owner.cls, "_advice", {})):
        return outside(f"{owner.name.lower()}.{name}", advice[name])
    public = [each for each in known if not each.startswith("_") and each != name]
    return Unsupported(
        f"{describe(owner)} has no attribute {name!r} in compiled code{suggestion(name, public)}"
    )


@replaces(setattr)
@primitive
def _set_attribute(call: Call, owner: Any, name: Known, value: Any) -> Operation:
    member = _users_members(owner).get(name.value) or inspect.getattr_static(
        class_of(owner), name.value, None
    )
    setter = getattr(member, "fset", None)
    if setter is not None:
        done = call.to(setter, owner, value)
    elif isinstance(owner, Struct) and records.members_of(owner.cls):
        raise outside(f"assigning to {describe(owner)}.{name.value}", "declare it as a field")
    elif record_class(owner):
        raise Unsupported(f"a NamedTuple cannot be changed: make a new one with _replace({name.value}=...)")
    else:
        raise Unsupported(
            f"{describe(owner)}.{name.value} cannot be assigned to: keep what must last in vertex.value, "
            "edge.value or a persistent aggregator"
        )
    return Operation(done.type, lambda builder, target, _, stored: done.emit(builder, target, stored))
