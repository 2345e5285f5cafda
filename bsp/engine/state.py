"""Everything that one run keeps on one partition."""

from dataclasses import dataclass

import numpy as np

from bsp.engine.encoded import Arena, Encoded
from bsp.engine.messaging.mailboxes import Log, Queues, Slots
from bsp.engine.messaging.spilling import Spool
from bsp.engine.storage.arrays import Array, grown
from bsp.engine.storage.edge_handles import hold_edges
from bsp.engine.storage.partition import Partition
from bsp.model.kinds import Element, Kind
from bsp.model.spec import ProgramSpec

BY_ID = -1
"""In place of a slot or an index: the message is addressed by id."""


def log_columns(value: Kind, message: Kind) -> dict[str, dict[str, Element]]:
    """Return the columns of the logs, in which `compute` records what takes effect after it has run.

    Rows are in the order of the calls that made them, and so in the order of sender ids. A sender or a
    requester is a vertex's index in this partition.

    - `sends` has a row for each single message, with the slot of its recipient or BY_ID. With a combiner it
      holds only those sent by id, as messages along edges are combined in the outbox.
    - `addresses` has the recipient's id for each BY_ID row of `sends`, in the same order.
    - `broadcasts` has a row for each `send_to_neighbors`. `along` is ALL, OUT or IN. Without a combiner, the
      interpreter does not use it, and writes a row of `sends` for each edge.
    - `broadcast_order` has, for each broadcast without a combiner, the length of `sends` at that time. That
      allows the two logs to be merged in the order of sending.
    - `requests` has a row for each request to change the graph, with one of the actions of mutation.py.
      `weight` is that of a new edge, and `value` that of a new vertex.
    """
    return {
        "sends": {"sender": np.int32, "slot": np.int32, "message": message},
        "addresses": {"target": np.int64},
        "broadcasts": {"sender": np.int32, "along": np.int8, "message": message},
        "broadcast_order": {"position": np.int64},
        "requests": {
            "requester": np.int32,
            "action": np.int8,
            "target": np.int64,
            "weight": np.float64,
            "value": value,
        },
    }


@dataclass(frozen=True)
class Inputs:
    """What the graph gives a partition's vertices, in the partition's order."""

    values: Array | None = None
    has_value: Array | None = None

    def part(self, positions: Array) -> "Inputs":
        if self.values is None or self.has_value is None:
            return self
        return Inputs(self.values[positions], self.has_value[positions])


class State:
    """The data of one run on one partition, which both tiers read and write in place.

    A vertex is an index into the parallel arrays `values`, `has_value` (whether the input gave it a value),
    `alive` (not removed) and `awake` (has not voted to halt). They may be longer than the number of vertices,
    to leave room for new ones. A removed vertex keeps its index, so that slots which refer to it stay valid.

    `active` is the work list: the vertices that will run, in id order. `inbox` holds their messages, as
    `Slots` with a combiner and as `Queues` without. What they send goes to `outbox`, which with a combiner
    has a slot for each neighbour, or to the logs that `log_columns` describes.
    """

    def __init__(
        self, spec: ProgramSpec, partition: Partition, inputs: Inputs, seed: int, spool: Spool | None = None
    ) -> None:
        self.spec, self.partition, self.seed = spec, partition, seed
        self.value_kind, self.message_kind = (
            self.held_as("value", spec.value),
            self.held_as("message", spec.message),
        )
        """How the arrays here hold values and messages."""
        edges = partition.edges
        self.edge_schema = edges.schema = edges.schema or hold_edges(edges, spec.edges, self.held_as)
        size = len(partition.vertices)
        if inputs.values is None or inputs.has_value is None:
            self.values = self.value_kind.filled(spec.initial_value, size)
            self.has_value = np.zeros(size, np.bool_)
        else:
            self.values, self.has_value = self.value_kind.imported(inputs.values), inputs.has_value.copy()
        self.alive = np.ones(size, np.bool_)
        self.revision = 0
        """Rises whenever an array of vertices or edges may have been replaced."""

        combined, sorter = spec.combiner is not None, partition.sorter
        # Only object messages without a combiner spill to disk. With a combiner, the graph bounds the number
        # of messages, and a message of numbers is smaller than the stub that would replace it.
        self.spool = None if combined or self.message_kind.typed else spool
        full = sorter.flags(size)
        self.inbox = (
            Slots(self.message_kind, spec.combiner, full)
            if combined
            else Queues(self.message_kind, full, sorter)
        )
        self.outbox = Slots(
            self.message_kind, spec.combiner, sorter.flags(len(partition.neighbors) if combined else 0)
        )

        # `list_work` looks for awake vertices only in the blocks that the inbox's flags have marked. That is
        # enough: an awake vertex was on the last work list or passed through `wake`, so its block is marked.
        self.active: Array = np.arange(size)
        self.awake = np.zeros_like(full.raised)
        self.logs = {
            name: Log(columns) for name, columns in log_columns(self.value_kind, self.message_kind).items()
        }
        self.sends, self.addresses, self.broadcasts, self.broadcast_order, self.requests = self.logs.values()

    def held_as(self, channel: str, kind: Kind) -> Kind:
        """Return the declared kind, or for plain data in a compiled run, handles into a new arena."""
        shape = self.spec.shapes.get(channel)
        return kind if shape is None else Encoded(channel, kind, shape, Arena(self.partition.sorter))

    @property
    def message_arena(self) -> Arena | None:
        return self.message_kind.arena if isinstance(self.message_kind, Encoded) else None

    def living(self) -> Array:
        """Return the indices of all vertices, in id order."""
        return self.partition.in_id_order(np.flatnonzero(self.alive))

    def wake(self, vertices: Array) -> None:
        self.awake[vertices] = True
        self.inbox.full.mark(vertices)

    def list_work(self) -> None:
        """Make the work list of the vertices that are awake or have messages."""
        self.active = self.partition.in_id_order(self.inbox.full.find(also=self.awake))

    def find_living(self, ids: Array) -> Array:
        """Return each vertex's index, or -1."""
        indices = self.partition.vertices.find(ids)
        known = np.flatnonzero(indices >= 0)
        indices[known[~self.alive[indices[known]]]] = -1
        return indices

    def create(self, ids: Array, values: Array | None = None) -> Array:
        """Add or revive vertices, and return their indices. The ids must be distinct, and none alive."""
        self.revision += 1
        indices = self.partition.vertices.add(ids)
        size = len(self.partition.vertices)
        self.values, self.has_value, self.alive = (
            grown(array, size) for array in (self.values, self.has_value, self.alive)
        )
        self.inbox.resize(size)
        if missing := len(self.inbox.full.raised) - len(self.awake):
            self.awake = np.pad(self.awake, (0, missing))
        self.wake(indices)
        self.partition.edges.make_room(size)
        self.alive[indices] = True
        self.has_value[indices] = values is not None
        self.values[indices] = (
            self.value_kind.filled(self.spec.initial_value, len(ids))
            if values is None
            else self.value_kind.imported(values)
        )
        return indices
