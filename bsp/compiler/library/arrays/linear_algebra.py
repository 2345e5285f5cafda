"""Products, norms and linear systems, for small arrays.

NumPy hands these to BLAS and LAPACK, whose order of operations depends on the processor. So the last bits of
floats may differ. Here they are computed in float64, whatever the dtype of the result.
"""

import math
from typing import Any

import numpy as np

from bsp.compiler.library.arrays.creation import as_array
from bsp.compiler.library.arrays.dtypes import common_dtype, kind_of, mean_dtype
from bsp.compiler.library.arrays.loops import cast, copy_into
from bsp.compiler.library.arrays.memory import allocate, load, store
from bsp.compiler.library.arrays.options import with_options
from bsp.compiler.library.arrays.shapes import diagonal, ravel
from bsp.compiler.types.operation import by_case, refuse, replaces

# Elimination leaves a pivot of about this share of its row's size where the exact one is zero. LAPACK may or
# may not get exactly zero there, and raise.
_LEAST_PIVOT = 1e-13


def _inner(a: Any, b: Any) -> Any:
    dtype = common_dtype(a, b)
    total = cast(0, float if kind_of(cast(0, dtype)) is float else dtype)
    for position in range(len(a)):
        total += cast(load(a, position), total.dtype) * cast(load(b, position), total.dtype)
    result = cast(total, dtype)
    if dtype is not total.dtype and not abs(total) < 1e30:
        raise OverflowError("a product of float32 arrays is near the end of their range")
    return result


@replaces(np.matmul)
@by_case
def _matmul(x1: Any, x2: Any, /) -> Any:
    a, b = np.asarray(x1), np.asarray(x2)
    if a.ndim > 2 or b.ndim > 2:
        refuse("a product of arrays of over two dimensions is not in the compiled subset")
    if a.shape[-1] != len(b):
        raise ValueError("the shapes of two arrays do not match")
    if a.ndim == 1:
        return _inner(a, b) if b.ndim == 1 else _matmul(b.T, a)
    product = allocate(a.shape[:1] + b.shape[1:], common_dtype(a, b))
    for row in range(len(a)):
        if b.ndim == 1:
            store(product, _inner(a[row], b), row)
        else:
            for column in range(b.shape[1]):
                store(product, _inner(a[row], b[:, column]), row, column)
    return product


@replaces(np.dot)
@by_case
def _dot(a: Any, b: Any) -> Any:
    first, second = as_array(a), as_array(b)
    if first.ndim == 0 or second.ndim == 0:
        refuse("dot() on a number is not in the compiled subset: use *")
    return _matmul(first, second)


@replaces(np.outer)
def _outer(a: Any, b: Any) -> Any:
    return ravel(a)[:, None] * ravel(b)


@replaces(np.trace)
@by_case
def _trace(a: Any) -> Any:
    return np.sum(diagonal(np.asarray(a)))


@replaces(np.linalg.norm)
@with_options("keepdims")
def _norm(x: Any, ord: Any = None, axis: Any = None, *, keepdims: Any = None) -> Any:
    given = np.asarray(x)
    items = np.asarray(given, mean_dtype(given))
    if axis is None and ord is None and keepdims is None:
        return np.sqrt(_inner(ravel(items), ravel(items)))
    if axis is None and ord is not None and items.ndim != 1:
        refuse("norm() of a matrix with ord= is not in the compiled subset")
    if ord is None or ord == 2:
        return np.sqrt(_along(np.sum, items * items, axis, keepdims))
    if ord == 1:
        return _along(np.sum, abs(items), axis, keepdims)
    if ord != math.inf:
        raise ValueError("norm() was given another ord than 1, 2 or inf")
    return _along(np.max, abs(items), axis, keepdims)


def _along(reduction: Any, items: Any, axis: Any, keepdims: Any) -> Any:
    return reduction(items, axis) if keepdims is None else reduction(items, axis, keepdims=True)


def _square_copy(matrix: Any) -> Any:
    if matrix.ndim != 2:
        refuse("a matrix is needed here, not {} of another shape", matrix)
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError("a matrix is not square")
    return _floats(matrix)


def _floats(array: Any) -> Any:
    made = allocate(array.shape, float)
    copy_into(made, array)
    if not np.all(np.isfinite(made)):
        raise ValueError("a linear system holds an infinity or a NaN")
    return made


def _subtract_row(matrix: Any, row: int, factor: Any, other: int) -> None:
    for column in range(matrix.shape[1]):
        store(matrix, load(matrix, row, column) - factor * load(matrix, other, column), row, column)


def _swap_rows(matrix: Any, row: int, other: int) -> None:
    for column in range(matrix.shape[1]):
        first, second = load(matrix, row, column), load(matrix, other, column)
        store(matrix, second, row, column)
        store(matrix, first, other, column)


def _eliminate(matrix: Any, sides: Any) -> Any:
    """Make a matrix upper triangular, by elimination with partial pivoting. Return its determinant."""
    count, determinant = len(matrix), np.float64(1)
    sizes = abs(matrix)  # For each entry, the sum of the magnitudes that went into it.
    for step in range(count):
        best = step
        for row in range(step + 1, count):
            if abs(load(matrix, row, step)) > abs(load(matrix, best, step)):
                best = row
        if best != step:
            for each in (matrix, sides, sizes):
                _swap_rows(each, step, best)
            determinant = -determinant
        pivot = load(matrix, step, step)
        if not _LEAST_PIVOT * load(sizes, step, step) + 1e-300 < abs(pivot) < 1e300:
            raise ValueError("a matrix is singular, or nearly so")
        determinant *= pivot
        for row in range(step + 1, count):
            factor = load(matrix, row, step) / pivot
            _subtract_row(matrix, row, factor, step)
            _subtract_row(sides, row, factor, step)
            _subtract_row(sizes, row, -abs(factor), step)
    return determinant


@replaces(np.linalg.solve)
@by_case
def _solve(a: Any, b: Any) -> Any:
    left, right = np.asarray(a), np.asarray(b)
    matrix, solution = _square_copy(left), _floats(right)
    if right.ndim > 2:
        refuse("solve() on an array of over two dimensions is not in the compiled subset")
    if len(right) != len(matrix):
        raise ValueError("the shapes of two arrays do not match")
    sides = solution[:, None] if solution.ndim == 1 else solution
    _eliminate(matrix, sides)
    for row in range(len(matrix) - 1, -1, -1):
        for later in range(row + 1, len(matrix)):
            _subtract_row(sides, row, load(matrix, row, later), later)
        for column in range(sides.shape[1]):
            store(sides, load(sides, row, column) / load(matrix, row, row), row, column)
    return np.asarray(solution, common_dtype(cast(0, mean_dtype(left)), cast(0, mean_dtype(right))))


@replaces(np.linalg.inv)
@by_case
def _inv(a: Any) -> Any:
    matrix = np.asarray(a)
    return _solve(matrix, np.eye(len(matrix), dtype=matrix.dtype))


@replaces(np.linalg.det)
@by_case
def _det(a: Any) -> Any:
    matrix = np.asarray(a)
    return cast(_eliminate(_square_copy(matrix), allocate((len(matrix), 0), float)), mean_dtype(matrix))
