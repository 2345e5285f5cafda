"""Variables that a nested function assigns to. Each is a buffer, which is empty until the variable is set."""

from typing import Any

from bsp.compiler.library.containers.buffers import load, size


def contents(cell: Any) -> Any:
    if not size(cell):
        raise NameError("a variable was read before it was set")
    return load(cell, 0)
