"""Worker processes on this machine."""

import contextlib
import dataclasses
import itertools
import os
import shutil
import tempfile

from bsp.arguments import whole_number
from bsp.cluster import launching
from bsp.cluster.child import Child
from bsp.cluster.fleet import Fleet, Launcher
from bsp.cluster.losses import Ending
from bsp.cluster.pool import Cluster
from bsp.cluster.process_pool import MAX_WORKERS, ProcessPool
from bsp.resources import cores
from bsp.service.protocol import CODEC

# A socket's path may have 103 bytes on macOS, and 107 on Linux.
_MAX_FOLDER_BYTES = 70


class LocalCluster(Cluster):
    """Worker processes on this machine. They, and the graphs that they have loaded, stay between runs."""

    _pool: "_LocalPool"

    def __init__(self, workers: int | None = None, *, timeout: float = launching.DEFAULT_TIMEOUT) -> None:
        """By default there is a worker for each core. One frozen for `timeout` seconds is replaced."""
        size = cores() if workers is None else whole_number("workers", workers, 1, MAX_WORKERS)
        super().__init__(_LocalPool(size, timeout))

    @property
    def worker_pids(self) -> list[int]:
        return self._pool.worker_pids


class _LocalPool(ProcessPool):
    shares_memory = True

    @property
    def worker_pids(self) -> list[int]:
        running = self._children.running
        return [running[launch_id].pid for launch_id in self._fleet.launch_ids if launch_id in running]

    def _open(self, resources: contextlib.ExitStack) -> Fleet:
        from bsp.comm import keys, master_socket, open_files, sockets

        open_files.reserve(open_files.needed_by_worker(self.size), f"each of {self.size} workers")
        folder = _private_folder() if sockets.has_ipc() else None
        if folder is not None:
            resources.callback(shutil.rmtree, folder, ignore_errors=True)
        key = None if folder else keys.Key.generate()
        master = master_socket.MasterSocket(
            f"ipc://{folder}/master" if folder else "tcp://127.0.0.1:*", key, CODEC, self._timeout
        )
        resources.callback(master.close)
        # Without a timeout of their own, workers outlast a master that Ctrl-Z has stopped.
        settings = launching.Settings(
            master.address, key.secret.decode() if key else None, None, folder=folder
        )
        self._children = _Children(settings, patience=max(self._timeout, launching.DEFAULT_TIMEOUT))
        resources.callback(self._children.stop_all)
        return Fleet(master, self._children, self.size, self._timeout)


class _Children(Launcher):
    starts_at_once = True
    ending_delay = 0.2

    def __init__(self, settings: launching.Settings, patience: float) -> None:
        self._settings, self.patience = settings, patience
        self._launch_ids = itertools.count()
        self.running: dict[int, Child] = {}

    def start(self) -> int:
        launch_id = next(self._launch_ids)
        self.running[launch_id] = Child(dataclasses.replace(self._settings, launch_id=launch_id))
        return launch_id

    def ending(self, launch_id: int) -> Ending | None:
        return self.running[launch_id].ending()

    def stop(self, launch_id: int) -> None:
        process = self.running.pop(launch_id)
        process.kill()
        process.wait()

    def stop_all(self) -> None:
        for process in self.running.values():
            process.kill()
        for launch_id in [*self.running]:
            self.stop(launch_id)


def _private_folder() -> str:
    """Return a new folder that only this user can enter."""
    too_long = len(os.fsencode(tempfile.gettempdir())) > _MAX_FOLDER_BYTES
    return tempfile.mkdtemp(prefix="bsp-", dir="/tmp" if too_long else None)
