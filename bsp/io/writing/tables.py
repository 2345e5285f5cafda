"""Tables of results: to files, to standard output, to Arrow and to pandas."""

import enum
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.io.writing import text
from bsp.io.writing.arrow import from_numbers, from_strings
from bsp.io.writing.arrow_values import OF_ARRAYS, from_objects, is_list
from bsp.io.writing.files import StrPath, check_replaceable, replacing
from bsp.io.writing.simplifying import simplified
from bsp.io.writing.text import Table
from bsp.model.errors import InputError
from bsp.model.plain_data.plain import is_dataclass

__all__ = ["EXTENSIONS", "Table", "check_writable", "to_arrow", "to_pandas", "write_table"]

EXTENSIONS = (".csv", ".tsv", ".parquet", ".jsonl")


def check_writable(path: StrPath | None, extensions: tuple[str, ...] = EXTENSIONS) -> None:
    """Raise `InputError` now for a path that could not be written after a run."""
    if path is None:
        return
    check_replaceable(path)
    if Path(path).suffix.lower() not in extensions:
        known = f"{', '.join(extensions[:-1])} or {extensions[-1]}"
        raise InputError(f"cannot write {path}: its extension gives the format, and must be {known}")


def write_table(table: Table, path: StrPath | None, *, raw_names: bool = False) -> None:
    """Write a table in the format of the path's extension, or as CSV to standard output for None."""
    if path is None:
        _print(text.delimited(table, ",", raw_names=raw_names))
        return
    check_writable(path)
    extension = Path(path).suffix.lower()
    with replacing(path) as file:
        if extension == ".parquet":
            from pyarrow import parquet

            parquet.write_table(to_arrow(table), file)
        elif extension == ".jsonl":
            file.writelines(text.json_lines(table))
        else:
            file.writelines(text.delimited(table, "," if extension == ".csv" else "\t", raw_names=raw_names))


def to_arrow(table: Table) -> Any:
    """Return a `pyarrow.Table`. A column of objects that share no Arrow type holds their JSON."""
    import pyarrow as pa

    arrays, fields = [_arrow_column(column) for column in table.values()], []
    for (name, column), array in zip(table.items(), arrays, strict=True):
        of_arrays = is_list(array.type) and set(map(type, column)) - {type(None)} == {np.ndarray}
        fields.append(pa.field(name, array.type, metadata=OF_ARRAYS if of_arrays else None))
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def to_pandas(table: Table) -> Any:
    """Return a `pandas.DataFrame`. Integers with gaps are `Int64`, so that no id passes through a float."""
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas") from None

    def convert(column: NDArray[Any]) -> Any:
        if column.dtype == object and len(column) and all(map(_is_int64_or_none, column)):
            return pd.array(column, dtype="Int64")
        if column.dtype == object and any(map(_is_users_class, set(map(type, column)))):
            return np.fromiter(map(_for_pandas, column), object, len(column))
        return column

    return pd.DataFrame({name: convert(column) for name, column in table.items()})


def _is_users_class(cls: type) -> bool:
    return issubclass(cls, enum.Enum) or is_dataclass(cls)


def _for_pandas(value: Any) -> Any:
    value = simplified(value) if (is_own := _is_users_class(type(value))) else value
    if is_own and isinstance(value, dict):
        return {name: _for_pandas(each) for name, each in value.items()}
    return value


def _is_int64_or_none(value: object) -> bool:
    return value is None or (type(value) is int and -(2**63) <= value < 2**63)


def _arrow_column(column: NDArray[Any]) -> Any:
    import pyarrow as pa

    if column.dtype.kind in "iuf":
        return from_numbers(column)
    if column.dtype != object:
        return pa.array(column)
    values = column.tolist()
    if all(isinstance(value, str) and not isinstance(value, enum.Enum) for value in values):
        return from_strings(values)
    if (array := from_objects(values)) is not None:
        return array
    return pa.array([None if value is None else text.to_json(value) for value in values], pa.large_string())


def _print(chunks: Iterable[bytes]) -> None:
    # Bytes, so that names are UTF-8 in any locale; but a notebook's standard output takes only text.
    sys.stdout.flush()
    buffer = getattr(sys.stdout, "buffer", None)
    for chunk in chunks:
        if buffer is None:
            sys.stdout.write(chunk.decode())
        else:
            buffer.write(chunk)
    sys.stdout.flush()
