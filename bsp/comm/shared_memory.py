"""The shared-memory transport, for peers on one Linux host. It spares ZeroMQ's threads and the kernel.

Each worker owns a segment of shared memory and a notification pipe. To send, it copies the buffers into its
own segment, and writes a notice of where they are into the recipient's pipe. The recipient copies them out.
Neither segment nor pipe has a name, so both go with their processes; a peer opens them through /proc.

This transport may decline any payload, which then travels by ZeroMQ.
"""

import contextlib
import mmap
import os
import select
import struct
import time
from collections.abc import Iterator
from typing import Any

from bsp.comm.crowding import Crowding
from bsp.resources import cpu_time

# Exchanges use the two halves of a segment in turn. A half is safe to overwrite two exchanges later: a peer
# sends for the next exchange only after it has copied this one out. Across commands it is safe as well, as the
# master gives a command that exchanges only after every worker has answered an earlier one.
HALF_BYTES = 1 << 24
# Waking a process takes longer than a small superstep does.
_SPIN_SECONDS = 0.002
# The command's number, the sender, where a buffer starts and ends, and how many more the item has.
_NOTICE = struct.Struct("5q")

Handle = tuple[str, int]
"""The path by which another process can open a descriptor, and the inode that it must find there."""


class SharedMemory:
    """One worker's segment and pipe, and those of its peers that it has opened."""

    def __init__(self, rank: int, workers: int) -> None:
        """Raise OSError or AttributeError where the system lacks the means."""
        self._crowding = Crowding()
        self._rank, self._has_core = rank, workers <= cpu_time()
        folder = f"/proc/{os.readlink('/proc/self')}/fd"
        with contextlib.ExitStack() as opened:
            self.pipe, pipe_end = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            opened.callback(os.close, self.pipe)
            opened.callback(os.close, pipe_end)
            opened.callback(os.close, segment := os.memfd_create("bsp"))
            os.ftruncate(segment, 2 * HALF_BYTES)
            self._segment = mmap.mmap(segment, 0)
            self._opened = opened.pop_all()
        self.handles = [(f"{folder}/{each}", os.fstat(each).st_ino) for each in (segment, pipe_end)]
        self._segments: dict[int, memoryview] = {}
        self._pipes: dict[int, int] = {}
        self._partial: dict[int, list[Any]] = {}
        self._used = self._limit = 0
        self._poll = select.poll()
        self._poll.register(self.pipe, select.POLLIN)

    def open(self, peer: int, handles: list[Handle]) -> bool:
        """Return whether this worker can read the peer's segment and write to its pipe."""
        try:
            with (
                _reopened(handles[0], os.O_RDONLY) as segment,
                _reopened(handles[1], os.O_WRONLY) as pipe_end,
            ):
                self._segments[peer] = memoryview(mmap.mmap(segment, 0, prot=mmap.PROT_READ))
                self._pipes[peer] = os.dup(pipe_end)
        except OSError:
            return False
        self._opened.callback(os.close, self._pipes[peer])
        return True

    def begin_round(self, number: int) -> None:
        self._used = number % 2 * HALF_BYTES
        self._limit = self._used + HALF_BYTES

    def send(self, peer: int, serial: int, buffers: list[Any]) -> bool:
        """Return False if the item must go another way."""
        # Only a short write to a pipe stays in one piece.
        if self._used + sum(map(len, buffers)) > self._limit or len(buffers) * _NOTICE.size > select.PIPE_BUF:
            return False
        notices = b""
        for position, buffer in enumerate(buffers, 1):
            start, self._used = self._used, self._used + len(buffer)
            self._segment[start : self._used] = buffer
            notices += _NOTICE.pack(serial, self._rank, start, self._used, len(buffers) - position)
        try:
            os.write(self._pipes[peer], notices)
        except OSError:
            return False
        return True

    def notified_soon(self) -> bool:
        """Wait a moment without sleeping, unless others need the core."""
        now = time.perf_counter()
        deadline = now + _SPIN_SECONDS if self._has_core and not self._crowding.is_crowded(now) else now
        while not self._poll.poll(0):
            if time.perf_counter() >= deadline:
                return False
        return True

    def receive(self, oldest: int) -> Iterator[list[Any]]:
        """Yield the buffers of each item. The pipe must be readable.

        Items of commands before `oldest` are skipped, as their part of the segment may have been overwritten.
        """
        for serial, peer, start, end, more in _NOTICE.iter_unpack(os.read(self.pipe, 256 * _NOTICE.size)):
            if serial < oldest:
                self._partial.pop(peer, None)
                continue
            self._partial.setdefault(peer, []).append(bytearray(self._segments[peer][start:end]))
            if not more:
                yield self._partial.pop(peer)

    def close(self) -> None:
        self._opened.close()


@contextlib.contextmanager
def _reopened(handle: Handle, mode: int) -> Iterator[int]:
    path, inode = handle
    if os.stat(path).st_ino != inode:
        raise FileNotFoundError(path)
    descriptor = os.open(path, mode | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
