"""Translates a function's bytecode into the blocks of calls that `flow` defines.

Bytecode is read in place of source, so what is compiled is exactly what Python would run, even if the file
has changed since or there is none.
"""

import operator
import sys
from typing import Any

from bsp.compiler.fingerprint import WIDE_LIMIT
from bsp.compiler.frontend.block_writer import NULL, BlockWriter
from bsp.compiler.frontend.closures import Definition, Shadowed
from bsp.compiler.frontend.flow import (
    STATE,
    STEP,
    Block,
    Const,
    Function,
    find_live_variables,
)
from bsp.compiler.frontend.instructions import LOOP_HEADS, LOOP_SLOTS, Instruction
from bsp.compiler.frontend.opcodes import ADDITIONS, BRANCHES, CONVERSIONS, EXPRESSIONS, REFUSED
from bsp.compiler.frontend.rewriting import rewrite
from bsp.compiler.library import cells, iteration
from bsp.compiler.library.class_patterns import match_class
from bsp.compiler.library.containers import sets, starred, unpacking
from bsp.compiler.types import handlers, syntax
from bsp.compiler.types.lattice import NOTHING
from bsp.compiler.types.operation import Author, Unsupported, outside
from bsp.compiler.types.operators import BY_SYMBOL
from bsp.compiler.types.structs import Parent, Super


def blocks_of(function: Function) -> dict[int, Block]:
    """Return a function's blocks by label. It starts at 0."""
    if function.blocks is None:
        function.blocks = _Reader(function).read()
    return function.blocks


class _Reader(BlockWriter):
    """Translates one function, an instruction at a time.

    An unsupported instruction becomes a statement that uses an `Unsupported` constant. So the function is
    refused only if type inference reaches that statement.
    """

    _keywords: tuple[str, ...] = ()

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

    def _jump(self, instruction: Instruction, following: int) -> None:
        name, target, stack = instruction.name, instruction.value, self._stack
        if name == "JUMP":
            self._block.successors = (self._pass_stack(target),)
        elif name in LOOP_HEADS:
            stack = stack[:-1] if name == "SEND" else stack  # What is sent to a generator is always None.
            source, position = stack[-LOOP_SLOTS], f"<position {self._label}>"
            self._block, exhausted = self._branch(self._method(source, "_has", position))
            self._stack = [*stack, self._method(source, "_at", position)]
            self._call(syntax.successor, position, target=position)
            self._block.successors = (self._pass_stack(following),)
            self._block, self._stack = exhausted, stack
            self._leave_loop(self._label)
        elif name in BRANCHES:
            tests_none, jumps_on = BRANCHES[name]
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
        if name in EXPRESSIONS:
            function, count = EXPRESSIONS[name]
            self._stack.append(self._call(function, *self._pop_many(arg if count is None else count)))
        elif name in ADDITIONS:
            method, count = ADDITIONS[name]
            operands = self._pop_many(count)
            self._method(self._stack[-arg], method, *operands)
        else:
            for group in (self._move, self._access, self._operate, self._build, self._invoke):
                if (pushed := group(name, arg, value)) is not None:
                    self._stack += pushed
                    return
            raise outside(REFUSED.get(name, "this statement"))

    # Each of the following groups returns what an instruction pushes, or None if it is not one of theirs.

    def _move(self, name: str, arg: int, value: Any) -> list[Any] | None:
        match name:
            case "NOP":
                return []
            case "PUSH_EXC_INFO":  # Below the exception, Python keeps the one that was handled before.
                return [NULL, self._stack.pop()]
            case "POP_TOP" | "POP_EXCEPT":
                self._stack.pop()
                return []
            case "RETURN_GENERATOR" if not self._function.is_generator:
                raise outside("an async function")
            case "PUSH_NULL" | "RETURN_GENERATOR":
                return [NULL]
            case "COPY":
                return [self._stack[-arg]]
            case "SWAP":
                self._stack[-1], self._stack[-arg] = self._stack[-arg], self._stack[-1]
                return []
            case "LOAD_CONST":
                return [self._literal(value)]
            case "LOAD_GLOBAL":
                return [NULL] * (arg & 1) + [Const(self._function.lookup(value))]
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
                return [NULL] * (name == "LOAD_METHOD") + [self._call(getattr, self._pop(), Const(value))]
            case "LOAD_SUPER_ATTR":
                parent, _, receiver = self._pop_many(3)
                if arg & 2:
                    raise outside("super() with arguments")
                return [NULL] * (arg & 1) + [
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
                return [self._call(CONVERSIONS[arg], self._pop())]
            case "FORMAT_VALUE":
                shown, *spec = self._pop_many(2 if arg & 4 else 1)
                return [self._call(format, self._call(CONVERSIONS[arg & 3], shown), *spec)]
            case "CHECK_EXC_MATCH":
                classes = self._pop()
                return [self._call(handlers.matches, self._stack[-1], classes)]
            case "GET_LEN":
                return [self._call(len, self._stack[-1])]
            case "MATCH_CLASS":
                subject, cls, keywords = self._pop_many(3)
                return [self._call(match_class, subject, cls, Const(arg), keywords)]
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
                return [self._call(syntax.with_item, *self._pop_many(2))]
            case "PAIR_APPEND":
                pair = self._call(syntax.make_tuple, *self._pop_many(2))
                return [self._call(syntax.with_item, self._pop(), pair)]
            case "CLOSURE":
                return [NULL]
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
                callee, *operands = (each for each in self._pop_many(arg + 2) if each is not NULL)
                if isinstance(callee, Const) and isinstance(callee.value, Parent) and not operands:
                    return [self._call(Super, callee, self._function.code.co_varnames[0])]
                return [self._call(callee, *operands, names=names)]
            case "CALL_FUNCTION_EX":
                entries = self._pop_many(4 if sys.version_info >= (3, 14) else 3 + (arg & 1))
                callee, items, *keywords = (each for each in entries if each is not NULL)
                arguments = self._call(starred.star_arguments, callee, items, *keywords)
                return [self._call(syntax.call_with_star, callee, arguments, *keywords)]
            case "YIELD_VALUE":
                self._yield(STEP, STATE, self._pop())
                return [Const(None)]
            case "GET_YIELD_FROM_ITER":
                return self._yield_from(self._pop())
        return None
