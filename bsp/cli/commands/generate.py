"""`bsp generate`: write a synthetic graph."""

from collections.abc import Callable
from typing import Any

import click

from bsp.graph import generators, writing
from bsp.graph.graph import Graph
from bsp.io.writing.tables import check_writable

_SIZE = click.IntRange(min=1)
_VERTICES = click.Option(["--vertices"], type=_SIZE, required=True, help="How many vertices.")


@click.group()
def generate() -> None:
    """Write a synthetic graph. The same seed gives the same file."""


def _add_kind(name: str, generator: Callable[..., Graph], summary: str, *sizes: click.Option) -> None:
    def write(output: str, **arguments: Any) -> None:
        check_writable(output, writing.EXTENSIONS)
        graph = generator(**arguments)
        graph.write(output)
        click.echo(f"{output}: {graph.num_vertices:,} vertices, {graph.num_edges:,} edges", err=True)

    shared = [
        click.Option(["--seed"], type=click.IntRange(min=0), default=0, show_default=True),
        click.Option(["--weighted/--unweighted"], default=True, help="Weights from 1 to 255 (the default)."),
        click.Option(["--output", "-o"], metavar="FILE", required=True, help=", ".join(writing.EXTENSIONS)),
    ]
    generate.add_command(click.Command(name, callback=write, params=[*sizes, *shared], help=summary))


_add_kind(
    "rmat",
    generators.rmat,
    "A graph with skewed degrees, like a social network.",
    click.Option(["--scale"], type=int, required=True, help="Ids are below 2^SCALE."),
    click.Option(
        ["--edge-factor"], type=_SIZE, default=16, show_default=True, help="Edges drawn for each id."
    ),
)
_add_kind(
    "grid",
    generators.grid,
    "A grid with edges both ways, like a road network.",
    click.Option(["--rows"], type=_SIZE, required=True),
    click.Option(["--columns"], type=_SIZE, help="As many as rows, by default."),
)
_add_kind("binary-tree", generators.binary_tree, "A binary tree, with edges away from the root 0.", _VERTICES)
_add_kind(
    "log-normal",
    generators.log_normal,
    "A random graph with log-normal out-degrees.",
    _VERTICES,
    click.Option(["--mu"], default=4.0, show_default=True, help="The mean of the degrees' logarithm."),
    click.Option(["--sigma"], default=1.3, show_default=True, help="Its standard deviation."),
)
_add_kind("path", generators.path, "The path 0, 1, 2 and so on.", _VERTICES)
