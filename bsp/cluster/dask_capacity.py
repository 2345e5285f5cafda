"""Waiting for a Dask cluster's threads, which may arrive one by one, or only on demand."""

import contextlib
import logging
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from bsp.cluster.launching import DEFAULT_WAIT
from bsp.model.errors import ClusterError

# A cluster that promises no more workers, and has had no new one for this long, is taken to be complete.
_QUIET_SECONDS = 10.0
_POLL_SECONDS = 0.1
_NOTE_AFTER_SECONDS = 2.0
_STOP_SECONDS = 10

_log = logging.getLogger("bsp")


def await_all_threads(client: Any) -> int:
    """Wait for all that the cluster was scaled to, and return the number of threads."""
    present, planned = client.nthreads(), _planned_workers(client)
    if 0 < planned == len(present):
        return int(sum(present.values()))
    # Without a plan that accounts for the workers, only a pause in their arrivals shows that all are there.
    quiet = 0.0 if planned > len(present) else _QUIET_SECONDS
    with _demand(client, 0 if present else 1):
        return _await(client, None, quiet, DEFAULT_WAIT, _seconds_since_arrival(client) if present else 0.0)


def await_threads(client: Any, wanted: int, taken: int) -> int:
    """Wait for `wanted` threads while more may still arrive, and return how many there are.

    `taken` is the number that running workers hold. If there are any, the run only lacks a replacement, so it
    waits briefly and not for as long as a batch queue may take.
    """
    if (threads := int(sum(client.nthreads().values()))) >= wanted:
        return threads
    with _demand(client, wanted - taken):
        return _await(client, wanted, _QUIET_SECONDS, _QUIET_SECONDS if taken else DEFAULT_WAIT)


def _await(client: Any, wanted: int | None, quiet: float, patience: float, waited: float = 0.0) -> int:
    """After the last arrival, wait `patience` seconds if more workers are planned, and else `quiet`."""
    started, most, noted = time.monotonic(), len(client.nthreads()), False
    last_arrival = started - waited
    while True:
        present, planned, now = client.nthreads(), _planned_workers(client), time.monotonic()
        threads = int(sum(present.values()))
        if wanted is not None and threads >= wanted:
            return threads
        if len(present) > most:
            most, last_arrival = len(present), now
        if not present:
            if now - last_arrival > DEFAULT_WAIT:
                raise ClusterError(f"Dask has had no workers for {DEFAULT_WAIT:g} s")
        elif len(present) >= planned:
            if now - last_arrival >= quiet:
                return threads
        elif now - max(last_arrival, started) > patience:
            _log.warning("going on with %d of Dask's %d workers, as no more came", len(present), planned)
            return threads
        if not noted and now - started > _NOTE_AFTER_SECONDS:
            expected = f" of {planned}" if planned > len(present) else ""
            _log.warning("waiting for more Dask workers; it has %d%s", len(present), expected)
            noted = True
        time.sleep(_POLL_SECONDS)


def _planned_workers(client: Any) -> int:
    """Return how many workers the cluster was scaled to. A client made from an address cannot tell: 0."""
    cluster = getattr(client, "cluster", None)
    # An adaptive cluster scales to its minimum only at its next periodic check.
    adaptive = getattr(cluster, "_adaptive", None)
    least = getattr(adaptive, "minimum", 0) if getattr(adaptive, "periodic_callback", None) else 0
    while True:
        with contextlib.suppress(RuntimeError):  # Dask's own thread changed the plan as it was read.
            return max(len(getattr(cluster, "plan", ())), least)


def _seconds_since_arrival(client: Any) -> float:
    """Both times are the scheduler's, so this host's clock does not matter."""
    arrivals = [when for when, event in client.get_events("all") if event.get("action") == "add-worker"]
    heartbeats = [worker["last_seen"] for worker in client.scheduler_info()["workers"].values()]
    return float(max(max(heartbeats) - max(arrivals), 0)) if arrivals and heartbeats else _QUIET_SECONDS


@contextlib.contextmanager
def _demand(client: Any, threads: int) -> Iterator[None]:
    """Keep so many tasks running, for which an adaptive cluster grows.

    The tasks that keep bsp's workers cannot do that: they give their threads back, and so count as no load.
    """
    from distributed import Event

    name = f"bsp-demand-{uuid.uuid4().hex}"
    futures = [client.submit(_hold_thread, name, key=f"{name}-{number}") for number in range(threads)]
    try:
        yield
    finally:
        if futures and client.status == "running":
            release = Event(name, client)
            release.set()
            forget_tasks(client, futures, [release])


def _hold_thread(release_event: str) -> None:
    from distributed import Event

    Event(release_event).wait(timeout=DEFAULT_WAIT)


def forget_tasks(client: Any, futures: Sequence[Any], events: Sequence[Any]) -> None:
    """Leave nothing on the scheduler of tasks that have been told to end, or of the events that told them."""
    from distributed import wait

    # A task that never found a Dask worker, or whose Dask worker is frozen, does not finish.
    with contextlib.suppress(Exception):
        wait(futures, timeout=_STOP_SECONDS if client.nthreads() else _POLL_SECONDS)
    client.cancel(futures)
    for event in events:
        event.clear()
