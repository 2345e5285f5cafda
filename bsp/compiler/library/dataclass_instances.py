"""Instances of a user's dataclasses.

An instance is a struct around a buffer with one item, the tuple of its fields, so all references to it see a
change. As in Python, a field holds whatever it is given. Each class has one type of buffer, whose item type
covers the fields of all its instances.
"""

import dataclasses
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.codegen.values import NO_VALUE, WORD, item_address, pack, unpack
from bsp.compiler.dataclass_layout import DataclassLayout
from bsp.compiler.frontend.flow import Function, from_source
from bsp.compiler.library.containers.buffers import new_buffer_of, push, store
from bsp.compiler.library.containers.tables import hash_of
from bsp.compiler.library.identity import address
from bsp.compiler.types.lattice import INT, NEVER, NOTHING, OMITTED, Buffer, Known, Struct, describe, tuple_of
from bsp.compiler.types.operation import (
    Call,
    Operation,
    Primitive,
    Unsupported,
    effect,
    failure,
    known,
    no_such,
    outside,
    primitive,
    replaces,
    whole_primitive,
)
from bsp.compiler.types.structs import Constant, struct
from bsp.compiler.types.syntax import bound


@dataclass(eq=False)
class Instance:
    """The base of the stand-ins for dataclasses."""

    buffer: Any
    _layout: ClassVar[DataclassLayout]
    _storage: ClassVar[Buffer]
    _class: ClassVar[Any]
    _compiled_members: ClassVar[dict[str, Any]]
    """What a user's code finds as attributes: the fields, and the members of the class that it reaches."""

    def __copy__(self) -> Any:
        return from_fields(self._class, fields_of(self))

    def _is(self, other: Any) -> Any:
        return isinstance(other, Instance) and address(self) == address(other)


def dataclass_of(type: Any) -> type | None:
    """Return the user's class, if a type is that of a dataclass's instances."""
    return type.cls._layout.cls if isinstance(type, Struct) and issubclass(type.cls, Instance) else None


def stand_in_for(layout: DataclassLayout) -> Any:
    """Return the class that stands for a dataclass. It can be used once `complete` has added its members."""
    namespace = {"_layout": layout, "_stands_for": layout.cls, "_storage": Buffer(NEVER)}
    namespace["__match_args__"] = layout.match_args
    stand_in: Any = struct(type(layout.cls.__name__, (Instance,), namespace))
    stand_in._class = Constant(stand_in)
    stand_in._compiled_members = {name: _field(name) for name in layout.fields}
    stand_in.__eq__, stand_in.__hash__ = Instance._is, address if layout.hashable else _unhashable
    for name, fields in layout.generated.items():
        method = _hashing(fields) if name == "__hash__" else _comparison(getattr(operator, name), fields)
        setattr(stand_in, name, method)
    return stand_in


def complete(stand_in: Any, referents: dict[str, Any]) -> None:
    """Add the constructor and the special methods, given the translated `dataclass_layout.referents`."""
    stand_in._constructor = _constructor(stand_in, referents)
    stand_in._equals_anything = "__eq__" in referents or "__ne__" in referents
    for name, method in referents.items():
        if name.isidentifier():
            setattr(stand_in, name, _forwarding(name, method))


def _constructor(stand_in: Any, referents: dict[str, Any]) -> Function:
    """Write out the generated `__init__`, so that its arguments are bound like those of any function."""
    layout = stand_in._layout
    parameters, defaults = (*layout.positional, *layout.keyword_only), {}
    scope = {"__class": stand_in, "__make": from_fields, "__omitted": OMITTED}
    fields = []
    for name in (*layout.fields, *layout.init_only):
        if f"factory:{name}" in referents:
            defaults[name], scope[f"__{name}_"] = OMITTED, referents[f"factory:{name}"]
            made = f"__{name}_()"
            fields.append(f"{made} if {name} is __omitted else {name}" if name in parameters else made)
            continue
        if f"default:{name}" in referents:
            defaults[name] = referents[f"default:{name}"]
        scope[f"__{name}_"] = defaults.get(name, NOTHING)
        fields.append(name if name in parameters else f"__{name}_")
    signature = [*layout.positional, *["*"] * bool(layout.keyword_only), *layout.keyword_only]
    body = [f"__self = __make(__class, ({''.join(f'{each}, ' for each in fields[: len(layout.fields)])}))"]
    if "__post_init__" in referents:
        scope["__finish"] = referents["__post_init__"]
        body.append(f"__finish(__self, {', '.join(layout.init_only)})")
    return from_source("construct", signature, [*body, "return __self"], scope, defaults)


@whole_primitive
def from_fields(call: Call, stand_in: Known, fields: Any) -> Operation:
    """Make an instance from the tuple of its fields, without `__init__` or `__post_init__`."""
    buffer = stand_in.value._storage
    type, made = Struct(stand_in.value, (buffer,)), call.to(new_buffer_of, Known(buffer))
    filled = call.to(push, buffer, fields)

    def emit(builder: Any, _: Any, value: Any) -> Any:
        storage = made.emit(builder, NO_VALUE)
        filled.emit(builder, storage, value)
        return pack(builder, type, [storage])

    return Operation(type, emit)


@primitive
def fields_of(call: Call, instance: Struct) -> Operation:
    """Return the tuple of an instance's fields. The kernel gives up if one was never set."""
    return _read(call, instance, instance.cls._layout.fields)


