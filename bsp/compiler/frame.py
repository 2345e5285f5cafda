"""The frame: the block of pointers and counters that is a kernel's one argument."""

import ctypes
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.compiler.machine_code import STATUS_CELLS
from bsp.model.kinds import Element, dtype_of


@dataclass(frozen=True)
class Field:
    """One 64-bit cell: a pointer to `element`s, or an integer where that is None."""

    element: Element | None = None
    fixed: bool = True
    """Whether the cell stays the same while a kernel runs, so that it can be kept in a register."""
    read_only: bool = False
    """Whether the items that it points to stay the same while a kernel runs."""


class Frame:
    """The memory through which Python passes arguments to a kernel, and reads its results.

    It is an array of 64-bit cells, one for each field in the order given, and `address` is that of the first.
    A cell holds an integer or the address of a NumPy array's data. `STATUS_CELLS` more cells lie before the
    first, for the kernel's result and exception. The frame keeps alive the arrays that it points to.
    """

    def __init__(self, fields: dict[str, Field]) -> None:
        self.names = list(fields)
        self._positions = {name: position for position, name in enumerate(fields)}
        self._dtypes = {name: dtype_of(field.element) for name, field in fields.items() if field.element}
        memory = (ctypes.c_int64 * (STATUS_CELLS + len(fields)))()
        self._cells = memoryview(memory).cast("B").cast("q")[STATUS_CELLS:]
        self.address = ctypes.addressof(memory) + 8 * STATUS_CELLS
        self.arrays: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> int:
        number: int = self._cells[self._positions[name]]
        return number

    def __setitem__(self, name: str, number: int) -> None:
        self._cells[self._positions[name]] = number

    def cell(self, name: str) -> NDArray[np.int64]:
        """Return one cell as an array, through which another kernel can read and write it."""
        return np.asarray(self._cells[self._positions[name] :][:1])

    def set(self, **numbers: int) -> None:
        for name, number in numbers.items():
            self._cells[self._positions[name]] = number

    def point(self, **arrays: Any) -> None:
        """Store the address of each array in the field of that name."""
        for name, array in arrays.items():
            if self.arrays.get(name) is not array:
                # Machine code checks neither the dtype nor the strides, and would read wrong values.
                flags = array.flags
                if array.dtype != self._dtypes[name] or not (flags.c_contiguous and flags.aligned):
                    raise TypeError(f"{name} must be a contiguous array of {self._dtypes[name]}")
                self.arrays[name] = array
                self._cells[self._positions[name]] = address_of(array)


def address_of(array: NDArray[Any]) -> int:
    """Return the address of an array's data.

    In NumPy's ABI it is the first field after the object's header. `array.ctypes.data` gives the same, and
    takes five times as long.
    """
    return ctypes.c_int64.from_address(id(array) + object.__basicsize__).value
