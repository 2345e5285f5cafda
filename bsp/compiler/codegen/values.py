"""Values at run time: building them, converting them, and counting the references to their storage."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba.core import callconv, cgutils, datamodel, registry, types

from bsp.compiler.codegen import free_lists, regions, wide_values
from bsp.compiler.types.lattice import (
    BOOL,
    FLOAT,
    NONE,
    WIDE,
    Buffer,
    Known,
    NumpyScalar,
    Union,
    is_wide,
    members,
    merged,
    nested,
    parts,
)

WORD, POINTER = ir.IntType(64), ir.IntType(8).as_pointer()
NO_VALUE = ir.LiteralStructType([])(None)
"""What stands for a value of a `Known` type."""

HEADER = ir.LiteralStructType([WORD, WORD, WORD, POINTER, POINTER, WORD, WORD])
REFERENCES, SIZE, CAPACITY, ITEMS, INDEX, TAGS, REMOVALS = range(7)
"""The fields of the header that a buffer points to. Only the entries of a hash table use the last three."""
INLINE_ITEMS = 8


@functools.cache
def context() -> Any:
    """Return Numba's code generator. Changing this copy does not affect a user's own Numba code."""
    base = registry.cpu_target.target_context
    return base.subtarget(enable_nrt=False, error_model=callconv.create_error_model("python", base))


def layout(type: Any) -> Any:
    return datamodel.default_manager[type].get_value_type()


def fail(builder: Any, cause: str) -> None:
    """Make the kernel give up: emit a return with an error status, and `cause` as the message."""
    context().call_conv.return_user_exc(builder, ValueError, (cause,))


def fail_when(builder: Any, condition: Any, cause: str) -> None:
    with builder.if_then(condition, likely=False):
        fail(builder, cause)


def call_c(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    shape = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), arguments)


def pack(builder: Any, type: Any, fields: Iterable[Any]) -> Any:
    value = layout(type)(None)
    for position, field in enumerate(fields):
        value = builder.insert_value(value, field, position)
    return value


def unpack(builder: Any, type: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, position) for position in range(len(parts(type)))]


def switch(builder: Any, union: Union, value: Any, result: Any, case: Callable[[Any, Any], Any]) -> Any:
    """Emit `case(member, payload)` for each member. It gives a value of type `result`, or ends its block."""
    end, impossible = builder.append_basic_block(), builder.append_basic_block()
    jump = builder.switch(builder.extract_value(value, 0), impossible)
    ir.IRBuilder(impossible).unreachable()
    outcome = ir.IRBuilder(end).phi(layout(result))
    for tag, member in enumerate(union.members):
        builder.position_at_end(builder.append_basic_block())
        jump.add_case(tag, builder.block)
        known = isinstance(member, Known)
        answer = case(
            member, NO_VALUE if known else builder.extract_value(value, 1 + union.stored.index(member))
        )
        if not builder.block.is_terminated:
            outcome.add_incoming(NO_VALUE if isinstance(result, Known) else answer, builder.block)
            builder.branch(end)
    builder.position_at_end(end)
    return outcome


def member_for(union: Union, type: Any) -> Any:
    return next(member for member in union.members if merged(member, type) is member)


def convert(builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Return a value as a type that covers its own, or a number as a wider number."""
    if given is wanted:
        return value
    if isinstance(given, Union):
        return switch(builder, given, value, wanted, lambda type, case: convert(builder, case, type, wanted))
    if isinstance(wanted, Union):
        member = member_for(wanted, given)
        tagged = builder.insert_value(layout(wanted)(None), ir.IntType(32)(wanted.members.index(member)), 0)
        if isinstance(member, Known):
            return tagged
        payload = convert(builder, value, given, member)
        return builder.insert_value(tagged, payload, 1 + wanted.stored.index(member))
    if isinstance(given, types.BaseTuple):
        fields = zip(unpack(builder, given, value), given, wanted, strict=True)
        return pack(builder, wanted, [convert(builder, *field) for field in fields])
    if isinstance(wanted, Known):
        return NO_VALUE
    if wanted is WIDE or is_wide(given):
        return _convert_wide(builder, value, given, wanted)
    if isinstance(given, Known):
        is_number = isinstance(wanted, types.Number | types.Boolean)
        return layout(wanted)((float if wanted is FLOAT else int)(given.value) if is_number else None)
    if given is NumpyScalar(types.uint64) and wanted is types.int64:
        fail_when(builder, builder.icmp_signed("<", value, WORD(0)), "an integer passed 64 bits")
    given, wanted = (each.number if isinstance(each, NumpyScalar) else each for each in (given, wanted))
    if given is wanted:
        return value
    if given is BOOL:
        return (builder.uitofp if wanted is FLOAT else builder.zext)(value, layout(wanted))
    if given is types.float32 and wanted is FLOAT:
        return builder.fpext(value, layout(wanted))
    if isinstance(given, types.Integer) and wanted is FLOAT:
        return (builder.sitofp if given.signed else builder.uitofp)(value, layout(wanted))
    if isinstance(given, types.Integer) and wanted is types.int64:
        return (builder.sext if given.signed else builder.zext)(value, WORD)
    return context().cast(builder, value, given, wanted)


