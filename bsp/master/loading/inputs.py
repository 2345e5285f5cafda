"""What a program is told of the input: the graph's description, and the vertices' values in its own type."""

import dataclasses
import functools
import logging
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from bsp.engine.state import Inputs
from bsp.engine.storage.arrays import Array
from bsp.graph.data import VertexValues
from bsp.master.control import users_code
from bsp.master.loading.restoring import restorer, with_one_dtype
from bsp.master.loading.sources import GraphSource
from bsp.master.naming import Naming
from bsp.model.annotations import unwrapped
from bsp.model.errors import InputError, ProgramError
from bsp.model.kinds import FLOAT, ID, Kind, Object, Record
from bsp.model.plain_data.plain import are_plain_arrays, classes_in, is_dataclass
from bsp.model.program import VertexProgram
from bsp.model.spec import ProgramSpec
from bsp.model.vertex import GraphInfo


def program_for(program: VertexProgram[Any, Any], graph: GraphSource) -> VertexProgram[Any, Any]:
    """Return the program that `for_graph` chooses."""
    if getattr(program.for_graph, "__func__", None) is VertexProgram.for_graph:
        return program  # Describing the graph would take a pass over its weights.
    info = _graph_info(graph)
    with users_code(f"{type(program).__name__}.for_graph failed"):
        chosen = program.for_graph(info)
    if not isinstance(chosen, VertexProgram):
        raise ProgramError(f"{type(program).__name__}.for_graph must return a program, such as self")
    return chosen


def _graph_info(graph: GraphSource) -> GraphInfo:
    weights = graph.weight_range()
    least, greatest = weights if weights is not None and graph.num_edges else (1.0, 1.0)
    value_type = None if graph.values is None else _value_type(graph.values)
    return GraphInfo(
        len(graph.ids), graph.num_edges, graph.directed, weights is not None, least, greatest, value_type
    )


def _value_type(values: VertexValues) -> type:
    if len(values.columns) > 1:
        return tuple
    (column,) = values.columns.values()
    if column.dtype == object:
        return str if all(isinstance(each, str) for each in column[values.present]) else object
    return {"i": int, "f": float, "b": bool}[column.dtype.kind]


def warn_of_unused_defaults(spec: ProgramSpec, graph: GraphSource) -> None:
    """A NamedTuple's defaults look like first values, but a vertex without a value starts as zeros."""
    kind = spec.value
    if not isinstance(kind, Record) or not spec.reads_input_values:
        return
    if graph.values is not None and graph.values.present.all():
        return
    for name, default in kind.cls._field_defaults.items():
        zero = getattr(kind.zero, name)
        if default is not zero and not (isinstance(default, int | float) and default == zero):
            logging.getLogger("bsp").warning(
                "%s sets no initial_value, so %s.%s starts as %r, and not as its default %s. "
                "To start from the defaults, set initial_value = %s(%s).",
                *(spec.name, kind.cls.__name__, name, zero, reprlib.repr(default), kind.cls.__name__),
                "" if len(kind.cls._field_defaults) == len(kind.fields) else "...",
            )
            return


def inputs_by_worker(spec: ProgramSpec, graph: GraphSource, positions: list[Array]) -> list[Inputs]:
    if graph.values is None or not spec.reads_input_values:
        return [Inputs()] * len(positions)
    values = _Converter(spec, graph, graph.values).values()
    return [Inputs(values[part], graph.values.present[part]) for part in positions]


def classes_of(inputs: list[Inputs]) -> list[type]:
    """Return the dataclasses and Enums that occur in the values, which the workers may never have seen."""
    columns = [each.values for each in inputs if each.values is not None and each.values.dtype.hasobject]
    return [*classes_in(item for column in columns for item in column.tolist())]


