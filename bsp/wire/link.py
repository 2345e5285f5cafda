"""A worker's end of the wire: to its master, and to its peers."""

import contextlib
import math
import socket
import struct
import time
from collections.abc import Iterable
from typing import Any

import zmq

from bsp.model.errors import ClusterError
from bsp.wire import open_files, sockets
from bsp.wire.addresses import Address
from bsp.wire.keys import Key
from bsp.wire.schemas import CODEC, Connect, LinkLost, Withdrawn
from bsp.wire.shortcut import Shortcut

_REFUSED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
_READABLE = int(zmq.POLLIN)
# One failed handshake may be a master that was just stopping.
_REFUSALS_THAT_COUNT = 5
_SECONDS_BETWEEN_LOOKUPS = 0.5


class Superseded(Exception):
    """The master sent a new command, so it has given up on the one at hand."""


class PeerFailed(Exception):
    """A peer could not carry the command out, and will not take part in this exchange."""


class Link:
    """A worker's sockets. Call `await_master`, then `listen`, before anything else."""

    def __init__(self, master: str, key: Key | None, timeout: float | None) -> None:
        """After `timeout` seconds of silence the master counts as lost."""
        self._network = sockets.Network(key)
        self._master_address = master
        self._timeout = timeout
        self._poller = zmq.Poller()

        self._rank = self._mesh = 0
        self._to_peers: dict[int, zmq.Socket[bytes]] = {}
        self._peer_monitors: dict[zmq.Socket[bytes], int] = {}
        self._shortcut: Shortcut | None = None
        self._near_peers: set[int] = set()
        self._serial = self._round = 0
        self._waited, self._bytes_sent = 0.0, 0
        # What peers have sent, by command and round. A quick peer may be a step ahead.
        self._arrived: dict[tuple[int, int], dict[int, Any]] = {}

    def await_master(self, seconds: float) -> str | None:
        """Connect, and return this host's address on the connection, if it is TCP."""
        deadline, refusals, descriptor = time.monotonic() + seconds, 0, -1
        master = Address.parse(self._master_address) if self._master_address.startswith("tcp://") else None
        silence = f"no master answered at {self._master_address} within {seconds:g} s"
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
            f"{self._master_address} refused this worker's key. Use a copy of the master's key file, "
            "and check that a bsp master listens there."
        )

    def _connect_to_master(self) -> None:
        self._master = self._network.socket(
            zmq.DEALER, self._master_address, server=False, timeout=self._timeout
        )
        events = zmq.EVENT_CONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSED
        self._monitor = self._master.get_monitor_socket(events)
        self._master.connect(self._master_address)
        self._poller.register(self._master, zmq.POLLIN)

    def listen(self, address: Address | str, other_hosts: Iterable[str] = ()) -> str:
        """Take peers' connections, and return the address with its port."""
        self._from_peers = self._network.socket(zmq.PULL, str(address), server=True)
        self._poller.register(self._from_peers, zmq.POLLIN)
        return sockets.bind(self._from_peers, str(address), other_hosts)

    def await_masters_end(self) -> None:
        """Return when the connection to the master has ended. Any one thread may call this."""
        while _next_event(self._monitor)[0] != zmq.EVENT_DISCONNECTED:
            pass

    def next_command(self) -> Any:
        while True:
            if self._wait(None, oldest=self._serial + 1):
                serial, command = sockets.receive(self._master)
                if command is not None:  # None only tests the connection.
                    break
        self._serial, self._round = serial, 0
        self.meter()
        self._arrived = {tag: items for tag, items in self._arrived.items() if tag[0] >= serial}
        return command

    def meter(self) -> tuple[float, int]:
        """Return the seconds waited for peers and the bytes sent, since the last call or command."""
        reading, self._waited, self._bytes_sent = (self._waited, self._bytes_sent), 0.0, 0
        return reading

    def tell_master(self, message: Any) -> None:
        sockets.send(self._master, sockets.frames_of([self._serial, message]))

    def connect(self, command: Connect) -> None:
        """Link to each peer, and see that each can reach this worker."""
        size = len(command.addresses)
        self._make_room(command.rank, size)
        for monitor in [*self._peer_monitors]:
            self._forget(monitor)
        for old in self._to_peers.values():
            old.close()
        if self._to_peers:
            open_files.await_closing(size)
        self._rank, self._mesh, self._to_peers = command.rank, self._serial, {}
        for peer, address in enumerate(map(self._as_seen_from_here, command.addresses)):
            if peer != command.rank:
                # The master is to be the first to notice a frozen worker.
                timeout = 2 * command.timeout if address.startswith("tcp://") else None
                new = self._to_peers[peer] = self._network.socket(
                    zmq.PUSH, address, server=False, timeout=timeout
                )
                monitor = new.get_monitor_socket(zmq.EVENT_DISCONNECTED, f"inproc://{self._mesh}-{peer}")
                self._peer_monitors[monitor] = peer
                self._poller.register(monitor, zmq.POLLIN)
                new.connect(address)
        try:
            self._find_shortcuts(command)
        except TimeoutError:
            silent = min(set(self._to_peers) - set(self._arrived[self._serial, self._round]))
            own = self._as_seen_from_here(command.addresses[self._rank])
            is_loopback = own.startswith("tcp://") and Address.parse(own).is_loopback
            raise ClusterError(
                f"worker {silent} cannot reach worker {self._rank} at {own}. "
                "Behind NAT or a firewall, start that worker with --advertise and --port."
                + (" From another host, that address does not lead to it." if is_loopback else "")
            ) from None

    def _make_room(self, rank: int, size: int) -> None:
        who = f"worker {rank} on {socket.gethostname()}"
        open_files.reserve(open_files.needed_by_worker(size), f"among {size} workers, {who}")
        # One to each peer and a pair to watch it, and as many of the worker's own.
        if 3 * (size + 1) > self._network.max_sockets:
            most = self._network.max_sockets // 3 - 1
            raise ClusterError(f"the ZeroMQ of {who} has sockets for {most} workers, not {size}: use fewer")

    def _as_seen_from_here(self, address: str) -> str:
        """A worker that gives `*` as its host is on the master's."""
        if not address.startswith("tcp://*:"):
            return address
        return str(Address(Address.parse(self._master_address).host, Address.parse(address).port))

    def _find_shortcuts(self, command: Connect) -> None:
        size, seconds = len(command.addresses), command.timeout + 5
        if self._shortcut is not None:
            self._poller.unregister(self._shortcut.bell)
            self._shortcut.close()
        self._shortcut, self._near_peers = None, set()
        # Only such peers are known to be on this host, and to be this user's.
        if 1 < size <= open_files.MAX_NEAR_WORKERS and self._master_address.startswith("ipc://"):
            with contextlib.suppress(OSError, AttributeError):
                self._shortcut = Shortcut(self._rank, size)
                self._poller.register(self._shortcut.bell, zmq.POLLIN)
        own = self._shortcut
        doors = self.exchange([own and own.doors] * size, seconds)
        if not any(doors):
            return
        opened = [
            bool(own and doors[peer] and peer != self._rank and own.open(peer, doors[peer]))
            for peer in range(size)
        ]
        answers = self.exchange([*opened])
        self._near_peers = {peer for peer in range(size) if opened[peer] and answers[peer]}

    def exchange(self, outgoing: list[Any], seconds: float = math.inf) -> list[Any]:
        """Hand item i to worker i, and return what each worker handed to this one. The list is emptied."""
        self._round += 1
        tag, size, deadline = (self._serial, self._round), len(outgoing), time.monotonic() + seconds
        shortcut = self._shortcut if self._near_peers else None
        if shortcut:
            shortcut.begin_round(self._round)
        for peer, to_peer in self._to_peers.items():
            buffers = CODEC.encode([*tag, self._rank, outgoing[peer]])
            self._bytes_sent += sum(map(len, buffers))
            if not (shortcut and peer in self._near_peers and shortcut.send(peer, self._serial, buffers)):
                sockets.send(to_peer, sockets.cut_into_frames(buffers), copy=True)
        incoming = self._arrived.setdefault(tag, {})
        incoming[self._rank] = outgoing[self._rank]
        outgoing.clear()
        while len(incoming) < size and Withdrawn not in map(type, incoming.values()):
            if shortcut and self._take_soon(shortcut):
                continue
            if time.monotonic() > deadline:
                raise TimeoutError
            # If a peer has died, the master notices and speaks.
            if self._wait(None if seconds == math.inf else 1000, oldest=self._serial):
                self._take_interruption()
        if Withdrawn in map(type, self._arrived.pop(tag).values()):
            raise PeerFailed
        return [incoming[peer] for peer in range(size)]

    def withdraw(self) -> None:
        """Free the peers from waiting for this worker. Each gets as far as this one did, and no further."""
        for to_peer in self._to_peers.values():
            sockets.send(to_peer, sockets.frames_of([self._serial, self._round + 1, self._rank, Withdrawn()]))

    def _take_interruption(self) -> None:
        serial, command = sockets.receive(self._master)
        if command is not None:
            self._serial, self._round = serial, 0
            raise Superseded(command)

    def _take_soon(self, shortcut: Shortcut) -> bool:
        start = time.perf_counter()
        rang = shortcut.rings_soon()
        self._waited += time.perf_counter() - start
        if rang:
            self._take_from(shortcut, self._serial)
        return rang

    def _take_from(self, shortcut: Shortcut, oldest: int) -> None:
        for buffers in shortcut.receive(oldest):
            self._keep(*CODEC.decode(buffers))

    def _keep(self, serial: int, turn: int, peer: int, item: Any) -> None:
        if serial >= self._serial:
            self._arrived.setdefault((serial, turn), {})[peer] = item

    def _wait(self, milliseconds: int | None, oldest: int) -> bool:
        """Take in what peers send for the commands from `oldest` on. Return whether the master spoke."""
        from_master, start = False, time.perf_counter()
        events = self._poller.poll(milliseconds)
        self._waited += time.perf_counter() - start
        for ready, _ in events:
            if ready is self._master:
                from_master = True
            elif ready is self._from_peers:
                self._keep(*sockets.receive(self._from_peers))
                # A poll goes over every peer's monitor, so one for each batch would take quadratic time.
                while len(self._to_peers) > 1 and int(self._from_peers.get(zmq.EVENTS)) & _READABLE:
                    self._keep(*sockets.receive(self._from_peers))
            elif self._shortcut and ready == self._shortcut.bell:
                self._take_from(self._shortcut, oldest)
            else:
                # ZeroMQ would reconnect, but a message may have been lost.
                self.tell_master(LinkLost(self._peer_monitors[ready], self._mesh))
                self._forget(ready)
        return from_master

    def _forget(self, monitor: zmq.Socket[bytes]) -> None:
        self._to_peers[self._peer_monitors.pop(monitor)].disable_monitor()
        self._poller.unregister(monitor)
        monitor.close()


def _next_event(monitor: zmq.Socket[bytes]) -> tuple[int, int]:
    """Return its kind and its value. pyzmq's function for this imports asyncio."""
    return struct.unpack("=hi", monitor.recv_multipart()[0])
