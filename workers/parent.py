"""Watching the process that started a worker: a master, a Dask worker, or `bsp worker` on Windows."""

import contextlib
import os
from typing import Any


class Parent:
    """The process that started this worker, by its pid.

    It need not be the direct parent, as the `python` that it ran may be a launcher of the real one.
    """

    def __init__(self, pid: int) -> None:
        self._direct_parent = os.getppid()
        # POSIX gives an orphan a new parent, and Windows does not.
        self._orphaning_tells = os.name == "posix" and self._direct_parent == pid
        self._process: Any = None
        if not self._orphaning_tells:
            import psutil

            with contextlib.suppress(psutil.NoSuchProcess):
                self._process = psutil.Process(pid)

    def is_alive(self) -> bool:
        if self._orphaning_tells:
            return os.getppid() == self._direct_parent
        import psutil

        try:
            # `is_running` is not fooled by a new process with the same pid.
            running = self._process is not None and self._process.is_running()
            return bool(running and self._process.status() != psutil.STATUS_ZOMBIE)
        except psutil.NoSuchProcess:
            return False

    def wants_worker(self) -> bool:
        """Return whether the parent is alive and has not ended this worker.

        To end a worker, the parent kills the process that it started. If that is a launcher, the worker
        survives and sees its direct parent change.
        """
        return os.getppid() == self._direct_parent and self.is_alive()
