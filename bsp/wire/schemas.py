"""What the master and the workers say to each other.

The master numbers its commands. A reply, and whatever peers exchange while they carry a command
out, bears that number, so nothing from an earlier job, epoch or superstep is mistaken for news.
"""

import platform
import sys
from typing import Any

from bsp.compiler.machine_code import CompiledProgram, MachineCode
from bsp.engine.arrays import Array
from bsp.engine.granting import Grant
from bsp.engine.mutation import Requests
from bsp.engine.outcome import Outcome
from bsp.engine.partition import Names
from bsp.engine.partitioner import Partitioner
from bsp.engine.post import Mail
from bsp.engine.relay import Ballot
from bsp.engine.sharing import Layout, Share
from bsp.engine.state import Inputs
from bsp.engine.superstep import Batch, Offer, Report
from bsp.engine.tier import BadValue, Divergence, Fault, MissingVertex, Step, SumOverflow
from bsp.engine.tracing import Call
from bsp.frozen import frozen
from bsp.graph.splits import EdgeCounts, Labels, Reading, Split, Stamp, Stretch, Survey
from bsp.model.failure import Failure, Raised
from bsp.version import __version__
from bsp.wire.codec import Codec
from bsp.wire.import_order import ImportOrder

# Joining and leaving. Hello and Dismiss keep their fields for good, so that any two versions can
# tell each other that they differ.


@frozen
class Hello:
    versions: dict[str, str]
    address: str
    """Where its peers reach the worker."""
    ticket: int | None
    """The number under which the master launched it, if it did."""
    name: str


def versions() -> dict[str, str]:
    """Return what must be the same throughout a cluster, as bytecode and machine code travel."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"bsp": __version__, "Python": python, "platform": f"{sys.platform} on {platform.machine()}"}


@frozen
class Dismiss:
    refusal: str | None


@frozen
class Halt:
    """Drop the command at hand and the run, and reply."""


@frozen
class Connect:
    rank: int
    addresses: list[str]
    timeout: float


# Loading a graph.


@frozen
class Read:
    """Read a split of a file, keep its edges, and return the Reading."""

    split: Split


@frozen
class Renumber:
    """After Read: where each of the survey's labels is among all ids, and its id as a program sees it."""

    positions: Array
    ids: Array
    sampled_rows: Array
    workers: int
    count_pairs: bool


@frozen
class Renumbered:
    sources: Array
    targets: Array
    """Those of the sampled rows, as positions among all ids."""
    pairs: int
    """This worker's part of the count of pairs that are listed both ways."""


@frozen
class Load:
    """Build a partition and keep it under `key`. Of those from earlier, keep only `keep`."""

    key: int
    keep: list[int]
    layout: Layout
    share: Share
    names: Names | None
    sort: MachineCode | None
    scattered: bool
    """Whether the workers first send the edges of their splits to the owners."""


# A run.


@frozen
class Parcel:
    """A program on its way to another process."""

    pickled: bytes
    import_order: ImportOrder


@frozen
class Start:
    """Begin a run on the partition under `key`."""

    key: int
    program: Any
    """A Parcel, or within one process the ProgramSpec itself."""
    code: CompiledProgram | None
    inputs: Inputs
    seed: int
    traced: Array | None
    memory: int | None = None
    """The budget for messages, in bytes."""


@frozen
class Digest:
    """Return that of the vertices' values."""


@frozen
class Collect:
    """End the run, and return its Outcome."""

    with_edges: bool


@frozen
class Mentions:
    """Return the vertices that the output columns name."""


@frozen
class Write:
    """End the run, write its outcome to a file, and return the notes. `mentioned` answers Mentions."""

    path: str
    raw_names: bool
    mentioned: Names | None


# Checkpoints.


@frozen
class Probe:
    """Return whether this file is there, and its folder can be written."""

    path: str


@frozen
class Fingerprint:
    """Return that of the edges of the partition under `key`."""

    key: int


@frozen
class Save:
    """Write the run's state to a file, and return its checksum."""

    path: str
    with_edges: bool


@frozen
class Restore:
    checksums: dict[str, str]
    """By the path of each file to read."""
    with_edges: bool


# What a worker says unasked, or in place of a reply.


@frozen
class Printed:
    text: str
    to_stderr: bool


@frozen
class LinkLost:
    peer: int
    mesh: int
    """The number of the Connect that made the link."""


@frozen
class Garbled:
    """Stands for bytes that are no message of this version."""


@frozen
class Withdrawn:
    """In place of an item for a peer, from a worker that has failed."""


@frozen
class Faulted:
    fault: Fault
    superstep: int | None


@frozen
class Failed:
    error: str
    """The name of a subclass of bsp.Error."""
    text: str


CODEC = Codec(
    [
        *(Hello, Dismiss, Halt, Connect, Load, Layout, Partitioner, Share, Names, ImportOrder),
        *(Read, Split, Stretch, Stamp, Reading, Survey, Labels, EdgeCounts, Renumber, Renumbered),
        *(Start, Parcel, CompiledProgram, MachineCode, Inputs, Step, Batch, Mail, Requests, Report, Ballot),
        *(Grant, Offer, Digest, Call, Collect, Outcome, Mentions, Write, Probe, Fingerprint, Save, Restore),
        *(
            Printed,
            LinkLost,
            Withdrawn,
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
