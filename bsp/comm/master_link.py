"""A worker's connection to its master."""

import socket
import struct
import time
from typing import Any

import zmq

from bsp.comm import sockets
from bsp.comm.addresses import Address
from bsp.comm.codec import Codec
from bsp.comm.keys import Key
from bsp.model.errors import ClusterError

_REFUSED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
# One failed handshake may be a master that was just stopping.
_REFUSALS_THAT_COUNT = 5
_SECONDS_BETWEEN_LOOKUPS = 0.5


class MasterLink:
    """A DEALER socket that takes numbered commands, and sends replies under the latest number.

    Call `await_master` before anything else.
    """

    def __init__(self, address: str, key: Key | None, timeout: float | None, codec: Codec) -> None:
        """After `timeout` seconds of silence the master counts as lost."""
        self.network, self.address, self.codec = sockets.Network(key), address, codec
        self._timeout = timeout
        self.serial = 0
        """The number of the command at hand."""

    def await_master(self, seconds: float) -> str | None:
        """Connect, and return this host's address on the connection, if it is TCP."""
        deadline, refusals, descriptor = time.monotonic() + seconds, 0, -1
        master = Address.parse(self.address) if self.address.startswith("tcp://") else None
        silence = f"no master answered at {self.address} within {seconds:g} s"
        # A name may appear only once the master runs, and only then is its family known.
        while master and not master.numbers():
            if time.monotonic() > deadline:
                raise ClusterError(f"{silence}: this host does not know the name {master.host}")
            time.sleep(_SECONDS_BETWEEN_LOOKUPS)
        self._connect_to_master()
        while refusals < _REFUSALS_THAT_COUNT:
            if not self._monitor.poll(max(0, int((deadline - time.monotonic()) * 1000))):
                if master and master.is_own_name_on_loopback:
                    silence += (
                        f": here {master.host} stands for loopback. Give the address that the master prints"
                    )
                raise ClusterError(silence)
            event, value = _next_event(self._monitor)
            if event == zmq.EVENT_CONNECTED:
                descriptor = value
            elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                if master is None:
                    return None
                with socket.socket(fileno=socket.dup(descriptor)) as connection:
                    return str(connection.getsockname()[0]).removeprefix("::ffff:")
            refusals += bool(event & _REFUSED)
        raise ClusterError(
            f"{self.address} refused this worker's key. Use a copy of the master's key file, "
            "and check that a bsp master listens there."
        )

    def _connect_to_master(self) -> None:
        self.socket = self.network.socket(zmq.DEALER, self.address, server=False, timeout=self._timeout)
        events = zmq.EVENT_CONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSED
        self._monitor = self.socket.get_monitor_socket(events)
        self.socket.connect(self.address)

    def await_masters_end(self) -> None:
        """Return when the connection to the master has ended. Any one thread may call this."""
        while _next_event(self._monitor)[0] != zmq.EVENT_DISCONNECTED:
            pass

    def receive_command(self) -> Any:
        """Return the command that is waiting, or None for a probe, which only tests the connection."""
        serial, command = self.codec.decode(sockets.receive(self.socket))
        if command is not None:
            self.serial = serial
        return command

    def send(self, message: Any) -> None:
        sockets.send(self.socket, sockets.cut_into_frames(self.codec.encode([self.serial, message])))


def _next_event(monitor: zmq.Socket[bytes]) -> tuple[int, int]:
    """Return its kind and its value. pyzmq's function for this imports asyncio."""
    return struct.unpack("=hi", monitor.recv_multipart()[0])
