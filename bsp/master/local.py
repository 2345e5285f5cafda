"""Worker processes on this machine."""

import contextlib
import dataclasses
import itertools
import os
import shutil
import tempfile

from bsp.master.child import Child, Ending
from bsp.master.fleet import Fleet, Launcher
from bsp.master.options import whole_number
from bsp.master.process_cluster import MAX_WORKERS, ProcessCluster
from bsp.resources import cores
from bsp.wire import launching

# A socket's path may have 103 bytes on macOS, and 107 on Linux.
_MAX_FOLDER_BYTES = 70


class LocalCluster(ProcessCluster):
    """Worker processes on this machine. They, and the graphs that they have loaded, stay between runs."""

    def __init__(self, workers: int | None = None, *, timeout: float = launching.DEFAULT_TIMEOUT) -> None:
        """By default there is a worker for each core. One frozen for `timeout` seconds is replaced."""
        super().__init__(
            cores() if workers is None else whole_number("workers", workers, 1, MAX_WORKERS), timeout
        )

    @property
    def worker_pids(self) -> list[int]:
        running = self._children.running
        return [running[ticket].pid for ticket in self._fleet.tickets if ticket in running]

    def _open(self, resources: contextlib.ExitStack) -> Fleet:
        from bsp.wire import hub, keys, open_files, sockets

        open_files.reserve(open_files.needed_by_worker(self._size), f"each of {self._size} workers")
        folder = _private_folder() if sockets.has_ipc() else None
        if folder is not None:
            resources.callback(shutil.rmtree, folder, ignore_errors=True)
        key = None if folder else keys.Key.generate()
        master = hub.Hub(f"ipc://{folder}/master" if folder else "tcp://127.0.0.1:*", key, self._timeout)
        resources.callback(master.close)
        # Without a timeout of their own, workers outlast a master that Ctrl-Z has stopped.
        settings = launching.Settings(
            master.address, key.secret.decode() if key else None, None, folder=folder
        )
        self._children = _Children(settings, patience=max(self._timeout, launching.DEFAULT_TIMEOUT))
        resources.callback(self._children.stop_all)
        return Fleet(master, self._children, self._size, self._timeout)


class _Children(Launcher):
    starts_at_once = True
    seconds_to_tell = 0.2

    def __init__(self, settings: launching.Settings, patience: float) -> None:
        self._settings, self.patience = settings, patience
        self._tickets = itertools.count()
        self.running: dict[int, Child] = {}

    def start(self) -> int:
        ticket = next(self._tickets)
        self.running[ticket] = Child(dataclasses.replace(self._settings, ticket=ticket))
        return ticket

    def ending(self, ticket: int) -> Ending | None:
        return self.running[ticket].ending()

    def stop(self, ticket: int) -> None:
        process = self.running.pop(ticket)
        process.kill()
        process.wait()

    def stop_all(self) -> None:
        for process in self.running.values():
            process.kill()
        for ticket in [*self.running]:
            self.stop(ticket)


def _private_folder() -> str:
    """Return a new folder that only this user can enter."""
    too_long = len(os.fsencode(tempfile.gettempdir())) > _MAX_FOLDER_BYTES
    return tempfile.mkdtemp(prefix="bsp-", dir="/tmp" if too_long else None)
