"""Makes of a generator function one that runs from one `yield` to the next, and then returns."""

import dataclasses
import itertools
import operator
from typing import Any

from bsp.compiler.frontend.bytecode import blocks_of
from bsp.compiler.frontend.flow import STATE, STEP, Block, Const, Function, Statement, find_live_variables
from bsp.compiler.library.containers.buffers import load
from bsp.compiler.library.iteration import put
from bsp.compiler.types.operation import outside
from bsp.compiler.types.syntax import SUSPENDED, make_tuple

PARAMETERS = _START, _ARGUMENTS, _PLACE, _YIELDED, _SAVED = (
    "<start>",
    "<arguments>",
    "<place>",
    "<yielded>",
    "<saved>",
)
# The reader ends a block at each `yield`, with the call of STEP and two statements that unpack its result.
_YIELD_AT = -3


def resumption_of(generator: Function) -> tuple[Function, int]:
    """Return `resume(start, arguments, place, yielded, saved)`, and the generator's number of yields.

    `resume` goes on after the `yield` with the number `start`, or from the beginning if that is 0. At the
    next one, it puts that yield's number in the buffer `place`, the item in `yielded`, and the live variables
    in the yield's own buffer in `saved`. It returns whether it came to one.
    """
    if generator.resumption is None:
        generator.resumption = _rewritten(generator)
    return generator.resumption


def _rewritten(generator: Function) -> tuple[Function, int]:
    original, line = blocks_of(generator), generator.code.co_firstlineno
    labels = itertools.count(min(original) - 1, -1)

    def call(target: str, function: Any, *operands: Any) -> Statement:
        return Statement(target, (Const(function), *operands), line)

    def restoring(source: str, names: Any, first: int) -> list[Statement]:
        return [call(name, operator.getitem, source, Const(at)) for at, name in enumerate(names, first)]

    beginning = next(labels)
    entries = [Block(restoring(_ARGUMENTS, generator.parameters, 0), successors=(beginning,))]
    blocks: dict[int, Block] = {}
    for label, block in original.items():
        copy = blocks[label or beginning] = dataclasses.replace(block)
        if block.outcome == STATE:
            copy.outcome = Const(False)
        if not any(each.operands[0] == STEP for each in block.statements):
            continue
        if len(block.successors) != 2 or block.statements[_YIELD_AT].operands[0] != STEP:
            raise outside("a loop over such a generator", "make a list of it")
        after = block.successors[1]
        live = sorted(original[after].live - {STEP, STATE})
        own_buffer = call("<buffer>", operator.getitem, _SAVED, Const(len(entries) - 1))
        copy.statements = [
            *block.statements[:_YIELD_AT],
            call("<done>", put, _YIELDED, block.statements[_YIELD_AT].operands[2]),
            call("<done>", put, _PLACE, Const(len(entries))),
            own_buffer,
            call("<variables>", make_tuple, Const(SUSPENDED), *live),
            call("<done>", put, "<buffer>", "<variables>"),
        ]
        copy.outcome, copy.successors = Const(True), ()
        loading = [own_buffer, call("<variables>", load, "<buffer>", Const(0))]
        entries.append(Block(loading + restoring("<variables>", live, 1), successors=(after,)))
    label = 0
    for number, entry in enumerate(entries[:-1]):
        chosen, other = next(labels), next(labels)
        blocks[label] = Block([call("<here>", operator.eq, _START, Const(number))], "<here>", (chosen, other))
        blocks[chosen], label = entry, other
    blocks[label] = entries[-1]
    find_live_variables(blocks)
    code = (lambda: None).__code__.replace(
        co_name=generator.code.co_name, co_filename=generator.code.co_filename, co_firstlineno=line
    )
    resume = Function(code, generator.author, generator.lookup, captured=PARAMETERS, blocks=blocks)
    return resume, len(entries) - 1
