"""Checks a program's declarations, and collects them in a `ProgramSpec`."""

import copy
import difflib
import functools
import inspect
import logging
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bsp.model.aggregators import Aggregator, AggregatorSpec
from bsp.model.annotations import signature_of
from bsp.model.combiners import Combine, checked_combiner
from bsp.model.edge_schema import EdgeSchema
from bsp.model.errors import InputError, ProgramError, suggestion
from bsp.model.kinds import ID, Kind, Object, Record, kind_of
from bsp.model.parameters import Parameter
from bsp.model.program import SETTINGS, VertexProgram, parameters_of_program
from bsp.model.shapes.shape import Shape


@dataclass(frozen=True)
class ProgramSpec:
    """All that the engine and the kernels need to know of a program, checked and in one form.

    `describe` builds it from the class's type arguments, settings, annotated fields and aggregators. `value`
    and `message` are the declared types, and `program` is the user's own instance.
    """

    program: VertexProgram[Any, Any]
    value: Kind
    message: Kind
    combiner: Combine | None
    parameters: tuple[Parameter, ...]
    arguments: dict[str, Any]
    """The parameters' values, with ids as `compute` sees them."""
    aggregators: tuple[AggregatorSpec, ...]
    initial_value: Any
    reads_input_values: bool
    """Whether vertices start with the input's values, because the program sets no `initial_value`."""
    columns: tuple[str, ...]
    """The names of the result's columns."""
    lists_incoming: bool
    """Whether `vertex.edges` also lists in-edges."""
    missing_vertex: str
    edges: EdgeSchema
    shapes: dict[str, Shape] = field(default_factory=dict)
    """In a compiled run, those of the `channels`."""

    @property
    def name(self) -> str:
        return type(self.program).__name__

    @property
    def channels(self) -> dict[str, Kind]:
        """The kinds that are not numbers alone, by the name of the place that holds them."""
        kinds = {"value": self.value, "message": self.message}
        kinds |= {f"aggregator:{each.name}": each.kind for each in self.aggregators}
        kinds |= {each.channel: each.column.kind for each in self.edges.fields}
        return {name: kind for name, kind in kinds.items() if not kind.typed}

    def bind(self, aggregators: Mapping[str, object]) -> VertexProgram[Any, Any]:
        """Return the `self` of a run: a copy that holds live aggregators and refuses to change."""
        bound = copy.copy(self.program)
        vars(bound).update(self.arguments, **aggregators, _running=True)
        return bound


def describe(program: Any, number_of: Callable[[str, Any], int]) -> ProgramSpec:
    """Check a program. `number_of(parameter, id)` turns a user's id into a `vertex.id`."""
    require_program(program)
    _require_compute(program)
    _mention_misspelt_settings(type(program))
    cls, name = type(program), type(program).__name__
    value, message = (kind_of(annotation) for annotation in _type_arguments(cls)[:2])
    combiner = inspect.getattr_static(program, "combiner")
    if combiner is not None:
        # A function in a class body is meant as static, with or without the decorator.
        function = combiner if inspect.isfunction(combiner) else program.combiner
        combiner = checked_combiner(function, message, f"{name}.combiner")
    parameters = tuple(parameters_of_program(cls).values())
    return ProgramSpec(
        program=program,
        value=value,
        message=message,
        combiner=combiner,
        parameters=parameters,
        arguments={each.name: _argument(program, each, number_of) for each in parameters},
        aggregators=tuple(
            AggregatorSpec.of(attribute, member)
            for attribute, member in inspect.getmembers_static(program)
            if isinstance(member, Aggregator)
        ),
        initial_value=_initial_value(program, value),
        reads_input_values=program.initial_value is ...,
        columns=_columns(program, value),
        lists_incoming=_choice(program, "direction", ("out", "both")) == "both",
        missing_vertex=_choice(program, "missing_vertex", ("error", "create", "drop")),
        edges=edge_schema_of(program),
    )


def edge_schema_of(program: VertexProgram[Any, Any]) -> EdgeSchema:
    return EdgeSchema.of(_type_arguments(type(program))[2], type(program).__name__)


def require_program(program: Any) -> None:
    if isinstance(program, type) and issubclass(program, VertexProgram):
        raise InputError(f"pass an instance of the program, as in {program.__name__}(), not its class")
    if not isinstance(program, VertexProgram):
        raise InputError(f"a program must be a bsp.VertexProgram, not {type(program).__name__}")


