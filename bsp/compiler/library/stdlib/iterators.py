"""`itertools` and `functools.reduce`.

Python takes the iterators of the arguments at the call, and the items only on demand. So most of these are a
function that does the first, and a generator for the second.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.codegen.constants import constant
from bsp.compiler.library.conversions import whole
from bsp.compiler.library.iteration import fold, iterate, sources_of
from bsp.compiler.types.lattice import NONE, OMITTED, Known
from bsp.compiler.types.operation import Call, Operation, by_case, keyword_primitive, refuse, replaces
from bsp.compiler.types.structs import OneShot, struct

_MAX_FIXED_LENGTH = 8


@struct
@dataclass
class _Count(OneShot):
    start: int
    step: int
    _shown_as: ClassVar[str] = "result of count()"

    def _has(self, position: int) -> bool:
        return True

    def _at(self, position: int) -> int:
        return self.start + position * self.step


@replaces(itertools.count)
@by_case
def _count(start: Any = 0, step: Any = 1) -> Any:
    if isinstance(start, bool) or not isinstance(start + step, (int, float)):
        refuse("count() from {} is not in the compiled subset", start)
    return _Count(start, step) if isinstance(start, int) and isinstance(step, int) else _sums(start, step)


def _sums(total: Any, step: Any) -> Any:
    while True:
        yield total
        total = total + step


@replaces(itertools.repeat)
def _repeat(object: Any, times: Any = OMITTED) -> Any:
    return (object for _ in (_Count(0, 1) if times is OMITTED else range(times)))


@replaces(itertools.cycle)
def _cycle(iterable: Any, /) -> Any:
    return _cycled(iterate(iterable))


def _cycled(source: Any) -> Any:
    seen = []
    for item in source:
        seen.append(item)
        yield item
    while seen:
        for item in seen:
            yield item


@replaces(itertools.chain.from_iterable)
def from_iterable(iterables: Any, /) -> Any:
    return (item for iterable in iterables for item in iterable)


@replaces(itertools.chain)
def _chain(*iterables: Any) -> Any:
    return from_iterable(iterables)


@replaces(itertools.islice)
def _islice(iterable: Any, first: Any, second: Any = OMITTED, step: Any = None, /) -> Any:
    start, stop = (None, first) if second is OMITTED else (first, second)
    start, step = 0 if start is None else whole(start), 1 if step is None else whole(step)
    if start < 0 or step < 1 or (stop is not None and stop < 0):
        raise ValueError("a bound of islice() is negative")
    return _sliced(iterate(iterable), start, -1 if stop is None else whole(stop), step)


def _sliced(source: Any, start: int, stop: int, step: int) -> Any:
    """A `stop` of -1 means none. No more items are taken from the source than Python takes."""
    position = 0
    while (stop < 0 or position < max(start, stop)) and source._has(position):
        item = source._at(position)
        if position >= start and (position - start) % step == 0:
            yield item
        position += 1


@replaces(itertools.pairwise)
def _pairwise(iterable: Any, /) -> Any:
    return _pairs(iterate(iterable))


def _pairs(source: Any) -> Any:
    if source._has(0):
        old, position = source._at(0), 1
        while source._has(position):
            new = source._at(position)
            yield old, new
            old, position = new, position + 1


@replaces(itertools.accumulate)
def _accumulate(iterable: Any, func: Any = None, *, initial: Any = None) -> Any:
    return _accumulated(iterate(iterable), func, initial)


def _accumulated(source: Any, function: Any, total: Any) -> Any:
    position = 0
    if total is None:
        if not source._has(0):
            return
        total, position = source._at(0), 1
    while True:
        yield total
        if not source._has(position):
            return
        item = source._at(position)
        total, position = total + item if function is None else function(total, item), position + 1


@replaces(itertools.takewhile)
def _takewhile(predicate: Any, iterable: Any, /) -> Any:
    return _taken(predicate, iterate(iterable))


def _taken(predicate: Any, source: Any) -> Any:
    for item in source:
        if not predicate(item):
            return
        yield item


@replaces(itertools.dropwhile)
def _dropwhile(predicate: Any, iterable: Any, /) -> Any:
    return _rest(predicate, iterate(iterable))


def _rest(predicate: Any, source: Any) -> Any:
    started = False
    for item in source:
        if started or not predicate(item):
            started = True
            yield item


@replaces(itertools.filterfalse)
def _filterfalse(function: Any, iterable: Any, /) -> Any:
    return (item for item in iterable if not (item if function is None else function(item)))


@replaces(itertools.compress)
def _compress(data: Any, selectors: Any) -> Any:
    return (item for item, selected in zip(data, selectors, strict=False) if selected)


@replaces(itertools.starmap)
def _starmap(function: Any, iterable: Any, /) -> Any:
    return (function(*arguments) for arguments in iterable)


@replaces(itertools.zip_longest)
def _zip_longest(*iterables: Any, fillvalue: Any = None) -> Any:
    return _padded(sources_of(iterables), fillvalue)


def _padded(sources: Any, filler: Any) -> Any:
    position, alive = 0, _for_each(sources, True)
    while True:
        items, alive = _next_of_each(sources, alive, position, filler)
        if True not in alive:
            return
        yield items
        position += 1


def _for_each(items: Any, value: Any) -> Any:
    return (value,) + _for_each(items[1:], value) if items else ()  # noqa: RUF005


def _next_of_each(sources: Any, alive: Any, position: int, filler: Any) -> Any:
    if not sources:
        return (), ()
    has = alive[0] and sources[0]._has(position)
    item = sources[0]._at(position) if has else filler
    items, others = _next_of_each(sources[1:], alive[1:], position, filler)
    return (item,) + items, (has,) + others  # noqa: RUF005


def _with_shape(length_at: int | None, keyword: str, default: Any) -> Callable[[Any], Any]:
    """Pass a function, as its first argument, a tuple that is as long as one of its other arguments says.

    The tuples that it makes can then have a fixed length. It gets None if that argument is not a constant.
    """

    def decorate(function: Any) -> Any:
        def resolve(call: Call, *arguments: Any, names: tuple[str, ...]) -> Operation:
            unnamed = len(arguments) - len(names)
            length = arguments[length_at] if length_at is not None and length_at < unnamed else default
            length = arguments[unnamed + names.index(keyword)] if keyword in names else length
            is_fixed = isinstance(length, Known) and length.value in range(_MAX_FIXED_LENGTH + 1)
            shape = constant((None,) * length.value if is_fixed else None)
            made = call.to(function, shape.type, *arguments, names=names)
            return Operation(
                made.type, lambda builder, *values: made.emit(builder, shape.emit(builder), *values)
            )

        return keyword_primitive(resolve)

    return decorate


def _picked(shape: Any, pool: Any, indices: Any, start: int = 0) -> Any:
    if shape is None:
        return tuple(pool[index] for index in indices)
    if not shape:
        return ()
    return (pool[indices[start]],) + _picked(shape[1:], pool, indices, start + 1)  # noqa: RUF005


def _length(r: Any) -> Any:
    if r < 0:
        raise ValueError("a negative number of items was asked for")
    return whole(r)


@replaces(itertools.combinations)
@_with_shape(1, "r", NONE)
def _combinations(shape: Any, /, iterable: Any, r: Any) -> Any:
    return _ascending(shape, list(iterable), _length(r), 1)


@replaces(itertools.combinations_with_replacement)
@_with_shape(1, "r", NONE)
def _combinations_with_replacement(shape: Any, /, iterable: Any, r: Any) -> Any:
    return _ascending(shape, list(iterable), _length(r), 0)


def _ascending(shape: Any, pool: Any, count: int, gap: int) -> Any:
    """Yield the choices of `count` items in which each index is at least `gap` above the one before."""
    if count and gap * (count - 1) >= len(pool):
        return
    indices = [place * gap for place in range(count)]
    while True:
        yield _picked(shape, pool, indices)
        place = count - 1
        while place >= 0 and indices[place] == len(pool) - 1 - gap * (count - 1 - place):
            place -= 1
        if place < 0:
            return
        indices[place] += 1
        for later in range(place + 1, count):
            indices[later] = indices[later - 1] + gap


@replaces(itertools.permutations)
@_with_shape(1, "r", NONE)
def _permutations(shape: Any, /, iterable: Any, r: Any = None) -> Any:
    pool = list(iterable)
    return _arranged(shape, pool, len(pool) if r is None else _length(r))


def _arranged(shape: Any, pool: Any, count: int) -> Any:
    if count > len(pool):
        return
    indices, turns = list(range(len(pool))), [len(pool) - place for place in range(count)]
    while True:
        yield _picked(shape, pool, indices[:count] if shape is None else indices)
        place = count - 1
        while place >= 0 and turns[place] == 1:
            indices.append(indices.pop(place))
            turns[place] = len(pool) - place
            place -= 1
        if place < 0:
            return
        turns[place] -= 1
        other = -turns[place]
        indices[place], indices[other] = indices[other], indices[place]


@replaces(itertools.product)
@_with_shape(None, "repeat", Known(1))
def _product(shape: Any, /, *iterables: Any, repeat: Any = 1) -> Any:
    pools = _listed(iterables)
    return _all_choices(list(pools) * _length(repeat) if shape is None else _repeated(pools, shape))


def _listed(iterables: Any) -> Any:
    return (list(iterables[0]),) + _listed(iterables[1:]) if iterables else ()  # noqa: RUF005


def _repeated(pools: Any, shape: Any) -> Any:
    return pools + _repeated(pools, shape[1:]) if shape else ()


def _all_choices(pools: Any) -> Any:
    if not all(pools):
        return
    indices = [0] * len(pools)
    while True:
        yield _one_of_each(pools, indices, 0)
        place = len(pools) - 1
        while place >= 0 and indices[place] == len(pools[place]) - 1:
            indices[place] = 0
            place -= 1
        if place < 0:
            return
        indices[place] += 1


def _one_of_each(pools: Any, indices: Any, start: int) -> Any:
    if not isinstance(pools, tuple):
        return tuple(pool[index] for pool, index in zip(pools, indices, strict=False))
    if not pools:
        return ()
    return (pools[0][indices[start]],) + _one_of_each(pools[1:], indices, start + 1)  # noqa: RUF005


@replaces(functools.reduce)
def _reduce(function: Any, iterable: Any, initial: Any = OMITTED, /) -> Any:
    total = fold(
        iterable, lambda total, item: (item if total is OMITTED else function(total, item), False), initial
    )
    if total is OMITTED:
        raise TypeError("reduce() was given no items")
    return total
