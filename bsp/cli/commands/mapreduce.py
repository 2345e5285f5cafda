"""`bsp mapreduce`."""

import contextlib
import itertools
import sys
from pathlib import Path
from typing import Any

import click

from bsp import notes
from bsp.cli.commands.run import dask_cluster
from bsp.cli.graph_options import READ_OPTIONS, graph_options
from bsp.cli.program_options import ProgramCommand, assignments_option
from bsp.cli.registry import Registry
from bsp.cli.run_options import checkpoint_options, cluster_options, quiet_option
from bsp.io.writing import files
from bsp.io.writing.text import to_json
from bsp.mapreduce import inputs, outputs, running
from bsp.mapreduce.job import Job
from bsp.model.errors import InputError, printable

_READERS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "text": (inputs.text, ("encoding",)),
    "csv": (inputs.csv, ("encoding", "delimiter")),
    "jsonl": (inputs.jsonl, ("encoding",)),
    "parquet": (inputs.parquet, ()),
    "edges": (inputs.edges, READ_OPTIONS),
}
_BY_EXTENSION = {".csv": "csv", ".tsv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".parquet": "parquet"}
_ROWS_SHOWN = 20


class _JobCommand(ProgramCommand):
    registry = Registry("bsp.mapreduce.jobs", Job, "job")

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_paragraph()
        formatter.write_text(f"Registered jobs: {', '.join(self.registry.entries())}.")


@click.command(cls=_JobCommand)
@click.argument("program", metavar="JOB")
@click.argument("paths", metavar="INPUT...", nargs=-1, required=True)
@assignments_option
@cluster_options
@click.option("--output", metavar="FILE", help="A .tsv, .csv, .jsonl, .parquet or .txt file.")
@click.option("--raw-names", is_flag=True, help="Do not guard text that looks like a spreadsheet's formula.")
@click.option("--stats", metavar="FILE.json", help="Write the run's statistics.")
@click.option(
    "--read-as", type=click.Choice([*_READERS]), help="By default, as the job asks, or else by extension."
)
@graph_options
@click.option(
    "--memory", default=running.DEFAULT_MEMORY, show_default=True, metavar="SIZE", help="A worker's budget."
)
@click.option(
    "--buckets", type=int, metavar="N", help="Tasks a round. By default, chosen by the input's size."
)
@click.option("--reducer-limit", type=int, metavar="N", help="Fail if a key has more values.")
@checkpoint_options
@quiet_option
def mapreduce(
    program: Job,
    paths: tuple[str, ...],
    read_as: str | None,
    dask: str | None,
    stats: str | None,
    **given: Any,
) -> None:
    """Run JOB on each INPUT, and print its pairs as TSV.

    JOB is a registered name, file.py[:Class] or module:Class. Its parameters are options. An INPUT is
    a file, a folder, a glob, or - for standard input.
    """
    records = _records(
        paths, read_as or program.input_format, {name: given.pop(name) for name in READ_OPTIONS}
    )
    if stats is not None:
        files.check_replaceable(stats)
    opened = contextlib.nullcontext() if dask is None else dask_cluster(dask, given.pop("workers"))
    # What the job prints must not land among the results.
    with contextlib.redirect_stdout(sys.stderr), opened as cluster:
        output = running.run(program, records, cluster=cluster, **given)

    details = running.details_of(output)
    if details.blocks is not None and sys.stdout.isatty():
        _preview(details)
    elif details.blocks is not None:
        _print(details, given["raw_names"])
    counts = {name: getattr(output, name) for name in ("rounds", "shuffled", "max_reducer_input")}
    if given["progress"]:
        sys.stdout.flush()
        summary = (
            "rounds: {rounds:,}; records shuffled: {shuffled:,}; largest reducer input: {max_reducer_input:,}"
        )
        click.echo(summary.format(**counts), err=True)
    if stats is not None:
        counts |= {"counters": output.counters, "recoveries": output.recoveries, "seconds": output.seconds}
        with files.replacing(stats) as stream:
            stream.write(to_json(counts).encode() + b"\n")


def _records(paths: tuple[str, ...], kind: str | None, options: dict[str, Any]) -> Any:
    if kind is None:
        kinds = {*map(_kind_of, inputs.text(*paths).names)}
        if len(kinds) > 1:
            raise InputError(f"the input mixes {' and '.join(sorted(kinds))}: choose one with --read-as")
        kind = kinds.pop()
    if kind not in _READERS:
        raise InputError(f"the job's input_format must be one of {', '.join(_READERS)}, not {kind!r}")
    if kind == "edges" and len(paths) > 1:
        raise InputError("a graph is one file, or one folder of parts")
    reader, known = _READERS[kind]
    options = {name: value for name, value in options.items() if value is not None}
    for name in sorted(options.keys() - {*known}):
        raise InputError(
            f"--{name.replace('_', '-')} does not apply to input that is read as {kind}; see --read-as"
        )
    return reader(*paths, **options)


def _kind_of(name: str) -> str:
    """The extension may be followed by that of a compression."""
    suffixes = reversed(Path(name.lower()).suffixes[-2:])
    return next((_BY_EXTENSION[each] for each in suffixes if each in _BY_EXTENSION), "text")


def _print(output: running.Details, raw_names: bool) -> None:
    extension = ".tsv" if len(output.columns) > 1 else ".txt"
    with notes.held_back() as noted:
        sys.stdout.buffer.writelines(
            outputs.as_text(output.blocks or [], output.columns, extension, raw_names)
        )
    notes.show(noted)


def _preview(output: running.Details) -> None:
    rows = outputs.rows_of(output.blocks or [], output.columns)
    for row in itertools.islice(rows, _ROWS_SHOWN):
        click.echo("\t".join(map(printable, row)))
    if more := sum(1 for _ in rows):
        click.echo(f"and {more:,} more. Use --output FILE or a pipe for all.", err=True)
