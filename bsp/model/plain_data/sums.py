"""`bsp.SUM` on Python objects. A partial sum is exact whatever its size, and only the total must fit.

The order in which messages are added depends on the number of workers, and the outcome must not. So an
overflow of a partial sum is not an error.
"""

from typing import Any, NamedTuple

import numpy as np


class _Unbounded(NamedTuple):
    """A partial sum of NumPy integers that does not fit their dtype. It is plain data, so it can travel."""

    items: Any
    """A Python int, or nested lists of them."""
    dtype: str


_NUMPY = (np.ndarray, np.generic, _Unbounded)


def partial_sum(a: Any, b: Any) -> Any:
    """Add, by field on tuples. Either argument may be a partial sum."""
    if isinstance(a, _NUMPY) or isinstance(b, _NUMPY):
        return _numpy_sum(a, b)
    if isinstance(a, tuple):
        return tuple.__new__(type(a), [partial_sum(x, y) for x, y in zip(a, b, strict=True)])
    return a + b


def total_of(partial: Any) -> Any:
    """Return a partial sum in the types that were added, or raise OverflowError."""
    if isinstance(partial, _Unbounded):
        limits = np.iinfo(partial.dtype)
        for item in np.array(partial.items, object).flat:
            if not limits.min <= item <= limits.max:
                raise OverflowError(f"{item} does not fit in {limits.dtype}")
        return np.array(partial.items, partial.dtype)[()]
    return tuple.__new__(type(partial), map(total_of, partial)) if isinstance(partial, tuple) else partial


def _numpy_sum(a: Any, b: Any) -> Any:
    dtype = _integer_dtype(a, b)
    if dtype is None:
        x, y = (np.array(each.items, float)[()] if isinstance(each, _Unbounded) else each for each in (a, b))
        return x + y
    if not isinstance(a, _Unbounded) and not isinstance(b, _Unbounded):
        try:
            wrapped = np.add(a, b)
        except OverflowError:  # A Python int that is outside the other's dtype.
            pass
        else:
            # Adding a negative number must lower the sum, and adding any other must not.
            if ((wrapped < a) == (b < 0)).all():
                return wrapped
    return _Unbounded(np.asarray(_exact(a) + _exact(b), object).tolist(), dtype.str)


def _exact(item: Any) -> Any:
    return np.array(item.items, object) if isinstance(item, _Unbounded) else np.asarray(item).astype(object)


def _integer_dtype(a: Any, b: Any) -> np.dtype[Any] | None:
    """Return the dtype that NumPy gives a + b, if it is one of integers."""
    operands = [np.dtype(each.dtype) if isinstance(each, _NUMPY) else each for each in (a, b)]
    if not all(
        each.kind in "iub" if isinstance(each, np.dtype) else isinstance(each, int) for each in operands
    ):
        return None
    dtype = np.result_type(*(0 if type(each) is int else each for each in operands))
    return dtype if dtype.kind in "iu" else None
