"""Writes the blocks of one function, while `bytecode` goes through its instructions."""

import itertools
import operator
import sys
from collections.abc import Sequence
from typing import Any

from bsp.compiler.frontend.closures import Definition, Definitions, Shadowed
from bsp.compiler.frontend.flow import (
    RAISED,
    STATE,
    STEP,
    Block,
    Const,
    Function,
    Statement,
)
from bsp.compiler.frontend.instructions import LOOP_HEADS, LOOP_SLOTS, Handler, basic_blocks
from bsp.compiler.library import iteration
from bsp.compiler.library.containers import buffers
from bsp.compiler.types import syntax
from bsp.compiler.types.lattice import NOTHING
from bsp.compiler.types.operation import outside

NULL = Const(NOTHING)
"""The filler that Python keeps on its stack beside a callable."""

# These need no way to a handler.
_NEVER_THROW = (syntax.same, syntax.bound, syntax.kept, syntax.successor, syntax.make_tuple)


class BlockWriter:
    """Simulates Python's stack, with operands in place of values.

    An instruction pops its operands, appends a statement to the current block, and pushes the name of the
    temporary that holds the result, such as `<7>`. Besides names and `Const`s, the stack may hold the
    `Definition` of a nested function and a `Shadowed` variable.

    A block's label is its offset in the bytecode. Blocks that the reader adds, for a `for` or a `yield`, have
    negative labels. Operands that are still on the stack at a jump are copied to variables named
    `<label:depth>`, so that all paths into a block use the same names.
    """

    _label: int
    _block: Block
    _stack: list[Any]

    def __init__(self, function: Function) -> None:
        self._function, self._basic_blocks = function, basic_blocks(function.code)
        self._definitions = Definitions(function, self._basic_blocks)
        self._blocks: dict[int, Block] = {}
        self._entry_stacks: dict[int, list[Any]] = {0: []}
        self._serial = itertools.count(1)
        self._handler: int | None = None
        self._line = function.code.co_firstlineno

    def _begin(self) -> None:
        """Make the function's cells, and the closure by which it calls itself."""
        function = self._function
        for name in self._definitions.own_cells:
            cell = self._call(buffers.new_buffer)
            if name in function.parameters:
                self._call(iteration.put, cell, name)
            self._call(syntax.same, cell, target=name)
        if function.own_name:
            self._call(syntax.same, self._closure(function, function.captured), target=function.own_name)

    def _guard(self, handler: Handler) -> int:
        """Pass the stack to a handler, ahead of the statements that may throw, and return its label."""
        stack = self._stack
        self._stack = [*stack[: handler.depth], *[NULL] * (handler.fillers + 1)]
        self._entry_stacks[self._pass_stack(handler.label)][-1] = RAISED
        self._stack = stack
        return handler.label

    def _call(self, function: Any, *operands: Any, target: str = "", names: tuple[str, ...] = ()) -> str:
        """Append a call of `function`, a variable's name or else a constant, and return its target."""
        target = target or f"<{next(self._serial)}>"
        callee = function if isinstance(function, str | Const) else Const(function)
        handler = None if function in _NEVER_THROW else self._handler
        self._block.statements.append(Statement(target, (callee, *operands), self._line, names, handler))
        return target

    def _method(self, receiver: Any, name: str, *operands: Any) -> str:
        return self._call(syntax.call_method, receiver, Const(name), *operands)

    def _value(self, entry: Any) -> Any:
        """Return the operand for an entry of the stack. A nested function captures its variables now."""
        if isinstance(entry, Shadowed):
            return entry.saved_as
        if not isinstance(entry, Definition):
            return entry
        function = self._definitions.function_of(entry)
        variables = [entry.variable(name, self._shadowed()) for name in function.captured]
        with self._definitions.capturing(entry):
            captured = [self._value(self._definitions.named.get(each, each)) for each in variables]
        return self._closure(function, captured)

    def _closure(self, function: Function, captured: Sequence[Any]) -> Any:
        return self._call(syntax.make_closure, Const(function), *captured) if captured else Const(function)

    def _shadowed(self) -> list[Shadowed]:
        return [each for each in self._stack if isinstance(each, Shadowed)]

    def _pop(self) -> Any:
        return self._value(self._stack.pop())

    def _pop_many(self, count: int) -> list[Any]:
        return [self._pop() for _ in range(count)][::-1]

    def _pass_stack(self, label: int) -> int:
        """Copy the stack to the variables in which the block `label` expects it, and return `label`."""
        slots = [
            each if each is NULL or isinstance(each, Shadowed) else f"<{label}:{depth}>"
            for depth, each in enumerate(self._stack)
        ]
        self._entry_stacks.setdefault(label, slots)
        for slot, entry in zip(slots, self._stack, strict=True):
            if isinstance(slot, str):
                self._call(syntax.same, self._value(entry), target=slot)
        if label > self._label and self._basic_blocks[label].instructions[-1].name in LOOP_HEADS:
            self._call(syntax.same, Const(0), target=f"<position {label}>")
        return label

    def _branch(self, condition: str) -> tuple[Block, Block]:
        """End the block, and return new ones for true and for false."""
        labels = (-next(self._serial), -next(self._serial))
        self._block.outcome, self._block.successors = condition, labels
        self._blocks |= {label: Block() for label in labels}
        return self._blocks[labels[0]], self._blocks[labels[1]]

    def _leave_loop(self, head: int) -> None:
        """End the block with a jump out of a loop, whose source is on the stack."""
        jump = self._basic_blocks[head].instructions[-1]
        if sys.version_info >= (3, 12):
            self._stack = [*self._stack, NULL]
        else:
            self._stack = self._stack[:-1] + [NULL] * (jump.name == "SEND")
        self._block.successors = (self._pass_stack(jump.value),)

    def _yield(self, *call: Any) -> None:
        """Append a call that gives `(state, enough)`, and return from the generator if it is enough."""
        if self._handler is not None:
            raise outside("yield inside try")
        answer = self._call(*call)
        self._call(operator.getitem, answer, Const(0), target=STATE)
        enough, self._block = self._branch(self._call(operator.getitem, answer, Const(1)))
        enough.outcome = STATE

    def _yield_from(self, items: Any) -> list[Any]:
        """Begin a `yield from`, and return the source for the loop that Python has for it.

        Only a generator that is suspended at each item takes that loop. One that is run with a STEP passes
        that on instead, and so may call itself.
        """
        head, stack = self._basic_blocks[self._label].next, self._stack
        after = self._basic_blocks[self._basic_blocks[head].instructions[-1].value].instructions
        left_over = LOOP_SLOTS + 1 if sys.version_info >= (3, 12) else 1
        if [each.name for each in after[:left_over]] != ["POP_TOP"] * left_over:
            raise outside("using the value of a yield from")
        looping, self._block = self._branch(self._call(operator.is_, STEP, Const(NOTHING)))
        self._yield(iteration.delegate, items, STEP, STATE)
        self._stack = [*stack, Const(None), *[NULL] * (LOOP_SLOTS - 1)]
        self._leave_loop(head)
        self._block, self._stack = looping, stack
        return [self._call(iteration.iterate, items), *[NULL] * (LOOP_SLOTS - 1)]
