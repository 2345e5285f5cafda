"""Parquet and Arrow files that were joined end to end, as `cat` and `hadoop fs -getmerge` do.

Arrow would apply the last file's footer to the first file's data, and give some of the rows without a word.
"""

import os
from typing import Any

from bsp.io.reading.files import CHUNK_BYTES, InputFile
from bsp.model.errors import InputError

# Only this much is searched for a second file, since a full search would read columns that are not needed.
# If the first file is larger, Arrow reports damage, unless all column chunks have the same sizes in both
# files.
_SEARCHED_PARQUET_BYTES = 16 << 20


def open_parquet(source: InputFile, **options: Any) -> Any:
    """Return a `ParquetFile`, having checked that the source is only one."""
    from pyarrow import parquet

    stream = source.seekable()
    # A file ends with its footer's size, whose last byte is 0 below 16 MiB, and the mark that starts one.
    if _has(stream, b"\0PAR1PAR1", min(stream.seek(0, os.SEEK_END), _SEARCHED_PARQUET_BYTES)):
        raise _several(source, "Parquet")
    return parquet.ParquetFile(stream, **options)


def read_arrow(source: InputFile, is_stream: bool) -> Any:
    """Return the table in an Arrow file or stream, having checked that the source is only one."""
    import pyarrow as pa

    stream = source.seekable()
    if is_stream:
        table = pa.ipc.open_stream(stream).read_all()
        if stream.read(CHUNK_BYTES).strip(b"\0\r\n"):
            raise _several(source, "Arrow")
        return table
    if _has(stream, b"\0ARROW1ARROW1\0\0", stream.seek(0, os.SEEK_END)):
        raise _several(source, "Arrow")
    return pa.ipc.open_file(stream).read_all()


def _has(stream: Any, mark: bytes, within: int) -> bool:
    for start in range(0, within, CHUNK_BYTES):
        stream.seek(start)
        if mark in stream.read(min(CHUNK_BYTES, within - start) + len(mark)):
            return True
    return False


def _several(source: InputFile, kind: str) -> InputError:
    return InputError(
        f"{source.name}: more follows the end of its first {kind} table; "
        "keep such files apart in a folder, and name the folder"
    )
