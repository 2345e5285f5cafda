"""A range of a text file's bytes, read as the lines that they are in the whole file."""

import codecs
import itertools
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from bsp.graph.splits.records import Stretch, Unsplittable
from bsp.io.reading.encodings import Undecodable, stated_encoding, to_utf8
from bsp.io.reading.files import CHUNK_BYTES, InputFile
from bsp.io.reading.text import Block, Text

_LINE_END = re.compile(rb"\r\n?|\n")
# These keep no state, and the bytes of CR and LF are never part of another character.
_CUTTABLE_ENCODINGS = re.compile(
    r"utf-8(-sig)?|ascii|cp(125\d|437|85\d|866|932|949)|iso8859-\d+|koi8-\w|mac-roman"
    r"|gb(k|2312|18030)|big5|euc_jp|shift_jis"
)


class CutInsideQuotes(Exception):
    def __init__(self, row_start: int) -> None:
        self.row_start = row_start


class TextStretch(Text):
    """Its sample is that of the whole file, and its blocks are those of the stretch."""

    def __init__(self, source: InputFile, encoding: str | None, notes: list[str], stretch: Stretch) -> None:
        assert source.path is not None
        self._path, self._stop = source.path, stretch.stop
        self._start = stretch.start
        self._encoding = stated_encoding(source.head, encoding)
        # Blocks number their lines from this byte. The lines before it are counted only for a message.
        self._origin = 0
        super().__init__(source, encoding, notes)

    def blocks(self, first_line: int = 1) -> Iterator[Block]:
        if self._start == self._stop:
            return iter(())
        self._origin = max(self._start, skip_lines(self._path, 0, first_line - 1)[0])
        return self._cut(self._decoded())

    def where(self, line: int | None) -> str:
        if line is not None and self._origin:
            line += skip_lines(self._path, 0, sys.maxsize, self._origin)[1]
        return super().where(line)

    def end_inside_quotes(self, row_line: int) -> None:
        if self._stop is not None:
            raise CutInsideQuotes(skip_lines(self._path, self._origin, row_line - 1)[0])

    def _decoded(self) -> Iterator[bytes]:
        chunks = _chunks(self._path, self._origin, self._stop)
        try:
            if self._encoding is None:
                # No chunk of ASCII needs decoding, up to the first that is not.
                for chunk in chunks:
                    if not chunk.isascii():
                        chunks = itertools.chain([chunk], chunks)
                        break
                    yield chunk
            yield from to_utf8(chunks, self._encoding or "utf-8", self.note)
        except Undecodable:
            if self._encoding is None:
                # A guess from each stretch's own bytes could spell one name in two ways.
                raise Unsplittable("it is not UTF-8, and no --encoding is given") from None
            raise


def can_cut(source: InputFile, encoding: str | None) -> bool:
    """Tell whether a text can be read from the start of any line."""
    name = codecs.lookup(stated_encoding(source.head, encoding) or "utf-8").name
    return not source.packing and bool(_CUTTABLE_ENCODINGS.fullmatch(name))


def skip_lines(path: Path, start: int, count: int, stop: int | None = None) -> tuple[int, int]:
    """Pass up to `count` line ends from the byte `start`. Return the byte reached, and their number."""
    passed = 0
    for chunk in _chunks(path, start, stop) if count else ():
        ends = chunk.count(b"\n") + (chunk.count(b"\r") - chunk.count(b"\r\n") if b"\r" in chunk else 0)
        if passed + ends >= count:
            last = next(itertools.islice(_LINE_END.finditer(chunk), count - passed - 1, None))
            return start + last.end(), count
        start, passed = start + len(chunk), passed + ends
    return start, passed


def _chunks(path: Path, start: int, stop: int | None) -> Iterator[bytes]:
    """No chunk ends between a CR and its LF."""
    with path.open("rb") as file:
        file.seek(start)
        while chunk := file.read(CHUNK_BYTES if stop is None else min(max(stop - start, 0), CHUNK_BYTES)):
            if chunk.endswith(b"\r") and file.peek(1).startswith(b"\n"):
                chunk += file.read(1)
            start += len(chunk)
            yield chunk
