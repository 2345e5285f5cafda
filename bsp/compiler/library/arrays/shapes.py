"""Giving arrays another shape, and joining them."""

from typing import Any

import numpy as np

from bsp.compiler.library.arrays.creation import (
    as_array,
    as_shape,
    copy,
    has_fixed_dtypes,
    widest_dtype,
    zeros,
)
from bsp.compiler.library.arrays.loops import copy_into
from bsp.compiler.library.arrays.memory import allocate, is_by_columns, is_contiguous, strides, view
from bsp.compiler.library.conversions import whole
from bsp.compiler.types.operation import by_case, refuse, replaces


def axis_in(ndim: int, axis: Any) -> int:
    if isinstance(axis, bool) or not -ndim <= whole(axis) < ndim:
        raise ValueError("an array does not have that axis")
    return whole(axis) % ndim  # type: ignore[no-any-return]


@replaces(np.transpose)
@by_case
def _transpose(a: Any) -> Any:
    items = np.asarray(a)
    return items if items.ndim == 1 else view(items, items.shape[::-1], strides(items)[::-1])


def single_stride(array: Any) -> int:
    """Return the stride that leads through all items of a vector or a matrix in order, or 0 if none does."""
    if array.ndim > 2:
        refuse("reshaping a strided array of over two dimensions is not in the compiled subset")
    steps = strides(array)
    if array.size <= 1:
        return array.itemsize  # type: ignore[no-any-return]
    if array.shape[-1] == 1:
        return steps[0]  # type: ignore[no-any-return]
    return steps[-1] if array.ndim == 1 or len(array) == 1 or steps[0] == steps[-1] * array.shape[-1] else 0


@replaces(np.ravel)
@by_case
def ravel(a: Any) -> Any:
    items = as_array(a)
    if not isinstance(items, np.ndarray):
        return np.full(1, items)
    if is_contiguous(items) or single_stride(items) == items.itemsize:
        return view(items, (items.size,))
    return view(copy(items), (items.size,))


def _product(lengths: Any) -> int:
    return lengths[0] * _product(lengths[1:]) if lengths else 1


def _completed(lengths: Any, missing: int) -> Any:
    """Put `missing` in place of the first -1."""
    if not lengths:
        return ()
    if lengths[0] == -1:
        return (missing,) + lengths[1:]  # noqa: RUF005
    return (lengths[0],) + _completed(lengths[1:], missing)  # noqa: RUF005


def _strides_for(shape: Any, last: int) -> Any:
    return (last * _product(shape[1:]),) + _strides_for(shape[1:], last) if shape else ()  # noqa: RUF005


