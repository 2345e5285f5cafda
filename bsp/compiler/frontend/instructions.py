"""A code object's instructions, cut into basic blocks and normalised across the versions of Python."""

import dis
import itertools
import re
import sys
import types
from dataclasses import dataclass
from typing import Any

from bsp.compiler.frontend.wide_displays import renamed_instructions

_SAME_AS = {
    "LOAD_FAST_CHECK": "LOAD_FAST",
    "LOAD_SMALL_INT": "LOAD_CONST",
    "INTRINSIC_UNARY_POSITIVE": "UNARY_POSITIVE",
    "INTRINSIC_LIST_TO_TUPLE": "LIST_TO_TUPLE",
    **dict.fromkeys(("RESUME", "PRECALL", "MAKE_CELL", "COPY_FREE_VARS", "EXTENDED_ARG", "NOT_TAKEN"), "NOP"),
}
_PAIR = re.compile("(LOAD_FAST|STORE_FAST)_(LOAD_FAST|STORE_FAST)")
_NO_NEXT = ("JUMP", "RETURN_VALUE", "RAISE_VARARGS", "RERAISE")
_WITHOUT_EFFECT = ("NOP", "PUSH_NULL", "POP_TOP", "JUMP")

LOOP_HEADS = ("FOR_ITER", "SEND")
"""The instructions that take the next item, in a `for` loop and in a `yield from`."""
LOOP_SLOTS = 2 if sys.version_info >= (3, 15) else 1
"""What a `for` loop keeps on the stack: its iterator and, since Python 3.15, an index above that."""


@dataclass
class Instruction:
    """One of Python's instructions, under the name that it has for all versions."""

    name: str
    arg: int
    value: Any
    """For a jump, the label of its target."""
    line: int
    jumps: bool = False


@dataclass(frozen=True)
class Handler:
    """Where an exception leads. The stack is cut to `depth`, and gets `fillers` and then the exception."""

    label: int
    depth: int
    fillers: int


@dataclass
class BasicBlock:
    """The instructions of a basic block."""

    instructions: list[Instruction]
    next: int
    handler: Handler | None = None
    doomed: str | None = None
    """Set if every path from this block ends in a `raise`.

    It is the first string literal in the raising block, which is usually the exception's message.
    """

    @property
    def raised(self) -> str | None:
        """The name in `raise Name` or `raise Name("literal")`, if the block does nothing else."""
        steps = [each for each in self.instructions if each.name not in _WITHOUT_EFFECT]
        if [each.name for each in steps[:-1]] not in (["LOAD_GLOBAL"], ["LOAD_GLOBAL", "LOAD_CONST", "CALL"]):
            return None
        return steps[0].value if (steps[-1].name, steps[-1].arg) == ("RAISE_VARARGS", 1) else None

    @property
    def successors(self) -> list[int]:
        last = self.instructions[-1]
        return [last.value] * last.jumps + [self.next] * (last.name not in _NO_NEXT)


def basic_blocks(code: types.CodeType) -> dict[int, BasicBlock]:
    originals = [*dis.get_instructions(code)]
    handlers = _handlers(code, originals)
    renamed = renamed_instructions(originals)
    blocks: dict[int, BasicBlock] = {}
    line, current = code.co_firstlineno, BasicBlock([], 0)
    for original in originals:
        last = current.instructions[-1] if current.instructions else None
        # A loop whose body always breaks or returns has no jump back to its head. The head must start a block
        # all the same.
        starts_loop = original.opname == "FOR_ITER" and bool(_without_nops(current.instructions))
        handler = handlers.get(original.offset)
        starts = original.is_jump_target or starts_loop or handler != current.handler
        if last is None or starts or last.jumps or last.name in _NO_NEXT:
            current.next = original.offset
            current = blocks[original.offset] = BasicBlock([], -1, handler)
        line = (original.positions and original.positions.lineno) or line
        current.instructions += _normalized(code, original, line)
        if original.offset in renamed:
            current.instructions[-1].name = renamed[original.offset]
    for block in blocks.values():
        _mark_closures(_without_nops(block.instructions))
        _skip_inlined_builtin(_without_nops(block.instructions))
    _mark_always_raising(blocks)
    return blocks


def _without_nops(instructions: list[Instruction]) -> list[Instruction]:
    return [each for each in instructions if each.name != "NOP"]


def _handlers(code: types.CodeType, originals: list[dis.Instruction]) -> dict[int, Handler]:
    """Return the handler for each offset from which an exception can get to an `except` or a `finally`.

    Python has other handlers too, as in a comprehension, which only tidy up before the function is left.
    """
    written = {each.offset for each in originals if each.opname == "PUSH_EXC_INFO"}
    handlers = {
        offset: Handler(entry.target, entry.depth, int(entry.lasti))
        for entry in dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
        for offset in range(entry.start, entry.end, 2)
    }

    def matters(handler: Handler | None) -> bool:
        return handler is not None and (handler.label in written or matters(handlers.get(handler.label)))

    return {offset: handler for offset, handler in handlers.items() if matters(handler)}


