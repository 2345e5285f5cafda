"""All that the page shows, as JSON. What must stay exact is text, since JavaScript has only floats."""

from typing import Any

from bsp.io.writing.display import counted, duration, shown
from bsp.report import history
from bsp.report.run import ReportedRun
from bsp.report.spread import spread
from bsp.report.step_through import step_through
from bsp.report.steps import described
from bsp.statistics import Balance, TraceStep
from bsp.version import __version__

_TRACED_VERTICES, _TRACED_STEPS = 100, 200


def contents(run: ReportedRun) -> dict[str, Any]:
    balance = run.balance()
    name, _, parameters = run.program.partition("(")
    return {
        "version": __version__,
        "program": shown(name.rpartition("<locals>.")[2]),
        "parameters": shown(parameters.removesuffix(")")),
        "converged": run.converged,
        "compiled": run.compiled,
        "summary": _summary(run, len(balance.vertices)),
        "phases": _phases(run),
        "stepThrough": step_through(run),
        "timeline": history.timeline(run.history),
        "recoveries": [{"superstep": each.superstep, "cause": shown(each.cause)} for each in run.recoveries],
        "activity": history.activity(run.history),
        "aggregators": [[name, shown(value)] for name, value in run.aggregators.items()],
        "aggregatorCurves": history.aggregator_curves(run.history),
        "balance": _balance(balance),
        "columns": [spread(name, column, run.ids) for name, column in run.columns.items()],
        "traces": [_trace(*each) for each in list(run.trace.items())[:_TRACED_VERTICES]],
        "tracesLeftOut": max(len(run.trace) - _TRACED_VERTICES, 0),
    }


def _summary(run: ReportedRun, workers: int) -> list[tuple[str, str]]:
    return [
        ("Vertices", f"{run.num_vertices:,}"),
        ("Edges", f"{run.num_edges:,}"),
        ("Supersteps", f"{len(run.history):,}"),
        ("Messages", f"{sum(each.messages for each in run.history):,}"),
        ("Workers", f"{workers:,}"),
        ("Time", duration(run.seconds.total)),
    ]


def _phases(run: ReportedRun) -> str:
    seconds = run.seconds
    compiling = f"compiling {duration(seconds.compile)}, " if run.compiled else ""
    return f"Loading took {duration(seconds.load)}, {compiling}and supersteps {duration(seconds.supersteps)}."


def _balance(balance: Balance) -> dict[str, Any]:
    note = "One worker holds the whole graph, so no edge is cut."
    if len(balance.edges) > 1:
        note = f"Partitioned by {balance.partitioner}. Edge cut: {balance.cut:.1%}."
        if edges := sum(balance.edges):
            excess = max(balance.edges) * len(balance.edges) / edges
            note += f" The largest partition has {excess:.2f} times the mean number of edges."
        if balance.estimated:
            note += " Edges are estimated from a sample."
    return {"note": note, "vertices": balance.vertices, "edges": balance.edges}


def _trace(vertex: Any, steps: list[TraceStep]) -> dict[str, Any]:
    note = f"ran in {counted(len(steps), 'superstep')}"
    if len(steps) > _TRACED_STEPS:
        half = _TRACED_STEPS // 2
        steps, note = steps[:half] + steps[-half:], f"{note}; the first and last {half} are shown"
    rows = [[f"{step.superstep:,}", *described(step)] for step in steps]
    return {"vertex": shown(vertex), "note": note, "rows": rows}
