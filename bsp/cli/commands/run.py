"""`bsp run`."""

import contextlib
from collections.abc import Iterator
from typing import Any

import click

from bsp.cli.program_options import ProgramCommand
from bsp.cli.run_options import cluster_options, run_options, run_program
from bsp.cluster.pool import Cluster
from bsp.model.errors import ClusterError, InputError


@click.command(cls=ProgramCommand)
@cluster_options
@run_options
def run(workers: int | None, dask: str | None, **options: Any) -> None:
    """Run PROGRAM on GRAPH, and print each vertex's result as CSV.

    PROGRAM is a name from `bsp programs`, file.py[:Class] or module:Class. Its parameters are
    options, as in --source 1. GRAPH is a file, a folder of part files, or - for standard input.
    """
    if dask is None:
        run_program(contextlib.nullcontext, workers=workers, **options)
    else:
        run_program(lambda: dask_cluster(dask, workers), **options)


@contextlib.contextmanager
def dask_cluster(address: str, workers: int | None) -> Iterator[Cluster]:
    from bsp.cluster.dask import DaskCluster

    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask: pip install distributed") from None
    try:
        client = Client(address)
    except ValueError as error:
        raise InputError(f"{address!r} is not the address of a Dask scheduler: {error}") from None
    except OSError as error:
        raise ClusterError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client, DaskCluster(client, workers) as cluster:
        yield cluster
