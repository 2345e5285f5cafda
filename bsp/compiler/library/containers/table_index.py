"""What a hash table keeps in the header of its entries' buffer. Nothing here checks bounds.

That is a count of removals, the tags of a small table, and the address of a larger one's index. The tags are
eight bytes, each 0 or from an entry's hash. The index is an array of ints, which is freed with the items.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from bsp.compiler.codegen import regions
from bsp.compiler.codegen.values import (
    INDEX,
    POINTER,
    REMOVALS,
    TAGS,
    WORD,
    call_c,
    convert,
    fail_when,
    header_field,
)
from bsp.compiler.types.lattice import BOOL, INT, Buffer
from bsp.compiler.types.operation import Call, Operation, effect, primitive

_BYTE = ir.IntType(8)
_BYTES = ir.VectorType(_BYTE, 8)


def _tag(builder: Any, code: Any) -> Any:
    return builder.or_(builder.and_(code, WORD(0x7F)), WORD(0x80))


@primitive
def add_tag(call: Call, entries: Buffer, position: Any, code: Any) -> Operation:
    def emit(builder: Any, value: Any, entry: Any, hashed: Any) -> None:
        tags, tag = header_field(builder, value, TAGS), _tag(builder, convert(builder, hashed, code, INT))
        shift = builder.mul(convert(builder, entry, position, INT), WORD(8))
        builder.store(builder.or_(builder.load(tags), builder.shl(tag, shift)), tags)

    return effect(emit)


@primitive
def with_tag(call: Call, entries: Buffer, code: Any) -> Operation:
    """Return a bit for each entry whose tag is that of this hash."""

    def emit(builder: Any, value: Any, hashed: Any) -> Any:
        wanted = builder.mul(_tag(builder, convert(builder, hashed, code, INT)), WORD(0x0101010101010101))
        tags = builder.load(header_field(builder, value, TAGS))
        equal = builder.icmp_unsigned("==", builder.bitcast(tags, _BYTES), builder.bitcast(wanted, _BYTES))
        return builder.zext(builder.bitcast(equal, _BYTE), WORD)

    return Operation(INT, emit)


@primitive
def lowest_bit(call: Call, bits: Any) -> Operation:
    return Operation(INT, lambda builder, value: builder.cttz(value, cgutils.true_bit))


def _index(builder: Any, entries: Any) -> Any:
    return builder.load(header_field(builder, entries, INDEX))


def _address(builder: Any, entries: Any, position: Any, given: Any) -> Any:
    words = builder.bitcast(_index(builder, entries), WORD.as_pointer())
    return regions.within("index", builder.gep(words, [convert(builder, position, given, INT)]))


@primitive
def has_index(call: Call, entries: Buffer) -> Operation:
    return Operation(BOOL, lambda builder, value: cgutils.is_not_null(builder, _index(builder, value)))


@primitive
def index_at(call: Call, entries: Buffer, position: Any) -> Operation:
    return Operation(INT, lambda builder, value, at: builder.load(_address(builder, value, at, position)))


@primitive
def set_index_at(call: Call, entries: Buffer, position: Any, number: Any) -> Operation:
    def emit(builder: Any, value: Any, at: Any, new: Any) -> None:
        builder.store(convert(builder, new, number, INT), _address(builder, value, at, position))

    return effect(emit)


@primitive
def drop_index(call: Call, entries: Buffer) -> Operation:
    """Leave the entries with neither an index nor tags."""

    def emit(builder: Any, value: Any) -> None:
        builder.store(WORD(0), header_field(builder, value, TAGS))
        call_c(builder, "free", ir.VoidType(), _index(builder, value))
        builder.store(POINTER(None), header_field(builder, value, INDEX))

    return effect(emit)


@primitive
def new_index(call: Call, entries: Buffer, length: Any) -> Operation:
    """Give entries that have no index one of so many ints, all of them -1."""

    def emit(builder: Any, value: Any, count: Any) -> None:
        size = builder.mul(convert(builder, count, length, INT), WORD(8))
        index = call_c(builder, "malloc", POINTER, size)
        fail_when(builder, cgutils.is_null(builder, index), "out of memory")
        cgutils.memset(builder, index, size, 0xFF)
        builder.store(index, header_field(builder, value, INDEX))

    return effect(emit)


@primitive
def removals(call: Call, entries: Buffer) -> Operation:
    return Operation(INT, lambda builder, value: builder.load(header_field(builder, value, REMOVALS)))


@primitive
def count_removal(call: Call, entries: Buffer) -> Operation:
    def emit(builder: Any, value: Any) -> None:
        count = header_field(builder, value, REMOVALS)
        builder.store(builder.add(builder.load(count), WORD(1)), count)

    return effect(emit)
