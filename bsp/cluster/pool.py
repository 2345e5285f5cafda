"""What the master needs of its workers, wherever they are."""

import abc
import threading
from collections.abc import Iterable
from typing import Any, Self

from bsp.cluster.warm_graphs import WarmGraphs
from bsp.service.protocol import Command, Reply


class WorkerPool(abc.ABC):
    """A fixed number of workers, which serve one run at a time.

    `call` and `broadcast` return once every worker has replied. They raise `ProgramFault` if the program
    fails, and `WorkerLost` if a worker does. After a loss, `prepare` replaces the lost workers.
    """

    shares_memory = False
    """Whether the workers are children of this process, and so can open its shared memory."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.graphs = WarmGraphs()
        """The graphs that the workers hold. It is replaced whenever they may have lost them."""
        self.in_use = threading.Lock()
        self.single_use = False
        """Whether the workers were started for one run, and end with it."""

    @abc.abstractmethod
    def prepare(self) -> None:
        """Have all workers ready for commands."""

    @abc.abstractmethod
    def call(self, commands: Iterable[Command[Reply]]) -> list[Reply]:
        """Give each worker its command, in order of rank, and return their replies."""

    def broadcast(self, command: Command[Reply]) -> list[Reply]:
        """Give all workers the same command, and return their replies in order of rank."""
        return self.call([command] * self.size)

    def drop_run(self) -> None:  # noqa: B027
        """Have workers that outlive a failed run free its messages and delete its spill files."""

    @abc.abstractmethod
    def ship(self, program: Any, name: str) -> Any:
        """Return a program or classes in the form in which the workers take them. `name` is for errors."""

    @abc.abstractmethod
    def close(self) -> None:
        """End the workers."""


class Cluster:
    """What a user holds of a pool of workers. It keeps the pool's methods out of the public API."""

    def __init__(self, pool: WorkerPool) -> None:
        self._pool = pool

    def close(self) -> None:
        """End the workers."""
        self._pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<bsp.{type(self).__name__} of {self._pool.size} workers>"


def pool_of(cluster: Cluster) -> WorkerPool:
    return cluster._pool  # noqa: SLF001
