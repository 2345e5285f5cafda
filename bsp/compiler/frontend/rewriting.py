"""Changes to a block's statements that depend on how their results are used later in the block."""

import collections
import dataclasses
import operator
from collections.abc import Sequence
from typing import Any

from bsp.compiler.frontend.flow import Block, Const, Function, Statement
from bsp.compiler.library.integers import WIDENING
from bsp.compiler.library.text import numerals
from bsp.compiler.types.operation import Author
from bsp.compiler.types.syntax import bound, kept, same

_MASKS = (operator.and_, operator.iand)
_REDUCING = (operator.mod, operator.imod, *_MASKS)
# These pass on the high bits of all their operands, and of the first only.
_CARRYING_ALL = (
    *(operator.add, operator.iadd, operator.sub, operator.isub, operator.mul, operator.imul),
    *(operator.xor, operator.ixor, operator.or_, operator.ior, operator.neg, operator.invert),
)
_CARRYING_FIRST = (operator.lshift, operator.ilshift, operator.rshift, operator.irshift, bound, kept, same)


def rewrite(function: Function, blocks: dict[int, Block]) -> None:
    for block in blocks.values() if function.author is not Author.SYSTEM else ():
        labels = {*block.successors, *(each.handler for each in block.statements if each.handler is not None)}
        used_later = {block.outcome}.union(*(blocks[label].live for label in labels))
        _widen_products(block.statements, used_later)
        shared = {*function.code.co_cellvars, *function.captured}
        _keep_digits(block.statements, used_later | shared)
        _allow_single_uses(block.statements, used_later, shared)


def _calls(statement: Statement, *functions: Any) -> bool:
    callee = statement.operands[0]
    return (
        isinstance(callee, Const) and not statement.names and any(callee.value is each for each in functions)
    )


def _with_callee(statement: Statement, function: Any) -> Statement:
    return dataclasses.replace(statement, operands=(Const(function), *statement.operands[1:]))


def _widen_products(statements: list[Statement], used_later: set[Any]) -> None:
    """Let a product or a shift pass 64 bits if it only leads to a mask or a remainder, as in `a * x % p`."""
    reduced: set[Any] = set()
    otherwise_used = {*used_later}
    for position, statement in reversed([*enumerate(statements)]):
        is_reduced = statement.target in reduced and statement.target not in otherwise_used
        reduced.discard(statement.target)
        otherwise_used.discard(statement.target)
        operands, count = statement.operands[1:], 0
        if _calls(statement, *_REDUCING):
            count = 2 if _calls(statement, *_MASKS) and isinstance(operands[0], Const) else 1
        elif is_reduced:
            count = 2 if _calls(statement, *_CARRYING_ALL) else int(_calls(statement, *_CARRYING_FIRST))
            for plain, widening in WIDENING.items():
                if _calls(statement, plain):
                    statements[position] = _with_callee(statement, widening)
        reduced.update(operands[:count])
        otherwise_used.update(operands[count:])


def _keep_digits(statements: list[Statement], used_later: set[Any]) -> None:
    """Let `int(text, base)` or `int.from_bytes` pass 128 bits, if only remainders are taken of the result."""
    readers = {
        each.target
        for each in statements
        if _calls(each, getattr) and _are_constants(each.operands[1:], int, "from_bytes")
    }
    otherwise_used, is_in_try = {*used_later}, any(each.handler is not None for each in statements)
    for position, statement in reversed([*enumerate(statements)]):
        callee, *operands = statement.operands
        is_reduced = statement.target not in otherwise_used
        if not is_in_try:  # A handler may read what a variable held before.
            otherwise_used.discard(statement.target)
        if is_reduced and callee in readers:
            statements[position] = _with_callee(statement, numerals.digits_of_bytes)
        elif is_reduced and _are_constants([callee], int) and len(operands) == 2:
            statements[position] = _with_callee(statement, numerals.digits_of_text)
        passes_on = _calls(statement, operator.mod, operator.imod) or (
            is_reduced and _calls(statement, bound, kept)
        )
        otherwise_used.update([callee, *operands[passes_on:]])


def _are_constants(operands: Sequence[Any], *values: Any) -> bool:
    return all(
        isinstance(each, Const) and type(each.value) is type(value) and each.value == value
        for each, value in zip(operands, values, strict=False)
    )


def _allow_single_uses(statements: list[Statement], used_later: set[Any], shared: set[str]) -> None:
    """Let a variable hold an iterator or a closure, if it is read at most once and nothing captured changes.

    That is the same as writing the expression where the variable is read. `shared` are the variables that
    nested functions use.
    """
    uses = collections.Counter(each for statement in statements for each in statement.operands)
    for position, statement in enumerate(statements):
        name = statement.target
        if not _calls(statement, kept) or name in shared or uses[statement.operands[1]] > 1:
            continue
        later = statements[position + 1 :]
        reads = [each for each in later if name in each.operands]
        if len(reads) > 1 or name in used_later:
            continue
        if any(not _calls(read, bound) or uses[read.target] > 1 for read in reads):
            continue
        if not reads or not any(each.target in shared for each in later[: later.index(reads[0])]):
            statements[position] = _with_callee(statement, same)
