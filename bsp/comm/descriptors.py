"""Opening another process's file that has no name, through /proc. Such a file goes with its last user."""

import contextlib
import os
from collections.abc import Iterator

Handle = tuple[str, int]
"""The path by which another process can open a descriptor, and the inode that it must find there."""


def handle_of(descriptor: int) -> Handle:
    return f"/proc/{os.readlink('/proc/self')}/fd/{descriptor}", os.fstat(descriptor).st_ino


@contextlib.contextmanager
def reopened(handle: Handle, mode: int) -> Iterator[int]:
    path, inode = handle
    if os.stat(path).st_ino != inode:
        raise FileNotFoundError(path)
    descriptor = os.open(path, mode | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
