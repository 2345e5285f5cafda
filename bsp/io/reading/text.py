"""A file as numbered lines of UTF-8, whatever its encoding and line ends."""

import codecs
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bsp.io.limits import MAX_LINE_BYTES
from bsp.io.reading.encodings import Undecodable, stated_encoding, to_utf8
from bsp.io.reading.files import CHUNK_BYTES, InputFile
from bsp.model.errors import InputError

COMMENTS = ("#", "%", "// ")
_SAMPLE_LINES = 300
_MAX_SAMPLE_BLOCKS = 16
_MAX_SAMPLE_LINES = 100_000


class Block(NamedTuple):
    """Whole lines, each ending in a line feed."""

    first_line: int
    num_lines: int
    data: bytes

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.data.decode().split("\n")[:-1], self.first_line)


class _Once(str):
    """A note that is shown once for each `topic`, even if several workers read parts of the file."""

    topic: str


class Text:
    """Reads a file as numbered lines of UTF-8, and makes errors and notes that name the file and line.

    Chunks of bytes are decoded, their line ends become LF, and they are cut into `Block`s of whole lines.
    The constructor reads the first few hundred lines into `sample`, from which readers infer the format, and
    `sample_is_all` tells whether that is the whole file. `blocks` or `lines` can then be used once, and
    starts again from the top.
    """

    def __init__(self, source: InputFile, encoding: str | None, notes: list[str]) -> None:
        self.source = source
        self.name = source.name
        self.extension = source.extension
        self._notes = notes
        self._noted: set[str] = set()
        encoding = stated_encoding(source.head, encoding)
        self._rest = self._cut(to_utf8(self._raw_chunks(), encoding, self.note))
        self._first: list[Block] = []
        self.sample: list[str] = []
        self.sample_is_all = self._take_sample()

    def blocks(self, first_line: int = 1) -> Iterator[Block]:
        for block in itertools.chain(self._first, self._rest):
            skipped = first_line - block.first_line
            if skipped <= 0:
                yield block
            elif skipped < block.num_lines:
                yield Block(first_line, block.num_lines - skipped, block.data.split(b"\n", skipped)[-1])

    def lines(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        return itertools.chain.from_iterable(block.lines() for block in self.blocks(first_line))

    def content(self, comments: tuple[str, ...] = COMMENTS) -> Iterator[tuple[int, str]]:
        """Yield the sample's lines that are neither blank nor comments, trimmed, with their numbers."""
        for number, line in enumerate(map(str.strip, self.sample), 1):
            if line and not line.startswith(comments):
                yield number, line

    def first_content(self) -> str:
        return next(self.content(), (0, ""))[1]

    def where(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.where(line)}: {cause}")

    def note(self, assumption: str, line: int | None = None) -> None:
        self._notes.append(f"{self.where(line)}: {assumption}")

    def note_once(self, kind: str, assumption: str, line: int) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            note = _Once(f"{self.where(line)}: {assumption}")
            note.topic = f"{self.name}: {kind}"
            self._notes.append(note)

    def end_inside_quotes(self, row_line: int) -> None:
        """Called if the blocks end inside a quoted cell, which in a byte range may go on in the next."""

    def _raw_chunks(self) -> Iterator[bytes]:
        """Return the bytes to read, not yet decoded."""
        return self.source.chunks()

    def _take_sample(self) -> bool:
        wanted, size = _SAMPLE_LINES, 0
        for block in itertools.islice(self._rest, _MAX_SAMPLE_BLOCKS):
            self._first.append(block)
            start = 0
            while end := block.data.find(b"\n", start) + 1:
                is_long = size > CHUNK_BYTES and wanted < _SAMPLE_LINES - 10
                if not wanted or is_long or len(self.sample) == _MAX_SAMPLE_LINES:
                    return False
                line = block.data[start : end - 1].decode()
                self.sample.append(line)
                # The sample reaches past a long opening comment.
                if line.lstrip()[:2].rstrip() not in ("", "c") and not line.startswith(COMMENTS):
                    wanted, size = wanted - 1, size + len(line)
                start = end
        return len(self._first) < _MAX_SAMPLE_BLOCKS

    def _cut(self, chunks: Iterator[bytes]) -> Iterator[Block]:
        line, unfinished, after_cr = 1, bytearray(), False
        try:
            for chunk in filter(None, chunks):
                if after_cr:
                    chunk = chunk.removeprefix(b"\n")
                after_cr = chunk.endswith(b"\r")
                if b"\r" in chunk:
                    chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                if (zero := chunk.find(0)) >= 0:
                    raise self.error(
                        "this is not text: it has a NUL byte", line + chunk.count(b"\n", 0, zero)
                    )
                end = chunk.rfind(b"\n") + 1
                if len(unfinished) + (chunk.find(b"\n") if end else len(chunk)) > MAX_LINE_BYTES:
                    raise self.error(f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB", line)
                if end:
                    block = _block(line, b"".join((unfinished, memoryview(chunk)[:end])))
                    yield block
                    line += block.num_lines
                    unfinished.clear()
                unfinished += chunk[end:]
        except Undecodable as cause:
            raise self.error(str(cause), line) from None
        # DOS ends a file with Ctrl-Z.
        if last := bytes(unfinished).removesuffix(b"\x1a"):
            yield _block(line, last + b"\n")


def _block(first_line: int, data: bytes) -> Block:
    if not data.isascii():
        # Files that were joined end to end may each start with a byte-order mark.
        data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return Block(first_line, int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10)), data)


def quote(text: object) -> str:
    """Show a piece of the input in a message: short, on one line, and with no control characters."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")
