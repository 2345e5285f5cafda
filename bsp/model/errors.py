"""The errors that bsp raises."""

import difflib
import re
from collections.abc import Iterable


class Error(Exception):
    """The base of every error that bsp raises."""

    def __str__(self) -> str:
        # The text may quote a file, a vertex's name or a program's exception, and ends up on a terminal.
        return printable_lines(super().__str__())


class InputError(Error):
    """A file, graph, option or parameter that cannot be used. A program may raise it to refuse its input."""


class ProgramError(Error):
    """A vertex program failed. The text holds the program's own traceback, the vertex and the superstep."""


class ClusterError(Error):
    """A worker could not be started or reached, or it died."""


class CheckpointError(Error):
    """A checkpoint cannot be written or resumed."""


def printable(text: str) -> str:
    """Escape the characters that would break a line of a message, or that a terminal would act on."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def printable_lines(text: str) -> str:
    """Like `printable`, but line feeds and tabs stay."""
    return re.sub(r"[^\n\t]+", lambda match: printable(match[0]), text)


def suggestion(typed: str, known: Iterable[str]) -> str:
    """Return " (did you mean 'x'?)" for the known word nearest to a mistyped one, or ""."""
    nearest = difflib.get_close_matches(typed, list(known), n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""
