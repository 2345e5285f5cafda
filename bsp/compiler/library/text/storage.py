"""What `str`, `bytes` and `bytearray` share: a buffer of ints, and operations that ignore their meaning."""

import functools
import hashlib
import operator
from dataclasses import dataclass
from typing import Any, ClassVar

from llvmlite import ir

from bsp.compiler.codegen.values import HEADER, POINTER, WORD, convert, layout, switch
from bsp.compiler.library.containers.buffers import load, new_buffer_of, push, size
from bsp.compiler.library.containers.sequences import Sequence, Slice, bounds, position_in
from bsp.compiler.library.conversions import whole
from bsp.compiler.library.text.hashing import FACTOR, MASK, units_of
from bsp.compiler.types.lattice import INT, Buffer, Struct, Union, join_all, members
from bsp.compiler.types.operation import Call, Operation, Primitive, refuse
from bsp.compiler.types.syntax import literal_class

UNITS = Buffer(INT)
"""The one type of buffer behind all strings. Only plain ints may be stored in it, or it would widen."""

_MAX_LENGTH = 2**32
# A literal's count of references starts so high that it is never freed, even though threads race for it.
_IMMORTAL = 2**62


def new_units() -> Any:
    return new_buffer_of(UNITS)


def _run_time_type(type: Any) -> Any:
    if isinstance(type, Union):
        return join_all(map(_run_time_type, type.members))
    return Struct(literal_class(type), (UNITS,)) if literal_class(type) else type


def _literal(module: Any, value: Any) -> Any:
    units = units_of(value)
    name = f"literal.{hashlib.sha256(repr(units).encode()).hexdigest()[:32]}"
    if name not in module.globals:
        items = ir.GlobalVariable(module, ir.ArrayType(WORD, len(units)), f"{name}.items")
        items.global_constant, items.initializer = True, items.value_type(units)
        header = [WORD(_IMMORTAL), WORD(len(units)), WORD(len(units)), items.bitcast(POINTER)]
        ir.GlobalVariable(module, HEADER, name).initializer = HEADER([*header, None, 0, 0])
    return module.globals[name].bitcast(POINTER)


