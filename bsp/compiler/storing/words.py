"""Numbers, arrays and lists in a column of 64-bit words. Nothing here checks bounds."""

from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.np import numpy_support

from bsp.compiler.codegen import regions
from bsp.compiler.codegen.frame_access import Column
from bsp.compiler.codegen.values import (
    ITEMS,
    POINTER,
    SIZE,
    WORD,
    allocate,
    context,
    convert,
    header_field,
    layout,
    reserve,
)
from bsp.compiler.library.arrays import memory
from bsp.compiler.library.text.storage import UNITS
from bsp.compiler.storing.channels import PYTHON_NUMBERS
from bsp.compiler.types.lattice import INT, Known, NumpyScalar, is_wide, widened
from bsp.compiler.types.operation import Call, Operation, effect, primitive


def number_type(cls: Any) -> Any:
    return PYTHON_NUMBERS.get(cls) or NumpyScalar(numpy_support.from_dtype(np.dtype(cls)))


def _address(builder: Any, words: Any, at: Any, type: Any) -> Any:
    stored = context().data_model_manager[type].get_data_type()
    return regions.within(regions.ITEMS, builder.bitcast(builder.gep(words, [at]), stored.as_pointer()))


@primitive
def load_number(call: Call, words: Column, at: Any, cls: Known) -> Operation:
    type = number_type(cls.value)

    def emit(builder: Any, column: Any, position: Any, _: Any) -> Any:
        return context().unpack_value(builder, type, _address(builder, column, position, type))

    return Operation(type, emit)


@primitive
def store_number(call: Call, words: Column, at: Any, given: Any) -> Operation:
    type = INT if is_wide(given) else widened(given)

    def emit(builder: Any, column: Any, position: Any, value: Any) -> None:
        builder.store(WORD(0), _address(builder, column, position, INT))
        address = _address(builder, column, position, type)
        context().pack_value(builder, type, convert(builder, value, given, type), address)

    return effect(emit)


@primitive
def as_numbers(call: Call, words: Column, at: Any, cls: Known) -> Operation:
    """Return the words from `at` on as a column of NumPy's numbers of this class."""
    type = numpy_support.from_dtype(np.dtype(cls.value))
    return Operation(
        Column(type, False), lambda builder, column, start, _: _address(builder, column, start, type)
    )


@primitive
def move_words(call: Call, words: Column, target: Any, source: Any, count: Any) -> Operation:
    def emit(builder: Any, column: Any, to: Any, start: Any, length: Any) -> None:
        cgutils.raw_memmove(builder, builder.gep(column, [to]), builder.gep(column, [start]), length, 8)

    return effect(emit)


@primitive
def store_array(call: Call, words: Column, at: Any, array: Any) -> Operation:
    """Write the lengths of an array's axes, and then its items."""

    def emit(builder: Any, column: Any, position: Any, value: Any) -> None:
        lengths = memory.shape_of(builder, array, value)
        for axis, length in enumerate(lengths):
            builder.store(length, builder.gep(column, [builder.add(position, WORD(axis))]))
        first = _address(builder, column, builder.add(position, WORD(array.ndim)), array.dtype)
        if array.layout == "C":
            data, count = (builder.extract_value(value, field) for field in (memory.DATA, memory.COUNT))
            cgutils.raw_memcpy(builder, first, data, count, memory.item_size(array))
            return
        with cgutils.loop_nest(builder, lengths, WORD) as indices:
            flat = WORD(0)
            for index, length in zip(indices, lengths, strict=True):
                flat = builder.add(builder.mul(flat, length), index)
            source = memory.address(builder, value, indices, memory.strides_of(builder, array, value))
            memory.write(builder, array, builder.gep(first, [flat]), memory.read(builder, array, source))

    return effect(emit)


def array_loader(dtype: np.dtype[Any], ndim: int) -> Any:
    """Return the function `(words, at) -> array`, which makes a copy."""
    type = types.Array(numpy_support.from_dtype(dtype), ndim, "C")

    def emit(builder: Any, column: Any, position: Any) -> Any:
        lengths = [
            builder.load(builder.gep(column, [builder.add(position, WORD(axis))])) for axis in range(ndim)
        ]
        array = memory.new_array(builder, type, lengths)
        data, count = (builder.extract_value(array, field) for field in (memory.DATA, memory.COUNT))
        first = builder.gep(column, [builder.add(position, WORD(ndim))])
        cgutils.raw_memcpy(builder, data, first, count, dtype.itemsize)
        return array

    return primitive(lambda call, words, at: Operation(type, emit))


@primitive
def buffer_over(call: Call, words: Column, at: Any, count: Any, cls: Known) -> Operation:
    """Return a buffer of ints or floats. It reads the words in place, unless the code ever changes it."""
    buffer, stored = call.buffer(), number_type(cls.value)
    call.item(buffer, stored)

    def emit(builder: Any, column: Any, position: Any, length: Any, _: Any) -> Any:
        first, made = _address(builder, column, position, stored), allocate(builder, buffer)
        if buffer.written:
            reserve(builder, buffer, made, length)
            items = builder.bitcast(
                builder.load(header_field(builder, made, ITEMS)), layout(buffer.item).as_pointer()
            )
            with cgutils.for_range(builder, length) as loop:
                item = builder.load(builder.gep(first, [loop.index]))
                builder.store(convert(builder, item, stored, buffer.item), builder.gep(items, [loop.index]))
        else:
            builder.store(builder.bitcast(first, POINTER), header_field(builder, made, ITEMS))
        builder.store(length, header_field(builder, made, SIZE))
        return made

    return Operation(buffer, emit)


@primitive
def units_over(call: Call, words: Column, at: Any, count: Any) -> Operation:
    """Return the buffer of a string, which never changes and so reads the words in place."""

    def emit(builder: Any, column: Any, position: Any, length: Any) -> Any:
        made, first = allocate(builder, UNITS), builder.gep(column, [position])
        builder.store(builder.bitcast(first, POINTER), header_field(builder, made, ITEMS))
        builder.store(length, header_field(builder, made, SIZE))
        return made

    return Operation(UNITS, emit)
