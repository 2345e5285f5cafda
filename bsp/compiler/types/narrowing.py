"""What a branch on `x is None`, `isinstance(x, ...)` or plain `x` tells about the type of x."""

import operator
from collections.abc import Callable
from typing import Any

from bsp.compiler.frontend.flow import Block, Const, Statement
from bsp.compiler.types.lattice import Known, Union, join_all
from bsp.compiler.types.operation import Operation, Unsupported
from bsp.compiler.types.syntax import bound

_TESTS = (bool, operator.not_, operator.is_, isinstance)


def narrowings(
    block: Block, variables: dict[str, Any], resolve: Callable[[Statement, dict[str, Any]], Operation]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the narrower types for where a block's outcome is true, and for where it is false."""
    name, tests = _tested_variable(block)
    if not isinstance(variables.get(name), Union):
        return {}, {}
    answers = {}
    for member in variables[name].members:
        trial = variables | {name: member}
        try:
            for test in tests:
                trial[test.target] = resolve(test, trial).type
        except Unsupported:
            return {}, {}
        answers[member] = trial[tests[-1].target]
    unless = (Known(False), Known(True))
    true, false = (join_all(each for each in answers if answers[each] is not other) for other in unless)
    return {name: true}, {name: false}


def _tested_variable(block: Block) -> tuple[str, list[Statement]]:
    """Follow the outcome back through tests to a variable. Return its name, or "", and those statements."""
    wanted: Any = block.outcome
    tests: list[Statement] = []
    assigned = set()
    for statement in reversed(block.statements):
        callee, *operands = statement.operands
        if statement.target == wanted:
            tests.insert(0, statement)
            function = callee.value if isinstance(callee, Const) else None
            if function is bound:
                return ("", []) if operands[0] in assigned else (str(operands[0]), tests)
            if not operands or not any(function is test for test in _TESTS):
                break
            wanted = operands[0]
        assigned.add(statement.target)
    return "", []
