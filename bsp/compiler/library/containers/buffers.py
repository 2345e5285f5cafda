"""Growable storage, which lists, dicts and sets are made of. Nothing here checks bounds."""

from typing import Any

from bsp.compiler.codegen.values import (
    SIZE,
    WORD,
    allocate,
    convert,
    header_field,
    item_address,
    release,
    release_items,
    reserve,
    retain,
)
from bsp.compiler.types.lattice import INT, NEVER, Buffer, Known, members
from bsp.compiler.types.operation import (
    Call,
    Operation,
    by_member,
    effect,
    failure,
    known,
    outside,
    primitive,
    whole_primitive,
)
from bsp.compiler.types.syntax import require_lasting


@primitive
def new_buffer(call: Call) -> Operation:
    buffer = call.buffer()
    return Operation(buffer, lambda builder: allocate(builder, buffer))


@primitive
def new_buffer_of(call: Call, type: Known) -> Operation:
    """Make a buffer of a type that many places share."""
    return Operation(type.value, lambda builder, _: allocate(builder, type.value))


@primitive
def is_constant(call: Call, buffer: Buffer) -> Operation:
    return known(buffer.constant)


@primitive
def size(call: Call, buffer: Buffer) -> Operation:
    return Operation(INT, lambda builder, value: builder.load(header_field(builder, value, SIZE)))


@primitive
def load(call: Call, buffer: Buffer, position: Any) -> Operation:
    item = call.item(buffer)

    def emit(builder: Any, value: Any, index: Any) -> Any:
        address = item_address(builder, buffer, value, convert(builder, index, position, INT))
        return retain(builder, item, builder.load(address))

    return failure("a container is empty") if item is NEVER else Operation(item, emit)


def _writable(call: Call, buffer: Buffer, stored: Any = NEVER) -> Any:
    if buffer.constant:
        raise outside("changing a list, dict or set from outside the function", "change a copy of it")
    require_lasting(stored)
    buffer.written = True
    return call.item(buffer, stored)


@whole_primitive
def store(call: Call, buffer: Any, position: Any, stored: Any) -> Operation:
    if len(members(buffer)) > 1:
        return by_member((buffer, position, stored), 0, lambda *case: call.to(store, *case))
    item = _writable(call, buffer, stored)

    def emit(builder: Any, value: Any, index: Any, new: Any) -> None:
        address = item_address(builder, buffer, value, convert(builder, index, position, INT))
        old = builder.load(address)
        builder.store(retain(builder, item, convert(builder, new, stored, item)), address)
        release(builder, item, old)

    return effect(emit)


@whole_primitive
def push(call: Call, buffer: Any, stored: Any) -> Operation:
    if len(members(buffer)) > 1:
        return by_member((buffer, stored), 0, lambda *case: call.to(push, *case))
    item = _writable(call, buffer, stored)

    def emit(builder: Any, value: Any, new: Any) -> None:
        count = header_field(builder, value, SIZE)
        position = builder.load(count)
        reserve(builder, buffer, value, builder.add(position, WORD(1)))
        converted = retain(builder, item, convert(builder, new, stored, item))
        builder.store(converted, item_address(builder, buffer, value, position))
        builder.store(builder.add(position, WORD(1)), count)

    return effect(emit)


@primitive
def cut(call: Call, buffer: Buffer, length: Any) -> Operation:
    _writable(call, buffer)

    def emit(builder: Any, value: Any, kept: Any) -> None:
        kept = convert(builder, kept, length, INT)
        release_items(builder, buffer, value, kept)
        builder.store(kept, header_field(builder, value, SIZE))

    return effect(emit)
