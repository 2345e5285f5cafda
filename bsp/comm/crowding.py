"""Whether other processes compete for this one's core. If none do, it may busy-wait without slowing them."""

import math
import time

_SECONDS_BETWEEN_SAMPLES = 0.03
_MAX_SHARE_IN_QUEUE = 0.08


class Crowding:
    """Samples how long this process has waited in Linux's run queue, ready to run while others ran.

    The core counts as crowded if that was more than a small share of the time since the last sample.
    """

    def __init__(self) -> None:
        self._sampled, self._queued, self._crowded = time.perf_counter(), _seconds_queued(), False

    def is_crowded(self, now: float) -> bool:
        if now - self._sampled > _SECONDS_BETWEEN_SAMPLES:
            queued = _seconds_queued()
            self._crowded = not queued - self._queued < _MAX_SHARE_IN_QUEUE * (now - self._sampled)
            self._sampled, self._queued = now, queued
        return self._crowded


def _seconds_queued() -> float:
    """NaN where the system does not tell, which counts as crowded."""
    try:
        with open("/proc/self/schedstat", "rb") as file:
            return int(file.read().split()[1]) / 1e9
    except (OSError, ValueError, IndexError):
        return math.nan
