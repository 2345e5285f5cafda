"""Combining messages: by a fold, a push or a pull. All three combine in sender order."""

from typing import Any

from bsp.compiler.codegen.frame_access import prefetch
from bsp.kernels.frames import FOLD, PUSH
from bsp.kernels.native.pull import pull
from bsp.kernels.native.push import edge_bounds, empty, put_along
from bsp.kernels.native.slots import AHEAD, put


def combining_kernel(frame: Any) -> None:
    if frame.operation == FOLD:
        for turn in range(frame.count):
            prefetch(frame.slot_message, frame.indices[min(turn + AHEAD, frame.count - 1)])
            put(frame, frame.indices[turn], frame.messages[turn])
    elif frame.operation == PUSH:
        for turn in range(frame.count):
            start, end = edge_bounds(frame, frame.indices[turn], frame.along[turn])
            message = frame.messages[turn]
            for position in range(start, end):
                put_along(frame, position, message)
        empty(frame)
    else:
        pull(frame)
