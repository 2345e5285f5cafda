"""Follows a set's order into lists, dicts and generators, until some call or loop depends on it."""

import collections
import copy
import functools
import heapq
import itertools
import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np
from numba.core import types

from bsp.compiler.codegen.lowering import Specialization
from bsp.compiler.frontend import resumption
from bsp.compiler.frontend.bytecode import blocks_of
from bsp.compiler.frontend.flow import Const, Function
from bsp.compiler.library.containers import unpacking
from bsp.compiler.library.containers.dicts import fromkeys
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.containers.sets import AnySet, Set
from bsp.compiler.library.containers.starred import star_arguments
from bsp.compiler.library.containers.variable_tuples import VariableTuple
from bsp.compiler.library.generators import Started
from bsp.compiler.library.iteration import delegate
from bsp.compiler.library.stdlib.deques import Deque
from bsp.compiler.types.lattice import NONE, Known, Struct, members, parts
from bsp.compiler.types.operation import Author
from bsp.compiler.types.set_order.loops import Loop
from bsp.compiler.types.set_order.typed_calls import TypedCall, calls_in, is_instance, is_whole
from bsp.compiler.types.structs import Closure, Generator, OneShot
from bsp.compiler.types.syntax import bound, make_tuple

Place = tuple[str, int]
"""A file and a line."""

_SUMS = {sum, math.prod, np.sum}
_SORTS = {sorted, heapq.nsmallest, heapq.nlargest}
_COPIES = {
    *(list, tuple, dict, collections.Counter, collections.deque, fromkeys),
    *(itertools.chain, itertools.product, itertools.permutations),
    *(copy.copy, copy.deepcopy, "copy", "most_common", operator.add, operator.mul),
}
_EXTENSIONS = {"extend", "extendleft", "update", operator.iadd}
_NEED_POSITIONS = {
    *(next, enumerate, zip, unpacking.with_rest, "popitem", "popleft", functools.reduce),
    *(itertools.islice, itertools.pairwise, itertools.accumulate, itertools.zip_longest, itertools.compress),
    *(itertools.combinations, itertools.combinations_with_replacement, itertools.cycle),
    *(itertools.takewhile, itertools.dropwhile, itertools.groupby, str, repr, format),
}
_ITEMS_SECOND = {
    *(heapq.nsmallest, heapq.nlargest, map, functools.reduce, itertools.takewhile, itertools.dropwhile)
}
_ITEMS_OF_ALL = (
    zip,
    np.dot,
    operator.add,
    operator.eq,
    itertools.chain,
    itertools.product,
    itertools.zip_longest,
)
_SEQUENCES = (List, VariableTuple, Deque)
_NEED_POSITIONS_IN_LISTS = {
    *(operator.getitem, operator.setitem, operator.delitem, "index", "insert", "pop"),
    *(operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge),
    *(np.array, np.argmin, np.argmax, np.cumsum, np.dot, np.mean, np.var, np.std),
}


def dependence_on_set_order(functions: Iterable[Specialization]) -> Place | None:
    """Return the first line that takes items from a set in an order that matters, if there is one."""
    users = (each for each in functions if each.function.author is Author.USER)
    return _Search([each for each in users if each.function.captured != resumption.PARAMETERS]).run()