def _convert_wide(builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if getattr(given, "number", given) is types.uint64:
        return wide_values.make_wide(
            builder, builder.zext(value, wide_values.DOUBLE_WORD), wide_values.BIT(1)
        )
    if wanted is WIDE and not isinstance(given, Known):
        return wide_values.from_word(builder, convert(builder, value, given, types.int64))
    value = wide_values.wide_constant(int(given.value)) if isinstance(given, Known) else value
    if wanted is WIDE:
        return value
    plain = getattr(wanted, "number", wanted)
    nearest = FLOAT if isinstance(plain, types.Float) else plain if plain is types.uint64 else types.int64
    value, is_right = wide_values.narrowed(builder, value, nearest)
    fail_when(builder, builder.not_(is_right), "an integer passed 64 bits")
    return convert(builder, value, nearest, plain)


def narrow(builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Return the value of a union as the members that it is known to be among."""

    def case(member: Any, payload: Any) -> Any:
        return (
            convert(builder, payload, member, wanted) if member in members(wanted) else builder.unreachable()
        )

    return value if given is wanted else switch(builder, given, value, wanted, case)


def is_counted(type: Any) -> bool:
    return any(
        each.mutable if isinstance(each, types.Array) else isinstance(each, Buffer) and not each.constant
        for each in nested(type)
    )


def retain(builder: Any, type: Any, value: Any) -> Any:
    _count(builder, type, value, +1)
    return value


def release(builder: Any, type: Any, value: Any) -> None:
    _count(builder, type, value, -1)


def _count(builder: Any, type: Any, value: Any, change: int) -> None:
    if not is_counted(type):
        return
    if isinstance(type, types.Array):
        builder.call(
            _array_counter(builder.module, change),
            [builder.bitcast(builder.extract_value(value, 0), POINTER)],
        )
    elif isinstance(type, Union):
        switch(builder, type, value, NONE, lambda member, case: _count(builder, member, case, change))
    elif isinstance(type, Buffer):
        # A buffer never outlives the kernel's call or leaves its thread, so the count is not atomic.
        references = header_field(builder, value, REFERENCES)
        left = builder.add(builder.load(references), WORD(change))
        builder.store(left, references)
        if change < 0:
            with builder.if_then(builder.icmp_signed("==", left, WORD(0)), likely=False):
                builder.call(_destructor(builder.module, type), [value, builder.function.args[1]])
    else:
        for position, part in enumerate(parts(type)):
            _count(builder, part, builder.extract_value(value, position), change)


def _array_counter(module: Any, change: int) -> Any:
    """Return the function that changes the count at the start of an array's block, which may be null."""
    name = "array.retain" if change > 0 else "array.release"
    if name not in module.globals:
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), [POINTER]), name)
        builder, (block,) = ir.IRBuilder(function.append_basic_block()), function.args
        with builder.if_then(cgutils.is_not_null(builder, block), likely=True):
            references = builder.bitcast(block, WORD.as_pointer())
            left = builder.add(builder.load(references), WORD(change))
            builder.store(left, references)
            if change < 0:
                with builder.if_then(builder.icmp_signed("==", left, WORD(0))):
                    call_c(builder, "free", ir.VoidType(), block)
        builder.ret_void()
    return module.globals[name]


def header_field(builder: Any, buffer: Any, field: int) -> Any:
    address = cgutils.gep_inbounds(builder, builder.bitcast(buffer, HEADER.as_pointer()), 0, field)
    return regions.within(regions.header_word(field), address)


