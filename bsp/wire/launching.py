"""Starting a worker process, and what it is told."""

import contextlib
import dataclasses
import json
import os
import signal
import subprocess
import sys
from dataclasses import field
from pathlib import Path

from bsp.frozen import frozen
from bsp.model.errors import ClusterError

DEFAULT_TIMEOUT = 20.0
"""Seconds of silence after which the other end counts as lost."""

DEFAULT_WAIT = 300.0
"""Seconds for which a master waits for a worker that it cannot start, and a worker for its master."""


@frozen
class Settings:
    master: str
    secret: str | None = field(default=None, repr=False)
    timeout: float | None = DEFAULT_TIMEOUT
    wait: float = DEFAULT_WAIT
    ticket: int | None = None
    parent: int | None = None
    """The process whose end is the worker's end too."""
    folder: str | None = None
    """Holds the ipc sockets. A master that was killed cannot remove it."""
    advertise: str | None = None
    port: int = 0

    def to_json(self) -> bytes:
        return json.dumps(dataclasses.asdict(self)).encode() + b"\n"


def command_and_environment() -> tuple[list[str], dict[str, str]]:
    """A worker takes its settings on standard input, as other users can read a command line."""
    # -P, and this installation first on the path, keep a user's own workers.py out of the way.
    path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    # With one hash seed, a set of strings has the same order in a worker's replacement.
    # With an arena of its own, ZeroMQ's thread would keep the memory of the largest batch for good.
    defaults = {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0", "MALLOC_ARENA_MAX": "1"}
    environment = {**defaults, **os.environ, "PYTHONPATH": os.pathsep.join(path)}
    return [sys.executable, "-P", "-m", "workers"], environment


def spawn(settings: Settings) -> subprocess.Popen[bytes]:
    """Start a worker as a child of this process."""
    command, environment = command_and_environment()
    try:
        # In its own session, a worker outlives a signal to the master's group, and can clean up after it.
        process = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, start_new_session=True)
    except OSError as error:
        raise ClusterError(f"cannot start a worker: {error.strerror}") from None
    assert process.stdin is not None
    with contextlib.suppress(BrokenPipeError), process.stdin:
        process.stdin.write(dataclasses.replace(settings, parent=os.getpid()).to_json())
    return process


def cause_of_end(status: int) -> str:
    return f"exited with status {status}" if status >= 0 else f"was killed by {signal.Signals(-status).name}"
