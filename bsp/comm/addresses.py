"""TCP addresses as people type them, and what they stand for on this host."""

import contextlib
import re
import socket
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address

from bsp.model.errors import InputError

_ADDRESS = re.compile(
    r"(?:tcp://)?(?:\[(?P<six>[0-9a-fA-F:.]+)\]|(?P<host>[\w.-]+|\*))(?::(?P<port>\d{1,5}|\*))?"
)
_NUMERIC = re.compile(r"[\d.]+|.*:.*")
_DEBIAN_OWN = IPv4Address("127.0.1.1")


@dataclass(frozen=True)
class Address:
    """A host, by name or number, and a port."""

    host: str
    port: int
    """0 lets the system pick a port."""

    @classmethod
    def parse(cls, text: str, needs_port: bool = True) -> "Address":
        match = _ADDRESS.fullmatch(text)
        port = int(match["port"]) if match and match["port"] not in (None, "*") else 0
        if not match or port > 65535 or (needs_port and match["port"] is None):
            raise InputError(f"{text!r} is not an address of the form tcp://HOST:PORT")
        return cls(match["six"] or match["host"], port)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"tcp://{host}:{self.port or '*'}"

    @property
    def is_wildcard(self) -> bool:
        return self.host in ("*", "0.0.0.0", "::")

    @property
    def is_loopback(self) -> bool:
        """Whether no other host can reach this one by it."""
        numbers = self.numbers()
        return (
            bool(numbers)
            and all(number.is_loopback for number in numbers)
            and not self.is_own_name_on_loopback
        )

    @property
    def is_own_name_on_loopback(self) -> bool:
        """Whether other hosts know this one by the name, though here it stands for loopback, as on Debian."""
        name = self.host.lower()
        if _NUMERIC.fullmatch(name) or "localhost" in name:
            return False
        is_own = name.partition(".")[0] == socket.gethostname().lower().partition(".")[0]
        return any(number == _DEBIAN_OWN or (is_own and number.is_loopback) for number in self.numbers())

    @property
    def needs_ipv6(self) -> bool:
        """ZeroMQ looks a name up in one family. Where it has both, all of bsp takes IPv4."""
        return any(number.version == 6 for number in self.numbers()[:1])

    def numbers(self) -> list[IPv4Address | IPv6Address]:
        """Return what the host stands for here, IPv4 first. An unknown name stands for nothing."""
        if self.host == "*":
            return []
        with contextlib.suppress(ValueError):
            return [ip_address(self.host)]
        try:
            found = socket.getaddrinfo(self.host, 0, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            return []
        return sorted(dict.fromkeys(ip_address(each[4][0]) for each in found), key=lambda each: each.version)

    def bindable(self) -> "list[Address]":
        """Return where to listen so as to be reached at this address, in numbers, as ZeroMQ needs them.

        They are of one family. There are none if the address is not this host's.
        """
        if self.host == "*" or self.is_own_name_on_loopback:
            return [Address("::" if socket.has_dualstack_ipv6() else "0.0.0.0", self.port)]
        own = [number for number in self.numbers() if _can_bind(number)]
        return [Address(str(number), self.port) for number in own if number.version == own[0].version]


def outward_hosts(with_ipv6: bool) -> list[str]:
    """Return the addresses of this host that others may be able to reach, IPv4 first."""
    import psutil

    down = {name for name, state in psutil.net_if_stats().items() if not state.isup}
    numbers = [
        ip_address(each.address)
        for family in (socket.AF_INET, socket.AF_INET6)[: 1 + with_ipv6]
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if each.family == family and name not in down
    ]
    return [str(number) for number in numbers if not number.is_loopback and not number.is_link_local]


def _can_bind(number: IPv4Address | IPv6Address) -> bool:
    try:
        with socket.socket(socket.AF_INET if number.version == 4 else socket.AF_INET6) as trial:
            trial.bind((str(number), 0))
    except OSError:
        return False
    return True
