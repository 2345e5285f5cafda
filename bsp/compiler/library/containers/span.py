"""A read-only sequence that is a view of a range of some other storage, and copies nothing."""

from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.codegen.arithmetic import unchecked
from bsp.compiler.library.containers.sequences import Sequence, Slice, bounds
from bsp.compiler.types.structs import struct

# A check for overflow is a second way out of a loop, and LLVM then leaves the loop's invariant loads in it.
_add, _subtract = unchecked("+"), unchecked("-")


@struct
@dataclass
class Span(Sequence):
    """source[start] up to source[end - 1]."""

    source: Any
    start: int
    end: int
    _shown_as: ClassVar[str] = "sequence"

    def __len__(self) -> int:
        length: int = _subtract(self.end, self.start)
        return length

    def _at(self, position: int) -> Any:
        return self.source[_add(self.start, position)]

    def _part(self, index: Slice) -> Any:
        start, step, count = bounds(index, len(self))
        if index.step is None:
            return Span(self.source, self.start + start, self.start + start + count)
        return Span(_Strided(self, start, step), 0, count)


@struct
@dataclass
class _Strided:
    span: Span
    start: int
    step: int

    def __getitem__(self, position: int) -> Any:
        return self.span._at(self.start + position * self.step)
