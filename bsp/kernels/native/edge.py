"""An edge as compiled code: a position in the columns that kernels/edge_columns.py puts in the frame.

`edge.data` gathers a NamedTuple from one column for each field. LLVM drops the loads of the fields that the
program does not go on to use.
"""

import functools
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import types

from bsp.compiler.codegen.fitting import emit_fit, require_fit
from bsp.compiler.codegen.frame_access import appender, reader
from bsp.compiler.codegen.intrinsics import intrinsic
from bsp.compiler.codegen.values import pack, unpack
from bsp.compiler.types.operation import Call, Operation, Unsupported, effect, primitive
from bsp.compiler.types.structs import struct
from bsp.kernels.edge_columns import read_field, write_field
from bsp.model.edge_schema import NO_EDGE_DATA, VALUE, WEIGHT, EdgeSchema

_new_overwrites = appender("overwrites")


@struct
@dataclass(eq=False)
class Edge:
    """One edge, as a position in the edge columns. From `_split` on, a vertex's edges are incoming."""

    _frame: Any
    _position: int
    _split: int

    def __eq__(self, other: Any) -> Any:
        return self._position == other._position

    def __hash__(self) -> int:
        return self._position

    @property
    def target(self) -> Any:
        return self._frame.neighbor_ids[self._frame.edge_slot[self._position]]

    @property
    def incoming(self) -> bool:
        return self._position >= self._split

    @property
    def weight(self) -> Any:
        return self._frame.edge_weight[self._position] if self._frame.weighted else 1.0

    @weight.setter
    def weight(self, weight: float) -> None:
        _write_weight(self._frame, self._position, weight)

    @property
    def value(self) -> Any:
        return self._frame.edge_value[self._position]

    @value.setter
    def value(self, value: float) -> None:
        _write_value(self._frame, self._position, value)

    @property
    def data(self) -> Any:
        return _read_data(self._frame, self._position)

    @data.setter
    def data(self, data: Any) -> None:
        _write_data(self._frame, self._position, data)


@struct
@dataclass
class Edges:
    """Maps a position to its `Edge`. `vertex.edges` is a `Span` of this over the vertex's row."""

    _frame: Any
    _split: int

    def __getitem__(self, position: int) -> Edge:
        return Edge(self._frame, position, self._split)


@intrinsic
def _bits_of(typing_context: Any, item: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cast = builder.bitcast if isinstance(item, types.Float) else builder.zext
        return cast(args[0], ir.IntType(64))

    return types.int64(item), emit


@functools.cache
def _getter(field: str) -> Any:
    column = reader(field)
    return lambda frame, position: column(frame)[position]


@functools.cache
def _setter(field: str, index: int) -> Any:
    """Return the function that writes to a column, which is at `index` in `EdgeSchema.columns`."""
    column = reader(field)

    def overwrite(frame: Any, position: int, item: Any) -> None:
        row = _new_overwrites(frame, 1)
        frame.overwrites_position[row], frame.overwrites_column[row] = position, index
        frame.overwrites_before[row] = _bits_of(column(frame)[position])
        column(frame)[position] = item

    return overwrite


_write_weight, _write_value = (
    _setter(write_field(each), EdgeSchema().columns.index(each)) for each in (WEIGHT, VALUE)
)


def _declared(frame: Any) -> tuple[EdgeSchema, Any]:
    """Return the program's schema, and the compiled type of its edge data."""
    schema = frame.constants["edges"]
    if schema.data is None:
        raise Unsupported(NO_EDGE_DATA)
    return schema, frame.constants["edge_data"]


@primitive
def _read_data(call: Call, frame: Any, position: Any) -> Operation:
    schema, record = _declared(frame)
    reads = [call.to(_getter(read_field(each.column)), frame, position) for each in schema.fields]
    return Operation(
        record, lambda builder, *at: pack(builder, record, [each.run(builder, *at) for each in reads])
    )


@primitive
def _write_data(call: Call, frame: Any, position: Any, given: Any) -> Operation:
    schema, record = _declared(frame)
    require_fit(given, record)
    writes = [
        call.to(_setter(write_field(each.column), schema.columns.index(each.column)), frame, position, part)
        for each, part in zip(schema.fields, record, strict=True)
    ]

    def emit(builder: Any, frame_value: Any, at: Any, data: Any) -> None:
        items = unpack(builder, record, emit_fit(builder, data, given, record))
        for write, item in zip(writes, items, strict=True):
            write.run(builder, frame_value, at, item)

    return effect(emit)
