"""Files of plain data, in the wire's encoding and without pickle. docs/checkpoints.md fixes their form."""

import hashlib
import struct
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

from bsp.comm.codec import Codec
from bsp.io.writing import mounts
from bsp.model.errors import CheckpointError

_MAGIC = b"bsp part 1\n"
_NUMBER = struct.Struct("<Q")
_PLAIN = Codec()


class Damaged(CheckpointError):
    """A file is missing, or is not as it was written."""


def write_items(path: str, items: Iterable[Any]) -> str:
    """Write a new file, sync it, and return its checksum."""
    checksum = hashlib.sha256()
    try:
        with open(path, "xb") as file:
            for piece in _pieces(items):
                file.write(piece)
                checksum.update(piece)
            file.flush()
            mounts.sync(file.fileno())
    except OSError as error:
        raise CheckpointError(f"cannot write the checkpoint file {path}: {error.strerror}") from None
    return checksum.hexdigest()


def _pieces(items: Iterable[Any]) -> Iterator[Any]:
    yield _MAGIC
    for item in items:
        buffers = _PLAIN.encode(item)
        yield _NUMBER.pack(len(buffers))
        for buffer in buffers:
            yield _NUMBER.pack(len(buffer))
            yield buffer


def read_items(path: str, checksum: str) -> Iterator[Any]:
    """Yield the items of a file, having first checked all of it against its checksum."""
    try:
        with open(path, "rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != checksum:
                raise Damaged(f"{path} does not match its checksum")
            file.seek(len(_MAGIC))
            while count := _read_number(file):
                yield _PLAIN.decode([_read_buffer(file) for _ in range(count)])
    except OSError as error:
        raise Damaged(f"cannot read {path}: {error.strerror}") from None


def _read_number(file: BinaryIO) -> int:
    return int.from_bytes(file.read(_NUMBER.size), "little")


def _read_buffer(file: Any) -> bytearray:
    buffer = bytearray(_read_number(file))
    file.readinto(buffer)
    return buffer
