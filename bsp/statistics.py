"""The records of statistics and traces that a run returns."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(slots=True)
class WorkerStats:
    """One worker's part in one superstep. The three times are seconds, and add up to the superstep's."""

    computing: float
    """In `compute`, and combining what it sent."""
    exchanging: float
    """Sorting, sending and delivering messages, and applying mutations."""
    waiting: float
    """For its peers, and at the barrier."""
    active: int
    messages: int
    bytes: int
    """Sent to its peers."""
    mode: Literal["push", "pull"]
    """It is "pull" where recipients gathered what `send_to_neighbors` sent."""


@dataclass(slots=True)
class SuperstepStats:
    """The counts and the time of one superstep, over all workers."""

    superstep: int
    active: int
    """The vertices that ran."""
    messages: int
    """The messages that they sent, before any combining."""
    seconds: float
    workers: tuple[WorkerStats, ...]
    aggregators: dict[str, Any]
    """The numeric aggregators after this superstep. Like `workers`, it is empty before a resume."""


@dataclass(frozen=True)
class Seconds:
    """How long each phase of a run took."""

    load: float
    """Reading the graph, starting workers and building partitions."""
    compile: float
    supersteps: float
    """From the start of the first superstep to the last barrier."""
    total: float


@dataclass(frozen=True)
class TraceStep:
    """What one vertex did in one superstep. Ids are the user's own."""

    superstep: int
    messages: list[Any]
    before: Any
    after: Any
    """`before` and `after` are the vertex's value around the call of `compute`."""
    sent: list[tuple[Any, Any]]
    """(target, message), before any combining."""
    halted: bool


@dataclass(frozen=True)
class Recovery:
    """One recovery from the loss of a worker."""

    superstep: int | None
    """The superstep that was under way, or None before the first."""
    cause: str


@dataclass(frozen=True)
class Balance:
    """How the graph was divided among the workers, as it was loaded."""

    partitioner: str
    vertices: list[int]
    edges: list[int]
    """For each worker."""
    cut: float
    """The share of edges between two workers."""
    estimated: bool
    """Whether `edges` and `cut` come from a sample."""
