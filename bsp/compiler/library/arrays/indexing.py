"""Reading and assigning by index: ints, slices and None give views, and masks and arrays of ints copy."""

from typing import Any

import numpy as np
from numba.core import types

from bsp.compiler.codegen.values import WORD, convert, unpack
from bsp.compiler.library.arrays import memory
from bsp.compiler.library.arrays.creation import as_operand, copy, widest_dtype
from bsp.compiler.library.arrays.dtypes import item_of, kind_of
from bsp.compiler.library.arrays.loops import copy_into
from bsp.compiler.library.arrays.memory import allocate, load, may_overlap, store
from bsp.compiler.library.containers.sequences import Slice, bounds, position_in
from bsp.compiler.types.lattice import BOOL, INT, NONE, NumpyScalar, Struct, describe, number
from bsp.compiler.types.operation import (
    Call,
    Operation,
    Unsupported,
    by_case,
    failure,
    known,
    outside,
    primitive,
    refuse,
    replaces,
)
from bsp.compiler.types.syntax import class_of

_TOO_INTRICATE = "such an index, {}, is not in the compiled subset: index one axis at a time"


def _is_slice(index: Any) -> bool:
    return isinstance(index, Struct) and index.cls is Slice


@primitive
def _require_no_tuple(call: Call, index: Any) -> Operation:
    """A tuple has an index for each axis, so one of any length must not be taken for a list of positions."""
    if getattr(class_of(index), "_stands_for", None) is tuple:
        raise outside("indexing an array by a tuple whose length is not fixed")
    return known(None)


@primitive
def _is_basic(call: Call, *indices: Any) -> Operation:
    return known(all(number(each) or each is NONE or _is_slice(each) for each in indices))


def _stays_contiguous(indices: Any) -> bool:
    """Tell whether they are ints, then at most one slice without a step, and then only whole slices."""
    rest = [each for each in indices if each is not NONE]
    while rest and number(rest[0]):
        del rest[0]
    if not all(_is_slice(each) and each.fields["step"] is NONE for each in rest):
        return False
    return all(each.fields["start"] is NONE and each.fields["stop"] is NONE for each in rest[1:])


def _basic(call: Call, array: Any, indices: Any, as_view: bool) -> Operation:
    """Resolve an index of ints, slices and Nones. With `as_view`, one item is given as a vector."""
    if BOOL in map(number, indices):
        return failure("an array was indexed by a bool")
    if sum(each is not NONE for each in indices) > array.ndim:
        raise Unsupported(f"an array of {array.ndim} dimensions has too many indices")
    steps = [
        None
        if each is NONE
        else call.to(bounds, each, INT)
        if _is_slice(each)
        else call.to(position_in, INT, each)
        for each in indices
    ]
    ndim = array.ndim + sum(each is NONE for each in indices) - sum(bool(number(each)) for each in indices)
    type = memory.view_type(
        array, ndim or 1, not ndim or (array.layout == "C" and _stays_contiguous(indices))
    )

    def emit(builder: Any, value: Any, *given: Any) -> Any:
        axes = zip(
            memory.shape_of(builder, array, value), memory.strides_of(builder, array, value), strict=True
        )
        starts, strides, kept = [], [], []
        for index, step, each in zip(indices, steps, given, strict=True):
            if step is None:
                kept.append((WORD(1), WORD(0)))
                continue
            length, stride = next(axes)
            if _is_slice(index):
                parts = zip(
                    unpack(builder, step.type, step.emit(builder, each, length)), step.type, strict=True
                )
                start, by, count = (convert(builder, *part, INT) for part in parts)
                kept.append((count, builder.mul(stride, by)))
            else:
                start = step.emit(builder, length, each)
            starts.append(start)
            strides.append(stride)
        data = memory.address(builder, value, starts, strides)
        if not ndim and not as_view:
            return memory.read(builder, array, data)
        shape, new_strides = zip(*([*kept, *axes] or [(WORD(1), WORD(0))]), strict=True)
        if type.layout == "C":
            new_strides = (*memory.c_strides(builder, type, shape),)
        return memory.assemble(
            builder, type, builder.extract_value(value, memory.OWNER), data, shape, new_strides
        )

    return Operation(type if ndim or as_view else NumpyScalar(array.dtype), emit, borrowed=True)


_select = primitive(lambda call, array, *indices: _basic(call, array, indices, as_view=False))
_select_view = primitive(lambda call, array, *indices: _basic(call, array, indices, as_view=True))


@primitive
def _require_integers(call: Call, index: Any) -> Operation:
    if not isinstance(index, types.Array) or isinstance(index.dtype, types.Float):
        raise Unsupported(f"an array cannot be indexed by an {describe(index)} of floats")
    return known(None)


@by_case
def selected_positions(index: Any, length: int) -> Any:
    """Return the positions along an axis that a vector of ints or a mask selects, as a new array."""
    items = index if isinstance(index, np.ndarray) else np.array(index, widest_dtype(index))
    _require_integers(items)
    if items.ndim != 1:
        refuse(_TOO_INTRICATE, index)
    if kind_of(items) is bool:
        if len(items) != length:
            raise IndexError("a mask does not have the length of its array")
        return _flatnonzero(items)
    positions = allocate(items.shape, int)
    for place in range(len(items)):
        store(positions, position_in(length, load(items, place)), place)
    return positions


