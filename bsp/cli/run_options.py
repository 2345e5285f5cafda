"""What `bsp run` and `bsp master` have in common: their options, and the run itself."""

import contextlib
import dataclasses
import json
import logging
import reprlib
import sys
from collections.abc import Callable
from typing import Any

import click

from bsp.cli.graph_options import READ_OPTIONS, graph_options
from bsp.cli.program_options import assignments_option
from bsp.cluster.pool import Cluster
from bsp.cluster.process_pool import MAX_WORKERS
from bsp.io.writing import files, tables
from bsp.master.checkpoints.checkpointing import checkpoints_for
from bsp.master.loading.sources import GraphFile
from bsp.master.options import Options
from bsp.master.part_folder import PartFolder
from bsp.master.running import execute
from bsp.model.errors import printable
from bsp.result import Result, account_of, table_of

Decorator = Callable[[Any], Any]


def stacked(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


cluster_options = stacked(
    click.option(
        "--workers",
        type=click.IntRange(0, MAX_WORKERS),
        metavar="N",
        help="Worker processes; 0 runs in this one. By default, chosen by the input's size.",
    ),
    click.option("--dask", metavar="ADDRESS", help="Have this Dask scheduler place the workers."),
)

checkpoint_options = stacked(
    click.option("--checkpoint-dir", metavar="DIR", help="A folder, seen by all hosts, for checkpoints."),
    click.option(
        "--checkpoint-every", type=click.IntRange(1), metavar="N", help="By default, chosen by their cost."
    ),
    click.option("--resume", is_flag=True, help="Go on with an unfinished run, or else start afresh."),
)


def _keep_notes_unless(_: click.Context, __: click.Parameter, quiet: bool) -> bool:
    if quiet:
        logging.getLogger("bsp").setLevel(logging.ERROR)
    return not quiet


quiet_option = click.option(
    "--quiet", "progress", is_flag=True, callback=_keep_notes_unless, help="Show no progress and no notes."
)

engine_options = stacked(
    click.option(
        "--compile/--no-compile", default=None, help="Insist on the compiler, or on the interpreter."
    ),
    click.option(
        "--partition", type=click.Choice(["hash", "range"]), help="How vertices are assigned to workers."
    ),
    click.option("--seed", type=int, default=0, metavar="N", help="Fixes vertex.random()."),
    click.option("--max-supersteps", type=click.IntRange(0), metavar="N", help="Stop there, with a warning."),
)

run_options = stacked(
    click.argument("program"),
    click.argument("graph"),
    assignments_option,
    click.option(
        "--output",
        metavar="FILE",
        help="A .csv, .tsv, .parquet or .jsonl file; or a folder/, for a part from each worker.",
    ),
    click.option(
        "--raw-names", is_flag=True, help="Do not guard names that look like a spreadsheet's formulas."
    ),
    click.option("--stats", metavar="FILE.json", help="Write the run's statistics."),
    click.option("--report", metavar="FILE.html", help="Write the run as one page, with charts."),
    graph_options,
    engine_options,
    click.option("--memory", metavar="SIZE", help="A worker's budget for object messages, as in 2G."),
    click.option("--via-mapreduce", is_flag=True, help="Simulate the supersteps as MapReduce rounds."),
    checkpoint_options,
    click.option(
        "--trace", multiple=True, metavar="ID", help="Print each step of this vertex. May be repeated."
    ),
    quiet_option,
)


def run_program(
    open_cluster: Callable[[], contextlib.AbstractContextManager[Cluster | None]],
    program: Any,
    graph: str,
    output: str | None,
    raw_names: bool,
    stats: str | None,
    report: str | None,
    via_mapreduce: bool,
    **given: Any,
) -> None:
    file = GraphFile(graph, {name: given.pop(name) for name in READ_OPTIONS})
    options = Options(**given)
    in_parts = output and PartFolder.is_meant(output) and not via_mapreduce
    folder = PartFolder(output, raw_names) if output and in_parts else None
    if folder is None:
        tables.check_writable(output)
    if stats is not None:
        files.check_replaceable(stats)
    if report is not None:
        from bsp.report import page

        page.check_path(report)
    with checkpoints_for(options) as checkpoints:
        # What the program prints must not land among the results.
        with contextlib.redirect_stdout(sys.stderr), open_cluster() as cluster:
            if via_mapreduce:
                from bsp.mapreduce.simulation import running as simulation

                result: Result = simulation.execute(
                    program, file.for_program(program).read(), cluster, options, checkpoints
                )
            else:
                result = execute(program, file, cluster, options, folder, checkpoints)
        if output is not None and folder is None:
            tables.write_table(table_of(result), output, raw_names=raw_names)

    if output is None and sys.stdout.isatty():
        from bsp.cli.preview import show

        show(result)
    elif output is None:
        tables.write_table(table_of(result), output, raw_names=raw_names)
    if options.progress and sys.stderr.isatty():
        for name, value in result.aggregators.items():
            click.echo(printable(f"{name}: {reprlib.repr(value)}"), err=True)
    if stats is not None:
        with files.replacing(stats) as stream:
            stream.write(json.dumps(_statistics(result), indent=1).encode() + b"\n")
    if report is not None:
        result.report(report)


def _statistics(result: Result) -> dict[str, Any]:
    simulated = ("rounds", "shuffled", "max_reducer_input")
    return {name: getattr(result, name) for name in simulated if hasattr(result, name)} | {
        "vertices": account_of(result).num_vertices,
        "edges": account_of(result).num_edges,
        "supersteps": result.supersteps,
        "converged": result.converged,
        "compiled": result.compiled,
        "recoveries": result.recoveries,
        "aggregators": result.aggregators,
        "seconds": dataclasses.asdict(result.seconds),
        "history": [dataclasses.asdict(stats) for stats in result.history],
    }
