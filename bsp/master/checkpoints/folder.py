"""The files in `checkpoint_dir`. docs/checkpoints.md fixes their form.

A checkpoint exists once its manifest does, and that is written last and atomically. Only files with
the names below are ever deleted.
"""

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bsp.io.item_files import Damaged
from bsp.io.writing import mounts
from bsp.master.shared_folder import SharedFolder
from bsp.model.errors import CheckpointError, printable

FORMAT = 1
_KEPT = 2
_MANIFEST = re.compile(r"bsp-(\d{10,})\.json")
_DATA = re.compile(r"bsp-(\d{10,})-[0-9a-f]{12}\.(master|part\d{4}|draft|probe)")
_FINISHED = "bsp-finished"


@dataclass(frozen=True)
class Manifest:
    """The description of one checkpoint: its superstep, its run, and its files with their checksums."""

    superstep: int
    run: dict[str, Any]
    """The identity of the run, which a run must match to resume from this checkpoint."""
    with_edges: bool
    bounds: list[int] | None
    """The bounds of the range partitioner, or None for the hash partitioner."""
    master: dict[str, str]
    parts: dict[str, str]
    """Checksums by file name, the parts in order of rank."""
    code: dict[str, str] | None = None
    """The fingerprint of the code. It is stored outside the checksummed part, so release 0.1 ignores it."""


class CheckpointFolder(SharedFolder):
    """Lists, reads, commits and deletes the checkpoints in a folder, of which it keeps the newest two.

    A checkpoint is a manifest `bsp-SUPERSTEP.json`, a `.master` file, and a `.partRANK` file for each worker.
    The file `bsp-finished` marks a run that has ended.
    """

    _error, _refusal = CheckpointError, "cannot use the checkpoint folder"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder, and keep other runs out of it."""
        with self._explained():
            self.path.mkdir(parents=True, exist_ok=True)
        if os.name != "posix":
            yield
            return
        import fcntl

        with self._opened() as descriptor:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise CheckpointError(f"another run is using the checkpoint folder {self.path}") from None
            except OSError:  # Some network file systems lock no folders.
                pass
            yield

    def supersteps(self) -> list[int]:
        """Return those that have a checkpoint, the newest first."""
        with self._explained():
            found = map(_MANIFEST.fullmatch, os.listdir(self.path))
        return sorted((int(match[1]) for match in found if match), reverse=True)

    @property
    def finished(self) -> bool:
        return (self.path / _FINISHED).exists()

    def mark(self, finished: bool) -> None:
        with self._explained():
            if finished:
                (self.path / _FINISHED).touch()
            elif self.finished:
                # After a power cut, the old run's checkpoints must not come back without their mark.
                self._sync()
                (self.path / _FINISHED).unlink(missing_ok=True)

    def new_stem(self, superstep: int) -> str:
        """Return a start for file names that no earlier attempt has used."""
        return str(self.path / f"bsp-{superstep:010}-{os.urandom(6).hex()}")

    def commit(self, manifest: Manifest) -> None:
        content = asdict(manifest)
        code = content.pop("code")
        whole = {"format": FORMAT, "sha256": _checksum(content), "checkpoint": content, "code": code}
        with self._explained():
            with open(f"{self.new_stem(manifest.superstep)}.draft", "x", encoding="ascii") as staged:
                staged.write(json.dumps(whole, indent=1) + "\n")
                staged.flush()
                mounts.sync(staged.fileno())
            self._sync()
            mounts.move(Path(staged.name), self._manifest_path(manifest.superstep))
            self._sync()
        self.keep_only(self.supersteps()[:_KEPT])

    def read(self, superstep: int) -> Manifest:
        path = self._manifest_path(superstep)
        try:
            found = json.loads(path.read_bytes())
            if found["sha256"] != _checksum(found["checkpoint"]):
                raise Damaged(f"{path} does not match its checksum")
            if found["format"] != FORMAT:
                raise CheckpointError(f"{path} is of format {found['format']!r}, which takes a newer bsp")
            return Manifest(**found["checkpoint"], code=_fingerprint_in(found))
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            raise Damaged(f"{path} cannot be read") from None

    def keep_only(self, supersteps: list[int]) -> None:
        """Delete all other checkpoints, and what failed attempts have left."""
        kept, unreadable = set(), set()
        for superstep in supersteps:
            try:
                manifest = self.read(superstep)
                kept |= {*manifest.master, *manifest.parts}
            except CheckpointError:
                unreadable.add(superstep)
        with self._explained():
            for superstep in set(self.supersteps()) - set(supersteps):
                self._manifest_path(superstep).unlink(missing_ok=True)
            for name in set(os.listdir(self.path)) - kept:
                if (match := _DATA.fullmatch(name)) and int(match[1]) not in unreadable:
                    (self.path / name).unlink(missing_ok=True)

    def _new_marker(self) -> Path:
        return Path(f"{self.new_stem(0)}.probe")

    def _manifest_path(self, superstep: int) -> Path:
        return self.path / f"bsp-{superstep:010}.json"

    def _sync(self) -> None:
        if os.name == "posix":
            with self._opened() as descriptor:
                mounts.sync(descriptor)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[int]:
        with self._explained():
            descriptor = os.open(self.path, os.O_RDONLY)
        try:
            yield descriptor
        finally:
            os.close(descriptor)


def _fingerprint_in(manifest: dict[str, Any]) -> dict[str, str] | None:
    """Return the code's fingerprint if it is well formed. It has no checksum, as it only leads to a note."""
    match manifest.get("code"):
        case {"sha256": str(checksum), "made_by": str(made_by)}:
            return {"sha256": checksum, "made_by": printable(made_by)}
    return None


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
