"""`edge.data` as compiled code: a NamedTuple that is gathered from one column for each field.

A dataclass is stored whole, and so is handled as if it were the only field.

A column holds numbers, or handles into the arena of its field. LLVM drops the loads of the numbers that the
program does not go on to use.

If a field may be changed in place, as a list may, then the data that a call of `compute` has touched waits in
a *cell*, a dict by the edge's position. So `edge.data` is the same object throughout the call. It is written
back afterwards.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from llvmlite import ir
from numba.core import types

from bsp.compiler.codegen.frame_access import appender, reader, writer
from bsp.compiler.codegen.intrinsics import intrinsic
from bsp.compiler.storing.aliases import require_no_aliases
from bsp.compiler.storing.records import record_fitter
from bsp.compiler.types.operation import Call, Operation, refuse, whole_primitive
from bsp.compiler.types.syntax import same
from bsp.engine.encoded import SIZE_MASK
from bsp.kernels.edge_columns import read_field, write_field
from bsp.kernels.frames import arena_name
from bsp.kernels.native.stored import Store
from bsp.model.edge_schema import NO_EDGE_DATA, EdgeColumn, EdgeField, EdgeSchema

_new_overwrites = appender("overwrites")


@intrinsic
def _bits_of(typing_context: Any, item: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cast = builder.bitcast if isinstance(item, types.Float) else builder.zext
        return cast(args[0], ir.IntType(64))

    return types.int64(item), emit


def column_writer(schema: EdgeSchema, column: EdgeColumn) -> Any:
    """Return `(frame, position, number)`, which logs the old item so that a failed call can be undone."""
    items, index = reader(write_field(column)), schema.columns.index(column)

    def overwrite(frame: Any, position: int, item: Any) -> None:
        row = _new_overwrites(frame, 1)
        frame.overwrites_position[row], frame.overwrites_column[row] = position, index
        frame.overwrites_before[row] = _bits_of(items(frame)[position])
        items(frame)[position] = item

    return overwrite


def _field_reader(field: EdgeField, store: Store | None) -> Any:
    """Return `(frame, position) -> (item,)`."""
    items = reader(read_field(field.column))
    if store is None:
        return lambda frame, position: (items(frame)[position],)
    read = store.read
    return lambda frame, position: (read(frame, items(frame)[position]),)


def _field_writer(schema: EdgeSchema, index: int, store: Store | None) -> Any:
    """Return `(frame, position, data)`, which writes one field of the data."""
    field = schema.fields[index]
    overwrite = column_writer(schema, field.column)
    if store is None:
        return lambda frame, position, data: overwrite(frame, position, data[index])
    handles, truncate = reader(write_field(field.column)), writer(f"{arena_name(field.channel)}_count")
    fit, write, words = store.fit, store.write, store.words

    def write_if_changed(frame: Any, position: int, data: Any) -> None:
        # Other edges may share the old item, so it is never overwritten.
        old, new = handles(frame)[position], write(frame, fit(data[index]))
        size = words(frame)[new] & SIZE_MASK
        is_same = size == words(frame)[old] & SIZE_MASK
        while is_same and size:
            is_same = words(frame)[old + size] == words(frame)[new + size]
            size -= 1
        if is_same:
            truncate(frame, new)
        else:
            overwrite(frame, position, new)

    return write_if_changed


def _reading_all(readers: Sequence[Any]) -> Any:
    """Halving keeps the chain of calls short."""
    if len(readers) == 1:
        return readers[0]
    left, right = _reading_all(readers[: len(readers) // 2]), _reading_all(readers[len(readers) // 2 :])
    return lambda frame, position: left(frame, position) + right(frame, position)


def _writing_all(writers: Sequence[Any]) -> Any:
    if len(writers) == 1:
        return writers[0]
    left, right = _writing_all(writers[: len(writers) // 2]), _writing_all(writers[len(writers) // 2 :])

    def write(frame: Any, position: int, data: Any) -> None:
        left(frame, position, data)
        right(frame, position, data)

    return write


class EdgeData:
    """The compiled functions on a program's edge data. The frame has this as its constant `edge_data`."""

    def __init__(
        self, schema: EdgeSchema, stores: Mapping[str, Store], compiled_class: Callable[[type], Any]
    ) -> None:
        own = [stores.get(field.channel) for field in schema.fields]
        self._channels = [store.channel for store in own if store is not None]
        self._direct: dict[str, Any] = {
            "new_cell": lambda frame: None,
            "get": lambda frame, position, cell: refuse(NO_EDGE_DATA),
            "set": lambda frame, position, cell, data: refuse(NO_EDGE_DATA),
            "close": lambda frame, cell, value: None,
        }
        if schema.cls is None:
            return
        record: Any
        fit: Any
        if schema.record is None:
            record, fit = same, lambda data: (data,)
        else:
            record = compiled_class(schema.cls)
            fit = record_fitter(schema.record, record)
        read = _reading_all([*map(_field_reader, schema.fields, own)])
        write = _writing_all([*map(functools.partial(_field_writer, schema), range(len(own)), own)])
        self._direct["get"] = lambda frame, position, cell: record(*read(frame, position))
        self._direct["set"] = lambda frame, position, cell, data: write(frame, position, fit(data))

        def get(frame: Any, position: int, cell: Any) -> Any:
            if position not in cell:
                cell[position] = record(*read(frame, position))
            return cell[position]

        def assign(frame: Any, position: int, cell: Any, data: Any) -> None:
            cell[position] = record(*fit(data))

        def close(frame: Any, cell: Any, value: Any) -> None:
            if len(cell):
                require_no_aliases((cell, value))
                for position, data in cell.items():
                    write(frame, position, fit(data))
                cell.clear()

        self._in_cell = {"new_cell": lambda frame: {}, "get": get, "set": assign, "close": close}

    def function(self, call: Call, name: str) -> Any:
        shapes = [channel.shape(call) for channel in self._channels]
        return (self._in_cell if any(shape.is_mutable for shape in shapes) else self._direct)[name]


def _of_frame(name: str) -> Any:
    def resolve(call: Call, frame: Any, *rest: Any) -> Operation:
        return call.to(frame.constants["edge_data"].function(call, name), frame, *rest)

    return whole_primitive(resolve)


new_edge_cell, get_edge_data, set_edge_data, close_edge_data = map(
    _of_frame, ("new_cell", "get", "set", "close")
)
