"""Calls the mail kernel of a program without a combiner."""

from collections.abc import Callable

import numpy as np

from bsp.compiler.frame import GATHER, WRITE, Frame, spreading_fields
from bsp.engine.arrays import Array, grown
from bsp.engine.state import State


class CompiledSpreading:
    def __init__(self, state: State, computing: Frame, run: Callable[[Frame], None]) -> None:
        self._state, self._computing, self._run = state, computing, run
        self._fields = spreading_fields(state.spec.message)
        self._writing, self._gathered = Frame(self._fields), np.zeros(0, state.spec.message.dtype)

    def write_letters(self) -> None:
        state, frame = self._state, self._writing
        if not state.broadcasts.count:
            return
        senders, along, messages = state.broadcasts.take()
        (gaps,) = state.gaps.take()
        letters, extra = state.letters, self._computing["broadcast_edges"]
        letters.reserve(extra)
        frame.point(indices=senders, along=along, messages=messages, gaps=gaps)
        frame.point_at_rows(state.partition.edges)
        frame.point(**{f"letters_{name}": column for name, column in letters.columns.items()})
        frame.set(operation=WRITE, count=len(senders), letters_before=letters.count)
        letters.count += extra
        frame.set(letters_after=letters.count)
        self._run(frame)

    def gather(self, offsets: Array, senders: Array, said: Array, spoke: Array) -> tuple[Array, Array]:
        messages = self._gathered = grown(self._gathered, len(senders))
        found = np.zeros(len(offsets), np.int64)
        frame = Frame(self._fields)
        frame.point(row_offset=offsets, row_sender=senders, messages=said, spoke=spoke)
        frame.point(found_offset=found, found_message=messages)
        frame.set(operation=GATHER, count=len(offsets) - 1, everyone_spoke=bool(spoke.all()))
        self._run(frame)
        return messages[: found[-1]], found
