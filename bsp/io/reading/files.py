"""From a path to bytes: files, folders of parts, standard input and archives."""

import contextlib
import io
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bsp.io.reading.compression import decompressed
from bsp.io.reading.folders import check_link, files_under
from bsp.io.writing.files import StrPath
from bsp.model.errors import InputError, printable, suggestion

CHUNK_BYTES = 1 << 20
_MAX_LAYERS = 3
_PACKINGS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}
_PACKED_EXTENSION = re.compile(r"(\.(gz|gzip|bz2|xz|zst|zstd|zip))+$")
_BOOKKEEPING = re.compile(
    r"[._].*|.*\.(crc|md5|sha\d*)|(md5|sha\d+)sums?(\.txt)?|thumbs\.db|desktop\.ini", re.I
)
_PROSE = re.compile(r"(readme|licen[cs]e)(\..*)?", re.I)


class InputFile:
    """The bytes of one file, or of standard input for the path None, decompressed as they are read.

    Compression is recognised by the first bytes, and `packing` names it. `head` is the first chunk of the
    content, and can be inspected at any time. The rest can be read only once, since the file may be a pipe.
    """

    def __init__(self, path: Path | None, folder: Path = Path()) -> None:
        self.path = file = None if path is None else folder / path
        self.name = "standard input" if path is None else printable(str(path))
        self.extension = _extension(path.name) if path else ""
        self.packing = ""
        self._opened = contextlib.ExitStack()
        try:
            with self._explained():
                self._stream: Any = self._opened.enter_context(file.open("rb")) if file else sys.stdin.buffer
                self.head: bytes = self._stream.read(CHUNK_BYTES)
                self._unpack()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._opened.close()

    def chunks(self) -> Iterator[bytes]:
        chunk = self.head
        while chunk:
            yield chunk
            with self._explained():
                chunk = self._stream.read(CHUNK_BYTES)

    def seekable(self) -> Any:
        """Return the content as a file with random access, which for a pipe or an archive is in memory."""
        if self.path and self.path.is_file() and not self.packing:
            return self._opened.enter_context(self.path.open("rb"))
        with self._explained():
            return io.BytesIO(self.head + self._stream.read())

    def _unpack(self) -> None:
        layers = 0
        while packing := next((name for name, magic in _PACKINGS.items() if re.match(magic, self.head)), ""):
            if (layers := layers + 1) > _MAX_LAYERS:
                raise InputError(f"{self.name}: archives are nested deeper than the limit of {_MAX_LAYERS}")
            packed = self.seekable() if packing == "zip" else _Rewound(self.head, self._stream)
            self.packing = packing
            stream = self._only_member(packed) if packing == "zip" else decompressed(packing, packed)
            self._stream = self._opened.enter_context(stream)
            self.head = self._stream.read(CHUNK_BYTES)

    def _only_member(self, file: Any) -> Any:
        import zipfile

        archive = self._opened.enter_context(zipfile.ZipFile(file))
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            raise InputError(f"{self.name}: this is a workbook or a document; save the table as CSV")
        has_members = self.head.startswith(b"PK\x03\x04")
        # Of zips that were joined end to end, only the last one's list of files is found.
        if min((member.header_offset for member in archive.infolist()), default=1) and has_members:
            raise InputError(
                f"{self.name}: it is several zips joined end to end; keep them apart in a folder"
            )
        files = [name for name in archive.namelist() if not name.endswith("/")]
        names = [n for n in files if not _is_bookkeeping(Path(n)) and not _PROSE.fullmatch(Path(n).name)]
        if len(names) != 1:
            held = (
                f"{len(names)} files ({printable(', '.join(names[:3]))}); unpack it" if names else "no graph"
            )
            raise InputError(f"{self.name}: a zip must hold one graph, and this one holds {held}")
        self.extension = _extension(names[0])
        return archive.open(names[0])

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        # Each decompressor has exceptions of its own, and the zip reader has half a dozen.
        except Exception as error:
            if self.packing:
                cause = f"the {self.packing} archive is cut off or damaged ({printable(str(error))})"
            else:
                cause = getattr(error, "strerror", None) or str(error)
            raise InputError(f"{self.name}: {cause}") from None


def list_parts(path: StrPath, notes: list[str]) -> list[Path | None]:
    """Return the files that a path stands for, in order. None is standard input."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a graph, not {type(path).__name__}")
    if path == "-":
        return [None]
    name = printable(os.fspath(path))
    root = Path(os.path.expanduser(path))
    check_link(root)
    if not os.fspath(path) or not os.path.exists(root):
        if re.match(r"\w+://", name):
            raise InputError(f"{name}: only local files can be read; download it first")
        raise InputError(f"{name}: no such file{suggestion(root.name, _names_in(root.parent))}")
    if not root.is_dir():
        return [root]

    files = files_under(root, lambda name: not _BOOKKEEPING.fullmatch(name), notes)
    if prose := [file for file in files if _PROSE.fullmatch(file.name)]:
        notes.append(f"{name}: skipped {printable(', '.join(file.name for file in prose[:3]))}")
        files = [file for file in files if file not in prose]
    if not files:
        raise InputError(f"{name}: the folder holds no part files")
    for file in files:
        check_link(file)
    kinds = {re.sub(r"^\.\d+$", "", _extension(file.name)): file.name for file in files}
    if len(kinds) > 1:
        examples = printable(" and ".join(list(kinds.values())[:2]))
        raise InputError(f"{name}: {examples} are not parts of one kind; name the graph's own file")
    if len({re.sub(r"\d+|^part.*", "", file.name) for file in files}) > 1:
        notes.append(f"{name}: read its {len(files)} files as parts of one graph")
    return list(files)


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)[:1000]
    except (OSError, ValueError):
        return []


def _is_bookkeeping(path: Path) -> bool:
    return any(_BOOKKEEPING.fullmatch(part) for part in path.parts)


def _extension(name: str) -> str:
    return Path(_PACKED_EXTENSION.sub("", name.lower())).suffix


class _Rewound(io.BufferedIOBase):
    """A stream with its first bytes put back."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        data = self._head.read(size)
        return data + bytes(
            self._rest.read() if size is None or size < 0 else self._rest.read(size - len(data))
        )
