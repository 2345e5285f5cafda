"""What bsp and its peers have in common: each gets ready for a task, and then runs it again and again."""

import contextlib
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.compare.graphs import Dataset

ROOT = Path(__file__).parents[2]
CORES = 2


class Missing(Exception):
    """The peer is not on this machine."""


class Failed(Exception):
    """A process ended badly."""


class Sample(NamedTuple):
    """What one run measured."""

    figures: dict[str, float]
    checked: str
    """How much of the answer was."""
    setting: str = ""
    """What tuning chose."""


class Stage(contextlib.ExitStack):
    """A scratch folder, and the processes that keep a graph loaded from one task to the next."""

    def __init__(self) -> None:
        super().__init__()
        self.scratch = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="bench-")))
        self.servers: dict[str, subprocess.Popen[str]] = {}


class Task(NamedTuple):
    """An algorithm and the graph to run it on."""

    algorithm: str
    data: Dataset
    stage: Stage

    @property
    def weighted(self) -> bool:
        return self.algorithm == "sssp"


Runs = Iterator[Sample]


@dataclass(frozen=True, eq=False)
class Contender:
    """One side of a comparison: bsp in some setting, or a peer."""

    name: str
    runs: Callable[[Task], Runs]
    """An endless generator. It checks the answer of each run, and is closed after the last."""
    peer: str | None = None
    """Its name for --peers. Those without one need nothing installed, and always run."""
    warm_up: bool = True
    """Whether the first run is left out."""
    slow: bool = False
    """These go last in a round, so that they do not part the others' pairs."""


def environment() -> dict[str, str]:
    # An installed package has its bytecode, so a clone must be allowed to keep its own.
    return os.environ | {"OMP_NUM_THREADS": str(CORES), "PYTHONDONTWRITEBYTECODE": ""}


def execute(*command: object) -> tuple[float, str]:
    """Return the wall time and the output of a command."""
    words, start = [str(word) for word in command], time.perf_counter()
    done = subprocess.run(words, cwd=ROOT, env=environment(), capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if done.returncode:
        raise Failed(
            f"{' '.join(words)} ended with {done.returncode}: {(done.stderr or done.stdout)[-2000:]}"
        )
    return seconds, done.stdout


@contextlib.contextmanager
def spawned(*command: object, **options: Any) -> Iterator[subprocess.Popen[str]]:
    """Start a process that talks in lines, and ends when its input does."""
    words, pipe = [str(word) for word in command], subprocess.PIPE
    with subprocess.Popen(
        words, cwd=ROOT, env=environment(), stdin=pipe, stdout=pipe, text=True, bufsize=1, **options
    ) as process:
        try:
            yield process
        except BaseException:
            process.terminate()
            raise


def binary(variable: str, name: str) -> Path:
    """Find a program in the folder that an environment variable names."""
    if not (folder := os.environ.get(variable)):
        raise Missing(f"{variable} is not set")
    if not os.access(path := Path(folder, name).absolute(), os.X_OK):
        raise Missing(f"{variable} holds no {name}")
    return path
