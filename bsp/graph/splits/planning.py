"""Cuts an input into splits of about one size, and tells whether its files are still those that were cut."""

import bisect
import contextlib
import hashlib
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bsp.graph import formats
from bsp.graph.formats import columnar
from bsp.graph.parsing.sample import Sample
from bsp.graph.reading import opened
from bsp.graph.splits.records import FileRange, FileSplit, Stamp, Unsplittable
from bsp.io.reading.files import InputFile, list_parts
from bsp.io.reading.line_ranges import can_cut, line_start
from bsp.model.errors import InputError, printable

_STAMPED_BYTES = 1 << 16
# These paths name a different file in each process, so a worker cannot open the master's.
_DESCRIPTOR = re.compile(r"/dev/(stdin|fd/)|/proc/")
# Roughly, for ids of six digits.
_BYTES_PER_EDGE, _BYTES_PER_PACKED_EDGE = 14, 5

# A file's index, and a byte or a row group in it.
Cut = tuple[int, int]


def size_of(path: str) -> int:
    """Return the bytes in a file or a folder, or 0 for an input that can be read only once, as a pipe."""
    files = list_parts(path, [])
    sizes = [os.path.getsize(file) for file in files if file is not None and os.path.isfile(file)]
    return sum(sizes) if len(sizes) == len(files) and not _DESCRIPTOR.match(path) else 0


class SplitPlan:
    """Cuts the files of an edge list or a Parquet table into input splits of about equal size.

    The files count as one sequence of bytes, and `_ends` holds the offset at which each ends. A cut moves to
    the next start of a line, to the nearest row group, or, in a file that cannot be cut, to its nearer end.
    The constructor raises `Unsplittable` for an input that can only be read from its start.
    """

    def __init__(self, path: str, options: dict[str, Any]) -> None:
        self.path, self.options = path, options
        self.folder = "" if os.path.isabs(path) else os.getcwd()
        self.notes: list[str] = []
        files = [file for file in list_parts(path, self.notes) if file is not None]
        with opened(path, [], **_of_edges(options)) as (parts, builder):
            format = formats.name_of(parts, builder)
            if format == "parquet":
                # The formats "parquet" and "arrow" share a reader, so the file may be Arrow, which has no
                # row groups to cut at.
                format = columnar.kind_of(parts.first) or format
            if format not in ("edges", "parquet"):
                raise Unsplittable(f"the {format} format cannot be split")
            if format == "edges" and not Sample(parts.first_text, builder.options.delimiter).rows:
                raise Unsplittable(f"{parts.first.name} has no row to show the layout")
            self._is_text, first = format == "edges", parts.first
        self._files = files[files.index(first.path or files[0]) :]
        self._stamps = {str(file): stamp_of(file) for file in self._files}
        self._ends = list(itertools.accumulate(stamp.size for stamp in self._stamps.values()))
        if len(self._files) == 1 and (obstacle := self._obstacle(self._files[0])):
            raise Unsplittable(obstacle)
        is_plain = self._is_text and not first.packing
        self.estimated_edges = self._ends[-1] // (_BYTES_PER_EDGE if is_plain else _BYTES_PER_PACKED_EDGE)

    def cuts(self, count: int) -> list[Cut]:
        """Return where each of so many splits starts, and then where the last one ends."""
        inner = sorted(self._cut_near(self._ends[-1] * rank // count) for rank in range(1, count))
        return [(0, 0), *inner, (len(self._files), 0)]

    def split(self, start: Cut, stop: Cut) -> FileSplit:
        ranges = [
            FileRange(str(self._files[at]), start[1] * (at == start[0]), stop[1] if at == stop[0] else None)
            for at in range(start[0], stop[0] + bool(stop[1]))
        ]
        if start[0] or not ranges:
            ranges.insert(0, FileRange(str(self._files[0]), 0, 0))
        stamps = {each.path: self._stamps[each.path] for each in ranges}
        return FileSplit(self.path, _of_edges(self.options), self.folder, ranges, stamps)

    def check_unchanged(self) -> None:
        for path, stamp in self._stamps.items():
            if stamp_of(Path(self.folder, path)) != stamp:
                raise InputError(f"{printable(path)} has changed since the run began to read it")

    def _obstacle(self, file: Path) -> str | None:
        with contextlib.closing(InputFile(file)) as source:
            if source.packing:
                return f"one {source.packing} file cannot be split"
            if self._is_text:
                return (
                    None if can_cut(source, self.options.get("encoding")) else "its encoding cannot be split"
                )
            return None if len(columnar.row_group_sizes(source)) > 1 else "it has only one row group"

    def _cut_near(self, byte: int) -> Cut:
        index = bisect.bisect_right(self._ends, byte)
        file = self._files[index]
        size = self._stamps[str(file)].size
        offset = byte - (self._ends[index] - size)
        if self._obstacle(file):
            return index + (2 * offset > size), 0
        if self._is_text:
            with _explained(file):
                place, end = line_start(file, offset), size
        else:
            with contextlib.closing(InputFile(file)) as source:
                rows = list(itertools.accumulate(columnar.row_group_sizes(source), initial=0))
            end = len(rows) - 1
            place = min(range(end + 1), key=lambda group: abs(rows[group] * size - offset * rows[-1]))
        return (index, place) if place < end else (index + 1, 0)


def stamp_of(file: Path) -> Stamp:
    if not os.path.isfile(file):  # To open a pipe would be to wait for ever.
        raise InputError(f"{printable(str(file))}: no such file")
    with _explained(file), file.open("rb") as stream:
        status = os.fstat(stream.fileno())
        ends = stream.read(_STAMPED_BYTES)
        stream.seek(max(status.st_size - _STAMPED_BYTES, 0))
        ends += stream.read(_STAMPED_BYTES)
    return Stamp(status.st_size, status.st_mtime_ns, hashlib.sha256(ends).hexdigest())


def checksum_of(file: Path) -> str:
    with _explained(file), file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _of_edges(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name != "vertices"}


@contextlib.contextmanager
def _explained(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{printable(str(file))}: {error.strerror}") from None
