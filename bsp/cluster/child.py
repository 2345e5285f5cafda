"""A worker as its parent process sees it: whether it has ended, and whether for lack of memory."""

import math
import time

from bsp import resources
from bsp.cluster import launching
from bsp.cluster.losses import Ending
from bsp.service.shortage import EXIT_STATUS

# How often the kernel's count of out-of-memory kills is read. The count rises at once, but a large process
# takes seconds to end, so the count to compare with must be at least this old.
_SECONDS_BETWEEN_COUNTS = 10.0
_NEARLY_FULL = 0.9
# SIGKILL and SIGABRT as exit statuses. Windows has no name for the first.
_KILLED, _ABORTED = -9, -6


class Child:
    """A worker process that this one has started."""

    def __init__(self, settings: launching.Settings) -> None:
        self._process = launching.spawn(settings)
        self.pid = self._process.pid
        self._size = 0
        self._kills_before = self._kills_lately = resources.oom_kills()
        self._counted = time.monotonic()

    def ending(self) -> Ending | None:
        """Return None while it runs. Each call notes its size, which cannot be had once it has ended."""
        if (status := self._process.poll()) is None:
            self._sample()
            return None
        cause = launching.cause_of_end(status)
        size = f"it last held {resources.size_text(self._size)}, and " * bool(self._size)
        figures = f"{size}{(limit := resources.memory_limit())}"
        if status == EXIT_STATUS:
            return Ending(f"ran out of memory ({figures})", out_of_memory=True)
        if status == _ABORTED:
            return Ending(cause, suspicion=f"Libraries abort when they find no memory: {figures}.")
        if status != _KILLED:
            return Ending(cause)
        kills = resources.oom_kills()
        if (kills or 0) > (math.inf if self._kills_before is None else self._kills_before):
            return Ending(f"was killed by the kernel for lack of memory ({figures})", out_of_memory=True)
        if self._size > _NEARLY_FULL * limit.size:
            return Ending(f"{cause} with its memory nearly full ({figures})", out_of_memory=True)
        return Ending(cause, suspicion=f"The likely cause is a lack of memory: {figures}.")

    def _sample(self) -> None:
        if not (size := resources.resident_size(self.pid)):
            return
        self._size, elapsed = size, time.monotonic() - self._counted
        if elapsed > _SECONDS_BETWEEN_COUNTS:
            # Kills before the previous reading were of other processes. So were those during a long gap
            # between readings, which is the idle time between two runs.
            kills, was_idle = resources.oom_kills(), elapsed > 2 * _SECONDS_BETWEEN_COUNTS
            self._kills_before, self._kills_lately = kills if was_idle else self._kills_lately, kills
            self._counted += elapsed

    def kill(self) -> None:
        self._process.kill()

    def wait(self) -> None:
        self._process.wait()
