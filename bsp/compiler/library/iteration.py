"""Loops, and what they run over.

A `for` loop counts a position up from 0, and calls its source's `_has(position)` and then `_at(position)`,
once each. A function that takes all the items uses `fold`. That runs a generator's body, in which each
`yield` calls a function with the item, and so is faster than suspending it as `generators` does for a loop.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.codegen.arithmetic import on_numbers
from bsp.compiler.codegen.constants import constant
from bsp.compiler.library.containers.buffers import push, size, store
from bsp.compiler.library.containers.sequences import Sequence, Slice, bounds, steps_between
from bsp.compiler.library.conversions import whole
from bsp.compiler.types.lattice import INT, Known, Struct, members
from bsp.compiler.types.operation import (
    Call,
    Operation,
    by_case,
    by_member,
    known,
    no_such,
    primitive,
    refuse,
    replaces,
    whole_primitive,
)
from bsp.compiler.types.structs import Generator, OneShot, enum_members, struct
from bsp.compiler.types.syntax import same, special_method


@primitive
def iterate(call: Call, items: Any) -> Operation:
    if method := special_method(items, "_iterate"):
        return call.to(method, items)
    if _is_generator(items):
        return call.to(iter, items)
    if special_method(items, "_at"):
        return call.to(same, items)
    if (listed := enum_members(items)) is not None:
        held = constant(Indexed(listed))
        return Operation(held.type, lambda builder, _: held.emit(builder))
    raise no_such("a loop", items)


def _is_generator(type: Any) -> bool:
    return isinstance(type, Struct) and type.cls is Generator


@whole_primitive
def fold(call: Call, items: Any, step: Any, state: Any) -> Operation:
    """Do `state, enough = step(state, item)` for each item until `enough` is true. Return the state."""
    if len(members(items)) > 1:
        return by_member((items, step, state), 0, lambda *case: call.to(fold, *case))
    return call.resume(items, step, state) if _is_generator(items) else call.to(_fold, items, step, state)


def _fold(items: Any, step: Any, state: Any) -> Any:
    for item in items:
        state, enough = step(state, item)
        if enough:
            break
    return state


@struct
@dataclass
class _Delegated:
    """The step of a generator that has come to a `yield from`. Its state is the step's last answer."""

    step: Any

    def take(self, answer: Any, item: Any) -> Any:
        state, enough = self.step(answer[0], item)
        return (state, enough), enough


@primitive
def _is_delegated(call: Call, step: Any) -> Operation:
    return known(isinstance(step, Struct) and step.fields.get("function") is Known(_Delegated.take))


def delegate(items: Any, step: Any, state: Any) -> Any:
    """Like `fold`, but return `(state, enough)`."""
    if _is_delegated(step):  # If the step were wrapped again, a recursion would make new types without end.
        answer = fold(items, step, state)
        return answer, answer[1]
    return fold(items, _Delegated(step).take, (state, False))


def put(buffer: Any, item: Any) -> None:
    """Make an item the only one of a buffer."""
    if size(buffer):
        store(buffer, 0, item)
    else:
        push(buffer, item)


@struct
@dataclass
class Indexed(Sequence):
    """A tuple or an array, as a sequence."""

    items: Any

    def __len__(self) -> int:
        return len(self.items)

    def _at(self, position: int) -> Any:
        return self.items[position]


@primitive
def _stepped(call: Call, *numbers: Any) -> Operation:
    """Return `first + by * n`. It lies within the range, so a check for overflow is not needed."""
    return on_numbers(INT, INT, numbers, lambda builder, first, by, n: builder.add(first, builder.mul(by, n)))


