"""Where messages wait: in slots if there is a combiner, and else in logs and queues."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bsp.engine.messaging.carries import Carries
from bsp.engine.storage.arrays import Array, grown
from bsp.engine.storage.flags import Flags
from bsp.engine.storage.sorting import Sorter
from bsp.model.combiners import Combine, summed_integers
from bsp.model.kinds import Element, Kind, dtype_of


class Log:
    """An append-only table, stored as one array for each column.

    The first `count` rows are in use, out of `capacity`. When the log is full, `reserve` moves it to arrays
    of at least twice the size. Compiled code appends in place, through pointers in its frame. The arrays are
    reused from one superstep to the next.
    """

    def __init__(self, elements: dict[str, Element]) -> None:
        self.columns = {name: np.zeros(0, dtype_of(element)) for name, element in elements.items()}
        self.count = 0
        self.capacity = 0

    def reserve(self, extra: int) -> None:
        if self.count + extra > self.capacity:
            self.capacity = max(self.count + extra, 2 * self.capacity, 64)
            for name, column in self.columns.items():
                self.columns[name] = np.empty(self.capacity, column.dtype)
                self.columns[name][: self.count] = column[: self.count]

    def extend(self, *columns: Any) -> None:
        extra = len(columns[0])
        self.reserve(extra)
        for column, items in zip(self.columns.values(), columns, strict=True):
            column[self.count : self.count + extra] = items
        self.count += extra

    def arrays_from(self, flat: list[Any]) -> list[Array]:
        """Empty a flat list of rows, laid end to end, and return one array for each column."""
        lists = [flat[turn :: len(self.columns)] for turn in range(len(self.columns))]
        flat.clear()
        pairs = zip(lists, self.columns.values(), strict=True)
        return [np.fromiter(items, column.dtype, len(items)) for items, column in pairs]

    def take(self) -> list[Array]:
        """Empty the log, and return its columns. They are valid until it is written again."""
        count, self.count = self.count, 0
        return [column[:count] for column in self.columns.values()]


class Slots:
    """A mailbox with at most one message for each recipient, for a program with a combiner.

    `messages[i]` is the combination of all that was sent to recipient i, and `full` flags the slots that have
    a message. `carries` keeps sums of integers exact. The inbox has a slot for each local vertex, and the
    outbox one for each neighbour. `Tier.fold` and the kernels do the combining.
    """

    def __init__(self, kind: Kind, combiner: Combine | None, full: Flags) -> None:
        self.kind, self.full = kind, full
        self.messages = np.zeros(full.size, self.kind.dtype)
        self.carries = Carries(full.size, summed_integers(combiner, kind))

    def resize(self, size: int) -> None:
        self.messages = grown(self.messages, size)
        self.carries.resize(len(self.messages))
        self.full.resize(size)

    def fill(self, indices: Array, messages: Array) -> None:
        """Put one message into each of these slots. All must be empty."""
        self.messages[indices] = messages
        self.full.raise_at(indices)

    def contents(self) -> Iterator[tuple[Array, Array]]:
        """Yield recipients and their messages, as `fill` takes them."""
        recipients = np.flatnonzero(self.full.raised)
        yield recipients, self.messages[recipients]

    def lists(self, vertices: Array) -> list[list[Any]]:
        full = self.full.raised[vertices]
        messages = iter(self.kind.to_list(self.messages[vertices[full]]))
        return [[next(messages)] if has_one else [] for has_one in full.tolist()]

    def clear(self, recipients: Array) -> None:
        """`recipients` must include all that have a message."""
        self.full.lower(recipients)
        if not self.kind.typed:
            self.messages[recipients] = self.kind.zero


class Queues:
    """The inbox of a program without a combiner, which keeps every message.

    All messages are in one array, grouped by recipient: those for vertex v are `messages[first[v]:last[v]]`.
    `full` flags the vertices that have any. It is filled once in a superstep, by a stable sort on the
    recipient or from a relay, so each vertex's messages stay in the order of their senders.
    """

    def __init__(self, kind: Kind, full: Flags, sorter: Sorter) -> None:
        self.kind, self.full, self._sorter = kind, full, sorter
        self.messages = np.zeros(0, kind.dtype)
        self.first = np.zeros(full.size, np.int64)
        self.last = np.zeros(full.size, np.int64)
        self._recipients: Array = np.zeros(0, np.int64)

    def resize(self, size: int) -> None:
        self.first, self.last = grown(self.first, size), grown(self.last, size)
        self.full.resize(size)

    def fill(self, indices: Array, messages: Array) -> None:
        """Queue messages, keeping the order of those for one recipient."""
        columns = [messages]
        recipients, offsets = self._sorter.sort(indices, self.full.size, columns)
        self._recipients, self.messages = recipients.astype(np.intp), columns[0]
        self.first[self._recipients], self.last[self._recipients] = offsets[:-1], offsets[1:]
        self.full.raise_at(self._recipients)

    def fill_all(self, messages: Array, offsets: Array) -> None:
        """Queue messages[offsets[v]:offsets[v + 1]] for each vertex v."""
        first, last = offsets[:-1], offsets[1:]
        self.messages, self.first[: len(first)], self.last[: len(last)] = messages, first, last
        self._recipients = np.flatnonzero(np.less(first, last, out=self.full.raised[: len(first)]))
        self.full.mark(self._recipients)

    def contents(self) -> Iterator[tuple[Array, Array]]:
        counts = self.last[self._recipients] - self.first[self._recipients]
        yield np.repeat(self._recipients, counts), self.messages

    def lists(self, vertices: Array) -> list[list[Any]]:
        bounds = zip(self.first[vertices].tolist(), self.last[vertices].tolist(), strict=True)
        return [
            self.kind.to_list(self.messages[first:last]) if first < last else [] for first, last in bounds
        ]

    def clear(self, _: Array) -> None:
        if len(self._recipients):
            places = self.full.cover(self._recipients)
            self.first[places] = self.last[places] = 0
            self.full.lower(self._recipients)
            self.messages, self._recipients = self.messages[:0].copy(), self._recipients[:0]
