"""What the master and the workers say to each other.

The master numbers its commands. A reply, and whatever peers exchange while they carry a command
out, bears that number, so nothing from an earlier command is mistaken for part of the current one.
"""

import platform
import sys
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from bsp.comm.codec import Codec
from bsp.comm.communicator import LinkLost
from bsp.compiler.machine_code import MachineCode
from bsp.engine.encoded import Packed
from bsp.engine.interpreter.tracing import Call
from bsp.engine.messaging.exchange import BarrierVote, Batch
from bsp.engine.messaging.relay import RelayVote
from bsp.engine.messaging.routing import Routed
from bsp.engine.mutation import Requests
from bsp.engine.outcome import Outcome
from bsp.engine.report import Report, Reports
from bsp.engine.state import Inputs
from bsp.engine.storage.arrays import Array
from bsp.engine.storage.edge_shares import Layout, Share
from bsp.engine.storage.partition import Names
from bsp.engine.storage.partitioner import Partitioner
from bsp.engine.storage.shared_edges import SharedColumn, SharedEdges
from bsp.engine.tier import BadValue, Divergence, Fault, MissingVertex, Step, SumOverflow
from bsp.graph.splits.records import EdgeCounts, FileRange, FileSplit, Labels, Reading, Stamp, Survey
from bsp.kernels.compiled_program import CompiledProgram
from bsp.model.failure import Failure, Raised
from bsp.service.import_order import ImportOrder
from bsp.version import __version__

Reply = TypeVar("Reply")


class Command(Generic[Reply]):
    """A record that the master sends, and that each worker answers with a `Reply`."""


# Joining and leaving. Hello and Dismiss keep their fields for good, so that any two versions can
# tell each other that they differ.


@dataclass(frozen=True)
class Hello:
    """A worker's first message to the master."""

    versions: dict[str, str]
    address: str
    """Where its peers reach the worker."""
    launch_id: int | None
    """The number under which the master launched it, if it did."""
    name: str


def versions() -> dict[str, str]:
    """Return what must be the same throughout a cluster, as bytecode and machine code travel."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"bsp": __version__, "Python": python, "platform": f"{sys.platform} on {platform.machine()}"}


@dataclass(frozen=True)
class Dismiss(Command[None]):
    """End the worker process."""

    refusal: str | None


@dataclass(frozen=True)
class Halt(Command[None]):
    """Drop the command at hand and the run, and reply."""


@dataclass(frozen=True)
class Connect(Command[None]):
    """Take this rank, and connect to the workers at these addresses, which are in order of rank."""

    rank: int
    addresses: list[str]
    timeout: float


# Loading a graph.


@dataclass(frozen=True)
class Read(Command[Reading]):
    """Read a split of a file, keep its edges, and return the Reading."""

    split: FileSplit


@dataclass(frozen=True)
class Renumber(Command["Renumbered"]):
    """After Read: map the vertex labels of the worker's split to the ids of the whole graph.

    For each label in the split's survey, `positions` has its position among all ids, and `ids` the integer
    that a program sees. `sampled_rows` are the split's edges to return as a sample.
    """

    positions: Array
    ids: Array
    sampled_rows: Array
    count_pairs: bool


@dataclass(frozen=True)
class Renumbered:
    """The reply to Renumber."""

    sources: Array
    targets: Array
    """Those of the sampled rows, as positions among all ids."""
    pairs: int
    """This worker's part of the count of pairs that are listed both ways."""


@dataclass(frozen=True)
class FillFields(Command[str | None]):
    """After Renumber: fill a program's edge data from the split's columns. Reply with the error, if any."""

    program: Any
    origins: dict[str, str | None]
    first_row: int
    """Where the split's edges start in the whole input."""
    labels: Array
    """The graph's ids if a field holds some, and else empty."""


@dataclass(frozen=True)
class Attach(Command[bool]):
    """Open the edges that the master has put in shared memory for the next Load. Return whether it worked."""

    edges: SharedEdges


