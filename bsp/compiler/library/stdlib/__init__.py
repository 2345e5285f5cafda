"""Modules of Python's standard library, for compiled code. Each registers its functions on import."""

from bsp.compiler.library.stdlib import averages, copying, counters, deques, heaps, iterators, searching  # noqa: F401
