"""Finds the tuples and calls that have too many items for Python to keep on its stack.

Python collects over 30 items in a list and then makes a tuple of it, and collects many keywords in a dict. A
compiled list has one type for all its items, so these are built as tuples from the start. The keywords become
a tuple of pairs.
"""

import dis
import sys
from collections.abc import Sequence

_UNCONDITIONAL = ("JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT")
_KEYWORDS = {"BUILD_MAP": "BUILD_PAIRS", "BUILD_CONST_KEY_MAP": "BUILD_CONST_KEY_PAIRS"}


def renamed_instructions(code: Sequence[dis.Instruction]) -> dict[int, str]:
    """Return a new name for each instruction, by offset, that helps to build such a tuple or call."""
    names: dict[int, str] = {}
    for position, first in enumerate(code):
        if first.opname == "BUILD_LIST" and not first.arg:
            additions, end = _additions(code, position, "LIST_APPEND")
            if "LIST_TO_TUPLE" in (end.opname, end.argrepr.removeprefix("INTRINSIC_")) and _is_conversion(
                end
            ):
                names |= {first.offset: "BUILD_TUPLE", end.offset: "NOP"}
                names |= dict.fromkeys(additions, "TUPLE_APPEND")
        elif first.opname in _KEYWORDS:
            additions, end = _additions(code, position, "MAP_ADD")
            if end.opname == "CALL_FUNCTION_EX" and (end.arg or sys.version_info >= (3, 14)):
                names |= {first.offset: _KEYWORDS[first.opname]} | dict.fromkeys(additions, "PAIR_APPEND")
    return names


def _is_conversion(instruction: dis.Instruction) -> bool:
    return instruction.opname in ("LIST_TO_TUPLE", "CALL_INTRINSIC_1")


def _additions(code: Sequence[dis.Instruction], start: int, adding: str) -> tuple[list[int], dis.Instruction]:
    """Return the offsets that add to the container made at `start`, and the instruction after the last."""
    additions, end = [], code[start + 1]
    depths: dict[int, int] = {}
    depth = 1  # The container counts as the first item on the stack.
    for position in range(start + 1, len(code) - 1):
        each = code[position]
        depth = depths.get(each.offset, depth)
        if each.opcode in dis.hasjrel:
            depths[each.argval] = depth + dis.stack_effect(each.opcode, each.arg, jump=True)
        if each.opname not in _UNCONDITIONAL:
            depth += dis.stack_effect(each.opcode, each.arg, jump=False)
        if depth == 1 and each.opname == adding and each.arg == 1:
            additions.append(each.offset)
            end = code[position + 1]
        elif depth < 1 or each.opname in ("RETURN_VALUE", "RETURN_CONST"):
            break
        elif depth == 1 and each.opname.endswith(("_EXTEND", "_UPDATE", "_MERGE")):
            return [], code[start]
    return additions, end
