"""Modules of Python's standard library, for compiled code. Each registers its functions on import."""

from bsp.compiler.library.stdlib import (  # noqa: F401
    averages,
    copying,
    counters,
    dates,
    deques,
    heaps,
    iterators,
    searching,
)
