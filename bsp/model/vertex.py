"""What a program sees of the graph and the run. Each tier implements these protocols."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Final, Literal, NewType, Protocol, TypeAlias, TypeVar

if TYPE_CHECKING:
    import typing_extensions

    # To a type checker an id is any int, so that `vertex.send(vertex.id + 1, ...)` passes.
    VertexId: TypeAlias = int
    EdgeData = typing_extensions.TypeVar("EdgeData", default=Any)
else:
    EdgeData = TypeVar("EdgeData")
    VertexId = NewType("VertexId", int)

NO_VERTEX: Final = 2**63 - 1

Value = TypeVar("Value")
Message_contra = TypeVar("Message_contra", contravariant=True)


def with_edge_data(arguments: Any) -> Any:
    """Add the third type argument if it was left out. A TypeVar can have a default only since Python 3.13."""
    return (*arguments, Any) if isinstance(arguments, tuple) and len(arguments) == 2 else arguments


class Edge(Protocol[EdgeData]):
    """One end of an edge. Writes hold for this end and this run alone."""

    weight: float
    """The input's weight, or 1.0."""

    value: float
    """Scratch space, 0.0 at first."""

    data: EdgeData
    """The program's own edge data, with each field filled from the input's column of that name."""

    @property
    def target(self) -> VertexId:
        """The other end, also of an incoming edge."""

    @property
    def incoming(self) -> bool:
        """Whether the edge points at this vertex. Such edges are listed under `direction = "both"`."""


class Vertex(Protocol[Value, Message_contra, EdgeData]):
    """The vertex that `compute` is called for. It is valid only during that call."""

    value: Value

    if not TYPE_CHECKING:

        def __class_getitem__(cls, arguments):
            return super().__class_getitem__(with_edge_data(arguments) if cls is Vertex else arguments)

    @property
    def id(self) -> VertexId:
        """The input's own id where all ids are 64-bit integers, else the rank of the name."""

    @property
    def name(self) -> int | str:
        """The input's own id."""

    @property
    def has_value(self) -> bool:
        """Whether `value` started as a value given for this vertex, by the input or `add_vertex`."""

    @property
    def superstep(self) -> int: ...

    @property
    def num_vertices(self) -> int: ...

    @property
    def num_edges(self) -> int:
        """The edges of the whole graph, an undirected one counted once."""

    @property
    def edges(self) -> Sequence[Edge[EdgeData]]:
        """Out-edges, then in-edges; each kind by target, then in input order."""

    @property
    def degree(self) -> int:
        """The length of `edges`."""

    @property
    def out_degree(self) -> int: ...

    def find_edge(self, target: VertexId, incoming: bool = False) -> int:
        """Return the first index in `edges` of an edge to `target`, or -1."""

    def send(self, edge_or_id: Edge[EdgeData] | VertexId, message: Message_contra) -> None:
        """Send a message, to be delivered in the next superstep."""

    def send_to_neighbors(self, message: Message_contra, along: Literal["out", "in"] | None = None) -> None:
        """Send a message along all of `edges`, or only along the out-edges or the in-edges."""

    def vote_to_halt(self) -> None:
        """Sleep until a message arrives."""

    def random(self) -> float:
        """Return a float in [0, 1) fixed by the seed, the vertex, the superstep and the call count."""

    def add_edge(self, target: VertexId, weight: float = 1.0) -> None:
        """Ask for an edge from this vertex. A missing end is created. Its data is the defaults, or zeros."""

    def remove_edge(self, target: VertexId) -> None:
        """Ask that every edge from this vertex to `target` be removed."""

    def add_vertex(self, id: VertexId, value: Value) -> None:
        """Ask for a vertex. One that exists keeps its value."""

    def remove_vertex(self, id: VertexId) -> None:
        """Ask that a vertex be removed, with the edges from it and to it."""


class Master(Protocol):
    """The run, as `master_compute` sees it before a superstep."""

    @property
    def superstep(self) -> int:
        """The superstep that would run next."""

    @property
    def num_vertices(self) -> int: ...

    @property
    def quiet(self) -> bool:
        """Whether all vertices sleep and no message is pending."""

    def halt(self) -> None:
        """End the run before this superstep."""

    def wake_all(self) -> None:
        """Make every vertex active in this superstep."""


@dataclass(frozen=True)
class GraphInfo:
    """The graph, as `for_graph` sees it before a run."""

    num_vertices: int
    num_edges: int
    directed: bool
    weighted: bool
    min_weight: float
    """1.0 in a graph without weights or without edges, like `max_weight`."""
    max_weight: float
    value_type: type | None
    """`int`, `float`, `bool`, `str`, `tuple` for several columns, else `object`; `None` without values."""