@struct
@dataclass
class _Range(Sequence):
    first: int
    stride: int
    length: int
    _shown_as: ClassVar[str] = "range"

    def __len__(self) -> int:
        return self.length

    def _at(self, position: int) -> int:
        return _stepped(self.first, self.stride, position)  # type: ignore[no-any-return]

    def _part(self, index: Slice) -> "_Range":
        start, step, count = bounds(index, self.length)
        return _Range(self.first + start * self.stride, step * self.stride, count)

    @by_case
    def __contains__(self, wanted: Any) -> bool:
        if isinstance(wanted, int):
            steps, rest = divmod(wanted - self.first, self.stride)
            return rest == 0 and 0 <= steps < self.length
        return self._find(wanted) >= 0


@replaces(range)
def _range(start: Any, stop: Any = None, step: Any = None, /) -> _Range:
    first, end = (0, whole(start)) if stop is None else (whole(start), whole(stop))
    if step is None:
        return _Range(first, 1, end - first if end > first else 0)
    return _Range(first, whole(step), steps_between(first, end, whole(step)))


@struct
@dataclass
class _Enumerate(OneShot):
    source: Any
    start: int
    _shown_as: ClassVar[str] = "result of enumerate()"

    def _has(self, position: int) -> Any:
        return self.source._has(position)

    def _at(self, position: int) -> Any:
        return self.start + position, self.source._at(position)


@replaces(enumerate)
def _enumerate(iterable: Any, start: int = 0) -> _Enumerate:
    return _Enumerate(iterate(iterable), whole(start))


@struct
@dataclass
class _Zip(OneShot):
    sources: tuple[Any, ...]
    strict: bool
    _shown_as: ClassVar[str] = "result of zip()"

    def _has(self, position: int) -> bool:
        if not self.strict:
            return bool(self.sources) and _all_have(self.sources, position)
        count = _how_many_have(self.sources, position)
        if 0 < count < len(self.sources):
            raise ValueError("the arguments of zip() differ in length")
        return count > 0

    def _at(self, position: int) -> Any:
        return _items_at(self.sources, position)


def _all_have(sources: Any, position: int) -> Any:
    return sources[0]._has(position) and _all_have(sources[1:], position) if sources else True


def _how_many_have(sources: Any, position: int) -> int:
    return sources[0]._has(position) + _how_many_have(sources[1:], position) if sources else 0


def _items_at(sources: Any, position: int) -> Any:
    return (sources[0]._at(position),) + _items_at(sources[1:], position) if sources else ()  # noqa: RUF005


def sources_of(iterables: Any) -> Any:
    return (_source(iterables[0]),) + sources_of(iterables[1:]) if iterables else ()  # noqa: RUF005


@by_case
def _source(items: Any) -> Any:
    # Python calls the function of a `map` before it asks the next source for an item. A generator does too.
    return iterate((item for item in items) if isinstance(items, _Map) else items)


@replaces(zip)
def _zip(*iterables: Any, strict: bool = False) -> _Zip:
    return _Zip(sources_of(iterables), bool(strict))


@struct
@dataclass
class _Map(OneShot):
    function: Any
    arguments: _Zip
    _shown_as: ClassVar[str] = "result of map()"

    def _has(self, position: int) -> bool:
        return self.arguments._has(position)

    def _at(self, position: int) -> Any:
        return self.function(*self.arguments._at(position))


@replaces(map)
def _map(function: Any, /, *iterables: Any) -> _Map:
    return _Map(function, _Zip(sources_of(iterables), False))


@replaces(filter)
def _filter(function: Any, iterable: Any, /) -> Any:
    return (item for item in iterable if (item if function is None else function(item)))


@struct
@dataclass
class _Reversed(OneShot):
    source: Any
    last: int
    _shown_as: ClassVar[str] = "result of reversed()"

    def _has(self, position: int) -> bool:
        return 0 <= self.last - position < len(self.source)

    def _at(self, position: int) -> Any:
        return self.source._at(self.last - position)


@replaces(reversed)
@by_case
def _reversed(sequence: Any, /) -> _Reversed:
    source = iterate(sequence)
    if not isinstance(source, Sequence):
        refuse("reversed() on {} is not in the compiled subset", sequence)
    return _Reversed(source, len(source) - 1)
