"""The combining kernel, which reduces messages to one for each recipient. It has three operations.

- FOLD combines `messages[i]` into slot `indices[i]`, in order. It serves to deliver into the inbox, and to
  combine the messages that were sent by id.
- PUSH combines each logged broadcast into the outbox along its sender's edges, and then empties the outbox
  into the `found` arrays. See push.py.
- PULL computes the same messages from the transposed edges, without the outbox. See pull.py.

For a push and a pull, `indices`, `along` and `messages` are the columns of the log of broadcasts, which is in
the order of sender ids. Both combine in that order, so they round floats alike.
"""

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
