"""Modules of Python's standard library, for compiled code. Each registers its functions on import."""

from bsp.compiler.library.stdlib import (  # noqa: F401
    averages,
    checksums,
    copying,
    counters,
    dates,
    deques,
    digests,
    grouping,
    heaps,
    iterators,
    searching,
)
