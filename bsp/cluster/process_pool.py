"""A pool of worker processes. Its subclasses differ in who starts them."""

import abc
import contextlib
import os
import weakref
from collections.abc import Iterable, Iterator

from bsp.arguments import seconds_of
from bsp.cluster.fleet import Fleet
from bsp.cluster.pool import WorkerPool
from bsp.cluster.warm_graphs import WarmGraphs
from bsp.comm import open_files
from bsp.engine.tier import ProgramFault
from bsp.model.errors import ClusterError, Error
from bsp.model.spec import ProgramSpec
from bsp.service.protocol import Command, Halt, PickledProgram, Reply

MAX_WORKERS = 1024


class ProcessPool(WorkerPool):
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
        open_files.reserve(open_files.needed_by_master(self.size), f"for {self.size} workers, the master")
        resources = contextlib.ExitStack()
        self._end = weakref.finalize(self, _release, resources, os.getpid())
        self._mesh = None
        try:
            self._fleet = self._open(resources)
        except BaseException:
            self._end()
            raise

    def prepare(self) -> None:
        if self._closed:
            raise ClusterError("the cluster is closed")
        if not self._end.alive:
            self._begin()
        with self._ending_if_in_doubt():
            self._fleet.gather()
        if self._mesh != self._fleet.mesh:
            self._mesh, self.graphs = self._fleet.mesh, WarmGraphs()

    def call(self, commands: Iterable[Command[Reply]]) -> list[Reply]:
        with self._ending_if_in_doubt():
            return self._fleet.call(commands)

    def broadcast(self, command: Command[Reply]) -> list[Reply]:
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

    def drop_run(self) -> None:
        if self._end.alive and self._fleet.mesh is not None:
            with contextlib.suppress(Error):
                self.broadcast(Halt())

    def ship(self, spec: ProgramSpec) -> PickledProgram:
        from bsp.service import shipping

        return shipping.pack(spec, spec.name)

    def close(self) -> None:
        self._closed = True
        self._end()


def _release(resources: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # A forked child must leave its parent's workers alone.
        resources.close()
