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

import numpy as np

from bsp.comm.board import AREA_WORDS
from bsp.comm.crowding import Crowding
from bsp.comm.descriptors import Handle, handle_of, reopened
from bsp.resources import cpu_time

# Exchanges use the two halves of a segment in turn. A half is safe to overwrite two exchanges later: a peer
# sends for the next exchange only after it has copied this one out.
HALF_BYTES = 1 << 24
# After the halves comes the number of the command that last wrote to them. A new command may overwrite what a
# slow peer has yet to read for the old one, and by this number the peer can tell.
_SERIAL, _SERIAL_AT = struct.Struct("q"), 2 * HALF_BYTES
# The segment ends in the worker's area of the `Board`.
_AREA_AT = _SERIAL_AT + mmap.PAGESIZE
# How long a worker busy-waits before it sleeps. Waking a process takes longer than a small superstep.
_SPIN_SECONDS = 0.002
# A notice describes one buffer: the command's number, the sender's rank, the buffer's start and end in the
# sender's segment, and how many more buffers the payload has.
_NOTICE = struct.Struct("5q")


class SharedMemory:
    """One worker's segment and pipe, and those of its peers that it has opened."""

    def __init__(self, rank: int, workers: int) -> None:
        """Raise OSError or AttributeError where the system lacks the means."""
        self._crowding = Crowding()
        self._rank, self._has_core = rank, workers <= cpu_time()
        with contextlib.ExitStack() as opened:
            self.pipe, pipe_end = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            opened.callback(os.close, self.pipe)
            opened.callback(os.close, pipe_end)
            opened.callback(os.close, segment := os.memfd_create("bsp"))
            os.ftruncate(segment, _AREA_AT + 8 * AREA_WORDS)
            self._segment = mmap.mmap(segment, 0)
            self.handles = [handle_of(segment), handle_of(pipe_end)]
            self._opened = opened.pop_all()
        self._segments: dict[int, memoryview] = {}
        self.areas = np.zeros(workers, np.int64)
        self.areas[rank] = _area_in(self._segment)
        self._pipes: dict[int, int] = {}
        self._partial: dict[int, list[Any]] = {}
        self._used = self._limit = self._serial = 0
        self._poll = select.poll()
        self._poll.register(self.pipe, select.POLLIN)

    def open(self, peer: int, handles: list[Handle]) -> bool:
        """Return whether this worker can read the peer's segment and write to its pipe."""
        try:
            with (
                reopened(handles[0], os.O_RDONLY) as segment,
                reopened(handles[1], os.O_WRONLY) as pipe_end,
            ):
                self._segments[peer] = memoryview(mmap.mmap(segment, 0, prot=mmap.PROT_READ))
                self._pipes[peer] = os.dup(pipe_end)
        except OSError:
            return False
        self._opened.callback(os.close, self._pipes[peer])
        self.areas[peer] = _area_in(self._segments[peer])
        return True

    def begin_exchange(self, number: int) -> None:
        """Switch to the half of the segment that the exchange of this number writes to."""
        self._used = number % 2 * HALF_BYTES
        self._limit = self._used + HALF_BYTES

    def send(self, peer: int, serial: int, buffers: list[Any]) -> bool:
        """Copy a payload into the segment and notify the peer. Return False if it must go by ZeroMQ."""
        # A write of more than PIPE_BUF bytes could be interleaved with another sender's.
        if self._used + sum(map(len, buffers)) > self._limit or len(buffers) * _NOTICE.size > select.PIPE_BUF:
            return False
        if serial != self._serial:
            self._serial = serial
            _SERIAL.pack_into(self._segment, _SERIAL_AT, serial)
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

    def spin_seconds(self) -> float:
        """Return how long to busy-wait: not at all if others need the core."""
        return _SPIN_SECONDS if self._has_core and not self._crowding.is_crowded(time.perf_counter()) else 0.0

    def notified_soon(self) -> bool:
        """Return whether a notice is in the pipe, after busy-waiting a moment for one."""
        deadline = time.perf_counter() + self.spin_seconds()
        while not self._poll.poll(0):
            if time.perf_counter() >= deadline:
                return False
        return True

    def receive(self, oldest: int) -> Iterator[list[Any]]:
        """Yield the buffers of each payload. The pipe must be readable.

        A payload is skipped if its command is before `oldest`, or if its sender has since written for a later
        command. In both cases the master has given up on that command.
        """
        for serial, peer, start, end, more in _NOTICE.iter_unpack(os.read(self.pipe, 256 * _NOTICE.size)):
            if serial < oldest:
                self._partial.pop(peer, None)
                continue
            self._partial.setdefault(peer, []).append(bytearray(self._segments[peer][start:end]))
            if not more:
                buffers = self._partial.pop(peer)
                # This check follows the copying, as the sender may overwrite the buffers meanwhile.
                if _SERIAL.unpack_from(self._segments[peer], _SERIAL_AT)[0] == serial:
                    yield buffers

    def close(self) -> None:
        self._opened.close()


def _area_in(segment: Any) -> int:
    return np.frombuffer(segment, np.uint8).ctypes.data + _AREA_AT
