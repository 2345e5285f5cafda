"""Detects a mutable object that is held twice within a stored item, as the rows of `[[]] * 3` are.

Serialising would make two objects of it, and a later change to one would no longer show in the other. One
pass marks each object, in its count of references, and stops at one that is marked. A second takes marks off.
"""

from typing import Any

from numba.core import cgutils, types

from bsp.compiler.codegen.values import (
    REFERENCES,
    SIZE,
    WORD,
    fail_when,
    header_field,
    item_address,
    switch,
)
from bsp.compiler.library.arrays.memory import OWNER
from bsp.compiler.library.dataclass_instances import dataclass_of
from bsp.compiler.types.lattice import NONE, Buffer, Struct, Union, parts
from bsp.compiler.types.operation import Call, Operation, effect, primitive

_IMMUTABLE = (str, bytes, tuple, frozenset)
_CAUSE = "one list, dict, set or array is stored in two places of a value"


_MARK = 1 << 60


@primitive
def require_no_aliases(call: Call, type: Any) -> Operation:
    def emit(builder: Any, value: Any) -> None:
        for change in (_MARK, -_MARK):
            _mark(builder, type, value, change)

    return effect(emit)


def _has_mutable(type: Any, frozen: bool = False) -> bool:
    """`frozen` tells that the type is a field of an immutable container."""
    if isinstance(type, Buffer):
        return not type.constant and (not frozen or _has_mutable(type.item))
    if isinstance(type, types.Array):
        return bool(type.mutable)
    return any(_has_mutable(part, _is_frozen(type)) for part in getattr(type, "members", None) or parts(type))


def _is_frozen(type: Any) -> bool:
    if dataclass_of(type):
        return bool(type.cls._layout.frozen)  # noqa: SLF001
    return isinstance(type, Struct) and getattr(type.cls, "_stands_for", None) in _IMMUTABLE


def _mark(builder: Any, type: Any, value: Any, change: int, frozen: bool = False) -> None:
    if not _has_mutable(type, frozen):
        return
    if isinstance(type, Union):
        switch(builder, type, value, NONE, lambda member, case: _mark(builder, member, case, change))
    elif isinstance(type, Buffer):
        if not frozen:
            _add_mark(builder, header_field(builder, value, REFERENCES), change)
        if _has_mutable(type.item):
            with cgutils.for_range(builder, builder.load(header_field(builder, value, SIZE))) as loop:
                _mark(
                    builder, type.item, builder.load(item_address(builder, type, value, loop.index)), change
                )
    elif isinstance(type, types.Array):
        # The record of an array's memory starts with its count of references.
        memory = builder.extract_value(value, OWNER)
        with builder.if_then(cgutils.is_not_null(builder, memory)):
            _add_mark(builder, builder.bitcast(memory, WORD.as_pointer()), change)
    else:
        for position, part in enumerate(parts(type)):
            _mark(builder, part, builder.extract_value(value, position), change, _is_frozen(type))


def _add_mark(builder: Any, references: Any, change: int) -> None:
    count = builder.load(references)
    if change > 0:
        fail_when(builder, builder.icmp_signed(">=", count, WORD(_MARK)), _CAUSE)
    builder.store(builder.add(count, WORD(change)), references)
