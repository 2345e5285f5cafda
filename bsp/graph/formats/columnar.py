"""Parquet and Arrow (the file and the stream format): a table of edges with typed columns."""

import contextlib
import functools
import itertools
from collections.abc import Iterator
from typing import Any

from bsp.graph.arrays import BadRow
from bsp.graph.builder import GraphBuilder
from bsp.graph.parsing.parts import Parts
from bsp.graph.splits.records import FileRange
from bsp.graph.typed_tables import OPENING_ROWS, TypedTable, arrow_columns, edges_of
from bsp.io.reading.files import InputFile
from bsp.io.reading.joined import open_parquet, read_arrow
from bsp.model.errors import InputError, printable

_PARQUET = b"PAR1"
_ARROW_FILE = b"ARROW1\0\0"
_ARROW_STREAM = b"\xff\xff\xff\xff"


def kind_of(source: InputFile) -> str | None:
    # An edge list may start with the gene name PAR1, so the magic bytes alone do not prove Parquet.
    if source.head.startswith(_PARQUET) and (b"\0" in source.head or source.extension == ".parquet"):
        return "parquet"
    return "arrow" if source.head.startswith((_ARROW_FILE, _ARROW_STREAM)) else None


def read(parts: Parts, builder: GraphBuilder) -> None:
    builder.ids_are_text = False
    names = None
    for source in parts.sources():
        with opened(source, parts.range_of(source)) as frame:
            if names is not None and sorted(frame.names) != sorted(names):
                raise InputError(f"{source.name}: its columns differ from those of {parts.first.name}")
            note = builder.note if names is None else lambda _: None
            builder.add_parts(
                *edges_of(frame, builder.options.columns, source.name, note, builder.edge_table)
            )
            names = frame.names


@contextlib.contextmanager
def opened(source: InputFile, wanted: FileRange | None = None) -> Iterator[TypedTable]:
    """Open a table. Of Parquet, only the range's row groups and the columns that are asked for are read."""
    import pyarrow as pa

    kind = kind_of(source)
    if kind is None:
        raise InputError(f"{source.name}: this is neither Parquet nor Arrow")
    with _explained(source, kind):
        if kind == "arrow":
            table = read_arrow(source, is_stream=source.head.startswith(_ARROW_STREAM))
            yield arrow_columns(table.schema, functools.cache(lambda index: _validated(table.column(index))))
            return
        file = _parquet_file(source)
        names, sizes = file.schema_arrow.names, _row_group_sizes(file)
        groups = range(len(sizes))[slice(wanted.start, wanted.stop) if wanted else slice(None)]

        @functools.cache
        def column(index: int) -> Any:
            return _validated(file.read_row_groups(groups, [names[index]]).column(0))

        def opening(index: int) -> Any:
            batches = file.iter_batches(OPENING_ROWS, columns=[names[index]])
            firsts = [batch.column(0) for batch in itertools.islice(batches, OPENING_ROWS)]
            return _validated(pa.chunked_array(firsts, file.schema_arrow.types[index]))

        try:
            yield arrow_columns(file.schema_arrow, column)._replace(opening=opening)
        except BadRow as fault:
            where, row, cause = fault.args
            raise BadRow(where, row + sum(sizes[: groups.start]), cause) from None


def row_group_sizes(source: InputFile) -> list[int]:
    """Return the rows in each row group. Any other file than Parquet has none."""
    with _explained(source, "parquet"):
        return _row_group_sizes(_parquet_file(source)) if kind_of(source) == "parquet" else []


def _parquet_file(source: InputFile) -> Any:
    return open_parquet(source, pre_buffer=False)


def _row_group_sizes(file: Any) -> list[int]:
    return [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]


def _validated(array: Any) -> Any:
    # Arrow trusts the offsets in a file, and would follow damaged ones out of its buffers.
    array.validate(full=True)
    return array


@contextlib.contextmanager
def _explained(source: InputFile, kind: str) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = printable(str(error).strip())[:200]
        raise InputError(f"{source.name}: the {kind.title()} file is cut off or damaged ({cause})") from None
