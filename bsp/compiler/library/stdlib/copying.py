"""`copy.copy`, for numbers, tuples and containers."""

import copy
from typing import Any

import numpy as np

from bsp.compiler.library.variable_tuples import VariableTuple
from bsp.compiler.types.operation import by_case, replaces


@replaces(copy.copy)
@by_case
def _copy(x: Any) -> Any:
    if x is None or isinstance(x, (int, float, str, tuple, VariableTuple, np.generic)):
        return x
    # This keeps the order of a matrix in memory, as the method does not.
    return np.copy(x) if isinstance(x, np.ndarray) else _copy_of_container(x)


def _copy_of_container(container: Any) -> Any:
    len(container)  # A user's own class may have a method `copy` that means something else.
    return container.copy()
