"""How the vertex loop gets at values and messages: as numbers in the frame's arrays, or through a `Store`.

Each function here picks its body by the frame's constants `values` and `messages`.
Plain data is rebuilt before `compute` is called. The value then waits in a *cell*, a buffer of one item, so
that `vertex.value` is the same object throughout the call, and is serialised again afterwards.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.codegen.frame_access import fitted
from bsp.compiler.library.containers.buffers import cut, load, new_buffer, push, store
from bsp.compiler.library.containers.lists import ListLike
from bsp.compiler.library.containers.span import Span
from bsp.compiler.storing.aliases import require_no_aliases
from bsp.compiler.types.operation import refuse, whole_primitive
from bsp.compiler.types.structs import struct
from bsp.kernels.native.stored import Store


@struct
@dataclass
class Messages(ListLike, Span):
    """A read-only view of a vertex's messages in the inbox.

    The interpreter passes a list, so this supports the list operations that do not modify the list.
    """

    _shown_as: ClassVar[str] = "messages"

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        refuse("changing messages is not in the compiled subset: change list(messages)")

    _advice: ClassVar[dict[str, str]] = {
        "sort": "use sorted(messages)",
        **dict.fromkeys(("append", "extend", "pop", "remove", "reverse"), "change list(messages)"),
    }

    __imul__ = __iadd__


class NumberValues:
    """Values that are numbers, in `frame.values`."""

    new_cell = staticmethod(lambda frame: None)
    open = close = staticmethod(lambda frame, index, cell: None)
    get = staticmethod(lambda frame, index, cell: frame.values[index])
    stored = staticmethod(lambda frame, value: fitted(frame.values, value))
    placeholder = staticmethod(lambda frame, index: frame.values[index])

    @staticmethod
    def set(frame: Any, index: int, cell: None, value: Any) -> None:
        frame.values[index] = value


class PlainValues:
    """Values that are plain data. `frame.values` has their handles."""

    def __init__(self, values: Store) -> None:
        read, fit, write, replace = values.read, values.fit, values.write, values.replace

        def close(frame: Any, index: int, cell: Any) -> None:
            value = fit(load(cell, 0))
            require_no_aliases(value)
            frame.values[index] = replace(frame, frame.values[index], write(frame, value))
            cut(cell, 0)

        self.new_cell = lambda frame: new_buffer()
        self.open = lambda frame, index, cell: push(cell, read(frame, frame.values[index]))
        self.get = lambda frame, index, cell: load(cell, 0)
        self.set = lambda frame, index, cell, value: store(cell, 0, fit(value))
        self.stored = lambda frame, value: write(frame, fit(value))
        self.placeholder, self.close = lambda frame, index: 0, close


class NumberMessages:
    """Messages that are numbers, read where they lie."""

    received = staticmethod(lambda frame, start, end: Messages(frame.inbox_message, start, end))
    stored = staticmethod(lambda frame, message: fitted(frame.slot_message, message))
    share = look_ahead = staticmethod(lambda frame, message: None)


class PlainMessages:
    """Messages that are plain data. Mailboxes have their handles."""

    def __init__(self, messages: Store) -> None:
        read, fit, write = messages.read, messages.fit, messages.write
        self.received = lambda frame, start, end: [
            read(frame, frame.inbox_message[at]) for at in range(start, end)
        ]
        self.stored = lambda frame, message: write(frame, fit(message))
        self.share, self.look_ahead = messages.share, messages.look_ahead


def _of_frame(constant: str, name: str) -> Any:
    return whole_primitive(
        lambda call, frame, *rest: call.to(getattr(frame.constants[constant], name), frame, *rest)
    )


new_cell, open_value, close_value = (_of_frame("values", name) for name in ("new_cell", "open", "close"))
get_value, set_value = _of_frame("values", "get"), _of_frame("values", "set")
stored_value, placeholder_value = _of_frame("values", "stored"), _of_frame("values", "placeholder")
received_messages, stored_message = _of_frame("messages", "received"), _of_frame("messages", "stored")
share_message, prefetch_message = _of_frame("messages", "share"), _of_frame("messages", "look_ahead")
