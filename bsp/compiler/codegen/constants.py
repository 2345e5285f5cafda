"""Python values as constants of the machine code."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.np import numpy_support

from bsp.compiler.codegen.values import HEADER, POINTER, WORD, layout, member_for
from bsp.compiler.codegen.wide_values import wide_constant
from bsp.compiler.fingerprint import is_by_columns
from bsp.compiler.types.lattice import (
    FLOAT,
    ITEM_TYPES,
    WIDE,
    Buffer,
    Known,
    NumpyScalar,
    Struct,
    Union,
    join_all,
    number,
    parts,
    tuple_of,
    widened,
)
from bsp.compiler.types.operation import Operation, Unsupported, outside


class Stored:
    """The items of a list, dict or set from outside the function, which compiled code may only read."""

    def __init__(self, items: Sequence[Any], index: Sequence[int] = ()) -> None:
        self.items, self.index = items, index
        self.type = Buffer(join_all(widened(type_of(item)) for item in items), constant=True)


def is_struct(cls: Any) -> bool:
    return isinstance(cls, type) and "_is_struct" in vars(cls)


def type_of(value: Any) -> Any:
    if isinstance(value, Unsupported):
        raise Unsupported(value.reason)
    if type(value) is float:
        return FLOAT
    if isinstance(value, np.ndarray | np.generic):
        item = next((each for each in ITEM_TYPES if numpy_support.as_dtype(each) == value.dtype), None)
        if item is None:
            raise outside(f"NumPy's {value.dtype}", "use float64, float32, an integer type or bool")
        if isinstance(value, np.generic):
            return NumpyScalar(item)
        return types.Array(item, value.ndim, "A" if is_by_columns(value) else "C", readonly=True)
    if isinstance(value, tuple):
        return tuple_of(map(type_of, value), None if type(value) is tuple else type(value))
    if isinstance(value, Stored):
        return value.type
    if is_struct(type(value)):
        return Struct(type(value), (widened(type_of(each)) for each in _fields(value)))
    return Known(value)


def constant(value: Any) -> Operation:
    type = type_of(value)
    return Operation(type, lambda builder, *_: _emit(builder.module, type, value), borrowed=True)


def _fields(value: Any) -> list[Any]:
    return [getattr(value, field.name) for field in dataclasses.fields(value)]


def _emit(module: Any, type: Any, value: Any) -> Any:
    if isinstance(type, Known):
        return layout(type)(None)
    if type is WIDE:
        return wide_constant(value)
    if number(type):
        return layout(type)(float(value) if number(type) is FLOAT else int(value))
    if isinstance(type, Union):
        member = member_for(type, type_of(value))
        cases = [_emit(module, each, value) if each is member else layout(each)(None) for each in type.stored]
        return layout(type)([type.members.index(member), *cases])
    if isinstance(type, Buffer):
        if type.name not in module.globals:
            items = [_emit(module, type.item, item) for item in value.items]
            address = _global(
                module, f"{type.name}.items", ir.ArrayType(layout(type.item), len(items))(items)
            )
            index = POINTER(None)
            if value.index:
                index = _global(
                    module, f"{type.name}.index", ir.ArrayType(WORD, len(value.index))(value.index)
                )
            _global(module, type.name, HEADER([1, len(items), len(items), address, index, 0, 0]))
        return module.globals[type.name].bitcast(POINTER)
    if isinstance(type, types.Array):
        return _array(module, type, value)
    fields = value if isinstance(type, types.BaseTuple) else _fields(value)
    return layout(type)([_emit(module, *field) for field in zip(parts(type), fields, strict=True)] or None)


def _array(module: Any, type: Any, array: Any) -> Any:
    name = f"array.{id(array)}"
    array = np.asarray(array, order="C" if type.layout == "C" else "F")
    if name not in module.globals:
        _global(module, name, cgutils.make_bytearray(array.tobytes("A")))
    owner, parent, _, _, data, shape, strides = layout(type).elements
    steps = [*array.strides]
    start = module.globals[name].bitcast(data)
    return layout(type)(
        [owner(None), parent(None), array.size, array.itemsize, start, shape([*array.shape]), strides(steps)]
    )


def _global(module: Any, name: str, contents: Any) -> Any:
    variable = ir.GlobalVariable(module, contents.type, name)
    variable.global_constant, variable.initializer, variable.align = True, contents, 16
    return variable.bitcast(POINTER)
