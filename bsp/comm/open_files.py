"""Room for a large cluster's sockets under the limit of open files: often 1,024, and 256 on macOS."""

import contextlib
import os
import sys
import time

from bsp.model.errors import ClusterError

MAX_SHARING_WORKERS = 64
"""Up to so many local workers share memory, which takes two more files for each peer."""

# For ZeroMQ's threads, the link to the master, and the files of a run.
_BESIDES_PEERS = 64
# A peer has a connection each way and three ZeroMQ sockets, each with an eventfd or else a pair of sockets.
_PER_PEER = 2 + 3 * (1 if sys.platform == "linux" else 2)
_CLOSING_SECONDS = 5


def needed_by_master(workers: int) -> int:
    return _in_use() + workers + _BESIDES_PEERS


def needed_by_worker(workers: int) -> int:
    return (_PER_PEER + 2 * (workers <= MAX_SHARING_WORKERS)) * (workers - 1) + _BESIDES_PEERS


def reserve(needed: int, whose: str) -> None:
    """Raise this process's soft limit, if need be, or say that `whose` needs more than it may have."""
    if sys.platform == "win32":  # Its sockets are not counted.
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # Twice as many leave room for spares, and for old links that close while new ones open.
    if soft == resource.RLIM_INFINITY or soft >= 2 * needed:
        return
    # macOS has a limit of its own, below a hard limit that it calls infinite.
    for wanted in (2 * needed + soft, hard, needed):
        if wanted >= max(soft, needed):
            with contextlib.suppress(ValueError, OSError):
                if hard == resource.RLIM_INFINITY or wanted <= hard:
                    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                    return
    if soft < needed:
        allowed = "fewer" if hard == resource.RLIM_INFINITY or hard >= needed else hard
        raise ClusterError(
            f"{whose} needs {needed} open files, and the system allows {allowed}. Use fewer workers, or "
            "raise the hard limit (`ulimit -Hn`): nofile in limits.conf, LimitNOFILE under systemd, "
            "or --ulimit nofile in Docker."
        )


def await_closing(workers: int) -> None:
    """ZeroMQ closes sockets in the background. Wait for that, if the old and the new would not both fit."""
    if sys.platform == "win32":
        return
    import resource

    # The connection from each peer is among those in use, whether it is the old one or the new.
    soft, needed = resource.getrlimit(resource.RLIMIT_NOFILE)[0], (_PER_PEER - 1) * (workers - 1)
    deadline = time.monotonic() + _CLOSING_SECONDS
    while 0 <= soft < _in_use() + needed and time.monotonic() < deadline:
        time.sleep(0.01)


def _in_use() -> int:
    try:
        return len(os.listdir("/dev/fd"))
    except OSError:
        return 0
