"""The communicator of a worker process: every worker is connected to every other."""

import contextlib
import math
import struct
import time
from collections.abc import Iterable
from typing import Any

import zmq

from bsp.comm import open_files
from bsp.comm.addresses import Address
from bsp.comm.board import ROUND_BITS, Board
from bsp.comm.communicator import Buffers, Communicator, LinkLost, PeerFailed, Superseded, Traffic
from bsp.comm.master_link import MasterLink
from bsp.comm.peer_sockets import PeerSockets
from bsp.comm.shared_memory import SharedMemory
from bsp.model.errors import ClusterError

HEADER = struct.Struct("<qqq?")
"""Leads each payload: the command's number, the exchange's, the sender's rank, and whether it withdraws."""


class Mesh(Communicator):
    """Sends each payload through shared memory where it can, and else by ZeroMQ.

    Payloads may arrive out of order, as there are two transports and a peer may be one exchange ahead. So
    each has a header, and waits in `_arrived` until its exchange asks for it. Every wait also watches the
    master's socket, for a new command, and the connections to the peers, whose loss it reports.

    Call `listen` once, and `connect` whenever the master has a new set of workers.
    """

    def __init__(self, master: MasterLink) -> None:
        super().__init__(master.codec)
        self._master, self._poller = master, zmq.Poller()
        self._poller.register(master.socket, zmq.POLLIN)
        self._sockets = PeerSockets(master.network, self._poller)
        self._shared: SharedMemory | None = None
        self._sharing_peers: set[int] = set()
        self._all_share = False
        self._generation = self._exchanges = 0
        self._deadline = math.inf
        self._waited, self._bytes_sent = 0.0, 0
        # By command and exchange, and then by sender. None stands for a peer that has withdrawn.
        self._arrived: dict[tuple[int, int], dict[int, Buffers | None]] = {}

    def listen(self, address: Address | str, other_hosts: Iterable[str] = ()) -> str:
        """Take peers' connections, and return the address with its port."""
        return self._sockets.listen(str(address), other_hosts)

    def next_command(self) -> Any:
        """Wait for the master's next command. A peer that got it sooner may already be sending."""
        while True:
            if self._poll(None, oldest=self._master.serial + 1) and (command := self._take_command()):
                return command

    def _take_command(self) -> Any:
        command = self._master.receive_command()
        if command is not None:
            self._exchanges, serial = 0, self._master.serial
            self._arrived = {tag: payloads for tag, payloads in self._arrived.items() if tag[0] >= serial}
            self.take_traffic()
        return command

    def take_traffic(self) -> Traffic:
        traffic, self._waited, self._bytes_sent = Traffic(self._waited, self._bytes_sent), 0.0, 0
        return traffic

    def connect(self, rank: int, addresses: list[str], timeout: float) -> None:
        """Connect to each peer, and see that each can reach this worker."""
        addresses = [*map(self._as_seen_from_here, addresses)]
        self._sockets.connect(rank, addresses, timeout, self._master.serial)
        self.rank, self.size, self._generation = rank, len(addresses), self._master.serial
        # A firewall may keep a living peer out, which the master cannot notice. So this wait has an end.
        self._deadline = time.monotonic() + timeout + 5
        try:
            self._open_shared_memory()
        except TimeoutError:
            silent = min(set(range(self.size)) - set(self._arrived[self._master.serial, self._exchanges]))
            own = addresses[rank]
            is_loopback = own.startswith("tcp://") and Address.parse(own).is_loopback
            raise ClusterError(
                f"worker {silent} cannot reach worker {rank} at {own}. "
                "Behind NAT or a firewall, start that worker with --advertise and --port."
                + (" From another host, that address does not lead to it." if is_loopback else "")
            ) from None
        finally:
            self._deadline = math.inf

    def _as_seen_from_here(self, address: str) -> str:
        """Return a peer's address, with the master's host for `*`, which a peer on that host advertises."""
        if not address.startswith("tcp://*:"):
            return address
        return str(Address(Address.parse(self._master.address).host, Address.parse(address).port))

    def _open_shared_memory(self) -> None:
        """Find the peers with which shared memory works both ways. All workers do this together."""
        if self._shared is not None:
            self._poller.unregister(self._shared.pipe)
            self._shared.close()
        self._shared, self._sharing_peers, self._all_share = None, set(), False
        # Only peers behind an ipc socket are known to be on this host, and to be this user's.
        if 1 < self.size <= open_files.MAX_SHARING_WORKERS and self._master.address.startswith("ipc://"):
            with contextlib.suppress(OSError, AttributeError):
                self._shared = SharedMemory(self.rank, self.size)
                self._poller.register(self._shared.pipe, zmq.POLLIN)
        own = self._shared
        handles = self.exchange([own.handles if own else None] * self.size)
        if not any(handles):
            return
        opened = [
            bool(own and each and peer != self.rank and own.open(peer, each))
            for peer, each in enumerate(handles)
        ]
        answers = self.exchange([*opened])
        self._sharing_peers = {peer for peer in range(self.size) if opened[peer] and answers[peer]}
        self._all_share = all(self.exchange([len(self._sharing_peers) == self.size - 1] * self.size))

    def board(self) -> Board | None:
        if self._shared is None or not self._all_share:
            return super().board()
        return Board(self._shared.areas, self._master.serial << ROUND_BITS, self._shared.spin_seconds())

    def has_any_withdrawn(self) -> bool:
        waited = self._waited  # The time is not that of an exchange.
        if self._poll(0, oldest=self._master.serial) and (command := self._take_command()):
            raise Superseded(command)
        self._waited = waited
        return None in self._arrived.get((self._master.serial, self._exchanges + 1), {}).values()

    def exchange_buffers(self, outgoing: Iterable[Buffers]) -> list[Buffers]:
        self._exchanges += 1
        tag = serial, number = self._master.serial, self._exchanges
        incoming = self._arrived.setdefault(tag, {})
        shared = self._shared if self._sharing_peers else None
        if shared:
            shared.begin_exchange(number)
        header = HEADER.pack(serial, number, self.rank, False)
        for peer, buffers in enumerate(outgoing):
            if peer == self.rank:
                incoming[peer] = buffers
                continue
            buffers = [*map(_flat, buffers)]
            self._bytes_sent += sum(map(len, buffers))
            buffers = [header, *buffers]
            if not (shared and peer in self._sharing_peers and shared.send(peer, serial, buffers)):
                self._sockets.send(peer, buffers)
        del buffers  # It may be a view of a large array that the caller has let go of.
        while len(incoming) < self.size and None not in incoming.values():
            if not (shared and self._spin(shared)):
                self._wait()
        del self._arrived[tag]
        if None in incoming.values():
            raise PeerFailed
        return [incoming.pop(peer) or [] for peer in range(self.size)]

    def withdraw(self) -> None:
        """Tell the peers that this worker has dropped the command, so that they do not wait for it.

        They complete every exchange that this worker completed, and the one after raises `PeerFailed`.
        """
        header = HEADER.pack(self._master.serial, self._exchanges + 1, self.rank, True)
        for peer in self._sockets.peers:
            self._sockets.send(peer, [header])

    def _spin(self, shared: SharedMemory) -> bool:
        """Wait a moment for shared memory without sleeping, and return whether anything came."""
        start = time.perf_counter()
        notified = shared.notified_soon()
        self._waited += time.perf_counter() - start
        if notified:
            self._keep(shared.receive(self._master.serial))
        return notified

    def _wait(self) -> None:
        """Sleep until anything arrives. If a peer has died, the master's next command ends the wait."""
        if time.monotonic() > self._deadline:
            raise TimeoutError
        milliseconds = None if self._deadline == math.inf else 1000
        if self._poll(milliseconds, oldest=self._master.serial) and (command := self._take_command()):
            raise Superseded(command)

    def _poll(self, milliseconds: int | None, oldest: int) -> bool:
        """Take in what peers send for the commands from `oldest` on. Return whether a command waits."""
        from_master, start = False, time.perf_counter()
        events = self._poller.poll(milliseconds)
        self._waited += time.perf_counter() - start
        for ready, _ in events:
            if ready is self._master.socket:
                from_master = True
            elif ready is self._sockets.inbound:
                self._keep(self._sockets.receive())
            elif self._shared and ready == self._shared.pipe:
                self._keep(self._shared.receive(oldest))
            else:
                # ZeroMQ would reconnect, but a message may have been lost.
                self._master.send(LinkLost(self._sockets.stop_monitoring(ready), self._generation))
        return from_master

    def _keep(self, arrivals: Iterable[Buffers]) -> None:
        for header, *buffers in arrivals:
            serial, number, peer, withdraws = HEADER.unpack(header)
            if serial >= self._master.serial:
                self._arrived.setdefault((serial, number), {})[peer] = None if withdraws else buffers


def _flat(buffer: Any) -> bytes | memoryview:
    """Return a bytes-like object in a form whose `len` is its size in bytes, as both transports assume."""
    if type(buffer) is bytes:
        return buffer
    view = memoryview(buffer)
    return view.cast("B") if view.nbytes else b""
