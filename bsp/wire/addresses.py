"""TCP addresses as people type them."""

import re
import socket

from bsp.frozen import frozen
from bsp.model.errors import InputError

_ADDRESS = re.compile(
    r"(?:tcp://)?(?:\[(?P<six>[0-9a-fA-F:.]+)\]|(?P<host>[\w.-]+|\*))(?::(?P<port>\d{1,5}|\*))?"
)


@frozen
class Address:
    host: str
    port: int
    """0 leaves it open."""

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

    def bindable(self) -> "Address | None":
        """Return this address in numbers, as ZeroMQ needs to listen, or None if it is not this host's."""
        if self.is_wildcard:
            return self
        try:
            found = sorted(socket.getaddrinfo(self.host, 0, type=socket.SOCK_STREAM))
        except (OSError, UnicodeError):
            return None
        for family, kind, _, _, address in found:
            try:
                with socket.socket(family, kind) as trial:
                    trial.bind(address)
            except OSError:
                continue
            return Address(str(address[0]), self.port)
        return None