def item_address(builder: Any, type: Buffer, buffer: Any, position: Any) -> Any:
    items = builder.load(header_field(builder, buffer, ITEMS))
    address = builder.gep(builder.bitcast(items, layout(type.item).as_pointer()), [position])
    return regions.within(regions.ITEMS, address)


def _block(type: Buffer) -> Any:
    """Return the layout of a buffer. Its first items follow the header, so a short list is one allocation."""
    return ir.LiteralStructType([HEADER, ir.ArrayType(layout(type.item), INLINE_ITEMS)])


def allocate(builder: Any, type: Buffer) -> Any:
    """Return an empty buffer."""
    buffer = free_lists.take(builder, _block(type))
    fail_when(builder, cgutils.is_null(builder, buffer), "out of memory")
    items = builder.bitcast(builder.gep(builder.bitcast(buffer, HEADER.as_pointer()), [WORD(1)]), POINTER)
    fields = (WORD(1), WORD(0), WORD(INLINE_ITEMS), items, POINTER(None), WORD(0), WORD(0))
    for field, value in enumerate(fields):
        builder.store(value, header_field(builder, buffer, field))
    return buffer


def reserve(builder: Any, type: Buffer, buffer: Any, count: Any) -> None:
    """Make room for so many items in all."""
    room = builder.load(header_field(builder, buffer, CAPACITY))
    with builder.if_then(builder.icmp_signed(">", count, room), likely=False):
        arguments = [buffer, builder.add(count, room), _size_of(builder, layout(type.item), WORD(1))]
        fail_when(builder, builder.not_(builder.call(_grower(builder.module), arguments)), "out of memory")


def _grower(module: Any) -> Any:
    """Return the function `(buffer, capacity, bytes of an item) -> whether it worked`."""
    if "buffer.grow" not in module.globals:
        function = ir.Function(module, ir.FunctionType(ir.IntType(1), [POINTER, WORD, WORD]), "buffer.grow")
        function.attributes.add("noinline")
        builder, (buffer, capacity, item_size) = ir.IRBuilder(function.append_basic_block()), function.args
        items, is_own = header_field(builder, buffer, ITEMS), _has_own_items(builder, buffer)
        old = builder.load(items)
        # One byte more, as items may take no room, and null must mean failure.
        size = builder.add(builder.mul(capacity, item_size), WORD(1))
        new = call_c(builder, "realloc", POINTER, builder.select(is_own, old, POINTER(None)), size)
        with builder.if_then(cgutils.is_null(builder, new)):
            builder.ret(cgutils.false_bit)
        with builder.if_then(builder.not_(is_own)):
            cgutils.raw_memcpy(builder, new, old, builder.mul(WORD(INLINE_ITEMS), item_size), 1)
        builder.store(new, items)
        builder.store(capacity, header_field(builder, buffer, CAPACITY))
        builder.ret(cgutils.true_bit)
    return module.globals["buffer.grow"]


def _has_own_items(builder: Any, buffer: Any) -> Any:
    """Emit whether the items are in an allocation of their own."""
    return builder.icmp_signed(">", builder.load(header_field(builder, buffer, CAPACITY)), WORD(INLINE_ITEMS))


def _size_of(builder: Any, type: Any, count: Any) -> Any:
    return builder.ptrtoint(builder.gep(type.as_pointer()(None), [count]), WORD)


def release_items(builder: Any, type: Buffer, buffer: Any, start: Any) -> None:
    if is_counted(type.item):
        end = builder.load(header_field(builder, buffer, SIZE))
        with cgutils.for_range(builder, end, start) as loop:
            release(builder, type.item, builder.load(item_address(builder, type, buffer, loop.index)))


def _destructor(module: Any, type: Buffer) -> Any:
    name = f"free.{type.name}"
    if name not in module.globals:
        shape = ir.FunctionType(ir.VoidType(), [POINTER, callconv.excinfo_ptr_t.as_pointer()])
        function = ir.Function(module, shape, name)
        function.attributes.add("noinline")
        builder, buffer = ir.IRBuilder(function.append_basic_block()), function.args[0]
        release_items(builder, type, buffer, WORD(0))
        with builder.if_then(_has_own_items(builder, buffer), likely=False):
            for field in (ITEMS, INDEX):  # Only a table that has outgrown its block has an index.
                call_c(builder, "free", ir.VoidType(), builder.load(header_field(builder, buffer, field)))
        free_lists.give_back(builder, _block(type), buffer)
        builder.ret_void()
    return module.globals[name]
