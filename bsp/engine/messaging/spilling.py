"""Object messages past a worker's memory budget wait on disk, and a stub takes their place in the mailboxes.

The files have no name, so none outlasts its process. Each is closed when the last stub into it is gone.
"""

import contextlib
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from bsp.comm.communicator import Communicator
from bsp.engine.messaging.footprint import footprint
from bsp.engine.storage.arrays import Array
from bsp.model.errors import ClusterError
from bsp.model.plain_data.plain import snapshot

# A message that is no larger than its stub gains nothing on disk.
_STUB_BYTES = 128


class Spilled:
    """A stub: the file, offset and size of a message that is on disk."""

    __slots__ = ("_file", "_offset", "size")

    def __init__(self, file: "_File", offset: int, size: int) -> None:
        self._file, self._offset, self.size = file, offset, size

    def packed(self) -> bytes:
        return self._file.read(self._offset, self.size)

    def load(self) -> Any:
        return self._file.unpack(self.packed())


def loaded(message: Any) -> Any:
    return message.load() if type(message) is Spilled else message


class StreamedMessages(Sequence[Any]):
    """A vertex's messages, each read as it is asked for."""

    def __init__(self, messages: list[Any]) -> None:
        self._messages = messages

    def __len__(self) -> int:
        return len(self._messages)

    def __iter__(self) -> Iterator[Any]:
        return map(_own_copy, self._messages)

    def __getitem__(self, index: Any) -> Any:
        found = self._messages[index]
        return StreamedMessages(found) if isinstance(index, slice) else _own_copy(found)


class Spool:
    """Keeps a superstep's object messages within a memory budget, by writing the excess to disk.

    `keep` adds up the estimated sizes of the messages that are sent. One that would exceed the allowance is
    serialized and appended to the superstep's temporary file, and a `Spilled` stub is routed in its place.
    Stubs cannot leave the process, so `hold_back` takes them out of a batch, and `swap` sends their bytes in
    later rounds of bounded size, to the receiver's file. A message is read back when its recipient runs.
    """

    def __init__(
        self, memory: int, workers: int, pack: Callable[[Any], bytes], unpack: Callable[[bytes], Any]
    ) -> None:
        # All workers may send to this one, which then holds their messages both encoded and decoded.
        self._allowance = max(memory // (8 * workers), 1)
        self._pack, self._unpack = pack, unpack
        self._held = 0
        self._file: _File | None = None

    def keep(self, message: Any, copies: int = 1) -> Any:
        """Return a copy of a message that goes to `copies` recipients, or a stub if it was spilled."""
        message = snapshot(message)
        size = footprint(message)
        if size <= _STUB_BYTES:
            return message
        if self._held + size * copies > self._allowance:
            return self._spill(self._pack(message))
        self._held += size * copies
        return message

    def end_superstep(self) -> None:
        self._held, self._file = 0, None

    def opened(self, inbox: list[Any]) -> Sequence[Any]:
        """Return a vertex's messages as `compute` gets them: a list, unless they are too large for one."""
        if sum(each.size for each in inbox if type(each) is Spilled) > self._allowance:
            return StreamedMessages(inbox)
        return [*map(_own_copy, inbox)]

    def in_pieces(self, recipients: Array, messages: Array) -> Iterator[tuple[Array, Array]]:
        """Yield an inbox's contents without stubs, a bounded piece at a time."""
        for piece in self._pieces(messages):
            yield recipients[piece], np.fromiter(map(loaded, messages[piece]), object)

    def hold_back(self, messages: Array) -> tuple[Array, list[Array]]:
        """Replace the stubs among a peer's messages by None. Return their positions, and them by round."""
        places = np.flatnonzero([type(each) is Spilled for each in messages])
        stubs = messages[places]
        messages[places] = None
        return places, [stubs[piece] for piece in self._pieces(stubs)]

    def swap(self, outgoing: list[list[Array]], rounds: int, peers: Communicator) -> list[list[Spilled]]:
        """Move what was held back from disk to disk. Return the stubs of what each peer sent."""
        arrived: list[list[Spilled]] = [[] for _ in outgoing]
        for turn in range(rounds):
            chunks = [[stub.packed() for stub in each[turn]] if turn < len(each) else [] for each in outgoing]
            for stubs, chunk in zip(arrived, peers.exchange(chunks), strict=True):
                stubs += map(self._spill, chunk)
        return arrived

    def _spill(self, packed: bytes) -> Spilled:
        self._file = self._file or _File(self._unpack)
        return Spilled(self._file, self._file.append(packed), len(packed))

    def _pieces(self, messages: Array) -> Iterator[slice]:
        first = size = 0
        for end, message in enumerate(messages, 1):
            size += message.size + _STUB_BYTES if type(message) is Spilled else 0
            if size >= self._allowance or end == len(messages):
                yield slice(first, end)
                first, size = end, 0


class _File:
    def __init__(self, unpack: Callable[[bytes], Any]) -> None:
        self.unpack = unpack
        self._end, self._at_end = 0, True
        try:
            self._stream = tempfile.TemporaryFile(prefix="bsp-spill-")  # noqa: SIM115
        except OSError as error:
            raise _no_room(error) from None
        weakref.finalize(self, _discard, self._stream)

    def append(self, data: bytes) -> int:
        try:
            if not self._at_end:
                self._stream.seek(self._end)
            self._stream.write(data)
        except OSError as error:
            raise _no_room(error) from None
        offset, self._end, self._at_end = self._end, self._end + len(data), True
        return offset

    def read(self, offset: int, size: int) -> bytes:
        self._at_end = False
        try:
            self._stream.seek(offset)
            return self._stream.read(size)
        except OSError as error:
            raise _no_room(error) from None


def _discard(stream: BinaryIO) -> None:
    with contextlib.suppress(OSError):  # On a full disk, closing fails as it flushes.
        stream.close()


def _no_room(error: OSError) -> ClusterError:
    return ClusterError(
        f"cannot spill messages to {tempfile.gettempdir()}: {error.strerror}. "
        "Set TMPDIR to a folder with room, or raise the memory budget."
    )


def _own_copy(message: Any) -> Any:
    return message.load() if type(message) is Spilled else snapshot(message)
