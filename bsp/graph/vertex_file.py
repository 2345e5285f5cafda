"""A file of vertices: an id a row, perhaps followed by values."""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from bsp.graph.arrays import add_vertices, id_parts
from bsp.graph.data import GraphData
from bsp.graph.formats import columnar, jsonl
from bsp.graph.ids import Ids
from bsp.graph.numbering import IdColumn
from bsp.graph.parsing.cells import Id, as_integer, is_number, parse_values
from bsp.graph.parsing.columns import ID_NAMES, plain
from bsp.graph.parsing.parts import Parts
from bsp.graph.parsing.rows import Splitter
from bsp.graph.parsing.sample import Sample
from bsp.graph.values import default_names, first_repeat, place, typed
from bsp.io.reading.text import Text, quote
from bsp.io.writing import formulas
from bsp.io.writing.arrow_values import OF_ARRAYS, to_objects
from bsp.model.errors import InputError

# Text never contains NUL, so with this delimiter a line is one cell.
_NO_DELIMITER = "\0"


@dataclasses.dataclass
class _Listing:
    ids: list[Any] = dataclasses.field(default_factory=list)
    names: list[str] = dataclasses.field(default_factory=list)
    rows: list[list[Any]] = dataclasses.field(default_factory=list)  # a missing value is None
    delimiter: str | None = None  # set if the cells are text
    of_arrays: set[str] = dataclasses.field(default_factory=set)  # the columns that were written from arrays

    def add(self, where: str, names: list[str], rows: Iterator[list[Any]]) -> None:
        key = _id_column(names)
        value_names = names[:key] + names[key + 1 :]
        if self.ids and value_names != self.names:
            raise InputError(f"{where}: its columns differ from those of the parts before it")
        self.names = value_names
        for row in rows:
            self.ids.append(row.pop(key))
            self.rows.append(row)


def add_vertex_file(data: GraphData, parts: Parts, notes: list[str]) -> GraphData:
    listing = _list(parts, data.ids)
    if listing.delimiter is None or not listing.ids:
        listed = IdColumn(*id_parts(listing.ids, parts.name))
    else:
        _restore_guarded(listing, data.ids, parts.name, notes)
        listed = IdColumn(_text_ids(listing.ids, data.ids))
    before = data.ids
    data, positions = add_vertices(data, listed)
    if data.ids.named and not before.named and len(before):
        notes.append(f"{parts.name}: it holds names, so the graph's integer ids became names too")
    if unlisted := len(data.ids) - np.count_nonzero(np.bincount(positions)):
        notes.append(f"{parts.name}: it leaves out {unlisted:,} of the graph's vertices, which were kept")

    valued = [at for at, row in enumerate(listing.rows) if any(cell is not None for cell in row)]
    if not valued:
        return data
    if (row := first_repeat(positions[valued])) is not None:
        raise InputError(f"{parts.name}: vertex {quote(listing.ids[valued[row]])} is given two values")
    columns = {}
    for index, name in enumerate(listing.names):
        cells = [listing.rows[at][index] for at in valued]
        if name and any(cell is not None for cell in cells):
            if name in columns:
                raise InputError(f"{parts.name}: two columns are called {quote(name)}")
            columns[name] = (
                typed(cells) if listing.delimiter is None else parse_values(cells, listing.delimiter)
            )
            if columns[name].dtype == object and (word := _odd_one_out(cells)):
                notes.append(f"{parts.name}: {quote(word)} is not a number, so all of {quote(name)} is text")
    sequences: dict[str, type] = {name: np.ndarray if name in listing.of_arrays else list for name in columns}
    return dataclasses.replace(data, values=place(columns, positions[valued], len(data.ids), sequences))


def _list(parts: Parts, known: Ids) -> _Listing:
    listing = _Listing()
    if columnar.kind_of(parts.first):
        for source in parts.sources():
            with columnar.opened(source) as frame:
                columns = [to_objects(frame.column(index)) for index in range(len(frame.names))]
                listing.of_arrays |= {field.name for field in frame.schema if field.metadata == OF_ARRAYS}
            if columns:
                listing.add(source.name, frame.names, map(list, zip(*columns, strict=True)))
    elif parts.first_text.first_content().startswith('{"'):
        for text in parts.texts():
            records = [record for _, record in jsonl.objects(text)]
            if names := list(dict.fromkeys(key for record in records for key in record)):
                listing.add(text.name, names, ([record.get(name) for name in names] for record in records))
    else:
        for text in parts.texts():
            _list_text(text, known, listing)
    return listing


