"""The records that the master and the workers exchange about input splits.

An input split is the part of an input that one worker reads.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Unsplittable(Exception):
    """The input must be read in one piece. The text says why, and follows the word "as"."""


@dataclass(frozen=True)
class Stamp:
    """A file's size, time and partial checksum, which show a change without reading all of the file."""

    size: int
    modified: int
    ends: str
    """A checksum of its first and last bytes."""


@dataclass(frozen=True)
class FileRange:
    """Whole lines of a file as a range of bytes, or in Parquet a range of row groups."""

    path: str
    start: int
    stop: int | None
    """None is the end of the file."""

    @property
    def is_whole(self) -> bool:
        return (self.start, self.stop) == (0, None)


@dataclass(frozen=True)
class FileSplit:
    """What one worker is to read: ranges of the input's files, and the stamps that they must have."""

    path: str
    options: dict[str, Any]
    """Those of `read_graph`."""
    folder: str
    """Where relative paths start."""
    ranges: list[FileRange]
    """In input order. The first is of the input's first file, which sets the layout, even if it is empty."""
    stamps: dict[str, Stamp]


@dataclass(frozen=True)
class EdgeCounts:
    """Counts of edges, which add up over the splits."""

    edges: int = 0
    with_weight: int = 0
    with_direction: int = 0
    undirected: int = 0


@dataclass(frozen=True)
class Labels:
    """The distinct ids of a split, as it writes them.

    Integer ids are in `numbers`, and `text` is None. Names are joined as UTF-8 in `text`, and `numbers`
    holds the offset of each and then that of the end.
    """

    numbers: NDArray[np.int64]
    text: NDArray[np.uint8] | None


@dataclass(frozen=True)
class Survey:
    """What a worker tells the master about its split: everything but the edges themselves."""

    labels: Labels
    right_labels: Labels
    """The targets, where they are numbered apart."""
    counts: EdgeCounts
    weight_range: tuple[float, float]
    notes: dict[str, str]
    """Keyed by topic, so that the master keeps only the first note on each topic."""
    offered: tuple[str, ...]
    kept: tuple[str, ...]
    """The names of the input's columns, and of those that were read as edge data."""


@dataclass(frozen=True)
class Reading:
    """How the reading of a split ended. One of the first four is set.

    An error is returned, not raised, because it may come from a bad cut at the end of an earlier split.
    """

    survey: Survey | None = None
    error: str | None = None
    unsplittable: str | None = None
    open_row: int | None = None
    """The split ends inside a quoted cell, whose row starts at this byte of its last file."""
    copies: dict[str, str] | None = None
    """The checksums of files that were modified at another time than the master's."""
