"""An exception in a user's code, as plain data that can cross to the master and be shown there."""

import os
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bsp.model.advice import with_advice
from bsp.model.errors import Error, InputError, ProgramError

_OWN_FOLDER = str(Path(__file__).parent.parent) + os.sep
_MAX_CHAIN = 8


@dataclass(frozen=True)
class Raised:
    """One exception: its last line, and the user's frames as (file, line, function)."""

    text: str
    frames: list[tuple[str, int, str]]


@dataclass(frozen=True)
class Failure:
    """An exception in a user's code, with the vertex and the messages that it was raised for."""

    chain: list[Raised]
    """The exception last, after those that led to it."""
    refusal: str | None = None
    """The text of a `bsp.InputError`."""
    vertex: int | None = None
    messages: list[Any] | None = None
    """The first few of the vertex's messages. Objects that hold no ids are given as text."""
    num_messages: int = 0

    @classmethod
    def of(cls, error: BaseException, vertex: int | None = None) -> "Failure":
        chain: list[Raised] = []
        link: BaseException | None = error
        while link is not None and len(chain) < _MAX_CHAIN:
            summary = traceback.TracebackException.from_exception(link, lookup_lines=False)
            frames = [(each.filename, each.lineno or 0, each.name) for each in summary.stack]
            own_frames = [frame for frame in frames if not frame[0].startswith(_OWN_FOLDER)]
            text = "".join(summary.format_exception_only()).rstrip()
            chain.insert(0, Raised(with_advice(link, text), own_frames))
            link = link.__cause__ or (None if link.__suppress_context__ else link.__context__)
        return cls(chain, str(error) if isinstance(error, InputError) else None, vertex)

    def to_error(self, headline: str) -> Error:
        """Return the error to raise on the master, with the user's traceback as text.

        Source lines are looked up here, as only the master is sure to have the file or the notebook cell.
        """
        if self.refusal is not None:
            return InputError(self.refusal)
        parts = []
        for raised in self.chain:
            stack = traceback.format_list([traceback.FrameSummary(*frame) for frame in raised.frames])
            parts.append(
                "".join(["Traceback (most recent call last):\n"] * bool(stack) + stack) + raised.text
            )
        return ProgramError(f"{headline}\n" + "\n\nThat led to:\n\n".join(parts))
