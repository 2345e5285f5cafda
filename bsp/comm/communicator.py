"""The contract between a superstep and whatever carries its messages."""

import abc
import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bsp.comm.board import AREA_WORDS, SLEEPING, Board
from bsp.comm.codec import Codec

T = TypeVar("T")

Buffers = list[Any]
"""One payload, as any number of bytes-like objects. Their boundaries are kept on the way."""


class PeerFailed(Exception):
    """A peer could not carry the command out, and will not take part in this exchange."""


class Superseded(Exception):
    """The master sent a new command, so it has given up on the one at hand."""

    def __init__(self, command: object) -> None:
        self.command = command


@dataclass(frozen=True)
class LinkLost:
    """Tells the master that a connection to a peer broke, so that it starts a recovery."""

    peer: int
    mesh: int
    """The number of the command that made the connection."""


class Traffic(NamedTuple):
    """What exchanges have cost a worker."""

    seconds_waited: float
    bytes_sent: int


class Communicator(abc.ABC):
    """One worker's means to exchange data with the others. Workers have the ranks 0 to `size` - 1.

    An exchange is collective, like MPI's `Alltoallv`. Every worker makes the same number of them while it
    carries out a command, and the n-th of one worker meets the n-th of each other. It is a barrier too:
    no worker returns from an exchange before all have entered it.

    An exchange delivers everything or raises, and never delivers data of another exchange. It raises:

    - `PeerFailed`, if a peer has met an error and withdrawn. That peer tells the master the cause.
    - `Superseded`, if the master sends a new command meanwhile. This is how a wait for a dead or frozen
      peer ends, as it is the master that detects the loss. An exchange has no timeout of its own.

    After either, the worker must drop the command at hand. The communicator serves the next one.
    """

    def __init__(self, codec: Codec, rank: int = 0, size: int = 1) -> None:
        self.codec, self.rank, self.size = codec, rank, size

    @abc.abstractmethod
    def exchange_buffers(self, outgoing: Iterable[Buffers]) -> list[Buffers]:
        """Send the i-th payload to worker i, and return the payload from each worker, in order of rank.

        A peer's payload is copied before the next is asked for. What arrives belongs to the caller.
        """

    def exchange(self, outgoing: list[T]) -> list[T]:
        """Like `exchange_buffers`, for plain data and the codec's records.

        The worker's own item comes back as the same object. The list is emptied, so that large items can be
        freed during the wait.
        """
        own = outgoing[self.rank]

        def encoded() -> Iterable[Buffers]:
            for peer, item in enumerate(outgoing):
                yield [] if peer == self.rank else self.codec.encode(item)
            outgoing.clear()

        # Each payload is dropped as soon as it is decoded.
        payloads = self.exchange_buffers(encoded())[::-1]
        incoming = []
        for peer in range(len(payloads)):
            payload = payloads.pop()
            incoming.append(own if peer == self.rank else self.codec.decode(payload))
        return incoming

    def board(self) -> Board | None:
        """Return memory that all workers share for this command. All get None if there is none."""
        return self._own_board if self.size == 1 else None

    @functools.cached_property
    def _own_board(self) -> Board:
        self._own_area = np.empty(AREA_WORDS, np.int64)
        self._own_area[SLEEPING] = 0
        return Board(np.array([self._own_area.ctypes.data]), 0, 0.0)

    def has_any_withdrawn(self) -> bool:
        """Return whether a peer has dropped this command, or raise `Superseded`. For waits on the board."""
        return False

    def take_traffic(self) -> Traffic:
        """Return the cost of the exchanges since the last call, or since the command began."""
        return Traffic(0.0, 0)


class Loopback(Communicator):
    """The communicator of a worker that has no peers. Whatever it sends comes straight back."""

    def __init__(self) -> None:
        super().__init__(Codec())

    def exchange_buffers(self, outgoing: Iterable[Buffers]) -> list[Buffers]:
        return list(outgoing)

    def exchange(self, outgoing: list[T]) -> list[T]:
        return list(outgoing)
