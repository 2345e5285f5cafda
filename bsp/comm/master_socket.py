"""The master's end of its connections to the workers."""

from collections.abc import Iterable
from typing import Any

import zmq

from bsp.comm import sockets
from bsp.comm.codec import Codec, Garbled
from bsp.comm.keys import Key

Identity = bytes
"""Names one connection. A worker that reconnects has a new one, as it may have missed a command."""


class MasterSocket:
    """The ROUTER socket to which all workers connect."""

    def __init__(
        self,
        address: str,
        key: Key | None,
        codec: Codec,
        timeout: float | None = None,
        other_hosts: Iterable[str] = (),
    ) -> None:
        self._network, self._codec = sockets.Network(key), codec
        try:
            self._socket = self._network.socket(zmq.ROUTER, address, server=True, timeout=timeout)
            self._socket.router_mandatory = True
            self.address = sockets.bind(self._socket, address, other_hosts)
        except BaseException:
            self._network.close()
            raise
        self._seconds: float | None = None

    def send(self, workers: list[Identity], serial: int, command: Any) -> list[Identity]:
        """Send a command, and return the workers that are no longer connected."""
        frames, gone = sockets.cut_into_frames(self._codec.encode([serial, command])), []
        for worker in workers:
            try:
                sockets.send(self._socket, [worker, *frames])
            except zmq.ZMQError as error:
                if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                    raise
                gone.append(worker)
        return gone

    def receive(self, seconds: float) -> tuple[Identity, int, Any] | None:
        """Return a worker, the number of the command that it answers, and its message.

        Return None if nothing arrives within `seconds`.
        """
        if seconds != self._seconds:
            self._socket.rcvtimeo, self._seconds = int(seconds * 1000), seconds
        try:
            worker = self._socket.recv()
        except zmq.Again:
            return None
        try:
            serial, message = self._codec.decode(sockets.receive(self._socket))
        except (ValueError, TypeError, LookupError):
            return worker, -1, Garbled()
        return worker, serial, message

    def close(self, linger_seconds: float = 0) -> None:
        self._socket.close(linger=int(linger_seconds * 1000))
        self._network.close()
