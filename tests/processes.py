"""Running the command line and scripts as a user does, and watching processes."""

import subprocess
import sys
import textwrap
import time

import psutil

from bsp.comm import sockets
from bsp.service.protocol import CODEC

BSP = [sys.executable, "-m", "bsp"]


def command(*arguments, **options):
    return subprocess.run(
        [*BSP, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options
    )


def script(folder, text, name="script.py"):
    path = folder / name
    path.write_text(textwrap.dedent(text))
    return path


def python(path, **options):
    return subprocess.run([sys.executable, str(path)], capture_output=True, text=True, timeout=200, **options)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return outcome


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def frames_of(item):
    """Encode an item as the master and its workers do."""
    return sockets.cut_into_frames(CODEC.encode(item))
