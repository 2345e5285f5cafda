"""Workers that Dask places, restarts and ends. Supersteps stay on ZeroMQ."""

import contextlib
import dataclasses
import itertools
import logging
import uuid
from collections import Counter
from dataclasses import dataclass
from typing import Any, cast

from bsp.arguments import whole_number
from bsp.cluster import dask_capacity, launching
from bsp.cluster.child import Child
from bsp.cluster.fleet import Fleet, Launcher
from bsp.cluster.losses import Ending
from bsp.cluster.pool import Cluster
from bsp.cluster.process_pool import MAX_WORKERS, ProcessPool
from bsp.comm.addresses import Address
from bsp.model.errors import ClusterError, InputError

_POLL_SECONDS = 0.25


class DaskCluster(Cluster):
    """bsp workers on a Dask cluster: each is a child process of a Dask worker, kept by a task."""

    def __init__(
        self,
        client: Any,
        workers: int | None = None,
        *,
        listen: str | None = None,
        timeout: float = launching.DEFAULT_TIMEOUT,
    ) -> None:
        """By default there is a worker for each thread that Dask was scaled to, once all have arrived.

        `listen` is where the workers reach this process: by default, at the address that the scheduler sees.
        """
        if not hasattr(client, "scheduler_info") or not hasattr(client, "submit"):
            raise InputError(f"DaskCluster takes a distributed.Client, not {type(client).__name__}")
        address = Address.parse(listen, needs_port=False) if listen else _own_address(client)
        if workers is None:
            workers = min(dask_capacity.await_all_threads(client), MAX_WORKERS)
        size = whole_number("workers", workers, 1, MAX_WORKERS)
        super().__init__(_DaskPool(client, address, size, timeout))


class _DaskPool(ProcessPool):
    def __init__(self, client: Any, listen: Address, size: int, timeout: float) -> None:
        self._client, self._listen = client, listen
        super().__init__(size, timeout)

    def _open(self, resources: contextlib.ExitStack) -> Fleet:
        from bsp.cluster.remote import listening_socket
        from bsp.comm.keys import Key

        key = Key.generate()
        endpoint = listening_socket(self._listen, key, self._timeout)
        resources.callback(endpoint.close)
        host = _own_address(self._client).host if self._listen.is_wildcard else self._listen.host
        master = Address(host, Address.parse(endpoint.address).port)
        settings = launching.Settings(str(master), key.secret.decode(), self._timeout, wait=60)
        tasks = _Tasks(self._client, settings, self.size)
        resources.callback(tasks.stop_all)
        return Fleet(endpoint, tasks, self.size, self._timeout)


def _own_address(client: Any) -> Address:
    scheme, _, place = client.scheduler_comm.comm.local_address.partition("://")
    return Address("127.0.0.1" if scheme == "inproc" else Address.parse(place).host, 0)


@dataclass(frozen=True)
class _Task:
    """The task that keeps one worker, the event that ends it, and the Dask worker that it was sent to."""

    future: Any
    stop: Any
    host: str | None


class _Tasks(Launcher):
    """Starts each bsp worker from a Dask task, on the Dask worker that has the fewest of them per thread."""

    patience = launching.DEFAULT_WAIT
    ending_delay = 8 * _POLL_SECONDS

    def __init__(self, client: Any, settings: launching.Settings, size: int) -> None:
        self._client, self._settings = client, settings
        self._launch_ids = itertools.count()
        self._running: dict[int, _Task] = {}
        self._stopped: list[_Task] = []
        self._threads = size
        """How many Dask threads to wait for: one for each worker, unless Dask has proved to have fewer."""
        self._has_room = sum(client.nthreads().values()) >= size

    def await_room(self) -> None:
        threads = dask_capacity.await_threads(self._client, self._threads, len(self._running))
        if threads < self._threads:
            message = "Dask has %d of the %d threads that the workers need, so they will share cores"
            logging.getLogger("bsp").warning(message, threads, self._threads)
        self._threads, self._has_room = min(self._threads, threads), True

    def start(self) -> int | None:
        from distributed import Event

        if not self._has_room:  # The wait is left to the first run, as the cluster may be scaled before it.
            return None
        launch_id, name = next(self._launch_ids), f"bsp-worker-{uuid.uuid4().hex}"
        threads, taken = self._client.nthreads(), Counter(task.host for task in self._running.values())
        host = min(threads, key=lambda address: (taken[address] + 1) / threads[address], default=None)
        placement = {} if host is None else {"workers": [host], "allow_other_workers": True}
        settings = dataclasses.replace(self._settings, launch_id=launch_id)
        future = self._client.submit(_keep_worker, settings, name, key=name, **placement)
        self._running[launch_id] = _Task(future, Event(name, self._client), host)
        return launch_id

    def ending(self, launch_id: int) -> Ending | None:
        future = self._running[launch_id].future
        if future.status == "error":
            return Ending(f"could not be kept by Dask: {future.exception()!r}")
        if future.status == "cancelled":
            raise ClusterError("Dask has cancelled a worker, or its client has been closed")
        return cast(Ending, future.result()) if future.status == "finished" else None

    def stop(self, launch_id: int) -> None:
        task = self._running.pop(launch_id)
        self._stopped.append(task)
        if self._client.status == "running":
            task.stop.set()

    def stop_all(self) -> None:
        for launch_id in [*self._running]:
            self.stop(launch_id)
        if self._client.status == "running":
            stopped = self._stopped
            dask_capacity.forget_tasks(
                self._client, [task.future for task in stopped], [task.stop for task in stopped]
            )


def _keep_worker(settings: launching.Settings, stop_event: str) -> Ending:
    """Run on Dask for as long as one bsp worker lives, and return how it ended."""
    from distributed import Event, secede

    stop, stopped = Event(stop_event), Ending("was stopped")
    if stop.is_set():  # Dask runs a task again if its host dies.
        return stopped
    secede()
    child = Child(settings)
    try:
        while (ending := child.ending()) is None and not stop.wait(timeout=_POLL_SECONDS):
            pass
    finally:
        child.kill()
        child.wait()
    return ending or stopped
