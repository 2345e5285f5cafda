"""The ZeroMQ transport between workers."""

import socket
from collections.abc import Iterable, Iterator

import zmq

from bsp.comm import open_files, sockets
from bsp.comm.communicator import Buffers
from bsp.model.errors import ClusterError

_READABLE = int(zmq.POLLIN)


class PeerSockets:
    """One PULL socket for all that arrives, and for each peer a PUSH socket with a monitor.

    A monitor tells that a connection broke. The PULL socket and the monitors are registered with `poller`.
    """

    def __init__(self, network: sockets.Network, poller: zmq.Poller) -> None:
        self._network, self._poller = network, poller
        self._outbound: dict[int, zmq.Socket[bytes]] = {}
        self._monitors: dict[zmq.Socket[bytes], int] = {}

    @property
    def peers(self) -> list[int]:
        return [*self._outbound]

    def listen(self, address: str, other_hosts: Iterable[str] = ()) -> str:
        """Take peers' connections, and return the address with its port."""
        self.inbound = self._network.socket(zmq.PULL, address, server=True)
        self._poller.register(self.inbound, zmq.POLLIN)
        return sockets.bind(self.inbound, address, other_hosts)

    def connect(self, rank: int, addresses: list[str], timeout: float, generation: int) -> None:
        """Replace all connections to peers. `generation` must differ from that of any earlier call."""
        self._reserve(rank, len(addresses))
        for monitor in [*self._monitors]:
            self.stop_monitoring(monitor)
        for old in self._outbound.values():
            old.close()
        if self._outbound:
            open_files.await_closing(len(addresses))
        self._outbound = {}
        for peer, address in enumerate(addresses):
            if peer != rank:
                # Twice the master's timeout, so that the master is the first to notice a frozen worker.
                silence = 2 * timeout if address.startswith("tcp://") else None
                new = self._network.socket(zmq.PUSH, address, server=False, timeout=silence)
                monitor = new.get_monitor_socket(zmq.EVENT_DISCONNECTED, f"inproc://{generation}-{peer}")
                self._outbound[peer], self._monitors[monitor] = new, peer
                self._poller.register(monitor, zmq.POLLIN)
                new.connect(address)

    def _reserve(self, rank: int, size: int) -> None:
        who = f"worker {rank} on {socket.gethostname()}"
        open_files.reserve(open_files.needed_by_worker(size), f"among {size} workers, {who}")
        # Each peer takes a PUSH socket and two sockets for its monitor. Six more are for the worker itself.
        if 3 * (size + 1) > self._network.max_sockets:
            most = self._network.max_sockets // 3 - 1
            raise ClusterError(f"the ZeroMQ of {who} has sockets for {most} workers, not {size}: use fewer")

    def send(self, peer: int, buffers: Buffers) -> None:
        """Queue a copy of the buffers. It never blocks."""
        sockets.send(self._outbound[peer], sockets.cut_into_frames(buffers), copy=True)

    def receive(self) -> Iterator[Buffers]:
        """Yield what has arrived. A poll must have found `inbound` readable."""
        yield sockets.receive(self.inbound)
        # A poll goes over every peer's monitor, so one for each payload would take quadratic time.
        while len(self._outbound) > 1 and int(self.inbound.get(zmq.EVENTS)) & _READABLE:
            yield sockets.receive(self.inbound)

    def stop_monitoring(self, monitor: zmq.Socket[bytes]) -> int:
        """Close a monitor, and return the rank of its peer."""
        peer = self._monitors.pop(monitor)
        self._outbound[peer].disable_monitor()
        self._poller.unregister(monitor)
        monitor.close()
        return peer
