"""The step-through: a drawing of the graph, and a frame for each superstep."""

from typing import Any

from bsp.graph.graph import Graph, data_of
from bsp.io.writing.display import counted, shown
from bsp.io.writing.simplifying import simplified
from bsp.model.plain_data.plain import is_dataclass
from bsp.report import layout
from bsp.report.replay import NoReplay, replay
from bsp.report.run import ReportedRun
from bsp.report.steps import described
from bsp.statistics import TraceStep

_DIGITS = 3
"""The significant digits that fit in a vertex's circle."""


def step_through(run: ReportedRun) -> dict[str, Any]:
    """Return the data of the step-through. If the run cannot be replayed, it has a note and no frames."""
    try:
        replayed = replay(run)
    except NoReplay as reason:
        return {"note": str(reason), "frames": []}
    again, graphs = replayed.run, [replayed.given, *(stage.graph() for stage in replayed.stages)]
    ids = list(dict.fromkeys(vertex for graph in graphs for vertex in data_of(graph).ids.labels.tolist()))
    places = {vertex: place for place, vertex in enumerate(ids)}
    shapes = [_shape(graph, places) for graph in graphs]

    frames: list[dict[str, Any]] = [
        {
            "active": stats.active,
            "messages": stats.messages,
            "aggregators": [[name, shown(value)] for name, value in stats.aggregators.items()],
            "calls": [],
        }
        for stats in again.history
    ]
    for vertex, steps in again.trace.items():
        for step in steps:
            frames[step.superstep]["calls"].append(_call(places[vertex], step, list(again.columns), places))
    for frame, stage in zip(frames, replayed.stages, strict=False):
        frame["added"] = _added(stage, again, places)

    notes = []
    if len(frames) < len(run.history):
        notes.append(f"Only the first {len(frames):,} of {counted(len(run.history), 'superstep')} are shown.")
    if replayed.stages:
        notes.append("The program changes the graph, which is drawn as it is after each superstep's barrier.")
    if len(ids) > replayed.given.num_vertices:
        notes.append("Added vertices show their values, but not their votes or what they send.")
    edges = sorted({edge for shape in shapes for edge in shape["edges"]})
    return {
        "note": " ".join(notes),
        "names": [shown(vertex) for vertex in ids],
        "positions": layout.positions(len(ids), edges).round(3).tolist(),
        "directed": replayed.given.directed,
        # One for each frame, or else one for all.
        "shapes": shapes[1:] or shapes,
        "frames": frames,
    }


def _shape(graph: Graph, places: dict[Any, int]) -> dict[str, Any]:
    """Parallel edges are drawn as one."""
    data = data_of(graph)
    vertices = [places[vertex] for vertex in data.ids.labels.tolist()]
    ends = zip(data.sources.tolist(), data.targets.tolist(), strict=True)
    return {"vertices": vertices, "edges": sorted({(vertices[a], vertices[b]) for a, b in ends})}


def _call(place: int, step: TraceStep, columns: list[str], places: dict[Any, int]) -> dict[str, Any]:
    return {
        "vertex": place,
        "label": _label(step.after, columns),
        "changed": step.superstep > 0 and shown(step.before, 17) != shown(step.after, 17),
        "halted": step.halted,
        "sent": [[places[target], _label(each, [])] for target, each in step.sent if target in places],
        "words": described(step),
    }


def _added(stage: ReportedRun, traced: ReportedRun, places: dict[Any, int]) -> list[tuple[int, str]]:
    rows = zip(stage.ids.tolist(), *(column.tolist() for column in stage.columns.values()), strict=True)
    return [(places[vertex], _joined(cells)) for vertex, *cells in rows if vertex not in traced.trace]


def _label(value: Any, columns: list[str]) -> str:
    """Of a named tuple, show the fields that the program gives out, or else all."""
    fields = getattr(value, "_fields", None)
    if fields is None:
        return _joined([*simplified(value).values()] if is_dataclass(type(value)) else [value])
    return _joined([getattr(value, name) for name in columns if name in fields] or list(value))


def _joined(cells: list[Any]) -> str:
    return ", ".join(_symbol(cell) for cell in cells)


def _symbol(cell: Any) -> str:
    text = "\N{EN DASH}" if cell is None else shown(cell, _DIGITS)
    return text.replace("inf", "∞") if isinstance(cell, float) else text
