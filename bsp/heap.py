"""What the allocator does with freed memory. Only glibc can be told; elsewhere these do little or nothing."""

import contextlib
import ctypes
import functools
import mmap
import sys
from typing import Any

# From malloc.h, with the limits at which glibc's own adjustment of them ends.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4
_USUAL = {_TRIM_THRESHOLD: 64 << 20, _MMAP_THRESHOLD: 32 << 20, _MMAP_MAX: 65536}
_KEEPING = {_TRIM_THRESHOLD: -1, _MMAP_MAX: 0}

_RESERVE_BYTES = 16 << 20
_reserve: mmap.mmap | None = None


def release_unused() -> None:
    """Return freed memory to the system. Allocators would keep all that loading a graph took."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if glibc := _glibc():
        glibc.malloc_trim(0)


def keep_freed(keep: bool) -> None:
    """Turn on or off the reuse of freed memory for large arrays.

    glibc normally maps fresh pages for each large array, and faulting them in takes longer than sorting the
    messages that they hold.
    """
    if glibc := _glibc():
        for setting, value in (_KEEPING if keep else _USUAL).items():
            glibc.mallopt(setting, value)
        if not keep:
            glibc.malloc_trim(0)


def hold_reserve() -> None:
    """Map some address space without touching it, so that a later MemoryError can still be reported."""
    global _reserve
    if _reserve is None:
        with contextlib.suppress(OSError):
            _reserve = mmap.mmap(-1, _RESERVE_BYTES, access=mmap.ACCESS_COPY)


def release_reserve() -> None:
    """Give up the reserve. Call this first in a handler of MemoryError.

    CPython may loop for ever if it has too little memory to leave the handler.
    """
    global _reserve
    _reserve = None


@functools.cache
def _glibc() -> Any:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "malloc_trim") else None
