"""Workers that someone else starts, on any host, with `bsp worker`."""

import contextlib
import os
import shlex
import socket
import subprocess
from collections.abc import Callable

from bsp.arguments import seconds_of
from bsp.cluster.fleet import Fleet, Launcher
from bsp.cluster.launching import DEFAULT_TIMEOUT
from bsp.cluster.process_pool import ProcessPool
from bsp.comm.addresses import Address, outward_hosts
from bsp.comm.keys import Key
from bsp.comm.master_socket import MasterSocket
from bsp.model.errors import InputError
from bsp.service.protocol import CODEC

# How long the closing socket may take to deliver the Dismiss commands.
_LINGER_SECONDS = 1.0


class RemotePool(ProcessPool):
    """Listens for workers, and tells the user how to start them."""

    def __init__(
        self,
        listen: str,
        workers: int,
        key_file: str,
        *,
        timeout: float,
        wait: float,
        say: Callable[[str], None],
    ) -> None:
        self._listen, self._key_file, self._key = Address.parse(listen), key_file, Key.read(key_file)
        self._wait, self._say = seconds_of("wait", wait), say
        super().__init__(workers, timeout)

    def _open(self, resources: contextlib.ExitStack) -> Fleet:
        endpoint = listening_socket(self._listen, self._key, self._timeout)
        resources.callback(endpoint.close, _LINGER_SECONDS)
        bound = Address.parse(endpoint.address)
        host, remark = _host_for_workers(self._listen, bound)
        line = ["bsp", "worker", str(Address(host, bound.port)), "--key", self._key_file]
        line += ["--timeout", f"{self._timeout:g}"] if self._timeout != DEFAULT_TIMEOUT else []
        quoted = subprocess.list2cmdline(line) if os.name == "nt" else shlex.join(line)
        launcher = _ByHand(quoted + (remark and f"\n{remark}"), self._wait, self._say)
        launcher.tell_waiting([], self.size)
        fleet = Fleet(endpoint, launcher, self.size, self._timeout)
        resources.callback(fleet.dismiss)
        return fleet


def listening_socket(address: Address, key: Key, timeout: float) -> MasterSocket:
    bindable = address.bindable()
    if not bindable:
        raise InputError(f"cannot listen on {address}: {address.host} is not an address of this host")
    return MasterSocket(str(bindable[0]), key, CODEC, timeout, [other.host for other in bindable[1:]])


def _host_for_workers(asked: Address, bound: Address) -> tuple[str, str]:
    """Return the host that workers are to connect to, and what else the user should know."""
    if not bound.is_wildcard:
        remark = "Only workers on this host can connect. For others, --listen on an address that they reach."
        return asked.host, remark if bound.is_loopback else ""
    outward = outward_hosts(with_ipv6=bound.host == "::")
    if not outward:
        return "127.0.0.1", "Only workers on this host can connect, as it has no address but loopback."
    if not asked.is_wildcard:
        return asked.host, (
            f"Here {asked.host} stands for loopback, so the master listens on all interfaces. "
            f"On a host that does not know the name, give {' or '.join(outward)}."
        )
    name = socket.gethostname()
    # A worker takes the first address. A name that is only in this host's own table is of no use to it.
    if any(str(number) in outward for number in Address(name, 0).numbers()[:1]):
        return name, f"On a host that does not know the name, give {' or '.join(outward)}."
    return outward[0], f"This host is also at {', '.join(outward[1:])}." if outward[1:] else ""


class _ByHand(Launcher):
    """Starts no worker, but says whom the master waits for."""

    def __init__(self, line: str, patience: float, say: Callable[[str], None]) -> None:
        self._line, self.patience, self._say = line, patience, say
        self._told: list[str] | None = None

    def start(self) -> None:
        return None

    def tell_waiting(self, present: list[str], wanted: int) -> None:
        known = set(self._told or [])
        newcomers = [name for name in present if name not in known]
        if newcomers:
            self._say(f"{len(present)} of {wanted} workers are here: {', '.join(newcomers)} joined")
        elif present != self._told:
            self._say(
                f"waiting up to {self.patience:g} s for {wanted - len(present)} of {wanted} workers. "
                f"Start each with:\n  {self._line}"
            )
        self._told = present
