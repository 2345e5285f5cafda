"""Runs the start of a small run again with every vertex traced, and checks that it is the same run."""

import cmath
import itertools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from bsp.graph.graph import Graph, data_of
from bsp.io.writing.display import shown
from bsp.model.errors import Error
from bsp.report.run import ReportedRun

_MAX_SUPERSTEPS, _MAX_CALLS_AND_MESSAGES, _MAX_SECONDS = 200, 60_000, 10.0
_INTERPRETER_SLOWDOWN = 30
# A graph that changes is seen only at the end of a run, so each of its supersteps takes a replay.
_MAX_CHANGING_SUPERSTEPS, _MAX_CHANGING_VERTICES, _MAX_CHANGING_EDGES = 20, 600, 10_000


class NoReplay(Exception):
    """The run cannot be shown step by step. The text tells the reader of the report why."""


@dataclass(frozen=True)
class Replay:
    """A traced rerun, with the graph that it started from."""

    given: Graph
    run: ReportedRun
    stages: list[ReportedRun]
    """If the graph changed: the run as it stood after each superstep."""


def replay(run: ReportedRun) -> Replay:
    if run.replay is None:
        raise NoReplay(
            "Only a small graph is drawn, and not for a run on MapReduce. --trace ID follows chosen vertices."
        )
    if not run.history:
        raise NoReplay("No superstep ran.")
    length = _affordable(run, repeats=False)
    given, again = _checked(run, length)
    if data_of(again.graph()).sources is data_of(given).sources:
        # Where the run's own values are not there to compare with, a second replay stands in.
        if length < len(run.history) or not run.columns:
            second = _checked(run, length)[1]
            _require(_traces_agree(again, second))
        return Replay(given, again, [])
    stages: list[ReportedRun] = []
    for supersteps in range(1, min(_affordable(run, repeats=True), _MAX_CHANGING_SUPERSTEPS) + 1):
        stage = _checked(run, supersteps)[1]
        _require(_traces_agree(again, stage))
        if stage.num_vertices > _MAX_CHANGING_VERTICES or stage.num_edges > _MAX_CHANGING_EDGES:
            break
        stages.append(stage)
    if not stages:
        raise NoReplay("The graph grew too large to draw.")
    return Replay(given, stages[-1], stages)


def _affordable(run: ReportedRun, repeats: bool) -> int:
    """Return how many supersteps can be replayed; with `repeats`, once for each of them."""
    history, slowdown = run.history[:_MAX_SUPERSTEPS], _INTERPRETER_SLOWDOWN if run.compiled else 1
    sizes = np.cumsum([each.active + each.messages for each in history])
    seconds = slowdown * np.cumsum(
        [sum(worker.computing for worker in each.workers) or each.seconds for each in history]
    )
    if repeats:
        sizes, seconds = np.cumsum(sizes), np.cumsum(seconds)
    length = int(np.count_nonzero((sizes <= _MAX_CALLS_AND_MESSAGES) & (seconds <= _MAX_SECONDS)))
    if not length:
        raise NoReplay("The first superstep alone sends too many messages, or takes too long, to replay.")
    return length


def _checked(run: ReportedRun, supersteps: int) -> tuple[Graph, ReportedRun]:
    assert run.replay is not None
    try:
        given, again = run.replay(supersteps)
    except (Error, OSError) as error:
        lines = str(error).strip().splitlines() or [type(error).__name__]
        raise NoReplay(f"The program was run again to draw it, and failed: {shown(lines[-1])}") from None
    _require(len(again.history) == supersteps and _traces_agree(run, again))
    for first, second in zip(run.history, again.history, strict=False):
        _require((first.active, first.messages) == (second.active, second.messages))
        _require(not first.workers or _alike(first.aggregators, second.aggregators))
    if supersteps == len(run.history) and run.columns:
        _require(_alike((run.ids, run.columns), (again.ids, again.columns)))
    return given, again


def _traces_agree(run: ReportedRun, again: ReportedRun) -> bool:
    for vertex, steps in run.trace.items():
        replayed = {step.superstep: step for step in again.trace[vertex]}
        for step in steps:
            other = replayed.get(step.superstep)
            if other and not _alike((step.after, step.messages), (other.after, other.messages)):
                return False
    return True


def _require(same: bool) -> None:
    if not same:
        raise NoReplay(
            "The program was run again to draw it, and came out differently, so its steps are not shown. "
            "It may depend on the clock, on outside state, on floating-point rounding, or on random "
            "numbers other than vertex.random()."
        )


def _alike(first: Any, second: Any) -> bool:
    """Equal but for rounding, which differs between worker counts."""
    first, second = map(_plain, (first, second))
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(itertools.starmap(_alike, zip(first, second, strict=True)))
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_alike(first[key], second[key]) for key in first)
    if isinstance(first, float | complex) and isinstance(second, float | complex):
        both_nan = cmath.isnan(first) and cmath.isnan(second)
        return both_nan or cmath.isclose(first, second, rel_tol=1e-6, abs_tol=1e-12)
    return type(first) is type(second) and bool(first == second)


def _plain(item: Any) -> Any:
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    if isinstance(item, str):
        # A value that is not plain data is traced as its repr.
        return re.sub(r" at 0x[0-9a-fA-F]+>", ">", item)
    return list(item) if isinstance(item, tuple) else item