def _restore_guarded(listing: _Listing, known: Ids, name: str, notes: list[str]) -> None:
    """Remove the apostrophes that guard against formulas, unless the graph's own names have them too."""
    cells = itertools.chain(listing.names, listing.ids, filter(None, itertools.chain(*listing.rows)))
    if not (example := formulas.first_guarded(cells)):
        return
    guarded = [*filter(formulas.is_guarded, listing.ids)]
    if sum(known.find(cell) >= 0 for cell in guarded) > sum(known.find(cell[1:]) >= 0 for cell in guarded):
        return
    notes.append(f"{name}: {formulas.restoring_note(example)}")
    for row in (listing.names, listing.ids, *listing.rows):
        row[:] = [cell and formulas.unguarded(cell) for cell in row]


def _sample(text: Text, known: Ids) -> Sample:
    """Split the lines in the way that finds most of the graph's own ids."""
    sample = Sample(text, None)
    whole = sum(known.find(line) >= 0 for _, line in text.content())
    if whole > sum(known.find(row.cells[0]) >= 0 for row in sample.rows):
        # Names such as New York, one a line.
        sample = Sample(text, _NO_DELIMITER)
    for line in text.sample:
        if line.startswith(("#", "%")) and known.find(re.split(r"[\s,;]", line)[0]) >= 0:
            sample.read_marked_names(line)
            break
    return sample


def _heading(sample: Sample, known: Ids) -> tuple[list[str], int]:
    """Return the names of the columns, and the line at which the rows start."""

    def is_header(cells: list[str]) -> bool:
        return known.find(cells[0]) < 0 and any(plain(cell) in ID_NAMES for cell in cells[:2])

    # A lone word may be a vertex with no value, so it is a title only above a header or above numbers.
    title = sample.title_rows(is_header)
    is_certain = is_header(sample.rows[title].cells) or sample.is_numeric(0, title)
    if is_certain and all(known.find(row.cells[0]) < 0 for row in sample.rows[:title]):
        sample.drop_title(title)
    first = sample.rows[0]
    if not is_header(first.cells):
        unlike = any(
            cell and not is_number(cell) and sample.is_numeric(at, 1) for at, cell in enumerate(first.cells)
        )
        if not unlike or known.find(first.cells[0]) >= 0 or is_number(first.cells[0]):
            return ["vertex", *default_names(max(row.filled for row in sample.rows) - 1)], first.line
        sample.text.note(f"took {quote(sample.text.sample[first.line - 1])} for a header", first.line)
    return first.cells[: first.filled], first.line + 1


def _list_text(text: Text, known: Ids, listing: _Listing) -> None:
    sample = _sample(text, known)
    if not sample.rows:
        return
    names, start = _heading(sample, known)
    key = _id_column(names)

    def rows() -> Iterator[list[Any]]:
        splitter = Splitter(text, sample.dialect, len(names))
        for number, cells in splitter.rows(text.lines(start)):
            if any(cells[len(names) :]):
                raise text.error(
                    f"{quote(' '.join(cells))} has {len(cells)} columns, not {len(names)}", number
                )
            if not any(cells[key : key + 1]):
                raise text.error(f"a vertex id is missing in {quote(' '.join(cells))}", number)
            yield [cell or None for cell in cells[: len(names)]] + [None] * (len(names) - len(cells))
        splitter.finish()

    listing.delimiter = sample.dialect.delimiter
    listing.add(text.name, names, rows())


def _id_column(names: list[str]) -> int:
    """The ids are in the first column, unless it is something else and another is named for them."""
    plains = list(map(plain, names))
    named = [plains.index(name) for name in ID_NAMES if name in plains and (name != "name" or not plains[0])]
    return named[0] if named else 0


def _text_ids(cells: list[str], known: Ids) -> Any:
    part = Id().from_cells(cells)
    if isinstance(part, list) and not known.named:
        integers = list(map(as_integer, cells))
        if None not in integers:
            return id_parts(integers, "vertices")[0]
    return part


def _odd_one_out(cells: list[Any]) -> str | None:
    """Return the first cell that is not a number, in a column of text where most are."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    words = [text for text in texts if not is_number(text)]
    return words[0] if words and len(words) <= len(texts) // 2 else None
