"""Notes are the warnings of the `bsp` logger. This module collects them in place of logging them.

Every worker or task may log the same note, and the user should see it only once.
"""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator

Notes = dict[str, str]
"""The text of the first note of each kind. Notes are of one kind if they have the same log template."""

_MAX_NOTES = 10
_log = logging.getLogger("bsp")


@contextlib.contextmanager
def filtered(passes: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    """Within the block, log only the notes that `passes` accepts."""
    _log.addFilter(passes)
    try:
        yield
    finally:
        _log.removeFilter(passes)


@contextlib.contextmanager
def held_back() -> Iterator[Notes]:
    """Gather what this thread would have logged. A note's kind is its template, if it has one."""
    notes: Notes = {}
    thread = threading.get_ident()

    def hold(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            notes.setdefault(record.getMessage() if record.msg == "%s" else record.msg, record.getMessage())
        return record.thread != thread

    with filtered(hold):
        yield notes


def joined(first: Notes, second: Notes) -> Notes:
    return first | {kind: text for kind, text in second.items() if kind not in first}


def show(notes: Notes) -> None:
    for text in [*notes.values()][:_MAX_NOTES]:
        _log.warning("%s", text)
    if len(notes) > _MAX_NOTES:
        _log.warning("and %d more notes", len(notes) - _MAX_NOTES)
