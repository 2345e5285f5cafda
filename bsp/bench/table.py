"""A benchmark as people read it: a heading, a table, and what must be said about it."""

from dataclasses import dataclass

from bsp.bench.records import Bench, ClusterBench, Parameters, ProgramBench, Spread, Timing
from bsp.io.writing.display import counted
from bsp.model.errors import printable

_NONE = "-"
_GOOD_FIT = 0.8


@dataclass(frozen=True)
class Table:
    """A benchmark's figures as text, for the terminal and for the page."""

    title: str
    subtitle: str
    rows: list[dict[str, str]]
    """Each row's cells, by the heading of their column."""
    notes: list[str]


def aligned(rows: list[dict[str, str]]) -> list[str]:
    """Return the line of the headings, and one for each row."""
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(map(str.rjust, line, widths)) for line in lines]


def table_of(bench: Bench) -> Table:
    return _program_table(bench) if isinstance(bench, ProgramBench) else _cluster_table(bench)


def on_workers(workers: int) -> str:
    return f"on {counted(workers, 'worker')}" if workers else "in this process"


def duration(seconds: float) -> str:
    for size, unit in ((1.0, "s"), (1e-3, "ms"), (1e-6, "us")):
        if abs(seconds) >= 0.9995 * size or not seconds:
            return f"{_figure(seconds / size)} {unit}"
    return f"{_figure(seconds * 1e9)} ns"


def amount(count: float) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if count >= 0.9995 * size:
            return _figure(count / size) + letter
    return _figure(count)


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def _figure(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 999.5 else f"{value:,.0f}"


def _program_table(bench: ProgramBench) -> Table:
    first = bench.results[0]
    notes = [
        f"Median, least and most are the time of all supersteps, over {counted(bench.repeats, 'repeat')} "
        "on warm workers.",
        "Load, compile and memory are those of a first run on new workers.",
    ]
    if not all(each.converged for each in bench.results):
        notes.append("--max-supersteps stopped the program before it converged.")
    differences = [
        f"The answer {on_workers(each.workers)} DIFFERS from that {on_workers(first.workers)}: "
        f"{each.difference}."
        for each in bench.results
        if each.difference
    ]
    if len(bench.results) > 1:
        notes += differences or ["The answers agree."]
    graph = "standard input" if bench.graph == "-" else bench.graph
    return Table(
        printable(bench.program),
        f"{printable(graph)}: {counted(bench.vertices, 'vertex', 'vertices')}, "
        f"{counted(bench.edges, 'edge')}; {_setting(bench)}",
        [_timing_row(each) for each in bench.results],
        notes,
    )


def _timing_row(timing: Timing) -> dict[str, str]:
    seconds = timing.seconds
    compiling = duration(seconds.compile) + (" cached" if timing.cache_hit else "")
    return {
        "workers": str(timing.workers),
        "load": duration(seconds.load),
        "compile": compiling if timing.compiled else "interpreted",
        "supersteps": f"{timing.supersteps:,}",
        "median": duration(seconds.supersteps.median),
        "least": duration(seconds.supersteps.least),
        "most": duration(seconds.supersteps.most),
        "speed-up": _NONE if timing.speedup is None else f"{timing.speedup:.2f}",
        "edges/s": _NONE if timing.edges_per_second is None else amount(timing.edges_per_second),
        "messages/s": _NONE if timing.messages_per_second is None else amount(timing.messages_per_second),
        "memory": _NONE if timing.peak_bytes is None else megabytes(timing.peak_bytes),
    }


def _cluster_table(bench: ClusterBench) -> Table:
    notes = [
        "A superstep takes about w + g*h + l: the slowest worker computes for w, and the busiest sends h "
        "words of 8 bytes.",
        f"Figures are the median (least to most) of {counted(bench.repeats, 'repeat')}.",
    ]
    notes += [
        f"The line fits poorly {on_workers(each.workers)}, so g is rough there. Is the machine busy?"
        for each in bench.results
        if each.r_squared is not None and each.r_squared < _GOOD_FIT
    ]
    rows = [_parameters_row(each) for each in bench.results]
    return Table("Valiant's parameters", _setting(bench), rows, notes)


def _parameters_row(parameters: Parameters) -> dict[str, str]:
    return {
        "workers": str(parameters.workers),
        "l, among the peers": _spread(parameters.l_peers),
        "l, through the master": _spread(parameters.l_master),
        "g, a word": _spread(parameters.g) if parameters.g else _NONE,
        "R^2": _NONE if parameters.r_squared is None else f"{parameters.r_squared:.2f}",
    }


def _spread(seconds: Spread) -> str:
    return f"{duration(seconds.median)} ({duration(seconds.least)} to {duration(seconds.most)})"


def _setting(bench: Bench) -> str:
    return f"bsp {bench.version}, {counted(bench.cores, 'core')}"
