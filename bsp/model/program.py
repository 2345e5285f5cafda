"""The base class of vertex programs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from bsp.model.errors import InputError, suggestion
from bsp.model.parameters import Parameter, parameters_of
from bsp.model.vertex import EdgeData, GraphInfo, Master, Vertex, with_edge_data

Value = TypeVar("Value")
Message = TypeVar("Message")

SETTINGS = ("initial_value", "combiner", "output", "direction", "missing_vertex")


class VertexProgram(Generic[Value, Message, EdgeData]):
    """Subclass this as `VertexProgram[value type, message type]`, and write `compute`.

    A third type, a NamedTuple or a dataclass, is that of `edge.data`.
    Annotated fields are parameters, as in a dataclass.
    """

    initial_value: Any = ...
    """What every value starts as. Unset, it is the input's value or else the type's zero."""

    combiner: Any = None
    """`bsp.SUM`, `bsp.MIN`, `bsp.MAX`, or a commutative, associative static method `(a, b) -> message`."""

    output: str | tuple[str, ...] | None = None
    """The name of the result's column, or the fields of a NamedTuple value that the result keeps."""

    direction: str = "out"
    """With "both", `vertex.edges` also lists in-edges."""

    missing_vertex: str = "error"
    """What a message to an id that does not exist leads to: "error", "create" or "drop"."""

    def __init__(self, *values: Any, **named: Any) -> None:
        program, parameters = type(self).__name__, parameters_of_program(type(self))
        if len(values) > len(parameters):
            raise InputError(f"{program} has {len(parameters)} parameters, but {len(values)} were given")
        for name, value in zip(parameters, values, strict=False):
            if name in named:
                raise InputError(f"the parameter {name} of {program} was given twice")
            named[name] = value
        for name in named:
            if name not in parameters:
                raise InputError(f"{program} has no parameter {name!r}{suggestion(name, parameters)}")
        for name, parameter in parameters.items():
            value = named.get(name, parameter.default)
            if value is ...:
                raise InputError(f"{program} needs the parameter {name}")
            setattr(self, name, parameter.check(value))

    def compute(self, vertex: Vertex[Value, Message, EdgeData], messages: Sequence[Message]) -> None:
        """Do one vertex's work in one superstep."""
        raise NotImplementedError

    def master_compute(self, master: Master) -> None:
        """Steer the run. It is called on the master before each superstep, and may set aggregators."""

    def for_graph(self, info: GraphInfo) -> "VertexProgram[Any, Any]":
        """Return the program to run on this graph, or raise `bsp.InputError` to refuse the graph."""
        return self

    def __repr__(self) -> str:
        values = (f"{name}={getattr(self, name, ...)!r}" for name in parameters_of_program(type(self)))
        return f"{type(self).__name__}({', '.join(values)})"

    # A type checker that saw __setattr__ would accept an assignment to any mistyped name.
    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            if "_running" in self.__dict__:
                raise AttributeError(
                    f"cannot assign to self.{name}: each worker has its own copy of the program. "
                    "Keep what must last in vertex.value or in a persistent aggregator."
                )
            object.__setattr__(self, name, value)

        def __class_getitem__(cls, arguments):
            return super().__class_getitem__(with_edge_data(arguments) if cls is VertexProgram else arguments)


def parameters_of_program(cls: type) -> dict[str, Parameter]:
    return parameters_of(cls, reserved=SETTINGS)
