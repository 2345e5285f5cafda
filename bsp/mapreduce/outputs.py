"""Output files: each bucket writes its part, and the parts are joined into a file that appears whole."""

import contextlib
import os
import reprlib
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bsp.comm.packing import unpack
from bsp.io.writing import tables, text
from bsp.io.writing.arrow_values import from_objects
from bsp.io.writing.files import StrPath, replacing
from bsp.io.writing.simplifying import simplified_for_text
from bsp.model.errors import InputError

EXTENSIONS = (".tsv", ".csv", ".jsonl", ".parquet", ".txt")
_BYTES_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class PendingOutput:
    """An output file that is still being written, as one part for each bucket.

    The parts are in `folder`, a hidden folder beside `path` that all workers must see. `publish` joins them
    in the order of the buckets. A part is text in the final format, or for Parquet, packed blocks that each
    follow their length.
    """

    path: str
    folder: str
    columns: tuple[str, ...]
    raw_names: bool

    @property
    def _extension(self) -> str:
        return Path(self.path).suffix.lower()

    def require_visible(self) -> None:
        if not os.access(self.folder, os.W_OK):
            raise InputError(
                f"a worker cannot write {self.path}: all hosts must see its folder, under that path"
            )

    def write_part(self, bucket: int, blocks: Iterable[bytes]) -> None:
        if self._extension == ".parquet":  # Its types are known only once all parts are.
            chunks: Iterable[bytes] = (len(block).to_bytes(8, "little") + block for block in blocks)
        else:
            chunks = as_text(blocks, self.columns, self._extension, self.raw_names)
        try:
            with open(self._part(bucket), "wb") as file:
                file.writelines(chunks)
        except OSError as error:
            raise InputError(f"a worker cannot write {self.path}: {error.strerror}") from None

    def publish(self, buckets: int) -> None:
        with replacing(self.path) as file:
            if self._extension == ".parquet":
                return self._write_parquet(buckets, file)
            if self._extension == ".csv":
                file.writelines(text.delimited(_table([], self.columns), ",", raw_names=self.raw_names))
            for bucket in range(buckets):
                with open(self._part(bucket), "rb") as part:
                    shutil.copyfileobj(part, file)
                os.remove(self._part(bucket))
        return None

    def _part(self, bucket: int) -> str:
        return os.path.join(self.folder, str(bucket))

    def _blocks(self, buckets: int) -> Iterator[bytes]:
        for bucket in range(buckets):
            with open(self._part(bucket), "rb") as part:
                while size := int.from_bytes(part.read(8), "little"):
                    yield part.read(size)

    def _arrow_types(self, buckets: int) -> dict[str, Any]:
        """Return for each column the type that holds all its items, or None where only their JSON will do."""
        found: dict[str, set[Any]] = {name: set() for name in self.columns}
        for table in _tables(self._blocks(buckets), self.columns):
            for name, column in table.items():
                found[name].add(_arrow_type(column))
        types = {name: _widest(each) for name, each in found.items()}
        # A wider type may not hold all: a float, for one, holds no large integer.
        if widened := [name for name in types if types[name] is not None and len(found[name]) > 1]:
            for table in _tables(self._blocks(buckets), self.columns):
                types |= {name: None for name in widened if _arrow_type(table[name], types[name]) is None}
        return types

    def _write_parquet(self, buckets: int, file: BinaryIO) -> None:
        import pyarrow as pa
        from pyarrow import parquet

        types = self._arrow_types(buckets)
        schema = pa.schema({name: pa.string() if each is None else each for name, each in types.items()})
        with parquet.ParquetWriter(file, schema) as writer:
            for table in _tables(self._blocks(buckets), self.columns, 16 * _BYTES_AT_ONCE):
                columns = {
                    name: [*map(_as_json, column)]
                    if types[name] is None
                    else from_objects(column, types[name], inner_dicts=True)
                    for name, column in table.items()
                }
                writer.write_table(pa.table(columns, schema))


@contextlib.contextmanager
def pending_output(path: StrPath, columns: tuple[str, ...], raw_names: bool) -> Iterator[PendingOutput]:
    tables.check_writable(path, EXTENSIONS)
    target = Path(path).expanduser().absolute()
    try:
        folder = tempfile.TemporaryDirectory(".tmp", f".{target.name[:40]}.", target.parent, True)
    except OSError as error:
        raise InputError(f"cannot write beside {os.fspath(path)}: {error.strerror}") from None
    with folder:
        yield PendingOutput(str(target), folder.name, columns, raw_names)


def as_text(
    blocks: Iterable[bytes], columns: tuple[str, ...], extension: str, raw_names: bool
) -> Iterator[bytes]:
    """Yield the rows, without a header."""
    for table in _tables(blocks, columns):
        if extension == ".jsonl":
            yield from text.json_lines(table)
        elif extension == ".txt":
            yield ("\n".join(map("\t".join, _rows(table))) + "\n").encode("utf-8", "backslashreplace")
        else:
            delimiter = "," if extension == ".csv" else "\t"
            yield from text.delimited(table, delimiter, raw_names=raw_names, header=False)


def rows_of(blocks: Iterable[bytes], columns: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    return (row for table in _tables(blocks, columns) for row in _rows(table))


def _rows(table: tables.Table) -> Iterator[tuple[str, ...]]:
    columns = (
        [each if isinstance(each, str) else text.to_json(each) for each in map(simplified_for_text, column)]
        for column in table.values()
    )
    return zip(*columns, strict=True)


def _tables(
    blocks: Iterable[bytes], columns: tuple[str, ...], limit: int = _BYTES_AT_ONCE
) -> Iterator[tables.Table]:
    some, size = [], 0
    for block in blocks:
        some.append(block)
        size += len(block)
        if size >= limit:
            yield _table(some, columns)
            some, size = [], 0
    if some:
        yield _table(some, columns)


def _table(blocks: list[bytes], columns: tuple[str, ...]) -> tables.Table:
    unpacked = [*map(unpack, blocks)]
    keys, values = ([item for block in unpacked for item in block[place]] for place in range(2))
    cells = [keys, values]
    if (width := len(columns) - 1) > 1:
        for value in values:
            if not isinstance(value, tuple | list) or len(value) != width:
                raise InputError(
                    f"the columns {', '.join(columns[1:])} cannot hold the value {reprlib.repr(value)}"
                )
        cells[1:] = ([value[place] for value in values] for place in range(width))
    return {name: np.fromiter(each, object, len(each)) for name, each in zip(columns, cells, strict=False)}


def _as_json(item: Any) -> bytes | None:
    return None if item is None else text.to_json(item).encode("utf-8", "backslashreplace")


def _arrow_type(items: Iterable[Any], wanted: Any = None) -> Any:
    return getattr(from_objects(items, wanted, inner_dicts=True), "type", None)


def _widest(types: set[Any]) -> Any:
    import pyarrow as pa

    if any(each is None for each in types):
        return None
    try:
        schemas = [pa.schema({"column": each}) for each in (pa.null(), *types)]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return None
