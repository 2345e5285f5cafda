"""The key of a cluster: one CURVE key pair that the master and all workers hold."""

import contextlib
import os
import re
from dataclasses import dataclass, field

import zmq

from bsp.model.errors import InputError

_HEADING = "# A bsp cluster key. Whoever holds it can run code on the workers. Keep it private.\n"
_SECRET = re.compile(r"^secret-key = \"([0-9a-zA-Z.:+=^!/*?&<>()\[\]{}@%$#-]{40})\"\s*$", re.MULTILINE)


@dataclass(frozen=True)
class Key:
    """A CURVE key pair. Only the secret key is stored, as the public key is derived from it."""

    secret: bytes = field(repr=False)
    """In Z85."""

    @classmethod
    def generate(cls) -> "Key":
        return cls(zmq.curve_keypair()[1])

    @classmethod
    def read(cls, path: str) -> "Key":
        try:
            with open(path, encoding="utf-8-sig", errors="replace") as file:
                mode, found = os.fstat(file.fileno()).st_mode, _SECRET.search(file.read(4096))
        except OSError as error:
            raise InputError(f"cannot read the key file {path}: {error.strerror}") from None
        if os.name == "posix" and mode & 0o077:
            raise InputError(f"other users can get at the key file {path}: make it private with chmod 600")
        with contextlib.suppress(zmq.ZMQError):
            if found and zmq.curve_public(found[1].encode()):
                return cls(found[1].encode())
        raise InputError(f"{path} is not a key file: make one with bsp keygen")

    def write(self, path: str) -> None:
        try:
            with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(f'{_HEADING}secret-key = "{self.secret.decode()}"\n')
        except FileExistsError:
            raise InputError(f"{path} exists already, and a key is never overwritten") from None
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    @property
    def public(self) -> bytes:
        return bytes(zmq.curve_public(self.secret))
