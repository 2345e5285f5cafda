"""What the master and the workers say to each other.

The master numbers its commands. A reply, and whatever peers exchange while they carry a command
out, bears that number, so nothing from an earlier job, epoch or superstep is mistaken for news.
"""

import platform
import sys
from dataclasses import dataclass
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
from bsp.engine.tier import BadValue, Divergence, Fault, MissingVertex, Step
from bsp.engine.tracing import Call
from bsp.graph.splits import EdgeCounts, Labels, Reading, Split, Stamp, Stretch, Survey
from bsp.model.failure import Failure, Raised
from bsp.version import __version__
from bsp.wire.codec import Codec

# Joining and leaving. Hello and Dismiss keep their fields for good, so that any two versions can
# tell each other that they differ.


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Dismiss:
    refusal: str | None


@dataclass(frozen=True)
class Halt:
    """Drop the command at hand and the run, and reply."""


@dataclass(frozen=True)
class Connect:
    rank: int
    addresses: list[str]
    timeout: float


# Loading a graph.


@dataclass(frozen=True)
class Read:
    """Read a split of a file, keep its edges, and return the Reading."""

    split: Split


@dataclass(frozen=True)
class Renumber:
    """After Read: where each of the survey's labels is among all ids, and its id as a program sees it."""

    positions: Array
    ids: Array
    sampled_rows: Array
    workers: int
    count_pairs: bool


@dataclass(frozen=True)
class Renumbered:
    sources: Array
    targets: Array
    """Those of the sampled rows, as positions among all ids."""
    pairs: int
    """This worker's part of the count of pairs that are listed both ways."""


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Parcel:
    """A program on its way to another process."""

    pickled: bytes
    import_path: list[str]


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Digest:
    """Return that of the vertices' values."""


@dataclass(frozen=True)
class Collect:
    """End the run, and return its Outcome."""

    with_edges: bool


@dataclass(frozen=True)
class Mentions:
    """Return the vertices that the output columns name."""


@dataclass(frozen=True)
class Write:
    """End the run, write its outcome to a file, and return the notes. `mentioned` answers Mentions."""

    path: str
    raw_names: bool
    mentioned: Names | None


# Checkpoints.


@dataclass(frozen=True)
class Probe:
    """Return whether this file is there, and its folder can be written."""

    path: str


@dataclass(frozen=True)
class Fingerprint:
    """Return that of the edges of the partition under `key`."""

    key: int


@dataclass(frozen=True)
class Save:
    """Write the run's state to a file, and return its checksum."""

    path: str
    with_edges: bool


@dataclass(frozen=True)
class Restore:
    checksums: dict[str, str]
    """By the path of each file to read."""
    with_edges: bool


# What a worker says unasked, or in place of a reply.


@dataclass(frozen=True)
class Printed:
    text: str
    to_stderr: bool


@dataclass(frozen=True)
class LinkLost:
    peer: int
    mesh: int
    """The number of the Connect that made the link."""


@dataclass(frozen=True)
class Garbled:
    """Stands for bytes that are no message of this version."""


@dataclass(frozen=True)
class Withdrawn:
    """In place of an item for a peer, from a worker that has failed."""


@dataclass(frozen=True)
class Faulted:
    fault: Fault
    superstep: int | None


@dataclass(frozen=True)
class Failed:
    error: str
    """The name of a subclass of bsp.Error."""
    text: str


CODEC = Codec(
    [
        *(Hello, Dismiss, Halt, Connect, Load, Layout, Partitioner, Share, Names),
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
            Failed,
        ),
    ]
)
