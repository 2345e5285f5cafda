"""`read_graph`: from a path to a `Graph`."""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from bsp.graph import formats
from bsp.graph.data import GraphData
from bsp.graph.edge_data.table import Wanted
from bsp.graph.graph import Graph
from bsp.graph.splits.records import FileSplit
from bsp.io.writing.files import StrPath
from bsp.model.errors import InputError

if TYPE_CHECKING:  # A worker that is sent its edges imports no parser.
    from bsp.graph.builder import GraphBuilder
    from bsp.graph.parsing.parts import Parts

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class ReadGraph(NamedTuple):
    """A graph that was read, the name of its format, and notes on what was assumed."""

    data: GraphData
    format: str
    notes: list[str]


def read_graph(
    path: StrPath,
    *,
    format: str | None = None,
    directed: bool | None = None,
    vertices: StrPath | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    weight_column: str | int | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    edge_columns: bool | Iterable[str] | None = None,
) -> Graph:
    """Read a file, a folder of part files, or "-" for standard input.

    What is left at None is found from the file. Each assumption made on the way is a warning of the
    logger "bsp", and input that cannot be read raises `InputError`.

    Args:
        format: edges, adjacency, matrix, mtx, dimacs, metis, gml, graphml, jsonl, parquet or arrow.
        directed: False makes each listed edge undirected.
        vertices: a file of ids, each perhaps followed by its values.
        source_column, target_column, weight_column: a name, or a number from 1. "none" ignores weights.
        header: whether the first row names the columns.
        delimiter: one character. A space stands for any run of blanks.
        encoding: a name that Python knows, such as "cp1251".
        edge_columns: the names of the columns to keep for `edge.data`, or True for all.
    """
    return read_and_log(**locals())


def read_and_log(path: StrPath, **options: Any) -> Graph:
    """Like `read_graph`, and take the option `edge_fields` too: the `Wanted.names` of a program."""
    loaded = load(path, **options)
    for note in loaded.notes:
        logging.getLogger("bsp").warning("%s", note)
    return Graph(loaded.data)


def load(path: StrPath, *, vertices: StrPath | None = None, **options: Any) -> ReadGraph:
    """Do the work of `read_graph`, and return the notes in place of logging them."""
    if path == vertices == "-":
        raise InputError("the graph and its vertices cannot both come from standard input")
    notes: list[str] = []
    with opened(path, notes, **options) as (parts, builder):
        format = formats.read(parts, builder)
    data = builder.finish()
    return ReadGraph(
        completed(data, len(data.sources), builder, vertices, options.get("encoding")), format, notes
    )


@contextlib.contextmanager
def opened(
    path: StrPath, notes: list[str], split: FileSplit | None = None, **given: Any
) -> Iterator[tuple["Parts", "GraphBuilder"]]:
    """Check the options, which are those of `read_graph`, and yield the files and an empty builder."""
    from bsp.graph.builder import GraphBuilder, ReadOptions
    from bsp.graph.parsing.columns import Choices
    from bsp.graph.parsing.parts import Parts
    from bsp.io.reading.encodings import is_encoding

    encoding = given.get("encoding")
    if encoding is not None and not is_encoding(encoding):
        raise InputError(f"there is no encoding called {encoding!r}")
    format, implied_delimiter = formats.resolve(given.get("format"))
    choices = Choices(*map(given.get, ("source_column", "target_column", "weight_column")))
    delimiter = _delimiter(given.get("delimiter")) or implied_delimiter
    fields = given.get("edge_fields")
    wanted = Wanted(names=fields, required=False) if fields else Wanted.of(given.get("edge_columns"))
    options = ReadOptions(format, given.get("directed"), choices, given.get("header"), delimiter, wanted)
    with Parts(path, encoding, notes, split) as parts:
        yield parts, GraphBuilder(parts.name, options, notes)


def completed(
    data: GraphData, num_edges: int, builder: "GraphBuilder", vertices: StrPath | None, encoding: str | None
) -> GraphData:
    """Add the vertex file, and the last notes."""
    if vertices is not None:
        from bsp.graph.parsing.parts import Parts
        from bsp.graph.vertex_file import add_vertex_file

        with Parts(vertices, encoding, builder.notes) as parts:
            data = add_vertex_file(data, parts, builder.notes)
    if not num_edges:
        builder.note("it holds no edges")
    return data


def _delimiter(given: str | None) -> str | None:
    if given is None:
        return None
    delimiter = _DELIMITER_NAMES.get(given.lower(), given)
    if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '\0\r\n".-+':
        raise InputError(f"{given!r} cannot be the delimiter; give one character, 'tab' or 'space'")
    return delimiter
