"""Starting a worker process, and what it is told."""

import contextlib
import dataclasses
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from bsp.model.errors import ClusterError
from bsp.service import import_order

DEFAULT_TIMEOUT = 20.0
"""Seconds of silence after which the other end counts as lost."""

DEFAULT_WAIT = 300.0
"""Seconds for which a master waits for a worker that it cannot start, and a worker for its master."""

# This installation is first on the path for one import, which keeps a user's own workers.py out of the way.
# For any longer, the rest of site-packages would hide the standard library.
_START = (
    "import sys; sys.path.insert(0, sys.argv[1]); import workers; del sys.path[0]; import workers.__main__"
)


@dataclass(frozen=True)
class Settings:
    """What a new worker process is told, as one line of JSON on its standard input."""

    master: str
    secret: str | None = field(default=None, repr=False)
    timeout: float | None = DEFAULT_TIMEOUT
    wait: float = DEFAULT_WAIT
    launch_id: int | None = None
    parent: int | None = None
    """The pid of a process. The worker exits when that process ends."""
    folder: str | None = None
    """The folder of the ipc sockets. The workers remove it if the master is killed."""
    advertise: str | None = None
    port: int = 0

    def to_json(self) -> bytes:
        return json.dumps(dataclasses.asdict(self)).encode() + b"\n"


def command_and_environment() -> tuple[list[str], dict[str, str]]:
    """Return how to start a worker. Its settings are left out, as other users can read a command line."""
    # With one hash seed, a set of strings has the same order in a worker's replacement.
    # With an arena of its own, ZeroMQ's thread would keep the memory of the largest batch for good.
    defaults = {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0", "MALLOC_ARENA_MAX": "1"}
    inherited = dict(os.environ)
    if sys.flags.ignore_environment:  # To pass -E on would lose the hash seed too.
        inherited = {name: value for name, value in inherited.items() if not name.startswith("PYTHON")}
    order = json.dumps(dataclasses.astuple(import_order.ImportOrder.of_this_process()))
    environment = {**defaults, **inherited, import_order.VARIABLE: order}
    python = sys.executable
    if sys.platform == "win32" and (base := getattr(sys, "_base_executable", python)) != python:
        # A venv's python.exe only starts this one, so its pid and its memory would not be the worker's.
        python, environment["__PYVENV_LAUNCHER__"] = base, python
    flags = ["-P", *["-s"] * sys.flags.no_user_site, *["-S"] * sys.flags.no_site]
    return [python, *flags, "-c", _START, str(Path(__file__).parents[2])], environment


def spawn(settings: Settings) -> subprocess.Popen[bytes]:
    """Start a worker as a child of this process."""
    command, environment = command_and_environment()
    try:
        # In its own session, a worker outlives a signal to the master's group, and can clean up after it.
        # Windows has no sessions, but keeps Ctrl-C from a new group.
        group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, env=environment, start_new_session=True, creationflags=group
        )
    except OSError as error:
        raise ClusterError(f"cannot start a worker: {error.strerror}") from None
    assert process.stdin is not None
    # The caller notices a worker that has ended already. A broken pipe is EINVAL on Windows.
    with contextlib.suppress(OSError), process.stdin:
        process.stdin.write(dataclasses.replace(settings, parent=os.getpid()).to_json())
    return process


def cause_of_end(status: int) -> str:
    if status >= 0:
        # Windows tells of a crash by a code that is known in hexadecimal, such as 0xC0000005.
        return f"exited with status {status}" if status < 256 else f"exited with status 0x{status:X}"
    names = {each.value: each.name for each in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"
