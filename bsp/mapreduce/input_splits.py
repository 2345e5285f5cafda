"""Cuts the input into splits, and assigns them to the buckets in order and by size.

The assignment does not depend on the number of workers.
"""

import codecs
import contextlib
import hashlib
import itertools
import os
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bsp.comm.packing import pack, unpack
from bsp.io.reading.encodings import stated_encoding
from bsp.io.reading.files import InputFile, list_parts
from bsp.io.reading.line_ranges import can_cut
from bsp.mapreduce.blocks import blocks_of
from bsp.mapreduce.inputs import Files
from bsp.mapreduce.job import Pair, Pairs
from bsp.mapreduce.readers import Reader, Split, Unreadable
from bsp.model.errors import InputError, printable
from bsp.model.plain_data.canonical import canonical
from bsp.model.plain_data.plain import classes_in

Records = Files | Pairs | Mapping[Any, Any]

# The first blocks are small, so that even a short list of records is spread over several buckets.
_FIRST_BLOCKS, _FIRST_BLOCK_BYTES, _BLOCK_BYTES = 64, 1 << 9, 1 << 15
# The three bytes that head a packed set or frozenset.
_SET_MARKS = (pack(set())[-3:], pack(frozenset())[-3:])


class Input:
    """A job's input as an ordered list of pieces.

    A piece is a `Split` of a file, which a worker reads, or a packed block of records that only this process
    can see, such as those from a list or a pipe.
    """

    def __init__(self, pieces: list[Split | bytes], name: str, times: str = "") -> None:
        self._pieces, self.name = pieces, name
        # Checkpoints of release 0.1 identify the input by this text, and not by its checksum.
        self.stamp = f"{name}, as of {times}" if times else name
        self.size = sum(map(_size, pieces))
        self.classes: set[type] = set()
        """The dataclasses and Enums in the records, which a job need not name, and the workers must have."""

    def assign(self, buckets: int) -> list[list[Any]]:
        """Return the pieces of each bucket, which are consecutive and about an equal share of the bytes.

        A file is cut where a share ends, if it can be. A piece goes to the bucket that holds its midpoint.
        """
        assigned: list[list[Any]] = [[] for _ in range(buckets)]
        share, offset = self.size // buckets + 1, 0
        for whole in self._pieces:
            for piece in _cut(whole, range(share - offset % share, _size(whole), share)):
                assigned[(offset + _size(piece) // 2) // share].append(piece)
                offset += _size(piece)
        return assigned

    def checksum(self) -> str:
        """Read all of the input, and return a checksum of its content and of how it is parsed."""
        hashed = hashlib.sha256()
        for piece in self._pieces:
            if isinstance(piece, Split):
                options = {name: each for name, each in piece.options.items() if each is not None}
                contents = _checksums_at(piece.path), _checksums_at(options.pop("vertices", None))
                hashed.update(canonical([piece.format, piece.name, sorted(options.items()), contents]))
            elif any(mark in piece for mark in _SET_MARKS):  # A set's order differs between processes.
                hashed.update(canonical(unpack(piece)))
            else:
                hashed.update(piece)
        return hashed.hexdigest()[:32]


def _checksums_at(path: str | None) -> list[str]:
    """Return the checksum of a file, or those of a graph's parts. A pipe is left for its reader."""
    checksums = []
    for part in [] if path is None else list_parts(path, []):
        if part is not None and part.is_file():
            try:
                with part.open("rb") as file:
                    checksums.append(hashlib.file_digest(file, "sha256").hexdigest())
            except OSError as error:
                raise InputError(f"{printable(str(part))}: {error.strerror}") from None
    return checksums


def input_of(records: Records) -> Input:
    if not isinstance(records, Files):
        classes: set[type] = set()
        given = Input([*_packed(_noting_classes(_pairs(records), classes))], "pairs in memory")
        given.classes = classes
        return given
    pieces: list[Split | bytes] = []
    stamps = hashlib.sha256()
    for name in records.names:
        split = Split(records.format, name, os.path.abspath(name), 0, 0, 0, records.options)
        if name != "-" and (os.path.isfile(name) or os.path.isdir(name)):
            status = os.stat(name)
            stamps.update(f"{status.st_mtime_ns} ".encode())
            pieces.append(split._replace(end=status.st_size, size=status.st_size))
        else:  # A pipe can be read once, and only here.
            try:
                pieces += _packed(Reader([split]).pairs())
            except Unreadable as error:
                raise InputError(str(error)) from None
    more = f" and {len(records.names) - 1} more" if len(records.names) > 1 else ""
    return Input(pieces, f"{printable(records.names[0])}{more}", stamps.hexdigest()[:8])


def _noting_classes(pairs: Iterable[Pair], classes: set[type]) -> Iterator[Pair]:
    """Pass the pairs on. They are searched in batches, which is far quicker than one at a time."""
    batch = []
    for pair in pairs:
        yield pair
        batch.append(pair)
        if len(batch) == 256:
            classes |= classes_in(batch)
            batch.clear()
    classes |= classes_in(batch)


def _size(piece: Split | bytes) -> int:
    return len(piece) if isinstance(piece, bytes) else piece.end - piece.start


def _cut(piece: Split | bytes, cuts: range) -> list[Split | bytes]:
    if isinstance(piece, bytes) or not cuts or piece.format in ("csv", "edges"):
        return [piece]
    if piece.format != "parquet":
        with contextlib.closing(InputFile(Path(piece.address))) as source:
            if not can_cut(source, piece.options["encoding"]):
                return [piece]
        encoding = stated_encoding(source.head, piece.options["encoding"])
        if encoding is None and not source.head.isascii():
            # All splits must decode alike, so a file whose code page has to be guessed stays whole.
            if not _starts_as_utf8(source.head):
                return [piece]
            encoding = "utf-8"
        piece = piece._replace(options={"encoding": encoding})
    return [piece._replace(start=start, end=end) for start, end in itertools.pairwise([0, *cuts, piece.end])]


def _starts_as_utf8(head: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return False
    return True


def _pairs(records: Any) -> Iterator[Pair]:
    if isinstance(records, str | bytes | os.PathLike):
        raise InputError(f"to read a file, say how, as in mapreduce.text({os.fspath(records)!r})")
    try:
        items = iter(records.items() if isinstance(records, Mapping) else records)
    except TypeError:
        raise InputError(f"the input must be (key, value) pairs, not {type(records).__name__}") from None
    for number, item in enumerate(items, 1):
        if not isinstance(item, tuple | list) or len(item) != 2:
            raise InputError(f"record {number} of the input is no (key, value) pair: {reprlib.repr(item)}")
        yield item[0], item[1]


def _packed(pairs: Iterator[Pair]) -> Iterator[bytes]:
    try:
        yield from itertools.islice(blocks_of(pairs, _FIRST_BLOCK_BYTES), _FIRST_BLOCKS)
        yield from blocks_of(pairs, _BLOCK_BYTES)
    except TypeError as error:
        if "is not plain data" not in str(error):
            raise
        raise InputError(f"a record of the input cannot be used: {error}") from None
