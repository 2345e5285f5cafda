"""The attributes, methods and special methods of arrays and of NumPy's scalars."""

import operator
from typing import Any

import numpy as np
from numba.core import types

from bsp.compiler.library.arrays import indexing, linear_algebra, memory, sorting, ufunc_methods, ufuncs  # noqa: F401
from bsp.compiler.library.arrays.creation import contiguous, copy
from bsp.compiler.library.arrays.dtypes import as_dtype, common_dtype, dtype_of, item_of, kind_of
from bsp.compiler.library.arrays.loops import cast, copy_into
from bsp.compiler.library.arrays.options import with_options
from bsp.compiler.library.iteration import Indexed
from bsp.compiler.types.lattice import OMITTED, NumpyScalar
from bsp.compiler.types.operation import Call, Operation, by_case, known, primitive
from bsp.compiler.types.syntax import METHODS


@primitive
def _item_size(call: Call, value: Any) -> Operation:
    return known(dtype_of(value).itemsize)


def _in_place(function: Any) -> Any:
    return by_case(lambda array, other: ufuncs.stored_in(array, function(array, other)))


class _Shared:
    dtype, ndim, itemsize = property(common_dtype), property(memory.ndim), property(_item_size)
    sum, mean, prod, std, var = np.sum, np.mean, np.prod, np.std, np.var
    min, max, argmin, argmax, any, all = np.min, np.max, np.argmin, np.argmax, np.any, np.all
    clip, round = ufuncs.clip, np.round

    @with_options("copy")
    def astype(self: Any, dtype: Any, *, copy: Any = OMITTED) -> Any:
        return self if copy is None and as_dtype(dtype) is self.dtype else cast(self, dtype)


class _ScalarMethods(_Shared):
    shape, size = property(lambda self: ()), property(lambda self: 1)

    def item(self) -> Any:
        return kind_of(self)(self)

    tolist = item

    def tobytes(self) -> Any:
        return np.full(1, self).tobytes()

    def copy(self) -> Any:
        return self


class _ArrayMethods(_Shared):
    shape, size, T = property(memory.shape), property(memory.size), property(np.transpose)
    dot, trace, transpose, ravel = np.dot, np.trace, np.transpose, np.ravel
    cumsum, cumprod, nonzero, argsort = np.cumsum, np.cumprod, np.nonzero, np.argsort
    searchsorted, sort, copy = np.searchsorted, sorting.sort_in_place, copy
    __getitem__, __setitem__ = indexing.get_item, indexing.set_item
    __iadd__, __isub__ = _in_place(operator.add), _in_place(operator.sub)
    __imul__, __itruediv__ = _in_place(operator.mul), _in_place(operator.truediv)
    __ifloordiv__, __imod__ = _in_place(operator.floordiv), _in_place(operator.mod)
    __iand__, __ior__ = _in_place(operator.and_), _in_place(operator.or_)
    __ixor__, __ipow__ = _in_place(operator.xor), _in_place(operator.pow)
    __ilshift__, __irshift__ = _in_place(operator.lshift), _in_place(operator.rshift)

    @by_case
    def __imatmul__(self: Any, other: Any) -> Any:
        product = self @ other
        if product.shape != self.shape:
            raise ValueError("a result does not fit into its array")
        return ufuncs.stored_in(self, product)

    def __len__(self: Any) -> Any:
        return self.shape[0]

    def __contains__(self, wanted: Any) -> bool:
        return bool(np.any(self == wanted))

    def _iterate(self) -> Indexed:
        return Indexed(self)

    def fill(self: Any, value: Any, /) -> None:
        copy_into(self, item_of(value, self.dtype))

    def flatten(self: Any) -> Any:
        return np.ravel(copy(self))

    def reshape(self: Any, first: Any, /, *others: Any) -> Any:
        return np.reshape(self, (first,) + others if others else first)  # noqa: RUF005

    def item(self: Any) -> Any:
        if self.size != 1:
            raise ValueError("item() was called on an array whose size is not 1")
        return np.ravel(self)[0].item()

    def tolist(self: Any) -> Any:
        return [each.tolist() for each in self]

    def tobytes(self: Any) -> Any:
        if kind_of(self) is float and np.isnan(self).any():
            raise ValueError("the bytes of a NaN were asked for, which depend on how it came about")
        block = contiguous(self)
        return bytes(memory.byte_at(block, position) for position in range(self.size * self.itemsize))


METHODS[types.Array], METHODS[NumpyScalar] = _ArrayMethods, _ScalarMethods
