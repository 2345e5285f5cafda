"""`bsp master`."""

import functools
from typing import Any

import click

from bsp.cli.commands.worker import key_option, timeout_option, wait_option
from bsp.cli.program_options import ProgramCommand
from bsp.cli.run_options import run_options, run_program
from bsp.cluster.pool import Cluster
from bsp.cluster.process_pool import MAX_WORKERS
from bsp.cluster.remote import RemotePool


@click.command(cls=ProgramCommand)
@click.option("--listen", required=True, metavar="tcp://HOST:PORT", help="Where the workers connect.")
@click.option(
    "--workers",
    required=True,
    type=click.IntRange(1, MAX_WORKERS),
    metavar="N",
    help="More than so many are spares.",
)
@key_option
@wait_option("a worker, at the start or in place of a lost one")
@timeout_option("a worker")
@run_options
def master(listen: str, workers: int, key: str, wait: float, timeout: float, **options: Any) -> None:
    """Like `bsp run`, on workers that are started with `bsp worker`, on any hosts and in any order."""
    say = functools.partial(click.echo, err=True)
    run_program(
        lambda: Cluster(RemotePool(listen, workers, key, timeout=timeout, wait=wait, say=say)), **options
    )
