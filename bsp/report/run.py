"""What the report is told of a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from bsp.graph.graph import Graph
from bsp.io.writing.tables import Table
from bsp.statistics import Balance, Recovery, Seconds, SuperstepStats, TraceStep


@dataclass(frozen=True)
class ReportedRun:
    """The fields mean what they do in a `Result` and its `Account`."""

    program: str
    num_vertices: int
    num_edges: int
    converged: bool
    compiled: bool
    seconds: Seconds
    history: list[SuperstepStats]
    recoveries: list[Recovery]
    aggregators: dict[str, Any]
    trace: dict[Any, list[TraceStep]]
    ids: NDArray[Any]
    columns: Table
    """Empty where the workers wrote the values themselves."""
    graph: Callable[[], Graph]
    balance: Callable[[], Balance]
    replay: "Callable[[int], tuple[Graph, ReportedRun]] | None"
