"""The methods of ufuncs, as in `np.maximum.reduce(messages)` and `np.add.at(counts, labels, 1)`."""

from typing import Any

import numpy as np

from bsp.compiler.library.arrays.creation import as_array
from bsp.compiler.library.arrays.dtypes import kind_of
from bsp.compiler.library.arrays.indexing import selected_positions
from bsp.compiler.library.arrays.memory import load, store
from bsp.compiler.library.arrays.reductions import folding, reduced
from bsp.compiler.types.operation import by_case, refuse, replaces

_REDUCTIONS = {
    np.add: np.sum,
    np.multiply: np.prod,
    np.maximum: np.max,
    np.minimum: np.min,
    np.logical_or: np.any,
    np.logical_and: np.all,
}


def _define_reduce(ufunc: Any) -> None:
    function: Any = _REDUCTIONS.get(ufunc)
    of_vector = folding(ufunc)

    def reduce(array: Any, axis: Any = 0) -> Any:
        return reduced(array, axis, None, of_vector) if function is None else function(array, axis)

    replaces(ufunc.reduce)(by_case(reduce))


def _define_at(ufunc: Any) -> None:
    def at(a: Any, indices: Any, b: Any, /) -> None:
        operands = as_array(b)
        if not isinstance(a, np.ndarray) or a.ndim != 1 or operands.ndim > 1:
            refuse("at() on anything but vectors is not in the compiled subset")
        positions = selected_positions(indices, len(a))
        values = np.full(len(positions), operands)
        for place in range(len(positions)):
            position = load(positions, place)
            result = ufunc(load(a, position), load(values, place))
            if kind_of(result) is not kind_of(a):
                refuse("at() with numbers that its array cannot hold is not in the compiled subset")
            store(a, result, position)

    replaces(ufunc.at)(by_case(at))


for _ufunc in (*_REDUCTIONS, np.fmax, np.fmin, np.bitwise_or, np.bitwise_and, np.bitwise_xor):
    _define_reduce(_ufunc)
for _ufunc in (np.add, np.subtract, np.multiply, np.maximum, np.minimum, np.bitwise_or):
    _define_at(_ufunc)
