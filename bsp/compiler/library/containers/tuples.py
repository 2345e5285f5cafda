"""Tuples whose length is part of their type, so that a recursion over one unrolls during compilation."""

import functools
import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from bsp.compiler.codegen.values import convert, layout, pack, unpack
from bsp.compiler.library.containers.sequences import Slice, alike, in_order, position_in
from bsp.compiler.library.containers.variable_tuples import VariableTuple, concatenated, variable_tuple
from bsp.compiler.library.iteration import Indexed
from bsp.compiler.types.lattice import Known, Struct, join_all, members, number, record_class, tuple_of
from bsp.compiler.types.operation import (
    Author,
    Call,
    Operation,
    by_case,
    failure,
    known,
    no_such,
    primitive,
    refuse,
    replaces,
    whole_primitive,
)
from bsp.compiler.types.syntax import METHODS

_MAX_APPENDED = 8


@replaces(tuple)
@primitive
def _tuple(call: Call, items: Any = None) -> Operation:
    items = tuple_of(()) if items is None else items
    if not isinstance(items, types.BaseTuple):
        return call.to(variable_tuple, items)
    return _selection(items, range(len(items)))


def _selection(items: Any, positions: range) -> Operation:
    type = tuple_of(items.types[position] for position in positions)

    def emit(builder: Any, *values: Any) -> Any:
        return pack(builder, type, [builder.extract_value(values[0], position) for position in positions])

    return Operation(type, emit, borrowed=True)


@primitive
def _item_at(call: Call, items: Any, position: Any) -> Operation:
    item = join_all(items)

    def emit(builder: Any, value: Any, index: Any) -> Any:
        row = ir.ArrayType(layout(item), len(items))(None)
        for place, part in enumerate(unpack(builder, items, value)):
            row = builder.insert_value(row, convert(builder, part, items.types[place], item), place)
        return builder.load(cgutils.gep_inbounds(builder, cgutils.alloca_once_value(builder, row), 0, index))

    return Operation(item, emit, borrowed=True) if len(items) else failure("a tuple is empty")


def _item(items: Any, index: Any) -> Any:
    return _item_at(items, position_in(len(items), index))


def _part(items: Any, index: Slice) -> Any:
    return variable_tuple(items)._part(index)


def growing(add: Any) -> Any:
    """Wrap the operator `+`, so that a tuple that grows in a loop or a recursion gets a variable length.

    Otherwise each round would make a new type. A loop shows itself by a union of tuples of several lengths.
    """

    def resolve(call: Call, left: Any, right: Any) -> Operation:
        lengths = [
            [
                len(each)
                for each in members(side)
                if isinstance(each, types.BaseTuple) and not record_class(each)
            ]
            for side in (left, right)
        ]
        if all(lengths):
            shorter, longer = sorted(map(max, lengths))
            is_long = call.author is Author.USER and shorter == 1 and longer >= _MAX_APPENDED
            if is_long or max(map(len, lengths)) > 1:
                return call.to(concatenated, left, right)
        return call.to(add, left, right)

    return whole_primitive(resolve)


def _compare(test: Any, same: Any, a: Any, b: Any) -> Any:
    if isinstance(b, VariableTuple):
        return (
            not in_order(operator.eq, Indexed(a), b) if test is operator.ne else in_order(test, Indexed(a), b)
        )
    if not isinstance(b, tuple):
        refuse("comparing {} with {} is not in the compiled subset", a, b)
    if not a or not b:
        return test(len(a), len(b))
    if len(a) > 8 and len(b) > 8:  # A wide tuple would otherwise make too long a chain of calls.
        if _compare(operator.eq, same, a[:8], b[:8]):
            return _compare(test, same, a[8:], b[8:])
        return _compare(test, same, a[:8], b[:8])
    if same(a[0], b[0]):
        return _compare(test, same, a[1:], b[1:])
    return False if test is operator.eq else True if test is operator.ne else test(a[0], b[0])


def _comparison(test: Any, same: Any = alike) -> Any:
    return by_case(lambda a, b: _compare(test, same, a, b))


@functools.cache
def unfailing_comparison(test: Any) -> Any:
    """Return a comparison of tuples for SYSTEM code, which does not give up on two NaNs.

    `!=` takes a NaN on the left to be unchanged, as when a tuple is compared with itself. The other operators
    take NaNs to differ, as Python does for tuples that share no objects.
    """
    return _comparison(test, operator.eq if test is not operator.ne else lambda a, b: a == b or a != a)


class _Methods:
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    @primitive
    def __len__(call: Any, items: Any) -> Any:
        return known(len(items))

    @primitive
    def __getitem__(call: Any, items: Any, index: Any) -> Any:
        if isinstance(index, Struct) and index.cls is Slice:
            limits = index.fields.values()
            if not all(isinstance(each, Known) and isinstance(each.value, int | None) for each in limits):
                return call.to(_part, items, index)
            if index.fields["step"] is Known(0):
                return failure("a slice has the step 0")
            return _selection(items, range(len(items))[slice(*(each.value for each in limits))])
        if not (isinstance(index, Known) and number(index)):
            return call.to(_item, items, index)
        if not -len(items) <= index.value < len(items):
            return failure("an index is out of range", IndexError)
        position = int(index.value) % len(items)
        return Operation(
            items.types[position], lambda builder, value, _: builder.extract_value(value, position), True
        )

    @primitive
    def __add__(call: Any, left: Any, right: Any) -> Any:
        if isinstance(right, Struct) and right.cls is VariableTuple:
            return call.to(concatenated, left, right)
        if not isinstance(right, types.BaseTuple):
            raise no_such("+", left, right)
        type = tuple_of((*left, *right))
        return Operation(
            type,
            lambda builder, a, b: pack(builder, type, unpack(builder, left, a) + unpack(builder, right, b)),
            True,
        )

    def __mul__(self, times: Any) -> Any:
        return variable_tuple(self) * times

    __rmul__ = __mul__

    def _iterate(self) -> Indexed:
        return Indexed(self)

    def __contains__(self, wanted: Any) -> bool:
        return wanted in Indexed(self)

    def index(self, wanted: Any, /) -> int:
        return Indexed(self).index(wanted)

    def count(self, wanted: Any, /) -> int:
        return Indexed(self).count(wanted)


METHODS[types.BaseTuple] = _Methods


@replaces(operator.itemgetter)
def _itemgetter(index: Any, /, *others: Any) -> Any:
    return lambda items: _items_by(items, (index,) + others) if others else items[index]  # noqa: RUF005


def _items_by(items: Any, indices: Any) -> Any:
    return (items[indices[0]],) + _items_by(items, indices[1:]) if indices else ()  # noqa: RUF005


@replaces(operator.attrgetter)
def _attrgetter(name: str, /) -> Any:
    return lambda owner: getattr(owner, name)
