"""Whether this process has a core to itself, so that it may wait without sleeping and harm nobody."""

import math
import time

_SECONDS_BETWEEN_LOOKS = 0.03
_MAX_SHARE_IN_QUEUE = 0.08


class Crowding:
    """Linux tells how long a process has been ready to run while others ran."""

    def __init__(self) -> None:
        self._looked, self._queued, self._crowded = time.perf_counter(), _seconds_queued(), False

    def is_crowded(self, now: float) -> bool:
        if now - self._looked > _SECONDS_BETWEEN_LOOKS:
            queued = _seconds_queued()
            self._crowded = not queued - self._queued < _MAX_SHARE_IN_QUEUE * (now - self._looked)
            self._looked, self._queued = now, queued
        return self._crowded


def _seconds_queued() -> float:
    """NaN where the system does not tell, which counts as crowded."""
    try:
        with open("/proc/self/schedstat", "rb") as file:
            return int(file.read().split()[1]) / 1e9
    except (OSError, ValueError, IndexError):
        return math.nan
