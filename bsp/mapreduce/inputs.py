"""The files that a job reads. In each record the key is the file's name."""

import dataclasses
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bsp.graph.graph import Graph
from bsp.io.reading import folders
from bsp.io.reading.encodings import is_encoding
from bsp.io.reading.files import list_parts
from bsp.io.writing.files import StrPath
from bsp.mapreduce.job import Pair
from bsp.mapreduce.readers import edge_records
from bsp.model.errors import InputError, printable

_SYSTEM_FILES = ("thumbs.db", "desktop.ini")


@dataclasses.dataclass(frozen=True)
class Files:
    """The files that a job is to read, with their format and the options for parsing it."""

    format: str
    names: list[str]
    options: dict[str, Any]


def text(*paths: StrPath, encoding: str | None = None) -> Files:
    """Each line, without its end. A path is a file, perhaps compressed, a folder, a glob or "-"."""
    return Files("text", _expanded(paths), {"encoding": _checked(encoding)})


def csv(*paths: StrPath, delimiter: str | None = None, encoding: str | None = None) -> Files:
    """Each row under the header, as a dict of strings."""
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(f"a delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    return Files("csv", _expanded(paths), {"encoding": _checked(encoding), "delimiter": delimiter})


def jsonl(*paths: StrPath, encoding: str | None = None) -> Files:
    """Each line that is not blank, parsed as JSON."""
    return Files("jsonl", _expanded(paths), {"encoding": _checked(encoding)})


def parquet(*paths: StrPath) -> Files:
    """Each row, as a dict."""
    return Files("parquet", _expanded(paths), {})


def edges(graph: Graph | StrPath, **options: Any) -> Files | Iterator[Pair]:
    """A graph as (vertex, None) for each vertex and (source, (target, weight)) for each edge.

    An undirected edge comes from both ends. A path takes the options of `bsp.read_graph`.
    """
    if isinstance(graph, Graph):
        if options:
            raise InputError(f"{', '.join(options)} can be given only with a path, not with a bsp.Graph")
        return edge_records(graph)
    list_parts(graph, [])
    if options.get("vertices") is not None:
        options["vertices"] = os.path.abspath(os.path.expanduser(options["vertices"]))
    return Files("edges", [os.path.expanduser(graph)], options)


def _checked(encoding: str | None) -> str | None:
    if encoding is not None and not is_encoding(encoding):
        raise InputError(f"there is no encoding {encoding!r}")
    return encoding


def _expanded(paths: tuple[StrPath, ...]) -> list[str]:
    if not paths:
        raise InputError("name at least one file to read")
    names: list[str] = []
    notes: list[str] = []
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not {type(path).__name__}")
        name = os.path.expanduser(path)
        if os.path.exists(name) or not any(wildcard in name for wildcard in "*?["):
            found = [name]
        elif not (found := folders.matches(name, notes)):
            raise InputError(f"{printable(name)}: no file matches")
        # A glob such as ** matches a folder and also its files.
        names += folders.once_each([file for each in found for file in _files_at(each, notes)])
    for note in dict.fromkeys(notes):
        logging.getLogger("bsp").warning("%s", note)
    return names


def _files_at(name: str, notes: list[str]) -> list[str]:
    if not os.path.isdir(name):
        list_parts(name, [])  # It says what is wrong with the path.
        return [name]
    files = folders.files_under(Path(name), _is_data, notes)
    if not files:
        raise InputError(f"{printable(name)}: the folder holds no files")
    for file in files:
        folders.check_link(file)
    return [str(file) for file in files]


def _is_data(name: str) -> bool:
    return not name.startswith((".", "_")) and name.lower() not in _SYSTEM_FILES
