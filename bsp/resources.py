"""The cores and the memory that this process may use. In a container or a batch job, less than the host's.

Linux sets such quotas on control groups (cgroups). A group is a folder, and is also bound by those above it.
"""

import contextlib
import math
import os
import re
import sys
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_PROC = Path("/proc")


class MemoryLimit(NamedTuple):
    """A limit on memory in bytes, and what imposes it."""

    size: int
    source: str
    """A clause that the size completes, as in "this machine has"."""

    def __str__(self) -> str:
        return f"{self.source} {size_text(self.size)}"


def cores() -> int:
    """Return how many processes it takes to use all the processor time that is allowed."""
    return math.ceil(cpu_time())


def cpu_time() -> float:
    """Return the seconds of processor time allowed in each second. A quota may be a fraction."""
    shares: list[float] = [
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    ]
    for group in _groups("cpu"):
        words = _text(group / "cpu.max").split() or [
            _text(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
        ]
        # No quota is "max" in version 2, and -1 in version 1.
        if len(words) == 2 and (quota := _number(words[0])) and (period := _number(words[1])):
            shares.append(quota / period)
    return min(shares)


def memory_limit() -> MemoryLimit:
    """Return the tightest limit. All but that on address space are shared with other processes."""
    limits = [MemoryLimit(_physical_memory(), "this machine has")]
    for group in _groups("memory"):
        sizes = [_number(_text(group / name)) for name in ("memory.max", "memory.limit_in_bytes")]
        # Version 1 also tells of the groups above, which a container cannot see.
        sizes.append(_field(group / "memory.stat", "hierarchical_memory_limit"))
        limits += [MemoryLimit(size, "the container or job (cgroup) allows") for size in sizes if size]
    if sys.platform != "win32":
        import resource

        for kind, flag in ((resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")):
            if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(MemoryLimit(size, f"ulimit {flag} allows"))
    return min(limits, key=lambda limit: limit.size)


def resident_size(pid: int) -> int:
    """Return the bytes that a process has in memory, or 0 if it has ended."""
    if sys.platform == "linux":  # Importing psutil would slow the start of every run.
        pages = _text(_PROC / str(pid) / "statm").split()
        return int(pages[1]) * os.sysconf("SC_PAGE_SIZE") if pages else 0
    import psutil

    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0


def oom_kills() -> int | None:
    """Return how many processes the kernel has killed for lack of memory, or None if it does not tell.

    The count is that of the innermost group that keeps one, or else the host's.
    """
    files = [group / name for group in _groups("memory") for name in ("memory.events", "memory.oom_control")]
    counts = (_field(file, "oom_kill") for file in [*files, _PROC / "vmstat"])
    return next((count for count in counts if count is not None), None)


def size_text(size: float) -> str:
    for unit, name in ((1e9, "GB"), (1e6, "MB"), (1e3, "kB")):
        if size >= unit:
            return f"{size / unit:,.{int(size < 10 * unit)}f} {name}"
    return f"{size:.0f} bytes"


def _physical_memory() -> int:
    with contextlib.suppress(AttributeError, ValueError, OSError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    import psutil

    return int(psutil.virtual_memory().total)


def _groups(controller: str) -> list[Path]:
    """Return the folder of this process's group, and then those above it, as far as they are mounted."""
    # Each line is "number:controllers:path". Version 2 has one line, which names no controller.
    lines = [line.split(":", 2) for line in _text(_PROC / "self" / "cgroup").split("\n")]
    paths = {name: line[2] for line in lines if len(line) == 3 for name in line[1].split(",")}
    is_version_1 = controller in paths
    own = PurePosixPath(paths.get(controller if is_version_1 else "", ""))
    groups: list[Path] = []
    for line in _text(_PROC / "self" / "mountinfo").split("\n"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        if system[0] != ("cgroup" if is_version_1 else "cgroup2") or len(mount) < 5:
            continue
        if is_version_1 and controller not in system[-1].split(","):
            continue
        # A container mounts only its own part of the tree.
        top, folder = map(_unescaped, mount[3:5])
        if own.is_relative_to(top) and ".." not in (inner := own.relative_to(top)).parts:
            groups += [Path(folder, each) for each in (inner, *inner.parents)]
    return groups


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes()).strip()
    except OSError:
        return ""


def _number(text: str) -> int | None:
    return int(text) if text.isdecimal() else None


def _field(file: Path, name: str) -> int | None:
    """Return a number from a file of lines such as "oom_kill 3"."""
    found = re.search(rf"^{name} (\d+)$", _text(file), re.MULTILINE)
    return int(found[1]) if found else None