def _require_compute(program: VertexProgram[Any, Any]) -> None:
    cls = type(program)
    if cls.compute is VertexProgram.compute:
        raise ProgramError(f"{cls.__name__} has no method compute(self, vertex, messages)")
    if inspect.isgeneratorfunction(cls.compute) or inspect.iscoroutinefunction(cls.compute):
        raise ProgramError(f"{cls.__name__}.compute must be a plain method, without yield or async")
    try:
        signature_of(program.compute).bind(None, None)
    except TypeError:
        raise ProgramError(f"{cls.__name__}.compute must take (self, vertex, messages)") from None


def _mention_misspelt_settings(cls: type) -> None:
    """Warn of an attribute whose name is close to a setting's, since it would be silently ignored."""
    unset = [
        name
        for name in (*SETTINGS, "master_compute", "for_graph")
        if getattr(cls, name) is getattr(VertexProgram, name)
    ]
    for name in sorted(set(dir(cls)) - set(dir(VertexProgram))):
        for meant in difflib.get_close_matches(name, unset, n=1, cutoff=0.85):
            logging.getLogger("bsp").warning(
                "%s.%s means nothing to bsp: did you mean %s?", cls.__name__, name, meant
            )


def _type_arguments(cls: type, given: tuple[Any, ...] = ()) -> tuple[Any, ...]:
    """Follow generic bases up to VertexProgram, and return the types of its value, message and edge data."""
    if cls is VertexProgram:
        return given
    bound = dict(zip(getattr(cls, "__parameters__", ()), given, strict=False))
    bases = vars(cls).get("__orig_bases__", cls.__bases__)
    # Types that the class itself gives come before those that it inherits.
    for base in sorted(bases, key=lambda base: not typing.get_args(base)):
        origin = typing.get_origin(base) or base
        if issubclass(origin, VertexProgram):
            found = _type_arguments(origin, tuple(bound.get(each, each) for each in typing.get_args(base)))
            if any(each not in (object, Any) and not isinstance(each, typing.TypeVar) for each in found):
                return found
    return object, object, object


def _argument(program: Any, parameter: Parameter, number_of: Callable[[str, Any], int]) -> Any:
    if not hasattr(program, parameter.name):
        raise InputError(f"{type(program).__name__} needs the parameter {parameter.name}")
    value = parameter.check(getattr(program, parameter.name))
    if isinstance(parameter.kind, Object) and parameter.kind.ids is not None:
        return parameter.kind.ids.translated(value, functools.partial(number_of, parameter.name))
    if parameter.kind != ID or value is None:
        return value
    if parameter.many:
        return tuple(number_of(parameter.name, item) for item in value)
    return number_of(parameter.name, value)


def _initial_value(program: Any, kind: Kind) -> Any:
    try:
        return kind.zero if program.initial_value is ... else kind.copy(program.initial_value)
    except (TypeError, OverflowError) as error:
        raise ProgramError(f"{type(program).__name__}.initial_value: {error}") from None


def _columns(program: Any, kind: Kind) -> tuple[str, ...]:
    setting = f"{type(program).__name__}.output"
    fields = kind.cls._fields if isinstance(kind, Record) else None
    chosen = program.output
    if chosen is None:
        chosen = fields or "value"
    columns = tuple(chosen) if isinstance(chosen, tuple | list) else (chosen,)
    if not columns or not all(isinstance(name, str) for name in columns) or len({*columns}) < len(columns):
        raise ProgramError(f"{setting} must be a name or a tuple of different names, not {chosen!r}")
    if fields is None and len(columns) > 1:
        raise ProgramError(f"{setting} names several columns, which takes a NamedTuple value")
    for name in columns:
        if fields is not None and name not in fields:
            raise ProgramError(f"{setting}: the value has no field {name!r}{suggestion(name, fields)}")
        if name == "vertex":
            raise ProgramError(f"{setting}: 'vertex' is the name of the result's column of ids")
    return columns


def _choice(program: Any, setting: str, choices: tuple[str, ...]) -> str:
    chosen: str = getattr(program, setting)
    if chosen not in choices:
        allowed = " or ".join(map(repr, choices))
        raise ProgramError(f"{type(program).__name__}.{setting} must be {allowed}, not {chosen!r}")
    return chosen
