"""The options of a run, checked before any work is done."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from bsp.arguments import bytes_of, whole_number
from bsp.engine.tier import Fault
from bsp.io.writing.files import StrPath
from bsp.model.errors import Error, InputError
from bsp.statistics import SuperstepStats


@dataclass(frozen=True)
class Options:
    """As `bsp.run` takes them."""

    workers: int | None = None
    compile: bool | None = None
    partition: str | None = None
    seed: int = 0
    max_supersteps: int | None = None
    checkpoint_dir: StrPath | None = None
    checkpoint_every: int | None = None
    resume: bool = False
    on_superstep: Callable[[SuperstepStats], object] | None = None
    progress: bool | None = None
    trace: Sequence[int | str] | None = None
    memory: int | str | None = None
    explain: Callable[[Sequence[Fault]], Error] | None = None
    """Makes the error for the faults of a program that runs the user's code, as MapReduce's does."""

    def __post_init__(self) -> None:
        if self.compile not in (None, True, False):
            raise InputError(f"compile must be True, False or None, not {self.compile!r}")
        if self.partition not in (None, "hash", "range"):
            raise InputError(f'partition must be "hash", "range" or None, not {self.partition!r}')
        whole_number("seed", self.seed, -(2**63), 2**64 - 1)
        if self.memory is not None:
            bytes_of("memory", self.memory)
        if self.max_supersteps is not None:
            whole_number("max_supersteps", self.max_supersteps, 0)
        if self.checkpoint_every is not None:
            whole_number("checkpoint_every", self.checkpoint_every, 1)
        if self.checkpoint_dir is None and (self.resume or self.checkpoint_every is not None):
            raise InputError("to checkpoint or resume, name a folder with checkpoint_dir or --checkpoint-dir")
        if not isinstance(self.checkpoint_dir, str | os.PathLike | None):
            raise InputError(f"checkpoint_dir must be a path, not {self.checkpoint_dir!r}")
        if self.trace is not None and (isinstance(self.trace, str) or not isinstance(self.trace, Iterable)):
            raise InputError(f"trace takes a list of vertices, as in trace=[{self.trace!r}]")
        if self.on_superstep is not None and not callable(self.on_superstep):
            raise InputError(f"on_superstep must be a function of one argument, not {self.on_superstep!r}")
