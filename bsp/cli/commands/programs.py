"""`bsp programs`."""

import click

from bsp.cli.program_options import summary, usage
from bsp.cli.registry import PROGRAMS
from bsp.model.errors import Error
from bsp.model.program import parameters_of_program


@click.command()
@click.pass_context
def programs(context: click.Context) -> None:
    """List the registered vertex programs."""
    formatter = context.make_formatter()
    formatter.write_dl([(name, _description(name)) for name in PROGRAMS.entries()])
    click.echo(formatter.getvalue() + "\n`bsp run PROGRAM --help` describes a program's parameters.")


def _description(name: str) -> str:
    try:
        cls = PROGRAMS.find(name)
        return " ".join([summary(cls), *map(usage, parameters_of_program(cls).values())])
    except Error as error:  # One broken package must not hide the others' programs.
        return f"(cannot be loaded: {str(error).splitlines()[-1]})"
