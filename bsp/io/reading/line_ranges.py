"""A byte range of a text file, read as whole lines, so that several workers can share one file.

A line ends in LF, CR LF or a lone CR, and belongs to the range in which it starts. `can_cut` tells
whether a file can be read in ranges, `line_start` moves a cut to the start of a line, and `LineRange`
reads the lines between two such cuts.
"""

import codecs
import itertools
import re
import sys
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path

from bsp.io.limits import MAX_LINE_BYTES
from bsp.io.reading.encodings import stated_encoding
from bsp.io.reading.files import CHUNK_BYTES, InputFile
from bsp.io.reading.text import Text

_LINE_END = re.compile(rb"\r\n?|\n")
# In these encodings a line can be decoded alone: the decoder keeps no state from one line to the next,
# and the bytes of CR and LF are never part of another character.
_CUTTABLE_ENCODINGS = re.compile(
    r"utf-8(-sig)?|ascii|cp(125\d|437|85\d|866|932|949)|iso8859-\d+|koi8-\w|mac-roman"
    r"|gb(k|2312|18030)|big5|euc_jp|shift_jis"
)


class LineRange(Text):
    """The lines of a file from the byte `start` to the byte `stop`, which is None for the end of the file.

    Both offsets must be starts of lines. Blocks number their lines from 1 at `start`, while errors and
    notes give the line's number in the whole file. Counting the lines before `start` takes a pass over
    them, so that is done only when such a message is made.
    """

    def __init__(
        self, source: InputFile, encoding: str | None, notes: list[str], start: int, stop: int | None
    ) -> None:
        assert source.path is not None
        self._path, self._start, self._stop = source.path, start, stop
        super().__init__(source, encoding, notes)

    def where(self, line: int | None) -> str:
        if line is not None and self._start:
            line += skip_lines(self._path, 0, sys.maxsize, self._start)[1]
        return super().where(line)

    def _raw_chunks(self) -> Iterator[bytes]:
        if (self._start, self._stop) == (0, None):
            return super()._raw_chunks()
        return _chunks(self.source.seekable(), self._start, self._stop)


def can_cut(source: InputFile, encoding: str | None) -> bool:
    """Tell whether reading can begin at any line of the file, given its compression and its encoding."""
    name = codecs.lookup(stated_encoding(source.head, encoding) or "utf-8").name
    return not source.packing and bool(_CUTTABLE_ENCODINGS.fullmatch(name))


def line_start(path: Path, offset: int) -> int:
    """Return the offset of the first line that starts at or after `offset`, or else the file's size."""
    if offset == 0:
        return 0
    # The search gives up inside a line that is over the limit. The range in which that line starts then
    # holds enough of it to refuse it.
    return skip_lines(path, offset - 1, 1, offset + MAX_LINE_BYTES + CHUNK_BYTES)[0]


def skip_lines(path: Path, start: int, count: int, stop: int | None = None) -> tuple[int, int]:
    """Pass up to `count` line ends between two offsets. Return the offset reached and the number passed."""
    if not count:
        return start, 0
    passed = 0
    with path.open("rb") as file:
        for chunk in _chunks(file, start, stop):
            ends = chunk.count(b"\n") + (chunk.count(b"\r") - chunk.count(b"\r\n") if b"\r" in chunk else 0)
            if passed + ends >= count:
                last = next(itertools.islice(_LINE_END.finditer(chunk), count - passed - 1, None))
                return start + last.end(), count
            start, passed = start + len(chunk), passed + ends
    return start, passed


def _chunks(file: BufferedReader, start: int, stop: int | None) -> Iterator[bytes]:
    """Yield the bytes between two offsets, in chunks that never end between a CR and its LF."""
    file.seek(start)
    while chunk := file.read(CHUNK_BYTES if stop is None else min(max(stop - start, 0), CHUNK_BYTES)):
        if chunk.endswith(b"\r") and file.peek(1).startswith(b"\n"):
            chunk += file.read(1)
        start += len(chunk)
        yield chunk
