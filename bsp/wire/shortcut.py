"""A way round ZeroMQ's threads and the kernel's buffers, for peers on one Linux host.

A worker copies an item's buffers to its *board*, which is shared memory, and writes where they are into the
peer's *bell*, a pipe. Both are nameless, so they go with their processes. It is only ever a shortcut: what
does not fit, or cannot be opened, travels by ZeroMQ.
"""

import contextlib
import mmap
import os
import select
import struct
import time
from collections.abc import Iterator
from typing import Any

from bsp.resources import cpu_time
from bsp.wire.crowding import Crowding

# Rounds use the two halves of a board in turn. A peer has copied one out before it answers the next, and the
# master begins no new command with an exchange until every worker has answered an earlier one.
HALF_BYTES = 1 << 24
# Waking a process takes longer than a small superstep does.
_SPIN_SECONDS = 0.002
# The command's number, the sender, where a buffer starts and ends, and how many more the item has.
_NOTICE = struct.Struct("5q")

Door = tuple[str, int]
"""The path by which another process can open a descriptor, and the inode that it must find there."""


class Shortcut:
    def __init__(self, rank: int, workers: int) -> None:
        """Raise OSError or AttributeError where the system lacks the means."""
        self._crowding = Crowding()
        self._rank, self._has_core = rank, workers <= cpu_time()
        folder = f"/proc/{os.readlink('/proc/self')}/fd"
        with contextlib.ExitStack() as opened:
            self.bell, rope = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            opened.callback(os.close, self.bell)
            opened.callback(os.close, rope)
            opened.callback(os.close, board := os.memfd_create("bsp"))
            os.ftruncate(board, 2 * HALF_BYTES)
            self._board = mmap.mmap(board, 0)
            self._opened = opened.pop_all()
        self.doors = [(f"{folder}/{each}", os.fstat(each).st_ino) for each in (board, rope)]
        self._boards: dict[int, memoryview] = {}
        self._ropes: dict[int, int] = {}
        self._coming: dict[int, list[Any]] = {}
        self._used = self._limit = 0
        self._poll = select.poll()
        self._poll.register(self.bell, select.POLLIN)

    def open(self, peer: int, doors: list[Door]) -> bool:
        """Return whether this worker can read the peer's board and ring its bell."""
        try:
            with _entered(doors[0], os.O_RDONLY) as board, _entered(doors[1], os.O_WRONLY) as rope:
                self._boards[peer] = memoryview(mmap.mmap(board, 0, prot=mmap.PROT_READ))
                self._ropes[peer] = os.dup(rope)
        except OSError:
            return False
        self._opened.callback(os.close, self._ropes[peer])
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
            self._board[start : self._used] = buffer
            notices += _NOTICE.pack(serial, self._rank, start, self._used, len(buffers) - position)
        try:
            os.write(self._ropes[peer], notices)
        except OSError:
            return False
        return True

    def rings_soon(self) -> bool:
        """Wait a moment without sleeping, unless others need the core."""
        now = time.perf_counter()
        deadline = now + _SPIN_SECONDS if self._has_core and not self._crowding.is_crowded(now) else now
        while not self._poll.poll(0):
            if time.perf_counter() >= deadline:
                return False
        return True

    def receive(self, oldest: int) -> Iterator[list[Any]]:
        """Yield the buffers of each item. The bell must have rung. An older command's may be overwritten."""
        for serial, peer, start, end, more in _NOTICE.iter_unpack(os.read(self.bell, 256 * _NOTICE.size)):
            if serial < oldest:
                self._coming.pop(peer, None)
                continue
            self._coming.setdefault(peer, []).append(bytearray(self._boards[peer][start:end]))
            if not more:
                yield self._coming.pop(peer)

    def close(self) -> None:
        self._opened.close()


@contextlib.contextmanager
def _entered(door: Door, mode: int) -> Iterator[int]:
    path, inode = door
    if os.stat(path).st_ino != inode:
        raise FileNotFoundError(path)
    descriptor = os.open(path, mode | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
