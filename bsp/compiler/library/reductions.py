"""The builtins that make one value of many."""

import math
import operator
import sys
from typing import Any

from bsp.compiler.library.conversions import is_numpy
from bsp.compiler.library.iteration import fold
from bsp.compiler.library.text.storage import String
from bsp.compiler.types.lattice import NONE, OMITTED, Known, members
from bsp.compiler.types.operation import (
    Call,
    Operation,
    by_case,
    by_member,
    failure,
    refuse,
    replaces,
    whole_primitive,
)
from bsp.compiler.types.structs import OneShot

# Since 3.12, Python's sum() of floats uses compensated summation. Since 3.14, it does so also for an int that
# is added to a float.
_COMPENSATES_FLOATS, _COMPENSATES_INTS = sys.version_info >= (3, 12), sys.version_info >= (3, 14)


@whole_primitive
def found(call: Call, value: Any, error: Known = NONE) -> Operation:
    """Return a value that started as OMITTED, and must have been replaced. If not, Python raises `error`."""
    if len(members(value)) > 1:
        return by_member((value, error), 0, lambda *case: call.to(found, *case))
    if value is Known(OMITTED):
        return failure("there is no item, and no default", error.value)
    return Operation(value, lambda builder, value, *_: value, borrowed=True)


@replaces(sum)
def _sum(iterable: Any, /, start: Any = 0) -> Any:
    if isinstance(start, (str, bytes, String)):
        refuse("sum() cannot add strings: use join")
    if not _COMPENSATES_FLOATS or not isinstance(start, (int, float)):
        return fold(iterable, _add, start)
    total, error = fold(iterable, _add_compensated, (start, 0.0))
    return _corrected(total, error)


def _add(total: Any, item: Any) -> tuple[Any, bool]:
    return total + item, False


def _add_compensated(state: Any, item: Any) -> Any:
    return _compensate(state[0], state[1], item)


@by_case
def _compensate(total: Any, error: float, item: Any) -> Any:
    if isinstance(total, float) and not is_numpy(total):
        if is_numpy(item):
            return (_corrected(total, error) + item, 0.0), False
        if isinstance(item, float) or _COMPENSATES_INTS:
            old, new = float(total), float(item)
            rounded = old + new
            lost = (old - rounded) + new if abs(old) >= abs(new) else (new - rounded) + old
            return (rounded, error + lost), False
    return (total + item, error), False


@by_case
def _corrected(total: Any, error: float) -> Any:
    return total + error if isinstance(total, float) and error and math.isfinite(error) else total


@replaces(math.prod)
def _prod(iterable: Any, /, *, start: Any = 1) -> Any:
    return fold(iterable, lambda product, item: (product * item, False), start)


@replaces(any)
def _any(iterable: Any, /) -> Any:
    return fold(iterable, lambda _, item: (True, True) if item else (False, False), False)


@replaces(all)
def _all(iterable: Any, /) -> Any:
    return fold(iterable, lambda _, item: (True, False) if item else (False, True), True)


@replaces(next)
def _next(iterator: Any, default: Any = OMITTED, /) -> Any:
    if not isinstance(iterator, OneShot):
        refuse("next() on {} is not in the compiled subset", iterator)
    return found(fold(iterator, lambda _, item: (item, True), default), StopIteration)


def _extreme(beats: Any) -> Any:
    def extreme(first: Any, /, *others: Any, key: Any = None, default: Any = OMITTED) -> Any:
        if others and default is not OMITTED:
            refuse("a default goes only with one iterable")
        if others and key is None:
            best = others[0] if beats(others[0], first) else first
            return extreme(*((best,) + others[1:])) if len(others) > 1 else best  # noqa: RUF005

        def step(leader: Any, item: Any) -> Any:
            score = item if key is None else key(item)
            return (item, score) if leader is OMITTED or beats(score, leader[1]) else leader, False

        leader = fold((first,) + others if others else first, step, OMITTED)  # noqa: RUF005
        if default is not OMITTED and leader is OMITTED:
            return default
        return found(leader, ValueError)[0]

    return extreme


replaces(min)(_extreme(operator.lt))
replaces(max)(_extreme(operator.gt))
