"""A function as blocks of calls. Every operator, attribute and display is a call of some function."""

import inspect
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bsp.compiler.types.operation import Author

STEP, STATE = "<step>", "<state>"
"""The hidden parameters of a generator. Each `yield` calls `step(state, item) -> (state, enough)`."""


@dataclass(frozen=True, eq=False)
class Const:
    value: Any


Operand = str | Const
"""A variable, by its name, or a constant."""


@dataclass(frozen=True, eq=False)
class Statement:
    """`target = operands[0](*operands[1:])`, with `names` as the keywords of the last operands."""

    target: str
    operands: tuple[Operand, ...]
    line: int
    names: tuple[str, ...] = ()


@dataclass(eq=False)
class Block:
    """With no successor it returns `outcome`. With two, that is a bool, and True leads to the first."""

    statements: list[Statement] = field(default_factory=list)
    outcome: Operand = field(default_factory=lambda: Const(None))
    successors: tuple[int, ...] = ()
    live: frozenset[str] = frozenset()
    """The variables that matter on entry."""


@dataclass(eq=False)
class Function:
    code: types.CodeType
    author: Author
    lookup: Callable[[str], Any]
    """Gives the value of a global, or of a closure's variable that is not in `captured`."""
    defaults: dict[str, Any] = field(default_factory=dict)
    captured: tuple[str, ...] = ()
    """The variables of an enclosing compiled function. They are passed ahead of the arguments."""
    blocks: dict[int, Block] | None = None

    @property
    def __name__(self) -> str:
        return self.code.co_name

    @property
    def is_generator(self) -> bool:
        return bool(self.code.co_flags & inspect.CO_GENERATOR)

    @property
    def takes_any_number(self) -> bool:
        return bool(self.code.co_flags & inspect.CO_VARARGS)

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those with a position, those with only a keyword, and then the one with a star."""
        count = self.code.co_argcount + self.code.co_kwonlyargcount + self.takes_any_number
        return (*self.captured, *self.code.co_varnames[:count])


def named_defaults(code: types.CodeType, defaults: Sequence[Any]) -> dict[str, Any]:
    return dict(zip(reversed(code.co_varnames[: code.co_argcount]), reversed(defaults), strict=False))


def find_live_variables(blocks: dict[int, Block]) -> None:
    changed = True
    while changed:
        changed = False
        for block in reversed(blocks.values()):
            live: set[Any] = {block.outcome}.union(*(blocks[label].live for label in block.successors))
            for statement in reversed(block.statements):
                live.discard(statement.target)
                live.update(statement.operands)
            names = frozenset(each for each in live if isinstance(each, str))
            changed |= names != block.live
            block.live = names