@replaces(np.reshape)
@by_case
def _reshape(a: Any, shape: Any, /) -> Any:
    items, lengths = np.asarray(a), as_shape(shape)
    if -1 in lengths:
        lengths = _completed(lengths, items.size // -_product(lengths))
    if _product(lengths) != items.size or min(lengths) < 0:
        raise ValueError("an array cannot be given that shape")
    if is_contiguous(items):
        return view(items, lengths)
    if len(lengths) == items.ndim and lengths == items.shape:
        return view(items, lengths, strides(items))
    if stride := single_stride(items):
        return view(items, lengths, _strides_for(lengths, stride))
    return view(copy(items), lengths, _strides_for(lengths, items.itemsize))


@by_case
def _part(value: Any, ndim_of: Any) -> Any:
    items = np.asarray(value)
    if items.ndim != ndim_of.ndim:
        raise ValueError("arrays that are joined differ in their dimensions")
    return items


@replaces(np.concatenate)
@by_case
def _concatenate(arrays: Any, /, axis: Any = 0) -> Any:
    if axis is None:
        return _concatenate([ravel(each) for each in arrays])
    return _joined(arrays, np.asarray(arrays[0]), axis)


@by_case
def _joined(arrays: Any, first: Any, axis: Any) -> Any:
    if first.ndim > 2:
        refuse("joining arrays of over two dimensions is not in the compiled subset")
    along, total, is_widest = axis_in(first.ndim, axis), 0, False
    for each in arrays:
        part = _part(each, first)
        if first.ndim == 2 and part.shape[1 - along] != first.shape[1 - along]:
            raise ValueError("arrays that are joined differ in shape")
        total += part.shape[along]
        is_widest |= part.dtype is widest_dtype(arrays)
    if not is_widest and not has_fixed_dtypes(arrays):
        raise TypeError("the dtype of an array depends on which arrays are in a list")
    if is_by_columns(first) or (first.ndim == 2 and 1 in first.shape and _any_by_columns(arrays)):
        raise ValueError("transposed matrices were joined, which NumPy may hold by columns")
    shape = (total,) if first.ndim == 1 else (len(first), total) if along else (total, first.shape[1])
    made, start = allocate(shape, widest_dtype(arrays)), 0
    for each in arrays:
        part = _part(each, first)
        end = start + part.shape[along]
        if first.ndim == 2 and along:
            copy_into(made[:, start:end], part)
        else:
            copy_into(made[start:end], part)
        start = end
    return made


def _any_by_columns(arrays: Any) -> bool:
    return any(is_by_columns(np.asarray(each)) for each in arrays)


@replaces(np.append)
@by_case
def _append(arr: Any, values: Any, axis: Any = None) -> Any:
    return _concatenate((ravel(arr), ravel(values))) if axis is None else _concatenate((arr, values), axis)


@replaces(np.stack)
@by_case
def _stack(arrays: Any, axis: Any = None) -> Any:
    rows = np.array(arrays)
    if axis is None:
        return rows
    if axis_in(rows.ndim, axis) == 0:
        return rows
    if rows.ndim != 2:
        raise ValueError("matrices were stacked along another axis than the first")
    return copy(rows.T)


@by_case
def _at_least_1d(value: Any) -> Any:
    items = as_array(value)
    return items if isinstance(items, np.ndarray) else ravel(items)


@by_case
def _as_rows(value: Any) -> Any:
    items = _at_least_1d(value)
    return items[None] if items.ndim == 1 else items


@by_case
def _as_columns(value: Any) -> Any:
    items = _at_least_1d(value)
    return items[:, None] if items.ndim == 1 else items


@replaces(np.hstack)
def _hstack(tup: Any) -> Any:
    return _concatenate([_at_least_1d(each) for each in tup], -1)


@replaces(np.vstack)
def _vstack(tup: Any) -> Any:
    return _concatenate([_as_rows(each) for each in tup])


@replaces(np.column_stack)
def _column_stack(tup: Any) -> Any:
    return _concatenate([_as_columns(each) for each in tup], 1)


@replaces(np.diag)
@by_case
def _diag(v: Any) -> Any:
    items = np.asarray(v)
    if items.ndim == 2:
        return copy(diagonal(items))
    made = zeros((len(items), len(items)), items.dtype)
    copy_into(diagonal(made), items)
    return made


def diagonal(matrix: Any) -> Any:
    if matrix.ndim != 2:
        refuse("only a matrix has a diagonal in compiled code")
    return view(matrix, (min(matrix.shape),), (sum(strides(matrix)),))


@replaces(np.roll)
@by_case
def _roll(a: Any, shift: Any) -> Any:
    items = np.asarray(a)
    flat = ravel(items)
    cut = len(flat) - whole(shift) % max(len(flat), 1)
    return _concatenate((flat[cut:], flat[:cut])).reshape(items.shape)


@replaces(np.fill_diagonal)
@by_case
def _fill_diagonal(a: Any, val: Any) -> None:
    diagonal(a).fill(val)


@replaces(np.flip)
@by_case
def _flip(m: Any) -> Any:
    items = np.asarray(m)
    if items.ndim > 2:
        refuse("flip() on an array of over two dimensions is not in the compiled subset")
    return items[::-1] if items.ndim == 1 else items[::-1, ::-1]


@replaces(np.tile)
@by_case
def _tile(A: Any, reps: Any) -> Any:
    items, counts = _at_least_1d(A), as_shape(reps)
    if items.ndim != 1 or len(counts) > 2:
        refuse("tile() on anything but a vector is not in the compiled subset")
    return np.full(counts + items.shape, items).reshape(counts[:-1] + (counts[-1] * len(items),))  # noqa: RUF005


@replaces(np.repeat)
@by_case
def _repeat(a: Any, repeats: Any) -> Any:
    items = ravel(a)
    return np.full((len(items), whole(repeats)), items[:, None]).ravel()
