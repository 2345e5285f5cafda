"""A split is the part of an input that one worker reads. These are the records that travel about it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Unsplittable(Exception):
    """The input must be read in one piece. The text says why, and follows the word "as"."""


@dataclass(frozen=True)
class Stamp:
    """What tells, without reading it all, whether a file is the one that was planned for."""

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
    """Distinct ids as a split spells them: integers, or where each name starts in `text`."""

    numbers: NDArray[np.int64]
    text: NDArray[np.uint8] | None


@dataclass(frozen=True)
class Survey:
    """What a split holds, short of the edges."""

    labels: Labels
    right_labels: Labels
    """The targets, where they are numbered apart."""
    counts: EdgeCounts
    weight_range: tuple[float, float]
    notes: dict[str, str]
    """By what they are about, so that of several on one matter the first can be kept."""


@dataclass(frozen=True)
class Reading:
    """How the reading of a split ended. One of the first four is set.

    A fault is returned, not raised: it counts only if all earlier splits are sound.
    """

    survey: Survey | None = None
    error: str | None = None
    unsplittable: str | None = None
    open_row: int | None = None
    """The split ends inside a quoted cell, whose row starts at this byte of its last file."""
    copies: dict[str, str] | None = None
    """The checksums of files that were modified at another time than the master's."""
