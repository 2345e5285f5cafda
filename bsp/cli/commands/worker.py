"""`bsp worker`."""

import os
import sys
from collections.abc import Callable
from typing import Any

import click

from bsp.arguments import seconds_of
from bsp.cluster import launching
from bsp.comm.addresses import Address
from bsp.comm.keys import Key
from bsp.model.errors import InputError

key_option = click.option(
    "--key", required=True, metavar="FILE", help="The cluster's key, from `bsp keygen`."
)


def _seconds_option(name: str, default: float, help: str) -> Callable[[Any], Any]:
    return click.option(
        name,
        type=float,
        default=default,
        show_default=True,
        metavar="SECONDS",
        help=help,
        callback=lambda _, __, value: seconds_of(name, value),
    )


def wait_option(whom: str) -> Callable[[Any], Any]:
    return _seconds_option("--wait", launching.DEFAULT_WAIT, f"How long to wait for {whom}.")


def timeout_option(whom: str) -> Callable[[Any], Any]:
    return _seconds_option(
        "--timeout", launching.DEFAULT_TIMEOUT, f"The silence after which {whom} counts as lost."
    )


@click.command()
@click.argument("master", metavar="tcp://HOST:PORT")
@key_option
@click.option(
    "--advertise", metavar="HOST[:PORT]", help="Where the other workers reach this one, behind NAT."
)
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="A fixed port for them.")
@wait_option("the master")
@timeout_option("the master")
def worker(master: str, key: str, advertise: str | None, port: int, wait: float, timeout: float) -> None:
    """Serve the master at an address, for one run. Start one for each core."""
    address = Address.parse(master)
    if address.is_wildcard or not address.port:
        raise InputError(f"a worker needs the master's own host and port, not {master}")
    if advertise is not None and Address.parse(advertise, needs_port=False).is_wildcard:
        raise InputError(f"--advertise needs a host that other workers can reach, not {advertise}")
    secret = Key.read(key).secret.decode()
    settings = launching.Settings(str(address), secret, timeout, wait, advertise=advertise, port=port)
    if os.name != "posix":
        sys.exit(launching.spawn(settings).wait())
    # This very process becomes the worker, so that signals to it are signals to the worker.
    reading, writing = os.pipe()
    os.write(writing, settings.to_json())
    os.dup2(reading, 0)
    os.set_inheritable(0, True)
    command, environment = launching.command_and_environment()
    os.execve(command[0], command, environment)