def _held(builder: Any, instance: Struct, value: Any) -> list[Any]:
    buffer = instance.fields["buffer"]
    first = item_address(builder, buffer, builder.extract_value(value, 0), WORD(0))
    return unpack(builder, buffer.item, builder.load(first))


def _read(call: Call, instance: Struct, names: Sequence[str]) -> Operation:
    """Resolve reading some of the fields, as a tuple."""
    item = call.item(instance.fields["buffer"])
    if item is NEVER:
        return failure("no instance has been made")
    positions = [instance.cls._layout.fields.index(name) for name in names]
    reads = [
        call.to(bound, item.types[each], Known(name)) for each, name in zip(positions, names, strict=True)
    ]
    if any(each.type is NEVER for each in reads):
        return failure(f"a field of {describe(instance)} was read before it was set")
    type = tuple_of(each.type for each in reads)

    def emit(builder: Any, value: Any) -> Any:
        held = _held(builder, instance, value)
        fields = [
            read.run(builder, held[each], NO_VALUE) for each, read in zip(positions, reads, strict=True)
        ]
        return pack(builder, type, fields)

    return Operation(type, emit)


def _field(name: str) -> property:
    def get(call: Call, instance: Struct) -> Operation:
        read = _read(call, instance, [name])
        if read.type is NEVER:
            return read
        return Operation(
            read.type.types[0], lambda builder, value: builder.extract_value(read.emit(builder, value), 0)
        )

    def set(call: Call, instance: Struct, new: Any) -> Operation:
        layout, buffer = instance.cls._layout, instance.fields["buffer"]
        if layout.frozen:
            raise Unsupported(f"{instance.name} is frozen: make a new one with replace(..., {name}=...)")
        if buffer.constant:
            raise outside(f"changing a {instance.name} from outside the function", "change a copy of it")
        if call.item(buffer) is NEVER:
            return failure("no instance has been made")
        position = layout.fields.index(name)

        def replaced(fields: Sequence[Any], field: Any) -> list[Any]:
            return [*fields[:position], field, *fields[position + 1 :]]

        type = tuple_of(replaced(buffer.item.types, new))
        stored = call.to(store, buffer, INT, type)

        def emit(builder: Any, value: Any, field: Any) -> None:
            fields = pack(builder, type, replaced(_held(builder, instance, value), field))
            stored.emit(builder, builder.extract_value(value, 0), WORD(0), fields)

        return effect(emit)

    return property(primitive(get), whole_primitive(set))


@primitive
def _unhashable(call: Call, instance: Struct) -> Operation:
    raise Unsupported(f"{instance.name} cannot be a key: declare it with @dataclass(frozen=True)")


def _hashing(names: Sequence[str]) -> Any:
    key = primitive(lambda call, instance: _read(call, instance, names))
    return lambda instance: hash_of(key(instance))


def _comparison(test: Any, names: Sequence[str]) -> Any:
    key = primitive(lambda call, instance: _read(call, instance, names))

    def compare(a: Any, b: Any) -> Any:
        return test(key(a), key(b))

    def resolve(call: Call, a: Struct, b: Any) -> Operation:
        if dataclass_of(a) is dataclass_of(b):
            return call.to(compare, a, b)
        if test is not operator.eq or getattr(getattr(b, "cls", None), "_equals_anything", False):
            raise no_such("this comparison", a, b)
        return known(False)

    return primitive(resolve)


def _forwarding(name: str, method: Any) -> Any:
    """Make a special method that calls the user's."""

    def resolve(call: Call, instance: Struct, *others: Any) -> Operation:
        if isinstance(method, Unsupported):
            raise Unsupported(method.reason)
        cls = instance.cls._layout.cls
        # Python would ask the instance of the subclass first.
        if any(cls in getattr(dataclass_of(each), "__mro__", ())[1:] for each in others):
            raise no_such(name, instance, *others)
        return call.to(method, instance, *others)

    return primitive(resolve)


def _replace(call: Call, instance: Any, *changes: Any, names: tuple[str, ...]) -> Operation:
    if dataclass_of(instance) is None or len(names) != len(changes):
        raise no_such("replace()", instance, *changes[: len(changes) - len(names)])
    layout = instance.cls._layout
    if not {*layout.init_only} <= {*names}:
        raise outside("replace() without a value for each InitVar")
    kept = [name for name in (*layout.positional, *layout.keyword_only) if name not in names]
    return call.to(_replacing(instance.cls, (*kept,), names), instance, *changes)


def _replacing(stand_in: Any, kept: tuple[str, ...], changed: tuple[str, ...]) -> Any:
    # Type inference knows a function by its identity, so each is written only once.
    if "_replacements" not in vars(stand_in):
        stand_in._replacements = {}
    if changed not in stand_in._replacements:
        scope = {f"__{name}_": stand_in._compiled_members[name].fget for name in kept} | {"__class": stand_in}
        arguments = [*(f"{name}=__{name}_(__self)" for name in kept), *(f"{name}={name}" for name in changed)]
        body = [f"return __class({', '.join(arguments)})"]
        stand_in._replacements[changed] = from_source("replace", ["__self", *changed], body, scope)
    return stand_in._replacements[changed]


replaces(dataclasses.replace)(Primitive(_replace, takes_keywords=True))
