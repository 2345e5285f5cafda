"""The files of one graph, opened one at a time."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path

from bsp.graph.parsing.split_text import SplitText
from bsp.graph.splits.records import FileRange, FileSplit
from bsp.io.reading.files import InputFile, list_parts
from bsp.io.reading.text import Text
from bsp.io.writing.files import StrPath
from bsp.model.errors import InputError, printable


class Parts(contextlib.ExitStack):
    """The files of one graph, which a format's reader takes in order as bytes or as text.

    `first` is the first file that is not empty. It stays open, so that each format can check whether it
    recognises it. The others are open one at a time. Given a split, only the split's files are listed, and
    only the split's range of each is read.
    """

    def __init__(
        self, path: StrPath, encoding: str | None, notes: list[str], split: FileSplit | None = None
    ) -> None:
        super().__init__()
        self._folder = Path(split.folder if split else "")
        self._ranges = {self._folder / each.path: each for each in split.ranges} if split else {}
        self._paths = [Path(each.path) for each in split.ranges] if split else list_parts(path, notes)
        self._encoding = encoding
        self._notes = notes
        self.name = "standard input" if path == "-" else printable(str(path))
        self.first = InputFile(self._paths.pop(0), self._folder)
        while not self.first.head and self._paths:
            self.first.close()
            self.first = InputFile(self._paths.pop(0), self._folder)
        self._later = self.first
        self.callback(self.first.close)
        self.callback(lambda: self._later.close())

    @functools.cached_property
    def first_text(self) -> Text:
        return self._text(self.first)

    def sources(self) -> Iterator[InputFile]:
        yield self.first
        for path in self._paths:
            self._later = source = InputFile(path, self._folder)
            if source.head:
                yield source
            source.close()

    def texts(self) -> Iterator[Text]:
        for source in self.sources():
            yield self.first_text if source is self.first else self._text(source)

    def only_text(self) -> Text:
        if self._paths:
            raise InputError(
                f"{self.name}: this format has no part files; name one file, such as {self.first.name}"
            )
        return self.first_text

    def range_of(self, source: InputFile) -> FileRange | None:
        """Return what is to be read of a file, or None for all of it."""
        file_range = self._ranges.get(source.path) if source.path else None
        return None if file_range is None or file_range.is_whole else file_range

    def _text(self, source: InputFile) -> Text:
        if file_range := self.range_of(source):
            return SplitText(source, self._encoding, self._notes, file_range)
        return Text(source, self._encoding, self._notes)
