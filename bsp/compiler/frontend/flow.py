"""The compiler's intermediate form: a function is a graph of blocks, and a block is a list of calls.

Every operator, attribute access and container literal is a call of some function. So the later stages have
only one kind of statement to type and to emit.
"""

import inspect
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bsp.compiler.types.operation import Author

STEP, STATE = "<step>", "<state>"
"""The hidden parameters of a generator. Each `yield` calls `step(state, item) -> (state, enough)`."""
RAISED = "<raised>"
"""The variable in which a handler gets the exception."""


@dataclass(frozen=True, eq=False)
class Const:
    """An operand whose value is known during compilation."""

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
    handler: int | None = None
    """Inside a `try`, the label of the block to go to if the call throws."""


@dataclass(eq=False)
class Block:
    """Statements that run in order, and then a return or a jump.

    With no successor, the block returns `outcome`. With one, it jumps there. With two, `outcome` is a bool,
    and the block jumps to the first if that is true.
    """

    statements: list[Statement] = field(default_factory=list)
    outcome: Operand = field(default_factory=lambda: Const(None))
    successors: tuple[int, ...] = ()
    live: frozenset[str] = frozenset()
    """The variables that are live on entry: those that may be read before they are next assigned."""


@dataclass(eq=False)
class Function:
    """A function to compile: its code object, and the values of the names that it does not define.

    It has no types. `blocks` is filled in on first use, by `bytecode.blocks_of`.
    """

    code: types.CodeType
    author: Author
    lookup: Callable[[str], Any]
    """Gives the value of a global, or of a closure's variable that is not in `captured`."""
    defaults: dict[str, Any] = field(default_factory=dict)
    captured: tuple[str, ...] = ()
    """The variables of an enclosing compiled function. They are passed ahead of the arguments."""
    blocks: dict[int, Block] | None = None
    cells: frozenset[str] = frozenset()
    """Those of `captured` that are passed as cells, because a nested function assigns to them."""
    own_name: str | None = None
    """The variable by which a nested function calls itself."""
    inlined: bool | None = None
    """Whether it is always inlined or never. None leaves that to LLVM."""
    captures_changing: bool = False
    """Whether the enclosing function may assign to one of `captured` after it has defined this one."""
    resumption: "tuple[Function, int] | None" = None
    """For a generator, what `resumption.resumption_of` has made of it."""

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
        """The captured variables, the positional parameters, the keyword-only ones, and then `*args`."""
        count = self.code.co_argcount + self.code.co_kwonlyargcount + self.takes_any_number
        return (*self.captured, *self.code.co_varnames[:count])


def from_source(
    name: str,
    parameters: Sequence[str],
    body: Sequence[str],
    scope: dict[str, Any],
    defaults: dict[str, Any] | None = None,
) -> Function:
    """Make a library function from lines written for one class or format. `scope` is its globals."""
    source = "\n    ".join([f"def {name}({', '.join(parameters)}):", *body])
    (code,) = filter(inspect.iscode, compile(source, "<generated>", "exec").co_consts)
    return Function(code, Author.LIBRARY, scope.__getitem__, defaults or {})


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
                if statement.handler is not None:
                    live |= blocks[statement.handler].live - {RAISED}
            names = frozenset(each for each in live if isinstance(each, str))
            changed |= names != block.live
            block.live = names