def _emit_run_time(builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if all(_run_time_type(each) is each for each in members(given)):
        return convert(builder, value, given, wanted)
    if isinstance(given, Union):
        return switch(
            builder, given, value, wanted, lambda type, case: _emit_run_time(builder, case, type, wanted)
        )
    type = _run_time_type(given)
    return convert(builder, layout(type)([_literal(builder.module, given.value)]), type, wanted)


def on_strings(function: Any) -> Any:
    """Make a function get each literal among its arguments as a string of the run time."""

    def resolve(call: Call, *given: Any, names: tuple[str, ...]) -> Operation:
        wanted = [*map(_run_time_type, given)]
        called = call.to(function, *wanted, names=names)

        def emit(builder: Any, *values: Any) -> Any:
            passed = zip(values, given, wanted, strict=True)
            return called.emit(builder, *(_emit_run_time(builder, *each) for each in passed))

        return Operation(called.type, emit, called.borrowed)

    return Primitive(functools.wraps(function)(resolve), takes_unions=True, takes_keywords=True)


def _comparison(test: Any) -> Any:
    def compare(a: Any, b: Any) -> Any:
        if test is operator.eq and len(a) != len(b):
            return False
        for position in range(min(len(a), len(b))):
            if load(a.units, position) != load(a._alike(b), position):
                return test(load(a.units, position), load(b.units, position))
        return test(len(a), len(b))

    return on_strings(compare)


@dataclass(eq=False)
class String(Sequence):
    """A subclass has `_of(units)`, which makes another like itself, and `_alike(other)`.

    That returns the units of an operand, and refuses one of another class.
    """

    units: Any
    _of: ClassVar[Any]
    _alike: ClassVar[Any]

    __eq__, __lt__, __le__ = _comparison(operator.eq), _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    @on_strings
    def __len__(self) -> Any:
        return size(self.units)

    def __hash__(self) -> int:
        code = 0
        for position in range(len(self)):
            code = (code * FACTOR + load(self.units, position)) & MASK
        return code

    @on_strings
    def _iterate(self) -> Any:
        return self

    @on_strings
    def __getitem__(self, index: Any) -> Any:
        return self._part(index) if isinstance(index, Slice) else self._at(position_in(len(self), index))

    def _part(self, index: Slice) -> Any:
        start, step, count = bounds(index, len(self))
        units = new_units()
        for taken in range(count):
            push(units, load(self.units, start + taken * step))
        return self._of(units)

    def _between(self, start: int, end: int) -> Any:
        return self._of(extend(new_units(), self.units, start, end))

    @on_strings
    def __add__(self, other: Any) -> Any:
        return self._of(append(append(new_units(), self.units), self._alike(other)))

    @on_strings
    def __mul__(self, times: Any) -> Any:
        if len(self) * whole(times) > _MAX_LENGTH:
            raise MemoryError("a string is too long")
        units = new_units()
        for _ in range(whole(times) if self else 0):
            append(units, self.units)
        return self._of(units)

    __rmul__ = __mul__

    def _has_at(self, part: Any, start: int) -> bool:
        if start < 0 or start + size(part) > len(self):
            return False
        position = 0
        while position < size(part) and load(self.units, start + position) == load(part, position):
            position += 1
        return position == size(part)  # type: ignore[no-any-return]

    def _search(self, part: Any, start: int) -> int:
        while start + size(part) <= len(self):
            if self._has_at(part, start):
                return start
            start += 1
        return -1

    def _sought(self, part: Any) -> Any:
        """Return the units to search for."""
        return self._alike(part)

    @on_strings
    def __contains__(self, part: Any) -> bool:
        return self._search(self._sought(part), 0) >= 0

    @on_strings
    def find(self, part: Any, start: Any = 0, /) -> int:
        return self._search(
            self._sought(part), whole(start) if start >= 0 else max(whole(start) + len(self), 0)
        )

    @on_strings
    def rfind(self, part: Any, /) -> int:
        units, start = self._sought(part), len(self)
        while start >= 0 and not self._has_at(units, start):
            start -= 1
        return start

    @on_strings
    def index(self, part: Any, start: Any = 0, /) -> Any:
        position = self.find(part, start)
        if position < 0:
            raise ValueError("a part is not in a string")
        return position

    @on_strings
    def count(self, part: Any, /) -> int:
        units = self._sought(part)
        found, start = 0, self._search(units, 0)
        while start >= 0:
            found, start = found + 1, self._search(units, start + max(size(units), 1))
        return found

    @on_strings
    def startswith(self, prefix: Any, /) -> bool:
        if isinstance(prefix, tuple):
            return any(self.startswith(each) for each in prefix)
        return self._has_at(self._alike(prefix), 0)

    @on_strings
    def endswith(self, suffix: Any, /) -> bool:
        if isinstance(suffix, tuple):
            return any(self.endswith(each) for each in suffix)
        return self._has_at(self._alike(suffix), len(self) - len(suffix))

    @on_strings
    def removeprefix(self, prefix: Any, /) -> Any:
        return self._between(len(prefix) if self._has_at(self._alike(prefix), 0) else 0, len(self))

    @on_strings
    def removesuffix(self, suffix: Any, /) -> Any:
        end = len(self) - len(suffix)
        return self._between(0, end if self._has_at(self._alike(suffix), end) else len(self))

    @on_strings
    def join(self, parts: Any, /) -> Any:
        units, is_first = new_units(), True
        for part in list(parts):
            if not is_first:
                append(units, self.units)
            append(units, _units_like(self, part))
            is_first = False
        return self._of(units)

    @on_strings
    def replace(self, old: Any, new: Any, count: Any = -1, /) -> Any:
        units, done, left = new_units(), 0, whole(count)
        start = self._search(self._alike(old), 0)
        while start >= 0 and left:
            append(extend(units, self.units, done, start), self._alike(new))
            done, left = start + len(old), left - 1
            start = self._search(old.units, start + max(len(old), 1))
        return self._of(extend(units, self.units, done, len(self)))


@on_strings
def _units_like(model: Any, other: Any) -> Any:
    return model._alike(other)


def require_class(other: Any, cls: Any, model: Any) -> Any:
    if not isinstance(other, cls):
        refuse("a {} is needed here, not {}", model, other)
    return other.units


def extend(units: Any, source: Any, start: int, end: int) -> Any:
    for position in range(start, end):
        push(units, load(source, position))
    return units


def append(units: Any, source: Any) -> Any:
    return extend(units, source, 0, size(source))
