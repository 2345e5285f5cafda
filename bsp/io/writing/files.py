"""Output files that appear whole or not at all."""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from bsp.io.writing import mounts
from bsp.model.errors import InputError

StrPath = str | os.PathLike[str]


def check_replaceable(path: StrPath) -> None:
    """Raise `InputError` if `replacing(path)` is bound to fail."""
    with _explained(path):
        target = _target(path)
        if not _is_stream(target):
            temporary = _temporary_beside(target)
            temporary.touch(exist_ok=False)
            temporary.unlink()


@contextlib.contextmanager
def replacing(path: StrPath) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` once the block has ended without an error."""
    with _explained(path):
        target = _target(path)
        if _is_stream(target):
            with target.open("wb") as stream:
                yield stream
            return
        temporary = _temporary_beside(target)
        try:
            with mounts.open_like(target, temporary, "xb") as file:
                if target.exists():
                    # Restore the permission bits that the umask cleared. A mount without permissions may
                    # refuse that.
                    with contextlib.suppress(OSError):
                        temporary.chmod(stat.S_IMODE(target.stat().st_mode))
                yield file
                file.flush()
                mounts.sync(file.fileno())
            mounts.move(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)


def _target(path: StrPath) -> Path:
    # A link is written through, not replaced.
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if target.is_dir():
        raise OSError("it is a folder")
    if not target.parent.is_dir():
        raise OSError(f"there is no folder {Path(path).parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    return target


def _is_stream(target: Path) -> bool:
    return target.exists() and not target.is_file()


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")


@contextlib.contextmanager
def _explained(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from None