@dataclass(frozen=True)
class Load(Command[None]):
    """Build a partition and keep it under `key`. Of those from earlier, keep only `keep`."""

    key: int
    keep: list[int]
    layout: Layout
    share: Share | None
    """None stands for the edges of the last Attach."""
    names: Names | None
    sort: MachineCode | None
    scattered: bool
    """Whether the workers first send the edges of their splits to the owners."""


# A run.


@dataclass(frozen=True)
class PickledProgram:
    """A program on its way to another process."""

    pickled: bytes
    import_order: ImportOrder


@dataclass(frozen=True)
class Define(Command[None]):
    """Take in the classes of the input's data, without which the next `Load` or `Start` cannot be decoded."""

    classes: Any
    """A list of them, shipped as a program is."""


@dataclass(frozen=True)
class Start(Command[None]):
    """Begin a run on the partition under `key`."""

    key: int
    program: Any
    """A PickledProgram, or within one process the ProgramSpec itself."""
    code: CompiledProgram | None
    inputs: Inputs
    seed: int
    traced: Array | None
    memory: int | None = None
    """The budget for messages, in bytes."""


@dataclass(frozen=True)
class RunSupersteps(Command[Reports]):
    """Run `step` and the following ones, up to `most` in all, and report on them.

    The workers pass the barriers in between by themselves, and stop early where the master is needed.
    """

    step: Step
    most: int
    totals: list[list[Any]]
    """The state of each of the master's aggregators."""


@dataclass(frozen=True)
class Digest(Command[int]):
    """Return a checksum of the vertices' values."""


@dataclass(frozen=True)
class Collect(Command[Outcome]):
    """End the run, and return its Outcome."""

    with_edges: bool


@dataclass(frozen=True)
class Mentions(Command[Array]):
    """Return the ids that occur in the output columns, so that the master can look up their names."""


@dataclass(frozen=True)
class Write(Command[list[str]]):
    """End the run, write its outcome to a file, and return the notes.

    `mentioned` has the names of the ids that the worker returned for Mentions.
    """

    path: str
    raw_names: bool
    mentioned: Names | None


# Checkpoints.


@dataclass(frozen=True)
class Probe(Command[bool]):
    """Return whether this file is there, and its folder can be written."""

    path: str


@dataclass(frozen=True)
class Fingerprint(Command[int]):
    """Return a checksum of the edges of the partition under `key`."""

    key: int


@dataclass(frozen=True)
class Save(Command[str]):
    """Write the run's state to a file, and return its checksum."""

    path: str
    with_edges: bool


@dataclass(frozen=True)
class Restore(Command[None]):
    """Replace the state of the run that has just been started with that of a checkpoint."""

    checksums: dict[str, str]
    """By the path of each file to read."""
    with_edges: bool


# What a worker says unasked, or in place of a reply.


@dataclass(frozen=True)
class Printed:
    """What a program has printed."""

    text: str
    to_stderr: bool


@dataclass(frozen=True)
class Faulted:
    """In place of a reply: the user's program cannot go on."""

    fault: Fault
    superstep: int | None


@dataclass(frozen=True)
class Failed:
    """In place of a reply: the command could not be carried out."""

    error: str
    """The name of a subclass of bsp.Error."""
    text: str


CODEC = Codec(
    [
        *(Hello, Define, Dismiss, Halt, Connect, Load, Layout, Partitioner, Share, Names, ImportOrder),
        *(Read, FileSplit, FileRange, Stamp, Reading, Survey, Labels, EdgeCounts, Renumber, Renumbered),
        *(FillFields, Attach, SharedEdges, SharedColumn),
        *(
            Start,
            PickledProgram,
            CompiledProgram,
            MachineCode,
            Inputs,
            Step,
            Batch,
            Routed,
            Packed,
            Requests,
            Report,
            Reports,
            RelayVote,
        ),
        *(
            RunSupersteps,
            BarrierVote,
            Digest,
            Call,
            Collect,
            Outcome,
            Mentions,
            Write,
            Probe,
            Fingerprint,
            Save,
            Restore,
        ),
        *(
            Printed,
            LinkLost,
            Faulted,
            Failure,
            Raised,
            Divergence,
            MissingVertex,
            BadValue,
            SumOverflow,
            Failed,
        ),
    ]
)
