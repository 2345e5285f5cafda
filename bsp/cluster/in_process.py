"""`workers=0`: one partition, served in the calling process."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterable
from typing import Any

from bsp.cluster.pool import Cluster, WorkerPool
from bsp.comm.communicator import Loopback
from bsp.service.commands import Service
from bsp.service.protocol import Command, Reply


class InProcess(Cluster):
    """The cluster of a run with `workers=0`."""

    def __init__(self) -> None:
        super().__init__(_InProcessPool())


class _InProcessPool(WorkerPool):
    def __init__(self) -> None:
        super().__init__(size=1)
        self._beside = _SideThread()
        self._service = Service(Loopback(), unpack=lambda spec: spec, call=self._beside.call)

    def prepare(self) -> None:
        pass

    def call(self, commands: Iterable[Command[Reply]]) -> list[Reply]:
        return [self._service.handle(command) for command in commands]

    def ship(self, program: Any, name: str) -> Any:
        return program

    def close(self) -> None:
        self._beside.stop()


class _SideThread:
    """Runs compiled supersteps on a second thread, while the main thread waits for them.

    Machine code does not check for signals. This way Ctrl-C reaches the main thread even during an endless
    loop.
    """

    def __init__(self) -> None:
        self._work: queue.SimpleQueue[Callable[[], Any] | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None

    def call(self, work: Callable[[], Any]) -> Any:
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, name="bsp supersteps", daemon=True)
            self._thread.start()
        self._work.put(work)
        answer = self._next_answer()
        if isinstance(answer, BaseException):
            raise answer
        return answer

    def _next_answer(self) -> Any:
        # The wait is in short slices. Python handles a signal that arrives just before a wait, or on another
        # thread, only when that wait ends.
        while True:
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=0.1)

    def stop(self) -> None:
        self._work.put(None)

    def _serve(self) -> None:
        while work := self._work.get():
            try:
                self._answers.put(work())
            except BaseException as error:
                self._answers.put(error)
