"""`bsp bench`."""

import contextlib
import dataclasses
import functools
import json
import logging
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from bsp.cli.commands.run import dask_cluster
from bsp.cli.graph_options import READ_OPTIONS, graph_options
from bsp.cli.program_options import ProgramCommand, assignments_option
from bsp.cli.run_options import engine_options, quiet_option
from bsp.cluster.in_process import InProcess
from bsp.cluster.local import LocalCluster
from bsp.cluster.process_pool import MAX_WORKERS
from bsp.io.writing import files
from bsp.io.writing.display import counted
from bsp.master.loading.sources import GraphFile
from bsp.master.options import Options
from bsp.model.errors import InputError
from bsp.notes import filtered
from bsp.resources import cores

if TYPE_CHECKING:  # `bsp --help` imports this module too.
    from bsp.bench.records import Bench
    from bsp.bench.timing import Opener, Tell

_log = logging.getLogger("bsp")


def _worker_counts(_: click.Context, __: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    counts: list[int] = []
    for item in text.split(","):
        try:
            count = int(item)
        except ValueError:
            raise click.BadParameter(f"{item!r} is not a number of workers: give a list like 1,2,4") from None
        if not 0 <= count <= MAX_WORKERS:
            raise click.BadParameter(f"{count} is not in the range 0 to {MAX_WORKERS}")
        if count in counts:
            raise click.BadParameter(f"{count} is given twice: use --repeats for more runs")
        counts.append(count)
    return counts


@click.command(cls=ProgramCommand)
@click.argument("program", required=False)
@click.argument("graph", required=False)
@click.option(
    "--workers",
    callback=_worker_counts,
    metavar="N,...",
    help="The numbers of workers to try; 0 runs in this process. By default 1, 2, 4... up to the cores.",
)
@click.option("--dask", metavar="ADDRESS", help="Have this Dask scheduler place the workers.")
@click.option(
    "--repeats", type=click.IntRange(1), default=5, metavar="N", help="Timed runs on each. By default, 5."
)
@click.option("--json", "json_path", metavar="FILE", help="Write all figures; - prints them, and no table.")
@click.option("--plot", metavar="FILE", help="Write charts, as an .svg image or an .html page.")
@assignments_option
@graph_options
@engine_options
@quiet_option
def bench(
    program: Any,
    graph: str | None,
    workers: list[int] | None,
    dask: str | None,
    repeats: int,
    json_path: str | None,
    plot: str | None,
    progress: bool,
    **given: Any,
) -> None:
    """Time PROGRAM on GRAPH, or measure the cluster.

    PROGRAM, its parameters and GRAPH are as for `bsp run`. For each number of workers, a first run gives
    the times to load and to compile and the peak memory, and repeats give the time of the supersteps.

    Without them, it measures Valiant's parameters: l, the time of a barrier, and g, that of a word sent.
    """
    from bsp.bench import plot as plotting
    from bsp.bench.timing import time_program
    from bsp.bench.valiant import measure_clusters

    if program is None:
        _refuse_options_of_a_program(given)
    elif graph is None:
        raise click.UsageError("Missing argument 'GRAPH'.")
    if json_path not in (None, "-"):
        _check_json_path(json_path, graph, given["vertices"], plot)
    plotting.check_path(plot)
    clusters = _clusters(workers, dask)

    # What the program prints must not land among the figures.
    with contextlib.redirect_stdout(sys.stderr), _each_note_once(), _status_line(progress) as tell:
        if graph is None:
            found: Bench = measure_clusters(clusters, repeats, tell)
        else:
            file = GraphFile(graph, {name: given.pop(name) for name in READ_OPTIONS})
            # A live display would take time from the supersteps.
            found = time_program(program, file, clusters, Options(progress=False, **given), repeats, tell)

    text = json.dumps(dataclasses.asdict(found), indent=1)
    if json_path is not None and json_path != "-":
        with files.replacing(json_path) as stream:
            stream.write(text.encode() + b"\n")
    if plot is not None:
        plotting.write_plot(found, plot)
    click.echo(text if json_path == "-" else _readable(found))
    if any(getattr(each, "difference", None) for each in found.results):
        click.echo("warning: the answers differ between the numbers of workers", err=True)


def _refuse_options_of_a_program(given: dict[str, Any]) -> None:
    context = click.get_current_context()
    for param in context.command.params:
        if param.name in given and context.get_parameter_source(param.name) is ParameterSource.COMMANDLINE:
            flags = "/".join([*param.opts, *param.secondary_opts])
            raise InputError(f"{flags} is for timing a program: give PROGRAM and GRAPH too")


def _check_json_path(path: str, *others: str | None) -> None:
    files.check_replaceable(path)
    if os.path.realpath(path) in {os.path.realpath(other) for other in others if other}:
        raise InputError(f"cannot write {path}: --json needs a file of its own")


def _clusters(counts: list[int] | None, dask: str | None) -> "list[Opener]":
    if dask is not None:
        if counts and 0 in counts:
            raise InputError("--workers 0 runs in this process, and so does not go with --dask")
        sizes: list[int | None] = [*counts] if counts else [None]
        return [functools.partial(dask_cluster, dask, size) for size in sizes]
    # There is nothing to compare, and no g, without a second worker.
    counts = counts or sorted({2, cores(), *(2**power for power in range(cores().bit_length()))})
    if max(counts) > cores():
        _log.warning("%d workers will have to share %s", max(counts), counted(cores(), "core"))
    return [functools.partial(LocalCluster, count) if count else InProcess for count in counts]


@contextlib.contextmanager
def _each_note_once() -> Iterator[None]:
    """Every repeat would say the same of the file and of the program."""
    said: set[str] = set()
    show_warning = warnings.showwarning

    def is_new(text: str) -> bool:
        new = text not in said
        said.add(text)
        return new

    def show_if_new(message: Warning | str, *arguments: Any, **options: Any) -> None:
        if is_new(str(message)):
            show_warning(message, *arguments, **options)

    with filtered(lambda record: is_new(record.getMessage())), warnings.catch_warnings():
        warnings.showwarning = show_if_new
        yield


@contextlib.contextmanager
def _status_line(wanted: bool) -> "Iterator[Tell]":
    """On a terminal, keep one line that says what is being measured."""
    from bsp.bench.table import on_workers

    def show(text: str) -> None:
        if wanted and sys.stderr.isatty():
            click.echo(f"\x1b[K{text}\r", nl=False, err=True)

    try:
        yield lambda workers, stage: show(f"{on_workers(workers)}: {stage}")
    finally:
        show("")


def _readable(found: "Bench") -> str:
    """`click.echo` drops the styles unless it writes to a terminal."""
    from bsp.bench.table import aligned, table_of

    table = table_of(found)
    headings, *rows = aligned(table.rows)
    notes = [textwrap.fill(note, 100, break_on_hyphens=False) for note in table.notes]
    title, headings = click.style(table.title, bold=True), click.style(headings, bold=True)
    return "\n".join([title, table.subtitle, "", headings, *rows, "", *notes])
