"""`bsp keygen`."""

import click

from bsp.comm.keys import Key


@click.command()
@click.argument("file")
def keygen(file: str) -> None:
    """Write a new cluster key to FILE. The master and every worker need a copy."""
    Key.generate().write(file)
    click.echo(f"wrote {file}. Copy it to each host, and keep it private: it lets code run there.", err=True)
