"""Translates a function's bytecode into the blocks of calls that `flow` defines.

Bytecode is read in place of source, so what is compiled is exactly what Python would run, even if the file
has changed since or there is none.
"""

import itertools
import operator
import sys
from collections.abc import Sequence
from typing import Any

from bsp.compiler.fingerprint import WIDE_LIMIT
from bsp.compiler.frontend.closures import Definition, Definitions, Shadowed
from bsp.compiler.frontend.flow import (
    RAISED,
    STATE,
    STEP,
    Block,
    Const,
    Function,
    Statement,
    find_live_variables,
)
from bsp.compiler.frontend.instructions import LOOP_SLOTS, Handler, Instruction, basic_blocks
from bsp.compiler.frontend.rewriting import rewrite
from bsp.compiler.library import buffers, cells, iteration, sets, unpacking
from bsp.compiler.library.text import formatting, strings  # noqa: F401 (It registers on import.)
from bsp.compiler.types import handlers, syntax
from bsp.compiler.types.lattice import NOTHING
from bsp.compiler.types.operation import Author, Unsupported, outside
from bsp.compiler.types.operators import BY_SYMBOL
from bsp.compiler.types.structs import Parent, Super

_NULL = Const(NOTHING)
"""The filler that Python keeps on its stack beside a callable."""

# These need no way to a handler.
_NEVER_THROW = (syntax.same, syntax.bound, syntax.kept, syntax.successor, syntax.make_tuple)

# For each instruction, the function that it calls and its number of operands. None means that the
# instruction's argument gives the number.
_EXPRESSIONS: dict[str, tuple[Any, int | None]] = {
    "UNARY_NEGATIVE": (operator.neg, 1),
    "UNARY_POSITIVE": (operator.pos, 1),
    "UNARY_INVERT": (operator.invert, 1),
    "UNARY_NOT": (operator.not_, 1),
    "TO_BOOL": (bool, 1),
    "GET_ITER": (iteration.iterate, 1),
    "LIST_TO_TUPLE": (tuple, 1),
    "BINARY_SUBSCR": (operator.getitem, 2),
    "BUILD_TUPLE": (syntax.make_tuple, None),
    "BUILD_SLICE": (slice, None),
    "BUILD_STRING": (strings.concatenated, None),
    "FORMAT_SIMPLE": (format, 1),
    "FORMAT_WITH_SPEC": (format, 2),
}
# These instructions add to a container further down the stack. For each, the container's method and its
# number of operands.
_ADDITIONS = {
    "LIST_APPEND": ("append", 1),
    "LIST_EXTEND": ("extend", 1),
    "SET_ADD": ("add", 1),
    "SET_UPDATE": ("update", 1),
    "MAP_ADD": ("__setitem__", 2),
    "DICT_UPDATE": ("update", 1),
}
# For each of these: whether it tests for None or for truth, and the answer on which it jumps.
_BRANCHES = {
    "POP_JUMP_IF_TRUE": (False, True),
    "POP_JUMP_IF_FALSE": (False, False),
    "POP_JUMP_IF_NONE": (True, True),
    "POP_JUMP_IF_NOT_NONE": (True, False),
    "JUMP_IF_TRUE_OR_POP": (False, True),
    "JUMP_IF_FALSE_OR_POP": (False, False),
}
# What `!s`, `!r` and `!a` call in an f-string, by an instruction's argument.
_CONVERSIONS = (syntax.same, str, repr, ascii)
_REFUSED = {
    **dict.fromkeys(("CHECK_EG_MATCH", "PREP_RERAISE_STAR"), "except*"),
    "IMPORT_NAME": "an import inside a function",
    "LOAD_BUILD_CLASS": "a class inside a function",
    "MATCH_CLASS": "a class pattern",
    "MATCH_MAPPING": "a mapping pattern",
    "DICT_MERGE": "a call with **",
    "GET_YIELD_FROM_ITER": "yield from",
    "STORE_GLOBAL": "assigning to a global",
    **dict.fromkeys(("BEFORE_WITH", "LOAD_SPECIAL"), "a with statement"),
    "DELETE_GLOBAL": "deleting a global",
    "DELETE_ATTR": "deleting an attribute",
    "INTRINSIC_TYPEALIAS": "a type statement inside a function",
    **dict.fromkeys(
        ("INTRINSIC_TYPEVAR", "INTRINSIC_PARAMSPEC", "INTRINSIC_TYPEVARTUPLE", "CALL_INTRINSIC_2"),
        "a type parameter inside a function",
    ),
    **dict.fromkeys(("BUILD_INTERPOLATION", "BUILD_TEMPLATE"), "a template string"),
}


