"""The options of a run, checked before any work is done."""

import numbers
import os
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from bsp.engine.tier import Fault
from bsp.frozen import frozen
from bsp.model.errors import Error, InputError
from bsp.output.files import StrPath
from bsp.statistics import SuperstepStats


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if whole and value >= least and (most is None or value <= most):
        return int(value)
    span = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise InputError(f"{name} must be an integer {span}, not {value!r}")


def seconds_of(name: str, value: Any) -> float:
    if isinstance(value, numbers.Real) and 0.1 <= float(value) <= 1e6:
        return float(value)
    raise InputError(f"{name} must be from 0.1 to 1,000,000 seconds, not {value!r}")


def bytes_of(name: str, value: Any) -> int:
    """Take a number of bytes, or text such as "512M" or "1.5 GB", in powers of 1024."""
    if not isinstance(value, str):
        return whole_number(name, value, 1, 2**62)
    match = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(?:([kmgt])i?)?b?", value.strip().lower())
    size = int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " ")) if match else 0
    if not 1 <= size <= 2**62:
        raise InputError(f"{name} must be a size, such as 512M or 2G, not {value!r}")
    return size


@frozen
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
    """Words the faults of a program that runs other code, as MapReduce does."""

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
