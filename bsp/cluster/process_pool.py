"""A pool of worker processes. Its subclasses differ in who starts them."""

import abc
import contextlib
import os
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

from bsp.arguments import seconds_of
from bsp.cluster.fleet import Fleet
from bsp.cluster.pool import WorkerPool
from bsp.cluster.warm_graphs import WarmGraphs
from bsp.comm import open_files
from bsp.engine.tier import ProgramFault
from bsp.model.errors import ClusterError, Error
from bsp.service.protocol import Command, Halt, PickledProgram, Reply

MAX_WORKERS = 1024


class ProcessPool(WorkerPool):
    """A pool whose workers are processes, which stay alive between runs.

    It passes commands to a `Fleet`, which a subclass makes in `_open`. If a command ends so that the workers'
    state is unknown, the pool ends the whole fleet, and the next `prepare` opens a new one.

    `_end` is a finalizer that releases the fleet's processes and sockets, at the latest when the pool is
    garbage collected. `_mesh` is the fleet's `mesh` for which `graphs` is valid.
    """

    def __init__(self, size: int, timeout: float) -> None:
        super().__init__(size)
        self._timeout = seconds_of("timeout", timeout)
        self._closed = False
        self._mesh: int | None = None
        self._begin()

    @abc.abstractmethod
    def _open(self, resources: contextlib.ExitStack) -> Fleet:
        """Return a new fleet, and register in `resources` whatever ends it.

        `resources` must not refer to the pool, or the pool would never be garbage collected.
        """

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
        """End the fleet if the block fails and leaves the workers in an unknown state.

        A worker may be in an endless loop, or Ctrl-C may have interrupted the sending of a message.
        """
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

    def ship(self, program: Any, name: str) -> PickledProgram:
        from bsp.service import shipping

        return shipping.pack(program, name)

    def close(self) -> None:
        self._closed = True
        self._end()


def _release(resources: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # A forked child must leave its parent's workers alone.
        resources.close()
