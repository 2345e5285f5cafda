"""Syncing and renaming on file systems that lack them, as some SMB and FUSE mounts do."""

import errno
import os
import shutil
from pathlib import Path
from typing import BinaryIO, Literal

# These say that the call is not offered. Any other error, such as EIO or ENOSPC, may mean lost data.
_UNSUPPORTED = {errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS}
# The target cannot be replaced by a rename: it is a mount point, as a file bound into a container is,
# or the server renames only to a new name.
_FIXED_TARGET = {errno.EBUSY, errno.EXDEV, errno.EEXIST}


def sync(descriptor: int) -> None:
    """Have an open file or folder reach the disk, if its file system can be asked to."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def move(source: Path, target: Path) -> None:
    """Put a file in the place of `target`: atomically if the file system can, and else by copying it."""
    try:
        os.replace(source, target)
    except OSError as error:
        if error.errno not in _UNSUPPORTED | _FIXED_TARGET:
            raise
        with source.open("rb") as original, open_like(source, target, "wb") as copy:
            shutil.copyfileobj(original, copy)
            copy.flush()
            sync(copy.fileno())
        source.unlink()


def open_like(model: Path, path: Path, mode: Literal["wb", "xb"]) -> BinaryIO:
    """Open a file which, if it is new, has no permission that `model` lacks."""
    permissions = model.stat().st_mode & 0o777 if model.exists() else 0o666
    return open(path, mode, opener=lambda name, flags: os.open(name, flags, permissions))
