"""Arrays between NumPy and Arrow, by their buffers.

`pyarrow.array` and `Array.to_numpy` import pandas wherever it is installed, which takes longer than
reading most graphs.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def from_numbers(numbers: NDArray[Any]) -> Any:
    """Return an Arrow view of an array of integers or floats."""
    import pyarrow as pa

    buffer = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, buffer])


def from_strings(strings: Sequence[str]) -> Any:
    import pyarrow as pa

    encoded = [string.encode() for string in strings]
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def to_numbers(array: Any) -> NDArray[Any]:
    """Return a read-only NumPy view of an Arrow array of integers or floats that has no nulls."""
    import pyarrow as pa

    kind = "f" if pa.types.is_floating(array.type) else "i" if pa.types.is_signed_integer(array.type) else "u"
    dtype = np.dtype(f"{kind}{array.type.byte_width}")
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)
