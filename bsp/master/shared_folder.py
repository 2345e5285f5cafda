"""A folder that the master and all workers must see."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar

from bsp.io.writing.files import StrPath
from bsp.model.errors import Error


class SharedFolder:
    """A folder that all hosts must see under one path. A subclass says which error an OSError becomes."""

    _error: ClassVar[type[Error]]
    _refusal: ClassVar[str]
    """What an error says before the path."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path).expanduser().absolute()

    @contextlib.contextmanager
    def probe(self) -> Iterator[str]:
        """Yield a file by which workers can tell that they see this very folder."""
        marker = self._new_marker()
        with self._explained():
            marker.touch()
        try:
            yield str(marker)
        finally:
            marker.unlink(missing_ok=True)

    def _new_marker(self) -> Path:
        raise NotImplementedError

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._error(f"{self._refusal} {self.path}: {error.strerror}") from None

    def __str__(self) -> str:
        return str(self.path)
