"""Class patterns in a `match` statement, as in `case Offer(price, by=sender)`."""

from typing import Any

from bsp.compiler.codegen.values import NO_VALUE, pack
from bsp.compiler.types.lattice import NEVER, Known, describe, tuple_of
from bsp.compiler.types.operation import Call, Operation, Unsupported, failure, known, primitive
from bsp.compiler.types.syntax import same

# In `case int(n)`, n is the subject itself.
_MATCH_THEMSELVES = (bool, bytes, dict, float, frozenset, int, list, set, str, tuple)


@primitive
def match_class(call: Call, subject: Any, cls: Any, count: Known, keywords: Any) -> Operation:
    """Return the tuple of the attributes that the pattern asks for, or None for another class."""
    if not call.to(isinstance, subject, cls).type.value:
        return known(None)
    positional = (None,) if cls.value in _MATCH_THEMSELVES else getattr(cls.value, "__match_args__", ())
    names = [*positional[: count.value], *(each.value for each in keywords)]
    if len({*names}) < count.value + len(keywords):
        raise Unsupported(f"a pattern of {describe(cls)} has too many parts")
    reads = [call.to(getattr, subject, Known(name)) if name else call.to(same, subject) for name in names]
    if any(each.type is NEVER for each in reads):
        return failure("an attribute in a pattern cannot be read")
    type = tuple_of(each.type for each in reads)

    def emit(builder: Any, value: Any, *_: Any) -> Any:
        parts = [
            read.run(builder, value, *[NO_VALUE] * bool(name))
            for name, read in zip(names, reads, strict=True)
        ]
        return pack(builder, type, parts)

    return Operation(type, emit)
