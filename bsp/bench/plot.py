"""A benchmark's charts: as an image, or as a page that also has the table."""

import html
from collections.abc import Iterable
from pathlib import Path

from bsp.bench.records import Bench, ClusterBench, ProgramBench, Spread
from bsp.bench.svg import Bar, BarChart, Chart, Fit, FitChart, figure
from bsp.bench.table import Table, amount, duration, megabytes, table_of
from bsp.io.writing.files import replacing
from bsp.io.writing.tables import check_writable

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>bsp bench: {title}</title>
<style>
body {{ max-width: 960px; margin: 16px auto; color: #1a2233; font: 13px system-ui, sans-serif; }}
svg {{ width: 100%; height: auto; }}
div {{ margin: 0 20px; overflow-x: auto; }}
table {{ width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 6px 8px; border-bottom: 1px solid #e7eaf0; text-align: right; white-space: nowrap; }}
</style>
</head>
<body>
{figure}<div><table>
{rows}
</table></div>
</body>
</html>
"""


def check_path(path: str | None) -> None:
    check_writable(path, (".svg", ".html", ".htm"))


def write_plot(bench: Bench, path: str) -> None:
    table = table_of(bench)
    charts = _program_charts(bench) if isinstance(bench, ProgramBench) else _cluster_charts(bench)
    image = figure(table.title, table.subtitle, charts, table.notes)
    with replacing(path) as file:
        file.write((image if Path(path).suffix.lower() == ".svg" else _page(table, image)).encode())


def _page(table: Table, image: str) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    rows = [row("th", table.rows[0]), *(row("td", each.values()) for each in table.rows)]
    return _PAGE.format(title=html.escape(table.title), figure=image, rows="\n".join(rows))


def _program_charts(bench: ProgramBench) -> list[Chart]:
    results, groups = bench.results, _groups(bench)
    supersteps = {"median, with least and most": [_bar(each.seconds.supersteps) for each in results]}
    speedup = {
        "measured": [Bar(each.speedup or 0) for each in results],
        "linear": [Bar(max(each.workers, 1) / max(results[0].workers, 1)) for each in results],
    }
    first = {
        "load": [Bar(each.seconds.load) for each in results],
        "compile": [Bar(each.seconds.compile) for each in results],
        "supersteps": [Bar(each.seconds.first_supersteps) for each in results],
    }
    charts: list[Chart] = [
        BarChart("Supersteps on warm workers", "workers", groups, supersteps, duration),
        BarChart("Speed-up", "workers", groups, speedup, "{:.3g}".format),
        BarChart("The first run", "workers", groups, first, duration),
    ]
    if memory := [Bar(each.peak_bytes) for each in results if each.peak_bytes is not None]:
        charts.append(BarChart("Peak memory", "workers", groups, {"all processes": memory}, megabytes))
    return charts


def _cluster_charts(bench: ClusterBench) -> list[Chart]:
    barriers = {
        "among the peers": [_bar(each.l_peers) for each in bench.results],
        "through the master": [_bar(each.l_master) for each in bench.results],
    }
    charts: list[Chart] = [BarChart("l: the barrier", "workers", _groups(bench), barriers, duration)]
    fits = {
        f"{each.workers} workers": Fit(
            [(relation.h, relation.seconds) for relation in each.relations],
            each.l_peers.median,
            each.g.median,
        )
        for each in bench.results
        if each.g
    }
    if fits:
        charts.append(
            FitChart("g*h + l: a superstep besides computing", "h, in words", fits, amount, duration)
        )
    return charts


def _groups(bench: Bench) -> list[str]:
    return [str(each.workers or "in process") for each in bench.results]


def _bar(seconds: Spread) -> Bar:
    return Bar(seconds.median, (seconds.least, seconds.most))
