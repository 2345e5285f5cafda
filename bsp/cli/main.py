"""The `bsp` command: its subcommands, its notes and its exit status."""

import contextlib
import gc
import importlib
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from typing import NoReturn

import click

from bsp.model.errors import Error, InputError, printable_lines, suggestion
from bsp.version import __version__

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Commands(click.Group):
    """Imports only the subcommand that is asked for. Each is in the module of its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return ["run", "programs", "info", "generate", "bench", "mapreduce", "master", "worker", "keygen"]

    def get_command(self, ctx: click.Context, name: str) -> click.Command:
        if name not in self.list_commands(ctx):
            raise click.UsageError(
                f"there is no command {name!r}{suggestion(name, self.list_commands(ctx))}", ctx
            )
        command: click.Command = getattr(importlib.import_module(f"bsp.cli.commands.{name}"), name)
        # The garbage collector need not go over the imported modules, not even at exit. The user's objects
        # are made later, and so are not frozen.
        gc.freeze()
        return command


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="bsp")
def bsp() -> None:
    """Run Pregel vertex programs, written in plain Python, on a master and worker processes."""


def main() -> NoReturn:
    # A worker has the same settings. Without them, NumPy starts a thread for each core, and the garbage
    # collector runs many times during the imports.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        with _notes_to_stderr(), bsp.make_context("bsp", sys.argv[1:]) as context:
            bsp.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as done:
        sys.exit(done.exit_code)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        sys.exit(BAD_INPUT)
    except click.ClickException as error:
        _fail(error.format_message(), BAD_INPUT)
    except Error as error:
        _fail(str(error), BAD_INPUT if isinstance(error, InputError) else FAILED)
    except MemoryError as error:
        error.__traceback__ = None  # Its frames hold the memory.
        from bsp.resources import memory_limit

        _fail(f"out of memory: {memory_limit()}. Allow more, or use a smaller input.", FAILED)
    except KeyboardInterrupt:
        _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(0)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"error: {printable_lines(message)}", err=True)
    sys.exit(status)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # sys.stderr is looked up each time, as a live display puts its own in place.
        print(f"note: {printable_lines(record.getMessage())}", file=sys.stderr)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"warning: {printable_lines(str(message))}", err=True)


@contextlib.contextmanager
def _notes_to_stderr() -> Iterator[None]:
    logging.getLogger("bsp").addHandler(_Notes())
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        yield
