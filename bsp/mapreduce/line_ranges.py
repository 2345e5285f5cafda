"""A range of a text file's bytes, as the whole lines that start in it."""

import codecs
import contextlib
import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from bsp.io.limits import MAX_LINE_BYTES
from bsp.io.reading.encodings import stated_encoding
from bsp.io.reading.files import CHUNK_BYTES, InputFile
from bsp.io.reading.text import Text

_LINE_END = re.compile(rb"\r\n|\r|\n")
# In these, the bytes of a line end stand for nothing else, and a line can be decoded alone.
_CUTTABLE = re.compile(r"utf-8|ascii|cp125\d|iso8859-\d+")


def is_cuttable(path: str, encoding: str | None) -> tuple[bool, str | None]:
    """Return whether the file can be read in ranges, and the encoding that its start shows."""
    with contextlib.closing(InputFile(Path(path))) as source, open(path, "rb") as file:
        if file.read(len(source.head)) != source.head:
            return False, encoding  # It is packed.
    encoding = stated_encoding(source.head, encoding)
    if encoding is not None:
        return bool(_CUTTABLE.fullmatch(codecs.lookup(encoding).name)), encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(source.head)
    except UnicodeDecodeError:
        return False, None
    return True, None if source.head.isascii() else "utf-8"


class Range(InputFile):
    def __init__(self, path: str, start: int, end: int) -> None:
        self.path, self.extension, self._packing = Path(path), "", ""
        self.name, self._opened = path, contextlib.ExitStack()
        with self._explained():
            file = self._opened.enter_context(self.path.open("rb"))
            self._start = _line_start(file, start)
            self._stream = _Limited(file, self._start, _line_start(file, end))
            self.head = self._stream.read(CHUNK_BYTES)

    @functools.cached_property
    def lines_before(self) -> int:
        """It takes a pass over the file, so only an error or a note asks for it."""
        count, last = 0, b""
        with open(str(self.path), "rb") as file:
            for chunk in _Limited(file, 0, self._start).chunks():
                count += chunk.count(b"\n") + chunk.count(b"\r") - (last + chunk).count(b"\r\n")
                last = chunk[-1:]
        return count


class RangeText(Text):
    """Its messages count lines from the start of the file."""

    def where(self, line: int | None) -> str:
        if line is not None and isinstance(self.source, Range):
            line += self.source.lines_before
        return super().where(line)


class _Limited:
    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file, self._left = file, end - start
        file.seek(start)

    def read(self, size: int) -> bytes:
        data = self._file.read(max(min(size, self._left), 0))
        self._left -= len(data)
        return data

    def chunks(self) -> Iterator[bytes]:
        return iter(lambda: self.read(CHUNK_BYTES), b"")


def _line_start(file: BinaryIO, position: int) -> int:
    """Return where the first line starts that does not start before `position`."""
    if position == 0:
        return 0
    offset, step = position - 1, 1 << 14
    # The search may stop in a line that is too long, as whoever reads its start refuses it.
    while offset - position <= MAX_LINE_BYTES + CHUNK_BYTES:
        file.seek(offset)
        chunk = file.read(step + 1)
        if (found := _LINE_END.search(chunk)) and found.start() < step:
            return offset + found.end()
        if len(chunk) <= step:
            return offset + len(chunk)
        offset += step
    return offset
