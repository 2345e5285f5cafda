"""What a partition tells the master of each superstep."""

from dataclasses import dataclass, field
from typing import Any

from bsp.engine.interpreter.tracing import Call
from bsp.engine.storage.arrays import Array


@dataclass
class Report:
    """What a partition tells the master at the barrier."""

    active: int = 0
    messages: int = 0
    next_active: int = 0
    pulled: bool = False
    transmitted: int = 0
    received: int = 0
    """Messages as they travelled, combined or relayed. Over all partitions the two must agree."""
    partials: list[list[Any]] = field(default_factory=list)
    mutated: bool = False
    vertices_gained: int = 0
    edges_gained: int = 0
    created: Array | None = None
    """The ids of new vertices."""
    edges_written: bool = False
    calls: list[Call] = field(default_factory=list)
    computing: float = 0.0
    exchanging: float = 0.0
    """Seconds, without the wait for peers."""
    bytes_sent: int = 0
