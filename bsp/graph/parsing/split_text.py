"""The lines of an edge list that fall to one input split."""

import itertools
from collections.abc import Iterator

from bsp.graph.splits.records import FileRange, Unsplittable
from bsp.io.reading.encodings import Undecodable, stated_encoding, to_utf8
from bsp.io.reading.files import InputFile
from bsp.io.reading.line_ranges import LineRange, skip_lines
from bsp.io.reading.text import Block


class CutInsideQuotes(Exception):
    """A split ends inside a quoted cell. `row_start` is the byte offset of that cell's row."""

    def __init__(self, row_start: int) -> None:
        self.row_start = row_start


class SplitText(LineRange):
    """A text whose sample comes from the top of the file, and whose blocks come from one byte range.

    Every worker thus infers the same delimiter, header and columns, and then parses only its own lines.
    The text covers the whole file until `blocks` narrows it to the range.
    """

    def __init__(self, source: InputFile, encoding: str | None, notes: list[str], wanted: FileRange) -> None:
        self._wanted = wanted
        self._encoding = stated_encoding(source.head, encoding)
        super().__init__(source, encoding, notes, 0, None)

    def blocks(self, first_line: int = 1) -> Iterator[Block]:
        if self._wanted.start == self._wanted.stop:
            return iter(())
        self._start = max(self._wanted.start, skip_lines(self._path, 0, first_line - 1)[0])
        self._stop = self._wanted.stop
        return self._cut(self._decoded())

    def end_inside_quotes(self, row_line: int) -> None:
        if self._wanted.stop is not None:
            raise CutInsideQuotes(skip_lines(self._path, self._start, row_line - 1)[0])

    def _decoded(self) -> Iterator[bytes]:
        chunks = self._raw_chunks()
        try:
            if self._encoding is None:
                # ASCII is UTF-8 already, so decoding begins at the first chunk that has other bytes.
                for chunk in chunks:
                    if not chunk.isascii():
                        chunks = itertools.chain([chunk], chunks)
                        break
                    yield chunk
            yield from to_utf8(chunks, self._encoding or "utf-8", self.note)
        except Undecodable:
            if self._encoding is None:
                # If each split guessed a code page from its own bytes, two could decode a name differently.
                raise Unsplittable("it is not UTF-8, and no --encoding is given") from None
            raise
