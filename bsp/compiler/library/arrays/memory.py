"""The storage of arrays."""

from collections.abc import Sequence
from typing import Any

from numba.np import arrayobj

from bsp.compiler.codegen.values import context


def new_array(builder: Any, array_type: Any, shape_values: Sequence[Any]) -> Any:
    """Allocate a C array whose items are not set. The caller owns the one reference to it.

    The result is the LLVM value of the array, whose field 4 points to the items. An array whose type has
    the layout "A", such as a column or a transpose, is not contiguous, and cannot be copied as one block.
    """
    return arrayobj._empty_nd_impl(context(), builder, array_type, [*shape_values])._getvalue()
