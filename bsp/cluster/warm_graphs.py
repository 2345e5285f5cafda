"""Which graphs a cluster's workers hold."""

import itertools
import weakref
from dataclasses import dataclass
from typing import Any

from bsp.engine.storage.arrays import Array
from bsp.engine.storage.partitioner import Partitioner

_MAX_KEPT = 4
_keys = itertools.count()


@dataclass(frozen=True)
class Loaded:
    """A graph whose partitions the workers hold under `key`."""

    key: int
    partitioner: Partitioner
    positions: list[Array]
    """For each worker, where its vertices are in the graph's ids."""


class WarmGraphs:
    """The master's list of the graphs that the workers hold, so that another run need not load them again.

    An entry has a weak reference to the graph's edges, the layout that was asked for, and the `Loaded`. The
    most recently used entry is last. Edges are compared by identity, so a graph that shares them and has
    other vertex values is found too.
    """

    def __init__(self) -> None:
        self._entries: list[tuple[weakref.ref[object], Any, Loaded]] = []

    def find(self, edges: object, layout: Any) -> Loaded | None:
        for entry in self._entries:
            if entry[0]() is edges and entry[1] == layout:
                self._entries = [*(other for other in self._entries if other is not entry), entry]
                return entry[2]
        return None

    def make_room(self) -> tuple[int, list[int]]:
        """Return a key for a new graph, and those to keep: the latest graphs that the user still holds."""
        self._entries = [entry for entry in self._entries if entry[0]() is not None][1 - _MAX_KEPT :]
        return next(_keys), [entry[2].key for entry in self._entries]

    def add(self, edges: object, layout: Any, loaded: Loaded) -> None:
        self._entries.append((weakref.ref(edges), layout, loaded))
