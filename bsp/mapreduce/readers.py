"""Reads a bucket's share of the input, on its worker."""

import contextlib
import itertools
import json
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bsp.io.reading.files import InputFile
from bsp.io.reading.joined import open_parquet
from bsp.io.reading.line_ranges import LineRange, line_start
from bsp.io.reading.text import Text, quote
from bsp.mapreduce.blocks import pairs_in
from bsp.mapreduce.job import Pair
from bsp.model.errors import InputError, printable

if TYPE_CHECKING:  # A worker imports only the parser that its input needs.
    from bsp.graph.graph import Graph

_ROWS_AT_ONCE = 1024


class Split(NamedTuple):
    """The bytes from `start` to `end` of a file of `size`."""

    format: str
    name: str
    path: str
    start: int
    end: int
    size: int
    options: dict[str, Any]

    @property
    def address(self) -> str:
        """The name as it was given, which errors then show, unless a worker is in another folder."""
        return self.name if self.name == "-" or os.path.abspath(self.name) == self.path else self.path


class Unreadable(InputError):
    """An input error whose text already names the file, so that no place need be added."""


class Reader:
    """Yields the records of a bucket's input splits and packed blocks, in order.

    It tracks the line or row of the last record, so that an error in the mapper can name it.
    """

    def __init__(self, pieces: Any) -> None:
        # They may have been decoded before this module was imported, as a tuple of another class.
        self._pieces = [each if isinstance(each, bytes) else Split(*each) for each in pieces]
        self._text: Text | None = None
        self._table: str | None = None
        self._number = 0

    def place(self) -> str | None:
        """Return where the last record came from, if that was a line or a row."""
        if self._text is not None:
            return self._text.where(self._number)
        return self._table and f"{self._table}, row {self._number}"

    def pairs(self) -> Iterator[Pair]:
        try:
            for piece in self._pieces:
                self._text = self._table = None
                if isinstance(piece, bytes):
                    yield from pairs_in([piece])
                elif piece.format == "edges":
                    from bsp.graph.reading import read_graph

                    yield from edge_records(read_graph(piece.address, **piece.options))
                else:
                    yield from zip(itertools.repeat(piece.name), self._values(piece))
        except InputError as error:
            raise Unreadable(str(error)) from None

    def _values(self, split: Split) -> Iterator[Any]:
        notes: list[str] = []
        source = InputFile(None if split.name == "-" else Path(split.address))
        if split.name != "-":
            source.name = printable(split.name)
        with contextlib.closing(source), _explained(source):
            if split.format == "parquet":
                yield from self._parquet_rows(source, split)
                return
            text = self._text = _text_of(source, split, notes)
            if split.format == "text":
                for self._number, line in text.lines():
                    yield line
            elif split.format == "jsonl":
                yield from self._documents(text)
            else:
                from bsp.mapreduce.csv_rows import csv_rows

                for self._number, row in csv_rows(text, split.options["delimiter"]):
                    yield row
        for note in notes:
            logging.getLogger("bsp").warning("%s", note)

    def _documents(self, text: Text) -> Iterator[Any]:
        for self._number, line in text.lines():
            try:
                if line.strip():
                    yield json.loads(line)
            except (ValueError, RecursionError) as error:
                cause = getattr(error, "msg", "it is too long or too deep")
                raise text.error(f"{quote(line)} is not JSON: {cause}", self._number) from None

    def _parquet_rows(self, source: InputFile, split: Split) -> Iterator[dict[str, Any]]:
        import pyarrow as pa

        self._table = source.name
        try:
            file = open_parquet(source)
            # A range of the bytes stands for the same share of the row groups.
            count = file.num_row_groups
            first, last = (
                (count * at // split.size for at in (split.start, split.end)) if split.size else (0, count)
            )
            self._number = sum(file.metadata.row_group(each).num_rows for each in range(first))
            for group in range(first, last):
                for batch in file.iter_batches(_ROWS_AT_ONCE, [group], use_threads=False):
                    for row in batch.to_pylist():
                        self._number += 1
                        yield row
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{source.name}: this is not Parquet, or is damaged ({printable(str(error))})"
            ) from None


def _text_of(source: InputFile, split: Split, notes: list[str]) -> Text:
    """Return the lines that start within the split's bytes."""
    encoding = split.options["encoding"]
    if split.end - split.start == split.size:
        return Text(source, encoding, notes)
    path = Path(split.address)
    return LineRange(source, encoding, notes, line_start(path, split.start), line_start(path, split.end))


@contextlib.contextmanager
def _explained(source: InputFile) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{source.name}: {error.strerror or error}") from None


def edge_records(graph: "Graph") -> Iterator[Pair]:
    from bsp.graph.graph import data_of

    data = data_of(graph)
    labels = data.ids.labels
    yield from zip(labels.tolist(), itertools.repeat(None))
    for first in range(0, graph.num_edges, 1 << 16):
        part = slice(first, first + (1 << 16))
        weights = itertools.repeat(1.0) if data.weights is None else data.weights[part].tolist()
        ends = labels[data.sources[part]].tolist(), labels[data.targets[part]].tolist()
        for source, target, weight in zip(*ends, weights, strict=False):
            yield source, (target, weight)
            if not data.directed and source != target:
                yield target, (source, weight)
