"""ZeroMQ sockets that carry lists of buffers. No send blocks or drops, and every TCP channel is CURVE."""

import os
from collections.abc import Iterable
from typing import Any

import zmq

from bsp.comm import authentication
from bsp.comm.addresses import Address
from bsp.comm.keys import Key
from bsp.model.errors import ClusterError

# A longer buffer is cut into frames of this size, and ends with a shorter one. Encryption copies a frame
# whole, and a heartbeat waits behind it.
FRAME_BYTES = 1 << 23
# A worker has three sockets for each of up to 1,023 peers. After a recovery, as many are still closing.
_MAX_SOCKETS = 8192
# All peers connect at once, and one that finds the queue full waits a second or more to try again.
_BACKLOG = 2048


def has_ipc() -> bool:
    """Whether there are sockets that a folder's mode keeps private, which on Windows it does not."""
    return os.name == "posix" and bool(zmq.has("ipc"))


class Network:
    """The sockets of one master or one worker."""

    def __init__(self, key: Key | None) -> None:
        self._context = zmq.Context()
        self.max_sockets = min(_MAX_SOCKETS, int(self._context.get(zmq.SOCKET_LIMIT)))
        self._context.set(zmq.MAX_SOCKETS, self.max_sockets)
        self._key = key
        if key is not None:
            authentication.admit_only(key, self._context)

    def socket(
        self, pattern: int, address: str, *, server: bool, timeout: float | None = None
    ) -> zmq.Socket[bytes]:
        """Return a socket that is ready to be bound or connected to `address`.

        A connection ends after about `timeout` seconds of silence. ZeroMQ's own thread answers the
        heartbeats, so a process that is merely busy does not fall silent.
        """
        if self._key is None and not address.startswith("ipc://"):
            raise ClusterError(f"{address} needs a key")
        socket = self._context.socket(pattern)
        socket.linger = 0
        # Queues have no limit, as the barrier bounds them. At a limit, a ROUTER would drop messages and the
        # other sockets would block.
        socket.sndhwm = socket.rcvhwm = 0
        socket.maxmsgsize = FRAME_BYTES + 1024
        socket.ipv6 = address.startswith("tcp://") and Address.parse(address).needs_ipv6
        socket.backlog = _BACKLOG
        if timeout is not None:
            socket.heartbeat_ivl, socket.heartbeat_timeout = int(timeout * 100), int(timeout * 1000)
        if self._key is not None:
            socket.curve_secretkey, socket.curve_publickey = self._key.secret, self._key.public
            if server:
                socket.curve_server, socket.zap_domain = True, authentication.DOMAIN
            else:
                socket.curve_serverkey = self._key.public
        return socket

    def close(self) -> None:
        self._context.destroy()


def bind(socket: zmq.Socket[bytes], address: str, other_hosts: Iterable[str] = ()) -> str:
    """Return the address, with the port that was picked for a `*`. The other hosts get the same port."""
    try:
        socket.bind(address)
    except zmq.ZMQError as error:
        raise ClusterError(f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}") from None
    bound = socket.getsockopt_string(zmq.LAST_ENDPOINT)
    for host in other_hosts:
        bind(socket, str(Address(host, Address.parse(bound).port)))
    return bound


def cut_into_frames(buffers: list[Any]) -> list[Any]:
    frames = []
    for buffer in buffers:
        if len(buffer) < FRAME_BYTES:
            frames.append(buffer)
        else:
            view = memoryview(buffer)
            frames += [view[start : start + FRAME_BYTES] for start in range(0, len(view) + 1, FRAME_BYTES)]
    return frames


def send(socket: zmq.Socket[bytes], frames: list[Any], copy: bool = False) -> None:
    """Queue the frames as one message. Without `copy`, large frames must not change until they are sent."""
    last = len(frames) - 1
    for position, frame in enumerate(frames):
        socket.send(frame, _LAST if position == last else _MORE, copy or len(frame) < zmq.COPY_THRESHOLD)


def receive(socket: zmq.Socket[bytes]) -> list[Any]:
    """Return the buffers of the next message, or of the rest of one. It must be waiting."""
    buffers, pieces, more = [], [], True
    while more:
        frame = socket.recv(_LAST, copy=False)
        more = frame.more
        pieces.append(frame.buffer)
        if len(frame) < FRAME_BYTES:
            buffers.append(pieces[0] if len(pieces) == 1 else bytearray().join(pieces))
            pieces = []
    return buffers


_LAST, _MORE = int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)
