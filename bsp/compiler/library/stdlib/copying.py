"""`copy.copy`, for numbers, tuples, containers and dataclasses."""

import copy
from typing import Any

import numpy as np

from bsp.compiler.library.containers.variable_tuples import VariableTuple
from bsp.compiler.library.conversions import defines
from bsp.compiler.types.operation import by_case, replaces
from bsp.compiler.types.syntax import call_method


@replaces(copy.copy)
@by_case
def _copy(x: Any) -> Any:
    if x is None or isinstance(x, (int, float, str, tuple, VariableTuple, np.generic)):
        return x
    if defines(x, "__copy__"):
        return call_method(x, "__copy__")
    # This keeps the order of a matrix in memory, as the method does not.
    return np.copy(x) if isinstance(x, np.ndarray) else _copy_of_container(x)


def _copy_of_container(container: Any) -> Any:
    len(container)  # A user's own class may have a method `copy` that means something else.
    return container.copy()
