"""Workers that Dask places, restarts and ends. Supersteps stay on ZeroMQ."""

import contextlib
import dataclasses
import itertools
import uuid
from collections import Counter
from typing import Any

from bsp.frozen import frozen
from bsp.master.fleet import Fleet, Launcher
from bsp.master.options import whole_number
from bsp.master.process_cluster import MAX_WORKERS, ProcessCluster
from bsp.model.errors import ClusterError, InputError
from bsp.wire import launching
from bsp.wire.addresses import Address

_STOP_SECONDS = 10


class DaskCluster(ProcessCluster):
    """bsp workers on a Dask cluster: each is a child process of a Dask worker, kept by a task."""

    def __init__(
        self,
        client: Any,
        workers: int | None = None,
        *,
        listen: str | None = None,
        timeout: float = launching.DEFAULT_TIMEOUT,
    ) -> None:
        """By default there is a worker for each of Dask's threads.

        `listen` is where the workers reach this process: by default, at the address that the scheduler sees.
        """
        if not hasattr(client, "scheduler_info") or not hasattr(client, "submit"):
            raise InputError(f"DaskCluster takes a distributed.Client, not {type(client).__name__}")
        self._client = client
        self._listen = Address.parse(listen, needs_port=False) if listen else _own_address(client)
        if workers is None:
            try:
                client.wait_for_workers(1, timeout=launching.DEFAULT_WAIT)
            except TimeoutError:
                raise ClusterError(f"Dask has had no workers for {launching.DEFAULT_WAIT:g} s") from None
            workers = min(sum(client.nthreads().values()), MAX_WORKERS)
        super().__init__(whole_number("workers", workers, 1, MAX_WORKERS), timeout)

    def _open(self, resources: contextlib.ExitStack) -> Fleet:
        from bsp.master.remote import listening_hub
        from bsp.wire.keys import Key

        key = Key.generate()
        hub = listening_hub(self._listen, key, self._timeout)
        resources.callback(hub.close)
        host = _own_address(self._client).host if self._listen.is_wildcard else self._listen.host
        master = Address(host, Address.parse(hub.address).port)
        tasks = _Tasks(
            self._client, launching.Settings(str(master), key.secret.decode(), self._timeout, wait=60)
        )
        resources.callback(tasks.stop_all)
        return Fleet(hub, tasks, self._size, self._timeout)


def _own_address(client: Any) -> Address:
    scheme, _, place = client.scheduler_comm.comm.local_address.partition("://")
    return Address("127.0.0.1" if scheme == "inproc" else Address.parse(place).host, 0)


@frozen
class _Task:
    future: Any
    stop: Any
    host: str | None


class _Tasks(Launcher):
    patience = launching.DEFAULT_WAIT

    def __init__(self, client: Any, settings: launching.Settings) -> None:
        self._client, self._settings = client, settings
        self._tickets = itertools.count()
        self._running: dict[int, _Task] = {}
        self._stopped: list[_Task] = []

    def start(self) -> int:
        from distributed import Event

        ticket, name = next(self._tickets), f"bsp-worker-{uuid.uuid4().hex}"
        threads, taken = self._client.nthreads(), Counter(task.host for task in self._running.values())
        host = min(threads, key=lambda address: taken[address] / threads[address], default=None)
        placement = {} if host is None else {"workers": [host], "allow_other_workers": True}
        settings = dataclasses.replace(self._settings, ticket=ticket)
        future = self._client.submit(_keep_worker, settings, name, key=name, **placement)
        self._running[ticket] = _Task(future, Event(name, self._client), host)
        return ticket

    def cause_of_end(self, ticket: int) -> str | None:
        future = self._running[ticket].future
        if future.status == "error":
            return f"could not be kept by Dask: {future.exception()!r}"
        if future.status == "cancelled":
            raise ClusterError("Dask has cancelled a worker, or its client has been closed")
        return str(future.result()) if future.status == "finished" else None

    def stop(self, ticket: int) -> None:
        task = self._running.pop(ticket)
        self._stopped.append(task)
        if self._client.status == "running":
            task.stop.set()

    def stop_all(self) -> None:
        from distributed import wait

        for ticket in [*self._running]:
            self.stop(ticket)
        if self._client.status == "running":
            # A task that never found a Dask worker, or whose Dask worker is frozen, does not finish.
            with contextlib.suppress(Exception):
                wait([task.future for task in self._stopped], timeout=_STOP_SECONDS)
            self._client.cancel([task.future for task in self._stopped])
            for task in self._stopped:
                task.stop.clear()


def _keep_worker(settings: launching.Settings, stop_event: str) -> str:
    """Run on Dask for as long as one bsp worker lives, and return how it ended."""
    from distributed import Event, secede

    stop = Event(stop_event)
    if stop.is_set():  # Dask runs a task again if its host dies.
        return "was stopped"
    secede()
    process = launching.spawn(settings)
    try:
        while process.poll() is None and not stop.wait(timeout=0.25):
            pass
    finally:
        process.kill()
    return launching.cause_of_end(process.wait())
