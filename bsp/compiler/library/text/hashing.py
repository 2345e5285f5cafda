"""The hash of a literal. `String.__hash__` gives the same for an equal string of the run time."""

FACTOR, MASK = 1_000_003, 2**42 - 1
"""Their product fits in 64 bits."""


def units_of(literal: str | bytes) -> list[int]:
    return [*literal] if isinstance(literal, bytes) else [*map(ord, literal)]


def literal_hash(literal: str | bytes) -> int:
    code = 0
    for unit in units_of(literal):
        code = (code * FACTOR + unit) & MASK
    return code
