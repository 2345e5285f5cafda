"""The interface between the engine and the two ways to run a program: interpreted and compiled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from bsp.engine.messaging.mailboxes import Slots
from bsp.engine.messaging.strategy import Strategy
from bsp.engine.storage.arrays import Array
from bsp.model.failure import Failure


@dataclass
class Step:
    """What the master tells every partition before a superstep."""

    superstep: int
    num_vertices: int
    num_edges: int
    aggregates: list[Any]
    wake_all: bool = False


@dataclass(slots=True)
class Computed:
    """What the calls of `compute` on one partition produced in one superstep."""

    messages: int
    """How many were sent, before any combining."""
    partials: list[list[Any]]
    """For each aggregator, what was added: no item or one."""
    pullable: int = 0
    """How many messages the logged broadcasts stand for, or 0 if a sender has two or directions differ."""
    seconds: float = 0.0
    """How long it took, if that was before the engine's superstep began."""


@dataclass(slots=True)
class Combined:
    """One message for each neighbour that gets any. The arrays are valid until the next superstep."""

    indices: Array
    """Each recipient's index in its partition."""
    messages: Array
    parts: Sequence[Array | slice]
    """Which of them go to each worker."""
    carries: Array | None
    """The carries of each message, if a sum of integers has wrapped."""
    pulled: bool = False


@dataclass(frozen=True)
class Divergence:
    """Compiled code met a number that it cannot treat as Python does, so the run needs the interpreter."""

    cause: str
    vertex: int | None
    misfit: tuple[str, Any] | None = None
    """A channel, and an item that its shape does not cover. Code for a wider shape would go on."""


@dataclass(frozen=True)
class MissingVertex:
    """A message was sent to an id that no vertex has."""

    vertex: int
    """The sender."""
    target: int


@dataclass(frozen=True)
class BadValue:
    """A vertex's value is not plain data, so it cannot leave the worker."""

    vertex: int
    cause: str


@dataclass(frozen=True)
class SumOverflow:
    """The messages for one vertex add up to more than their type holds."""

    vertex: int
    superstep: int
    """The one in which they were sent."""
    cause: str


Fault = Failure | Divergence | MissingVertex | BadValue | SumOverflow


class ProgramFault(Exception):
    """The program cannot go on. On the master, it holds the fault of each worker that had one."""

    def __init__(self, *faults: Fault, superstep: int | None = None) -> None:
        self.faults, self.superstep = faults, superstep


class Broadcasting(Protocol):
    """What compiled code does with broadcasts and sends that have no combiner."""

    def expand(self) -> None:
        """Move the logged broadcasts into the log of sends, one row an edge, in the order of sending."""

    def spread(self, cell_of_edge: Array, cells: Array, full: Array) -> bool:
        """Copy each logged send to the cell of its edge, and raise `full` there.

        Return False if a vertex did not send in the order of its edges, at most once along each.
        """

    def gather(
        self, offsets: Array, senders: Array, broadcast_values: Array, has_broadcast: Array
    ) -> tuple[Array, Array]:
        """Return the messages of all vertices, and the offset at which each vertex's start.

        Vertex v gets `broadcast_values[s]` for each s in `senders[offsets[v]:offsets[v + 1]]` for which
        `has_broadcast[s]` holds. The messages are valid until the next call.
        """


class Tier(Protocol):
    """Works on one `State`. Both tiers combine in the same order. Each method may raise ProgramFault."""

    broadcasting: Broadcasting | None
    """None with a combiner, and in the interpreter."""

    def compute(self, step: Step) -> Computed:
        """Call `compute` for the active vertices, emptying the inbox, and filling the outbox and the logs."""

    def combine(self, computed: Computed, strategy: Strategy) -> Combined | None:
        """Empty the outbox, and the log of broadcasts, which are combined after what the outbox holds."""

    def fold(self, into: Slots, indices: Array, messages: Array) -> None:
        """Combine each message into its slot, in order."""
