"""Combiners: commutative, associative functions that make one message of two."""

import enum
from collections.abc import Callable
from typing import Any

from bsp.model.annotations import signature_of
from bsp.model.errors import ProgramError
from bsp.model.kinds import BOOL, FLOAT, ID, Int, Kind, Object, Record
from bsp.model.plain_data.sums import partial_sum, total_of

Combine = Callable[[Any, Any], Any]


class Standard(enum.Enum):
    """SUM adds, by field on tuples. MIN and MAX compare tuples lexicographically, and keep a NaN."""

    SUM = "SUM"
    MIN = "MIN"
    MAX = "MAX"

    def __call__(self, a: Any, b: Any) -> Any:
        if self is MIN:
            return b if b < a or b != b else a
        if self is MAX:
            return b if b > a or b != b else a
        return total_of(partial_sum(a, b))

    def __repr__(self) -> str:
        return f"bsp.{self.name}"

    def identity(self, kind: Kind) -> Any:
        if self is not SUM:
            return kind.greatest if self is MIN else kind.least
        if isinstance(kind, Record):
            return kind.build(self.identity)
        return 0 if kind == ID or isinstance(kind, Object) else kind.zero

    def neutral(self, kind: Kind) -> Any:
        """Return an identity that changes no bit: only -0.0 leaves a sum of -0.0 as it is."""
        if self is SUM and isinstance(kind, Record):
            return kind.build(self.neutral)
        return -0.0 if self is SUM and kind == FLOAT else self.identity(kind)


SUM, MIN, MAX = Standard.SUM, Standard.MIN, Standard.MAX


def has_neutral(combine: Any, kind: Kind) -> bool:
    """Tell whether combining with `Standard.neutral` changes nothing, so it can stand for no message.

    That fails for MIN and MAX on records, where it could be chosen over a record that holds a NaN.
    """
    return isinstance(combine, Standard) and kind.typed and (combine is SUM or not isinstance(kind, Record))


def summed_integers(combine: Any, kind: Kind) -> int:
    """Return how many 64-bit integers of an item are added up, and so may overflow."""
    return sum(isinstance(part, Int) for part in kind.parts) if combine is SUM else 0


def checked_combiner(combine: Any, kind: Kind, owner: str) -> Combine:
    """Return `combine` if it can combine items of `kind`. `owner` names it in the error."""
    if combine is min or combine is max:
        return MIN if combine is min else MAX
    if combine is SUM and BOOL in kind.parts:
        raise ProgramError(f"{owner}: the sum of bools is no bool; use int to count, or bsp.MAX for 'any'")
    if not _takes_two(combine):
        raise ProgramError(
            f"{owner} must be bsp.SUM, bsp.MIN, bsp.MAX or a static method (a, b) -> message, not {combine!r}"
        )
    return combine  # type: ignore[no-any-return]


def _takes_two(function: Any) -> bool:
    try:
        signature_of(function).bind(None, None)
    except TypeError:
        return False
    except ValueError:  # Some functions written in C do not tell their signature.
        pass
    return True
