"""A folder into which each worker writes its own part of the result."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from bsp.io.writing import mounts
from bsp.master.shared_folder import SharedFolder
from bsp.model.errors import InputError

_OWN_FILE = re.compile(r"part-\d{5}\.csv|_SUCCESS")


class PartFolder(SharedFolder):
    """An output folder with one CSV file from each worker.

    The workers write into a hidden staging folder. Their files replace any earlier parts only once all are
    complete, and `_SUCCESS` is written last.
    """

    _error, _refusal = InputError, "cannot write into"

    def __init__(self, path: str, raw_names: bool) -> None:
        super().__init__(path)
        self.raw_names = raw_names
        with self._explained():
            self.path.mkdir(exist_ok=True)

    @staticmethod
    def is_meant(path: str) -> bool:
        return path.endswith(("/", os.sep)) or os.path.isdir(path)

    def check_spares(self, graph: str) -> None:
        """Refuse a graph whose own files are named as parts are, or would be mixed with them."""
        path, folder = Path(graph).expanduser().resolve(), self.path.resolve()
        if graph != "-" and (path == folder or (path.parent == folder and _OWN_FILE.fullmatch(path.name))):
            raise InputError(f"the parts in {self} would replace the graph; give --output another folder")

    @contextlib.contextmanager
    def writing(self, count: int) -> Iterator[list[str]]:
        staging = self.path / f".draft-{os.urandom(8).hex()}"
        names = [f"part-{rank:05}.csv" for rank in range(count)]
        try:
            with self._explained():
                staging.mkdir()
            yield [str(staging / name) for name in names]
            with self._explained():
                for old in sorted(self.path.iterdir()):
                    if _OWN_FILE.fullmatch(old.name):
                        old.unlink()
                for name in names:
                    mounts.move(staging / name, self.path / name)
                (self.path / "_SUCCESS").touch()
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _new_marker(self) -> Path:
        return self.path / f".probe-{os.urandom(8).hex()}"