def _normalized(code: types.CodeType, original: dis.Instruction, line: int) -> list[Instruction]:
    """Return the version-independent instructions that one of this Python's instructions stands for."""
    name = original.argrepr if original.opname == "CALL_INTRINSIC_1" else original.opname
    name = re.sub("_FORWARD|_BACKWARD|_NO_INTERRUPT|_BORROW", "", name)
    name, arg, value = _SAME_AS.get(name, name), original.arg or 0, original.argval
    if pair := _PAIR.fullmatch(name):
        return [Instruction(part, 0, each, line) for part, each in zip(pair.groups(), value, strict=True)]
    if name == "RETURN_CONST":
        return [Instruction("LOAD_CONST", 0, value, line), Instruction("RETURN_VALUE", 0, None, line)]
    if name == "LOAD_COMMON_CONSTANT":
        return [Instruction("LOAD_CONST", 0, dis._common_constants[arg], line)]  # type: ignore[attr-defined]  # noqa: SLF001
    if name in ("END_FOR", "POP_ITER", "END_SEND"):
        return [Instruction("POP_TOP", 0, None, line)] * -dis.stack_effect(original.opcode)
    if name == "GET_ITER" and arg:
        name = "GET_YIELD_FROM_ITER"
    elif name == "GET_ITER":
        return [
            Instruction(name, 0, None, line),
            *[Instruction("PUSH_NULL", 0, None, line)] * (LOOP_SLOTS - 1),
        ]
    if name == "LOAD_ATTR" and dis.stack_effect(original.opcode, arg):
        name = "LOAD_METHOD"
    value = original.argrepr if name == "BINARY_OP" else code.co_consts[arg] if name == "KW_NAMES" else value
    return [Instruction(name, arg, value, line, original.opcode in dis.hasjrel)]


def _mark_closures(instructions: list[Instruction]) -> None:
    """Replace the instructions that build a closure's tuple of cells by one CLOSURE.

    They are found by their position, because since Python 3.13 a cell is loaded like any variable.
    """
    for position, (first, second) in enumerate(itertools.pairwise(instructions)):
        if (
            first.name == "BUILD_TUPLE"
            and isinstance(second.value, types.CodeType)
            and second.value.co_freevars
        ):
            for load in instructions[position - first.arg : position]:
                load.name = "NOP"
            first.name = "CLOSURE"


def _skip_inlined_builtin(instructions: list[Instruction]) -> None:
    """Since Python 3.14, `any(... for ...)` and its like are there twice: as a loop, and as the call.

    The loop is for when the name still means the builtin. The call is always right, so it is always taken.
    """
    guard = instructions[-4:]
    # No code that a user writes has a builtin among its constants.
    names = [each.name for each in guard]
    if names == ["COPY", "LOAD_CONST", "IS_OP", "POP_JUMP_IF_FALSE"] and callable(guard[1].value):
        for each in guard[:-1]:
            each.name = "NOP"
        guard[-1].name = "JUMP"


def _mark_always_raising(blocks: dict[int, BasicBlock]) -> None:
    """Set `doomed` on each block from which every path ends in a `raise`.

    The kernel gives up on entering such a block, and its caller runs the code again in Python to get the real
    exception. So the code that builds the exception and its message need not compile.
    """
    ways_out = [
        label
        for label, block in blocks.items()
        if any(each.name in ("RETURN_VALUE", "YIELD_VALUE", "RERAISE") for each in block.instructions)
        or (block.handler and block.instructions[-1].name != "RAISE_VARARGS")
    ]
    settled = _leading_to(blocks, ways_out, set())
    for label, block in blocks.items():
        if block.instructions[-1].name == "RAISE_VARARGS":
            texts = [each.value for each in block.instructions if each.name == "LOAD_CONST"]
            message = next((each for each in texts if isinstance(each, str) and each), "it raised an error")
            for raising in _leading_to(blocks, [label], settled):
                # A block that only leads on is left alone, so that the class of the exception stays known.
                if any(each.name not in _WITHOUT_EFFECT for each in blocks[raising].instructions):
                    blocks[raising].doomed = message
                settled.add(raising)


def _leading_to(blocks: dict[int, BasicBlock], ends: list[int], excluded: set[int]) -> set[int]:
    """Return `ends` and the labels from which one can be reached, without passing through `excluded`."""
    found = set(ends) - excluded
    count = 0
    while count < len(found):
        count = len(found)
        for label, block in reversed(blocks.items()):
            if label not in excluded and not found.isdisjoint(block.successors):
                found.add(label)
    return found