def blocks_of(function: Function) -> dict[int, Block]:
    """Return a function's blocks by label. It starts at 0."""
    if function.blocks is None:
        function.blocks = _Reader(function).read()
    return function.blocks


class _Reader:
    """Translates one function, by simulating Python's stack with operands in place of values.

    An instruction pops its operands, appends a statement to the current block, and pushes the name of the
    temporary that holds the result, such as `<7>`. Besides names and `Const`s, the stack may hold the
    `Definition` of a nested function and a `Shadowed` variable.

    A block's label is its offset in the bytecode. Blocks that the reader adds, for a `for` or a `yield`, have
    negative labels. Operands that are still on the stack at a jump are copied to variables named
    `<label:depth>`, so that all paths into a block use the same names.

    An unsupported instruction becomes a statement that uses an `Unsupported` constant. So the function is
    refused only if type inference reaches that statement.
    """

    def __init__(self, function: Function) -> None:
        self._function, self._basic_blocks = function, basic_blocks(function.code)
        self._definitions = Definitions(function, self._basic_blocks)
        self._blocks: dict[int, Block] = {}
        self._entry_stacks: dict[int, list[Any]] = {0: []}
        self._serial = itertools.count(1)
        self._handler: int | None = None
        self._line, self._keywords = function.code.co_firstlineno, ()

    def read(self) -> dict[int, Block]:
        while waiting := self._entry_stacks.keys() - self._blocks.keys():
            self._read_block(min(waiting))
        find_live_variables(self._blocks)
        rewrite(self._function, self._blocks)
        return self._blocks

    def _read_block(self, label: int) -> None:
        self._label, basic = label, self._basic_blocks[label]
        self._block = self._blocks[label] = Block()
        self._stack = [*self._entry_stacks[label]]
        self._handler = self._guard(basic.handler) if basic.handler else None
        if label == 0:
            self._begin()
        if basic.doomed:
            error = basic.raised and self._function.lookup(basic.raised)
            self._call(syntax.doubt, Const(basic.doomed), Const(error if isinstance(error, type) else None))
            return
        try:
            for instruction in basic.instructions:
                self._line = instruction.line
                if instruction.jumps:
                    self._jump(instruction, basic.next)
                    return
                if instruction.name == "RETURN_VALUE":
                    self._block.outcome = STATE if self._function.is_generator else self._pop()
                    return
                if instruction.name == "RERAISE":
                    self._call(handlers.reraise, self._pop())
                    return
                self._execute(instruction.name, instruction.arg, instruction.value)
            self._block.successors = (self._pass_stack(basic.next),)
        except Unsupported as refusal:
            self._call(syntax.same, Const(refusal))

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
        self._stack = [*stack[: handler.depth], *[_NULL] * (handler.fillers + 1)]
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
            each if each is _NULL or isinstance(each, Shadowed) else f"<{label}:{depth}>"
            for depth, each in enumerate(self._stack)
        ]
        self._entry_stacks.setdefault(label, slots)
        for slot, entry in zip(slots, self._stack, strict=True):
            if isinstance(slot, str):
                self._call(syntax.same, self._value(entry), target=slot)
        if label > self._label and self._basic_blocks[label].instructions[-1].name == "FOR_ITER":
            self._call(syntax.same, Const(0), target=f"<position {label}>")
        return label

    def _branch(self, condition: str) -> tuple[Block, Block]:
        """End the block, and return new ones for true and for false."""
        labels = (-next(self._serial), -next(self._serial))
        self._block.outcome, self._block.successors = condition, labels
        self._blocks |= {label: Block() for label in labels}
        return self._blocks[labels[0]], self._blocks[labels[1]]

    def _jump(self, instruction: Instruction, following: int) -> None:
        name, target, stack = instruction.name, instruction.value, self._stack
        if name == "JUMP":
            self._block.successors = (self._pass_stack(target),)
        elif name == "FOR_ITER":
            source, position = stack[-LOOP_SLOTS], f"<position {self._label}>"
            self._block, exhausted = self._branch(self._method(source, "_has", position))
            self._stack = [*stack, self._method(source, "_at", position)]
            self._call(syntax.successor, position, target=position)
            self._block.successors = (self._pass_stack(following),)
            self._block, self._stack = (
                exhausted,
                [*stack, _NULL] if sys.version_info >= (3, 12) else stack[:-1],
            )
            self._block.successors = (self._pass_stack(target),)
        elif name in _BRANCHES:
            tests_none, jumps_on = _BRANCHES[name]
            tested = self._value(stack[-1])
            test = (operator.is_, tested, Const(None)) if tests_none else (bool, tested)
            self._block.outcome = self._call(*test)
            self._stack = stack if name.endswith("OR_POP") else stack[:-1]
            self._pass_stack(target)
            self._stack = stack[:-1]
            labels = (target, self._pass_stack(following))
            self._block.successors = labels if jumps_on else labels[::-1]
        else:
            raise outside("this statement")

    def _execute(self, name: str, arg: int, value: Any) -> None:
        if name in _EXPRESSIONS:
            function, count = _EXPRESSIONS[name]
            self._stack.append(self._call(function, *self._pop_many(arg if count is None else count)))
        elif name in _ADDITIONS:
            method, count = _ADDITIONS[name]
            operands = self._pop_many(count)
            self._method(self._stack[-arg], method, *operands)
        else:
            for group in (self._move, self._access, self._operate, self._build, self._invoke):
                if (pushed := group(name, arg, value)) is not None:
                    self._stack += pushed
                    return
            raise outside(_REFUSED.get(name, "this statement"))

    # Each of the following groups returns what an instruction pushes, or None if it is not one of theirs.

    def _move(self, name: str, arg: int, value: Any) -> list[Any] | None:
        match name:
            case "NOP":
                return []
            case "PUSH_EXC_INFO":  # Below the exception, Python keeps the one that was handled before.
                return [_NULL, self._stack.pop()]
            case "POP_TOP" | "POP_EXCEPT":
                self._stack.pop()
                return []
            case "RETURN_GENERATOR" if not self._function.is_generator:
                raise outside("an async function")
            case "PUSH_NULL" | "RETURN_GENERATOR":
                return [_NULL]
            case "COPY":
                return [self._stack[-arg]]
            case "SWAP":
                self._stack[-1], self._stack[-arg] = self._stack[-arg], self._stack[-1]
                return []
            case "LOAD_CONST":
                return [self._literal(value)]
            case "LOAD_GLOBAL":
                return [_NULL] * (arg & 1) + [Const(self._function.lookup(value))]
            case "LOAD_DEREF" if self._definitions.is_constant(value):
                return [Const(self._function.lookup(value))]
            case "LOAD_DEREF" if value in self._definitions.cells:
                return [self._call(cells.contents, value)]
            case "STORE_DEREF" if value in self._definitions.cells:
                self._call(iteration.put, value, self._pop())
                return []
            case "DELETE_DEREF" if value in self._definitions.cells:
                raise outside(f"deleting {value}, which a nested function shares,")
            case "LOAD_FAST" | "LOAD_DEREF":
                loaded = self._call(syntax.bound, value, Const(value))
                return [self._definitions.named.get(value, loaded)]
            case "LOAD_FAST_AND_CLEAR":
                saved = self._call(syntax.same, value)
                self._call(syntax.same, Const(NOTHING), target=value)
                return [Shadowed(value, saved)]
            case "STORE_FAST" | "STORE_DEREF":
                entry = self._stack.pop()
                if name == "STORE_DEREF":
                    self._definitions.require_own(value)
                stored = Const(Definition) if self._definitions.name(entry, value) else self._value(entry)
                self._call(syntax.kept, stored, target=value)
                return []
            case "DELETE_FAST" | "DELETE_DEREF":
                if name == "DELETE_DEREF":
                    self._definitions.require_own(value)
                self._call(syntax.bound, value, Const(value))
                self._call(syntax.same, Const(NOTHING), target=value)
                return []
        return None

    def _literal(self, value: Any) -> Any:
        if isinstance(value, frozenset):
            return Const(sets.constant_set(sorted(map(self._checked, value), key=repr), frozen=True))
        if isinstance(value, slice):
            return self._call(slice, *map(self._literal, (value.start, value.stop, value.step)))
        if isinstance(value, tuple) and any(isinstance(each, slice) for each in value):
            return self._call(syntax.make_tuple, *map(self._literal, value))
        return Const(self._checked(value))

    def _checked(self, value: Any) -> Any:
        for each in value if isinstance(value, tuple) else ():
            self._checked(each)
        if isinstance(value, complex):
            raise outside(f"a value of type {type(value).__name__}")
        if self._function.author is Author.USER and isinstance(value, int) and abs(value) >= WIDE_LIMIT:
            raise outside("an integer past 127 bits")
        return value

    def _access(self, name: str, arg: int, value: Any) -> list[Any] | None:
        if name in ("BINARY_SLICE", "STORE_SLICE"):
            self._stack.append(self._call(slice, *self._pop_many(2)))
        match name:
            case "LOAD_ATTR" | "LOAD_METHOD":
                return [_NULL] * (name == "LOAD_METHOD") + [self._call(getattr, self._pop(), Const(value))]
            case "LOAD_SUPER_ATTR":
                parent, _, receiver = self._pop_many(3)
                if arg & 2:
                    raise outside("super() with arguments")
                return [_NULL] * (arg & 1) + [
                    self._call(getattr, self._call(Super, parent, receiver), Const(value))
                ]
            case "STORE_ATTR":
                stored, owner = self._pop_many(2)
                self._call(setattr, owner, Const(value), stored)
            case "BINARY_SLICE":
                return [self._call(operator.getitem, *self._pop_many(2))]
            case "STORE_SUBSCR" | "STORE_SLICE":
                stored, container, index = self._pop_many(3)
                self._call(operator.setitem, container, index, stored)
            case "DELETE_SUBSCR":
                self._call(operator.delitem, *self._pop_many(2))
            case _:
                return None
        return []

    def _operate(self, name: str, arg: int, value: Any) -> list[Any] | None:
        match name:
            case "BINARY_OP" | "COMPARE_OP":
                result = self._call(BY_SYMBOL[value], *self._pop_many(2))
                as_bool = name == "COMPARE_OP" and sys.version_info >= (3, 13) and arg & 16
                return [self._call(bool, result) if as_bool else result]
            case "IS_OP" | "CONTAINS_OP":
                left, right = self._pop_many(2)
                result = self._call(
                    *((operator.is_, left, right) if name == "IS_OP" else (operator.contains, right, left))
                )
                return [self._call(operator.not_, result) if arg else result]
            case "CONVERT_VALUE":
                return [self._call(_CONVERSIONS[arg], self._pop())]
            case "FORMAT_VALUE":
                shown, *spec = self._pop_many(2 if arg & 4 else 1)
                return [self._call(format, self._call(_CONVERSIONS[arg & 3], shown), *spec)]
            case "CHECK_EXC_MATCH":
                classes = self._pop()
                return [self._call(handlers.matches, self._stack[-1], classes)]
            case "GET_LEN":
                return [self._call(len, self._stack[-1])]
            case "MATCH_SEQUENCE":
                return [self._call(unpacking.is_sequence, self._stack[-1])]
            case "UNPACK_SEQUENCE":
                items = self._call(unpacking.exactly, self._pop(), Const(arg))
                return self._items(items, range(arg))[::-1]
            case "UNPACK_EX":
                after, before = divmod(arg, 256)
                items, rest = self._items(
                    self._call(unpacking.with_rest, self._pop(), Const(before), Const(after)), range(2)
                )
                return [*self._items(items, range(before)), rest, *self._items(items, range(-after, 0))][::-1]
        return None

    def _items(self, sequence: str, positions: range) -> list[str]:
        return [self._call(operator.getitem, sequence, Const(position)) for position in positions]

    def _build(self, name: str, arg: int, value: Any) -> list[Any] | None:
        match name:
            case "BUILD_LIST":
                return [self._display(list, "append", [[each] for each in self._pop_many(arg)])]
            case "BUILD_SET":
                return [self._display(set, "add", [[each] for each in self._pop_many(arg)])]
            case "BUILD_MAP":
                return [self._display(dict, "__setitem__", [self._pop_many(2) for _ in range(arg)][::-1])]
            case "BUILD_CONST_KEY_MAP":
                pairs = zip(map(Const, self._pop().value), self._pop_many(arg), strict=True)
                return [self._display(dict, "__setitem__", [*pairs])]
            case "BUILD_PAIRS":
                return [self._pairs([self._pop_many(2) for _ in range(arg)][::-1])]
            case "BUILD_CONST_KEY_PAIRS":
                return [self._pairs([*zip(map(Const, self._pop().value), self._pop_many(arg), strict=True)])]
            case "TUPLE_APPEND":
                last = self._call(syntax.make_tuple, self._pop())
                return [self._call(operator.add, self._pop(), last)]
            case "PAIR_APPEND":
                last = self._pairs([self._pop_many(2)])
                return [self._call(operator.add, self._pop(), last)]
            case "CLOSURE":
                return [_NULL]
            case "MAKE_FUNCTION":
                definition = Definition(self._stack.pop().value, self._shadowed())
                for flag in (8, 4, 2, 1):
                    if arg & flag:
                        definition.set(flag, self._stack.pop(), self._block)
                return [definition]
            case "SET_FUNCTION_ATTRIBUTE":
                definition = self._stack.pop()
                definition.set(arg, self._stack.pop(), self._block)
                return [definition]
        return None

    def _pairs(self, pairs: list[Any]) -> str:
        return self._call(syntax.make_tuple, *(self._call(syntax.make_tuple, *pair) for pair in pairs))

    def _display(self, kind: type, method: str, additions: list[Any]) -> str:
        """Build a literal such as `[a, b]`: make an empty container, and add each item by `method`."""
        container = self._call(kind)
        for operands in additions:
            self._method(container, method, *operands)
        return container

    def _invoke(self, name: str, arg: int, value: Any) -> list[Any] | None:
        match name:
            case "KW_NAMES":
                self._keywords = value
                return []
            case "CALL" | "CALL_KW":
                names, self._keywords = self._pop().value if name == "CALL_KW" else self._keywords, ()
                callee, *operands = (each for each in self._pop_many(arg + 2) if each is not _NULL)
                if isinstance(callee, Const) and isinstance(callee.value, Parent) and not operands:
                    return [self._call(Super, callee, self._function.code.co_varnames[0])]
                return [self._call(callee, *operands, names=names)]
            case "CALL_FUNCTION_EX":
                entries = self._pop_many(4 if sys.version_info >= (3, 14) else 3 + (arg & 1))
                return [self._call(syntax.call_with_star, *(each for each in entries if each is not _NULL))]
            case "YIELD_VALUE" if self._handler is not None:
                raise outside("yield inside try")
            case "YIELD_VALUE":
                answer = self._call(STEP, STATE, self._pop())
                self._call(operator.getitem, answer, Const(0), target=STATE)
                enough, self._block = self._branch(self._call(operator.getitem, answer, Const(1)))
                enough.outcome = STATE
                return [Const(None)]
        return None
