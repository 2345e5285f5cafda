"""Telling whether two references are to the same object."""

from typing import Any

from numba.core import types

from bsp.compiler.codegen.values import WORD
from bsp.compiler.library.arrays.memory import DATA
from bsp.compiler.types.lattice import INT
from bsp.compiler.types.operation import Call, Operation, primitive


@primitive
def address(call: Call, owner: Any) -> Operation:
    """Return where an array's items start, or else the buffer that is a struct's first field."""
    field = DATA if isinstance(owner, types.Array) else 0
    return Operation(INT, lambda builder, value: builder.ptrtoint(builder.extract_value(value, field), WORD))