class _Converter:
    def __init__(self, spec: ProgramSpec, graph: GraphSource, given: VertexValues) -> None:
        self._spec, self._naming = spec, Naming(graph.ids)
        self._present = np.flatnonzero(given.present)
        self._labels = graph.ids.labels
        self._columns = {name: column[self._present] for name, column in given.columns.items()}
        self._sequences = given.sequences

    def values(self) -> Array:
        kind, columns = self._spec.value, self._columns
        values = kind.filled(kind.zero, len(self._labels))
        if isinstance(kind, Record):
            parts = dict(kind.fields)
            for field, name in self._by_field(kind).items():
                values[field][self._present] = self._converted(parts[field], name, f"{field} ")
            for field, default in kind.cls._field_defaults.items():
                if field not in self._by_field(kind):
                    values[field][self._present] = parts[field].filled(
                        parts[field].fit(default), len(self._present)
                    )
        elif isinstance(kind, Object) and self._are_fields_of(unwrapped(kind.annotation)):
            objects = [dict(zip(columns, row, strict=True)) for row in self._rows()]
            given = [{name: cell for name, cell in each.items() if cell is not None} for each in objects]
            values[self._present] = self._seen(
                kind, self._each(restorer(kind.annotation, list), given, ""), ""
            )
        elif len(columns) == 1:
            values[self._present] = self._converted(kind, next(iter(columns)), "")
        elif isinstance(kind, Object):
            values[self._present] = self._seen(kind, self._rows(), "")
        else:
            raise self._mismatch()
        return values

    def _are_fields_of(self, cls: Any) -> bool:
        """Whether the columns are named for fields of a dataclass, and do not hold its instances."""
        if not is_dataclass(cls) or not self._columns.keys() <= {
            each.name for each in dataclasses.fields(cls)
        }:
            return False
        cells = self._columns.get("value", ()) if len(self._columns) == 1 else ()
        return not any(isinstance(cell, dict) or is_dataclass(type(cell)) for cell in cells)

    def _rows(self) -> list[tuple[Any, ...]]:
        return [*zip(*(self._cells(object, name, "") for name in self._columns), strict=True)]

    def _by_field(self, kind: Record) -> dict[str, str]:
        """Match columns to fields by name, or else by position."""
        fields = {name.lower(): name for name in kind.cls._fields}
        if self._columns.keys() <= set(kind.cls._fields):
            return {name: name for name in self._columns}
        if {name.lower() for name in self._columns} <= fields.keys():
            return {fields[name.lower()]: name for name in self._columns}
        targets = next(
            (each for each in (kind.cls._fields, self._spec.columns) if len(each) == len(self._columns)), ()
        )
        # A column that is named like one field and placed like another is ambiguous.
        if not targets or any(
            fields.get(name.lower(), at) != at for name, at in zip(self._columns, targets, strict=True)
        ):
            raise self._mismatch()
        return dict(zip(targets, self._columns, strict=True))

    def _mismatch(self) -> InputError:
        return InputError(
            f"the vertices have the values ({', '.join(self._columns)}), "
            f"but the value of {self._spec.name} is {self._spec.value.declared}"
        )

    def _converted(self, kind: Kind, name: str, field: str) -> Array:
        column = self._columns[name]
        if (
            kind != ID
            and kind.typed
            and (column.dtype == kind.dtype or (kind == FLOAT and column.dtype != object))
        ):
            return column
        return self._seen(kind, self._cells(getattr(kind, "annotation", object), name, field), field)

    def _cells(self, annotation: Any, name: str, field: str) -> list[Any]:
        """Return a column's cells, as declared if they come from a file or a matrix."""
        cells: list[Any] = self._columns[name].tolist()
        if name not in self._sequences:
            return cells
        items = self._each(restorer(annotation, self._sequences[name]), cells, field)
        return with_one_dtype(items, cells) if {list, str} & set(map(type, cells)) else items

    def _seen(self, kind: Kind, items: list[Any], field: str) -> Array:
        if isinstance(kind, Object) and not kind.holds_ids and are_plain_arrays(items):
            return kind.to_array([None if item is None else item.copy() for item in items])
        convert = functools.partial(self._naming.seen, kind) if kind.holds_ids else kind.copy
        return kind.to_array(self._each(convert, items, field))

    def _each(self, convert: Callable[[Any], Any], items: list[Any], field: str) -> list[Any]:
        converted: list[Any] = []
        try:
            for item in items:
                converted.append(convert(item))
        except (TypeError, ValueError, OverflowError, InputError) as error:
            (label,) = self._labels[self._present[[len(converted)]]].tolist()
            raise InputError(
                f"the {field}value of the vertex {label!r} does not fit {self._spec.name}: {error}"
            ) from None
        return converted
