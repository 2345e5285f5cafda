"""Generators that a loop takes one item at a time from, and `iter`.

`iteration.fold` runs a generator from start to end. A loop instead calls the function that
`frontend.resumption` makes of it, which runs up to the next `yield` and keeps its variables in a buffer.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.codegen.constants import constant
from bsp.compiler.codegen.values import NO_VALUE
from bsp.compiler.frontend.resumption import resumption_of
from bsp.compiler.library.containers.buffers import load, new_buffer, push, store
from bsp.compiler.library.iteration import iterate
from bsp.compiler.types.lattice import Known, Struct
from bsp.compiler.types.operation import Author, Call, Operation, primitive, replaces
from bsp.compiler.types.structs import Generator, OneShot, struct
from bsp.compiler.types.syntax import require_lasting

_FINISHED = -1


@struct
@dataclass
class Started(OneShot):
    """A generator that can be suspended. The last three fields are as `resumption_of` describes them."""

    generator: Generator
    resume: Any
    place: Any
    yielded: Any
    saved: tuple[Any, ...]
    _shown_as: ClassVar[str] = "generator"

    def _has(self, position: int) -> Any:
        start = load(self.place, 0)
        store(self.place, 0, _FINISHED)
        return start != _FINISHED and self.resume(
            start, self.generator.arguments, self.place, self.yielded, self.saved
        )

    def _at(self, position: int) -> Any:
        return load(self.yielded, 0)


def _started(generator: Generator, resume: Any, yields: Any) -> Started:
    place = new_buffer()
    push(place, 0)
    return Started(generator, resume, place, new_buffer(), _buffer_for_each(yields))


def _buffer_for_each(items: Any) -> Any:
    return (new_buffer(),) + _buffer_for_each(items[1:]) if items else ()  # noqa: RUF005


@struct
@dataclass
class _Iterator(OneShot):
    source: Any
    _shown_as: ClassVar[str] = "result of iter()"

    def _has(self, position: int) -> Any:
        return self.source._has(position)

    def _at(self, position: int) -> Any:
        return self.source._at(position)


def _iterator(iterable: Any) -> _Iterator:
    return _Iterator(iterate(iterable))


@replaces(iter)
@primitive
def _iter(call: Call, items: Any) -> Operation:
    if not (isinstance(items, Struct) and items.cls is Generator):
        return call.to(_iterator, items)
    function = items.fields["function"].value
    for name, type in zip(function.parameters, items.fields["arguments"], strict=True):
        if function.author is Author.USER and name.isidentifier():
            require_lasting(type, closures=False)
    resume, count = resumption_of(function)
    yields = constant((None,) * count)
    made = call.to(_started, items, Known(resume), yields.type)
    return Operation(
        made.type, lambda builder, value: made.emit(builder, value, NO_VALUE, yields.emit(builder))
    )
