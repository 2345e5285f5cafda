"""The frame and the arrays that it points to, as compiled code sees them. Nothing here checks bounds."""

import itertools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, extending, types
from numba.core.datamodel import models

from bsp.compiler.codegen import regions
from bsp.compiler.codegen.fitting import emit_fit, require_fit
from bsp.compiler.codegen.intrinsics import intrinsic
from bsp.compiler.codegen.values import context, convert, fail_when, layout
from bsp.compiler.frame import Field
from bsp.compiler.types.lattice import INT
from bsp.compiler.types.operation import Operation, effect, primitive
from bsp.compiler.types.syntax import METHODS

_CELL = ir.IntType(64)
_serial = itertools.count()


class Column(types.Type):
    """A raw pointer to items. Narrow integers are read as int64, and a store goes through `emit_fit`."""

    def __init__(self, stored: Any, read_only: bool) -> None:
        self.stored, self.read_only = stored, read_only
        self.item = types.int64 if isinstance(stored, types.Integer) else stored
        super().__init__(f"array of {self.item}")

    @property
    def key(self) -> Any:
        return self.stored, self.read_only


class FrameType(types.Type):
    """A pointer to a frame. Each kernel has its own type, which notes the fields that were used."""

    def __init__(self, fields: dict[str, Field], type_of: Callable[[Any], Any], **constants: Any) -> None:
        """`constants` are what the kernel is specialised for. Its `by_type` functions read them."""
        self.fields, self.constants = fields, constants
        self.types = {
            name: types.int64 if field.element is None else Column(type_of(field.element), field.read_only)
            for name, field in fields.items()
        }
        self.methods = type("Frame", (), {name: _field(name) for name in fields})
        self.used: set[str] = set()
        self.channels: dict[str, Any] = {}
        """The `Channel`s through which the kernel stores plain data, by name."""
        super().__init__(f"frame{next(_serial)}")

    def cell(self, builder: Any, frame: Any, name: str) -> Any:
        self.used.add(name)
        address = builder.gep(frame, [_CELL([*self.fields].index(name))], inbounds=True)
        return regions.within("frame", address)


extending.register_model(FrameType)(
    lambda manager, type: models.PrimitiveModel(manager, type, _CELL.as_pointer())
)
extending.register_model(Column)(
    lambda manager, type: models.PrimitiveModel(
        manager, type, manager[type.stored].get_data_type().as_pointer()
    )
)


def _load(builder: Any, pointer: Any, unchanging: bool) -> Any:
    loaded = builder.load(pointer)
    if unchanging:
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
    return loaded


def _read(frame: FrameType, name: str) -> Operation:
    type = frame.types[name]

    def emit(builder: Any, value: Any) -> Any:
        cell = builder.bitcast(frame.cell(builder, value, name), layout(type).as_pointer())
        return _load(builder, regions.within("frame", cell), frame.fields[name].fixed)

    return Operation(type, emit)


def _write(frame: FrameType, name: str, given: Any) -> Operation:
    return effect(
        lambda builder, value, new: builder.store(
            convert(builder, new, given, INT), frame.cell(builder, value, name)
        )
    )


def reader(name: str) -> Any:
    """Return the function `frame -> frame.name`, for a name that is known only for one program."""
    return primitive(lambda call, frame: _read(frame, name))


def writer(name: str) -> Any:
    """Return the function `(frame, number) -> None`, which sets such a field."""
    return primitive(lambda call, frame, given: _write(frame, name, given))


def _field(name: str) -> property:
    return property(reader(name), writer(name))


def _address(builder: Any, column: Any, position: Any, given: Any) -> Any:
    return regions.within(
        regions.ITEMS, builder.gep(column, [convert(builder, position, given, INT)], inbounds=True)
    )


class _ColumnMethods:
    @primitive
    def __getitem__(call: Any, column: Column, index: Any) -> Any:
        def emit(builder: Any, value: Any, position: Any) -> Any:
            data = _load(builder, _address(builder, value, position, index), column.read_only)
            item = context().data_model_manager[column.stored].from_data(builder, data)
            return item if column.item is column.stored else builder.sext(item, _CELL)

        return Operation(column.item, emit)

    @primitive
    def __setitem__(call: Any, column: Column, index: Any, given: Any) -> Any:
        require_fit(given, column.item)

        def emit(builder: Any, value: Any, position: Any, new: Any) -> None:
            item = emit_fit(builder, new, given, column.stored)
            context().pack_value(builder, column.stored, item, _address(builder, value, position, index))

        return effect(emit)


METHODS[Column] = _ColumnMethods


@intrinsic
def fitted(typing_context: Any, column: Any, value: Any) -> Any:
    """Return `value` as an item of `column`."""
    require_fit(value, column.item)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit_fit(builder, args[1], value, column.item)

    return column.item(column, value), emit


@intrinsic
def prefetch(typing_context: Any, column: Any, index: Any) -> Any:
    """Start to load an item that is needed soon, for accesses too irregular for the hardware to predict."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), ir.IntType(8).as_pointer())
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every cache, as data.
        builder.call(function, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.none(column, types.int64), emit


def appender(log: str) -> Any:
    """Return the function `(frame, extra) -> position`, which adds `extra` rows to a log.

    A log is a group of arrays that grow together. The frame has its length in `<log>_count`, and its room in
    `<log>_capacity`. When that is too small, the function calls back through the frame's `reserve` field,
    which must return 1 once it has made room. The position is that of the first new row.
    """

    @intrinsic
    def append(typing_context: Any, frame: Any, extra: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            count = frame.cell(builder, args[0], f"{log}_count")
            position = builder.load(count)
            end = builder.add(position, args[1])
            capacity = builder.load(frame.cell(builder, args[0], f"{log}_capacity"))
            with builder.if_then(builder.icmp_signed(">", end, capacity), likely=False):
                address = builder.load(frame.cell(builder, args[0], "reserve"))
                reserve = builder.inttoptr(address, ir.FunctionType(_CELL, [_CELL, _CELL]).as_pointer())
                answer = builder.call(reserve, [_CELL([*frame.fields].index(f"{log}_count")), args[1]])
                fail_when(builder, builder.icmp_signed("!=", answer, _CELL(1)), "out of memory")
            builder.store(end, count)
            return position

        return types.int64(frame, types.int64), emit

    return append