class _Search:
    """Marks each container that is filled in a set's order, until no more are found, and notes the uses.

    Containers are told apart by their types, as each place that makes one has a type of its own.
    """

    def __init__(self, functions: list[Specialization]) -> None:
        self._calls = {each: [*calls_in(each)] for each in functions}
        self._calls_by_function: dict[Function, list[TypedCall]] = collections.defaultdict(list)
        for each, calls in self._calls.items():
            self._calls_by_function[each.function] += calls
        self._sorted_in_place = {
            call.first
            for calls in self._calls.values()
            for call in calls
            if call.callee in ("sort", heapq.heapify) and not _may_tie(call.keyword("key"))
        }
        self._origins: dict[Any, Place] = {}
        """For each list, dict and generator that is in a set's order, where it got that."""
        self._found: set[Place] = set()

    def run(self) -> Place | None:
        before = None
        while before != len(self._origins):
            before = len(self._origins)
            for function, calls in self._calls.items():
                for call in calls:
                    self._follow(function, call)
        return min(self._found, default=None)

    def _origin(self, types: Iterable[Any], here: Place) -> Place | None:
        """Return where a value of one of the types got a set's order. A set itself gives it `here`."""
        for type in (each for union in types for each in members(union) if isinstance(each, Struct)):
            if issubclass(type.cls, AnySet):
                return here
            if origin := self._origins.get(_identity(type)) or self._origin(_wrapped(type), here):
                return origin
        return None

    def _follow(self, function: Specialization, call: TypedCall) -> None:
        here, callee = (function.function.code.co_filename, call.statement.line), call.callee
        origin = self._origin(_iterated(call), here)
        if origin is None:
            return
        if callee == "_has":
            loop = Loop(function, call.label, self._calls[function], self._calls_by_function)
            self._pass_on(origin, *loop.changed)
            if loop.yields:
                self._origins.setdefault((function.function, *function.arguments[:-2]), origin)
            if loop.depends_on_order():
                self._found.add(origin)
        elif callee is delegate:
            self._origins.setdefault((function.function, *function.arguments[:-2]), origin)
        elif callee in _EXTENSIONS:
            self._pass_on(origin, call.first)
        elif callee in _COPIES or (callee in _SORTS and _may_tie(_sort_key(call))):
            self._pass_on(origin, call.result)
        elif _depends_on_order(call):
            self._found.add(origin)

    def _pass_on(self, origin: Place, *containers: Any) -> None:
        for each in {member for type in containers for member in members(type)} - self._sorted_in_place:
            self._origins.setdefault(_identity(each), origin)


def _identity(type: Any) -> Any:
    if isinstance(type, Struct) and type.cls is Generator:
        return type.fields["function"].value, *type.fields["arguments"]
    return type


def _wrapped(type: Struct) -> list[Any]:
    """Return what a view, an iterator or the result of `map` and the like takes its items from."""
    if "table" in type.fields:
        return [type.fields["table"]]
    if type.cls is Started:
        # Its body is not searched, so it is taken to pass on the order of what it was given.
        function, arguments = type.fields["generator"].fields.values()
        is_users = function.value.author is Author.USER
        return [*arguments][len(function.value.captured) :] if is_users else [type.fields["generator"]]
    is_users = type.cls is Generator and type.fields["function"].value.author is Author.USER
    if is_users or not issubclass(type.cls, OneShot):
        return []
    return [each for part in parts(type) for each in (part if isinstance(part, types.BaseTuple) else [part])]


def _iterated(call: TypedCall) -> tuple[Any, ...]:
    """Return the arguments whose items the call may go through."""
    if call.callee in (*_ITEMS_SECOND, *_EXTENSIONS, star_arguments):
        return call.arguments[1:]
    return call.arguments if call.callee in _ITEMS_OF_ALL else call.arguments[:1]


def _sort_key(call: TypedCall) -> Any:
    return call.keyword("key") if len(call.arguments) < 3 or call.statement.names else call.arguments[2]


def _depends_on_order(call: TypedCall) -> bool:
    callee, unnamed = call.callee, len(call.arguments) - len(call.statement.names)
    if callee in (min, max):
        return unnamed == 1 and _may_tie(call.keyword("key"))
    if callee in _SUMS:
        return not is_whole(call.result)
    if callee is star_arguments:
        return call.result is not call.arguments[1]
    if callee is map:
        return unnamed > 2
    if callee is unpacking.exactly:
        return call.arguments[1] is not Known(1)
    if callee == "pop" and is_instance(call.first, Set):
        return True
    return callee in _NEED_POSITIONS or (
        callee in _NEED_POSITIONS_IN_LISTS and is_instance(call.first, _SEQUENCES)
    )


def _may_tie(key: Any) -> bool:
    """Two items cannot tie under a key that holds the item itself, as `lambda x: (counts[x], -x)` does."""
    if key is None or key is NONE:
        return False
    if isinstance(key, Struct) and key.cls is Closure:
        key = key.fields["function"]
    function = key.value if isinstance(key, Known) else None
    if not isinstance(function, Function) or function.code.co_argcount != 1 or len(blocks_of(function)) > 1:
        return True
    block = blocks_of(function)[0]
    distinct = {function.code.co_varnames[0]}
    for statement in block.statements:
        callee, *operands = statement.operands
        keeps_apart = isinstance(callee, Const) and callee.value in (bound, make_tuple, operator.neg)
        if keeps_apart and distinct.intersection(operands):
            distinct.add(statement.target)
        else:
            distinct.discard(statement.target)
    return block.outcome not in distinct
