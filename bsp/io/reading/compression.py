"""Compressed streams, read to the end of the last one or not at all."""

import io
from collections.abc import Callable
from typing import Any

_READ_BYTES = 1 << 16
# xz and tape drives pad with zeros, and a shell's `echo` adds a line end.
_PADDING = b"\0\r\n"


def decompressed(packing: str, packed: Any) -> Any:
    """Return a file of the content. Reading it raises if any stream is damaged, or other data follows."""
    if packing == "gzip":
        import gzip

        return gzip.open(packed)
    if packing == "bzip2":
        import bz2

        return io.BufferedReader(_Streams(packed, bz2.BZ2Decompressor))
    if packing == "xz":
        import lzma

        return io.BufferedReader(_Streams(packed, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)))
    import pyarrow as pa

    return pa.CompressedInputStream(pa.PythonFile(packed, mode="r"), "zstd")


class _Streams(io.RawIOBase):
    """The content of streams that follow each other, as pbzip2 and `cat` write them.

    `bz2.open` and `lzma.open` take a later stream that starts badly for trailing junk, and stop silently.
    """

    def __init__(self, packed: Any, new_decompressor: Callable[[], Any]) -> None:
        self._packed = packed
        self._new_decompressor = new_decompressor
        self._decompressor = new_decompressor()
        self._ended = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        content = b""
        while not content and not self._ended:
            data = b""
            if self._decompressor.eof:
                data = self._next_stream()
                if not data:
                    self._ended = True
                    break
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input and not (data := self._packed.read(_READ_BYTES)):
                raise EOFError("it ends inside a stream")
            content = self._decompressor.decompress(data, len(buffer))
        buffer[: len(content)] = content
        return len(content)

    def _next_stream(self) -> bytes:
        """Return the first bytes after the padding, or none at the end of the file."""
        start: bytes = self._decompressor.unused_data.lstrip(_PADDING)
        while not start and (data := self._packed.read(_READ_BYTES)):
            start = data.lstrip(_PADDING)
        return start
