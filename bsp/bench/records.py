"""What a benchmark finds. The names of the fields are the keys of `--json`, and so are kept for good."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Spread:
    """Repeated measurements of one figure, with their median and extremes."""

    median: float
    least: float
    most: float
    samples: list[float]

    @classmethod
    def of(cls, samples: Sequence[float]) -> Self:
        return cls(statistics.median(samples), min(samples), max(samples), list(samples))


@dataclass(frozen=True)
class Times:
    """The seconds that a program took on one number of workers."""

    load: float
    compile: float
    first_supersteps: float
    """These three are of the first run, on new workers."""
    supersteps: Spread
    """The supersteps of the repeats, on workers that already hold the graph."""


@dataclass(frozen=True)
class Timing:
    """A program on one number of workers."""

    workers: int
    compiled: bool
    cache_hit: bool | None
    """None if it was interpreted."""
    supersteps: int
    converged: bool
    messages: int
    seconds: Times
    edges_per_second: float | None
    messages_per_second: float | None
    speedup: float | None
    """These three are None if no superstep ran."""
    peak_bytes: int | None
    """None if the workers may be on other hosts."""
    difference: str | None
    """How the answer differs from that on the first number of workers, if it does."""


@dataclass(frozen=True)
class ProgramBench:
    """The benchmark of one program on one graph, with a result for each number of workers."""

    version: str
    cores: int
    repeats: int
    program: str
    graph: str
    vertices: int
    edges: int
    results: list[Timing]


@dataclass(frozen=True)
class Relation:
    """A superstep in which the busiest worker sends `h` words, and its seconds besides computing."""

    h: float
    seconds: float


@dataclass(frozen=True)
class Parameters:
    """Valiant's parameters of one number of workers, in seconds."""

    workers: int
    l_peers: Spread
    l_master: Spread
    g: Spread | None
    r_squared: float | None
    """These two are None without a peer to send to."""
    relations: list[Relation]


@dataclass(frozen=True)
class ClusterBench:
    """The benchmark of the cluster itself, with a result for each number of workers."""

    version: str
    cores: int
    repeats: int
    results: list[Parameters]


Bench = ProgramBench | ClusterBench