def _pairs(array: Any, rows: Any, columns: Any) -> Any:
    down, across = selected_positions(rows, array.shape[0]), selected_positions(columns, array.shape[1])
    return down + 0 * across, across + 0 * down


def _mask_pairs(array: Any, mask: Any) -> Any:
    if array.ndim != 2 or mask.ndim != 2:
        refuse(_TOO_INTRICATE, mask)
    if mask.shape != array.shape:
        raise IndexError("a mask does not have the shape of its array")
    return _nonzero(mask)


def take(array: Any, positions: Any) -> Any:
    """Return the items or rows at positions that are in range."""
    taken = allocate(positions.shape + array.shape[1:], array.dtype)
    for place in range(len(positions)):
        if array.ndim == 1:
            store(taken, load(array, load(positions, place)), place)
        else:
            copy_into(taken[place], array[load(positions, place)])
    return taken


@by_case
def get_item(array: Any, index: Any) -> Any:
    if isinstance(index, tuple):
        return _get_by_axes(*((array,) + index))  # noqa: RUF005
    if _is_basic(index):
        return _select(array, index)
    _require_no_tuple(index)
    if isinstance(index, np.ndarray) and index.ndim > 1:
        if kind_of(index) is bool:
            return array[_mask_pairs(array, index)]
        return array[index.ravel()].reshape(index.shape + array.shape[1:])
    return take(array, selected_positions(index, len(array)))


@by_case
def _get_by_axes(array: Any, *indices: Any) -> Any:
    if _is_basic(*indices):
        return _select(*((array,) + indices))  # noqa: RUF005
    if len(indices) == 1:
        return take(array, selected_positions(indices[0], len(array)))
    if len(indices) != 2 or array.ndim != 2 or indices[0] is None or indices[1] is None:
        refuse(_TOO_INTRICATE, indices)
    rows, columns = indices
    if _is_basic(columns):
        return array[:, columns][rows]
    if _is_basic(rows):
        return array[rows].T[columns].T
    down, across = _pairs(array, rows, columns)
    taken = allocate(down.shape, array.dtype)
    for place in range(len(down)):
        store(taken, load(array, load(down, place), load(across, place)), place)
    return taken


@by_case
def assign(target: Any, value: Any) -> None:
    """Do `target[...] = value`."""
    if isinstance(value, np.ndarray):
        if may_overlap(target, value):
            copy_into(target, copy(value))
        else:
            copy_into(target, value)
    elif _is_basic(value):
        copy_into(target, item_of(value, target.dtype))
    else:
        items = np.array(value, target.dtype)
        if items.ndim > target.ndim:
            raise ValueError("a sequence is nested deeper than its place in an array")
        copy_into(target, items)


@by_case
def set_item(array: Any, index: Any, value: Any) -> None:
    if isinstance(index, tuple):
        _set_by_axes(*((array, value) + index))  # noqa: RUF005
    elif isinstance(index, np.ndarray) and index.ndim > 1 and kind_of(index) is bool:
        array[_mask_pairs(array, index)] = value
    else:
        _require_no_tuple(index)
        _set_by_axes(array, value, index)


@by_case
def _set_by_axes(array: Any, value: Any, *indices: Any) -> None:
    if _is_basic(*indices):
        target = _select(*((array,) + indices))  # noqa: RUF005
        if isinstance(target, np.ndarray):
            assign(target, value)
        else:
            store(_select_view(*((array,) + indices)), item_of(value, array.dtype), 0)  # noqa: RUF005
    elif len(indices) == 1:
        positions = selected_positions(indices[0], len(array))
        _put(array, positions, _spread(value, positions.shape + array.shape[1:], array.dtype))
    elif len(indices) != 2 or array.ndim != 2 or indices[0] is None or indices[1] is None:
        refuse(_TOO_INTRICATE, indices)
    elif _is_basic(indices[1]):
        array[:, indices[1]][indices[0]] = value
    elif _is_basic(indices[0]):
        part = array[indices[0]]
        positions = selected_positions(indices[1], part.shape[-1])
        _put(part.T, positions, _spread(value, part.shape[:-1] + positions.shape, array.dtype).T)
    else:
        down, across = _pairs(array, indices[0], indices[1])
        values = _spread(value, down.shape, array.dtype)
        for place in range(len(down)):
            store(array, load(values, place), load(down, place), load(across, place))


def _spread(value: Any, shape: Any, dtype: Any) -> Any:
    if isinstance(value, np.ndarray) and value.ndim > len(shape):
        raise ValueError("an array has more dimensions than its place in another")
    values = allocate(shape, dtype)
    assign(values, value)
    return values


def _put(array: Any, positions: Any, values: Any) -> None:
    for place in range(len(positions)):
        if array.ndim == 1:
            store(array, load(values, place), load(positions, place))
        else:
            copy_into(array[load(positions, place)], values[place])


@replaces(np.flatnonzero)
@by_case
def _flatnonzero(a: Any) -> Any:
    items = np.ravel(a)
    positions, count = allocate((np.count_nonzero(items),), int), 0
    for position in range(len(items)):
        if load(items, position):
            store(positions, position, count)
            count += 1
    return positions


@replaces(np.nonzero)
@by_case
def _nonzero(a: Any) -> Any:
    items = np.asarray(as_operand(a))
    positions = _flatnonzero(items)
    if items.ndim > 2:
        refuse("nonzero() on an array of over two dimensions is not in the compiled subset")
    return (positions,) if items.ndim == 1 else divmod(positions, items.shape[1])
