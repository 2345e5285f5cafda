"""A cluster of worker processes. Its subclasses differ in who starts them."""

import abc
import contextlib
import os
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

from bsp.engine.tier import ProgramFault
from bsp.master.cluster import Cluster
from bsp.master.fleet import Fleet
from bsp.master.options import seconds_of
from bsp.master.warm_graphs import WarmGraphs
from bsp.model.errors import ClusterError, Error
from bsp.model.spec import ProgramSpec
from bsp.wire import open_files
from bsp.wire.schemas import Halt

MAX_WORKERS = 1024


class ProcessCluster(Cluster):
    """Keeps a fleet between runs, and begins a new one when the last is in doubt."""

    def __init__(self, size: int, timeout: float) -> None:
        super().__init__(size)
        self._timeout = seconds_of("timeout", timeout)
        self._closed = False
        self._mesh: int | None = None
        self._begin()

    @abc.abstractmethod
    def _open(self, resources: contextlib.ExitStack) -> Fleet:
        """Return a new fleet. Closing `resources`, which must not hold the cluster, ends it."""

    def _begin(self) -> None:
        open_files.reserve(open_files.needed_by_master(self._size), f"for {self._size} workers, the master")
        resources = contextlib.ExitStack()
        self._end = weakref.finalize(self, _release, resources, os.getpid())
        self._mesh = None
        try:
            self._fleet = self._open(resources)
        except BaseException:
            self._end()
            raise

    def _prepare(self) -> None:
        if self._closed:
            raise ClusterError("the cluster is closed")
        if not self._end.alive:
            self._begin()
        with self._ending_if_in_doubt():
            self._fleet.gather()
        if self._mesh != self._fleet.mesh:
            self._mesh, self._graphs = self._fleet.mesh, WarmGraphs()

    def _call(self, commands: Iterable[Any]) -> list[Any]:
        with self._ending_if_in_doubt():
            return self._fleet.call(commands)

    def _broadcast(self, command: Any) -> list[Any]:
        with self._ending_if_in_doubt():
            return self._fleet.broadcast(command)

    @contextlib.contextmanager
    def _ending_if_in_doubt(self) -> Iterator[None]:
        """A worker may be in an endless loop, or Ctrl-C may have cut a message. The next run starts anew."""
        try:
            yield
        except BaseException as error:
            if self._fleet.busy or not isinstance(error, Error | ProgramFault):
                self._end()
            raise

    def _drop_run(self) -> None:
        if self._end.alive and self._fleet.mesh is not None:
            with contextlib.suppress(Error):
                self._broadcast(Halt())

    def _ship(self, spec: ProgramSpec) -> Any:
        from bsp.wire import shipping

        return shipping.pack(spec, spec.name)

    def close(self) -> None:
        self._closed = True
        self._end()

    def __repr__(self) -> str:
        return f"<bsp.{type(self).__name__} of {self._size} workers>"


def _release(resources: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # A forked child must leave its parent's workers alone.
        resources.close()
