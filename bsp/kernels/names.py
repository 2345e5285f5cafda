"""The vertices' names in the frame of the vertex loop, for a program that reads `vertex.name`."""

import numpy as np

from bsp.compiler.frame import Field, Frame
from bsp.engine.encoded import Arena, Encoded
from bsp.engine.storage.partition import Partition
from bsp.model.kinds import OBJECT
from bsp.model.shapes.shape import TEXT

NAME_FIELDS = {
    # Whether the graph's ids are names. If so, each vertex has the handle of its name among these words.
    "named": Field(),
    "name_handle": Field(np.int64, read_only=True),
    "name_word": Field(np.int64, read_only=True),
}


class StoredNames:
    """The names of a partition's vertices, serialised. Those of new vertices are added as they come."""

    def __init__(self, partition: Partition) -> None:
        self._partition = partition
        self._kind = Encoded("name", OBJECT, TEXT, Arena(partition.sorter))
        self._handles = np.zeros(0, np.int64)

    def point(self, frame: Frame) -> None:
        names = self._partition.names
        frame.set(named=names is not None)
        if names is not None:
            new = self._kind.to_array(names.of_all(self._partition.vertices.ids[len(self._handles) :]))
            self._handles = np.concatenate([self._handles, new])
            frame.point(name_handle=self._handles, name_word=self._kind.arena.words)
