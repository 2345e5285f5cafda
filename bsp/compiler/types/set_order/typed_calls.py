"""The statements of a typed function, as calls with the types of their arguments."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bsp.compiler.codegen.lowering import Specialization
from bsp.compiler.frontend.flow import STEP, Function, Operand, Statement
from bsp.compiler.types.inference import type_of_operand
from bsp.compiler.types.lattice import BOOL, INT, Known, Struct, members, number
from bsp.compiler.types.structs import Method
from bsp.compiler.types.syntax import call_method

YIELD = "yield"


@dataclass(eq=False)
class TypedCall:
    """A statement. One whose callee is a union gives a call for each member."""

    label: int
    statement: Statement
    callee: Any
    """A function, YIELD, or the name of a method that is not the user's own."""
    arguments: tuple[Any, ...]
    """Their types, with a method's receiver first."""
    result: Any

    @property
    def first(self) -> Any:
        return self.arguments[0] if self.arguments else None

    @property
    def second_operand(self) -> Operand | None:
        """In `d[k]`, `k in d` and `d.get(k)` alike, this is the key."""
        return self.statement.operands[1 - len(self.arguments)] if len(self.arguments) > 1 else None

    def keyword(self, name: str) -> Any:
        names = self.statement.names
        return self.arguments[names.index(name) - len(names)] if name in names else None


def calls_in(function: Specialization) -> Iterator[TypedCall]:
    for label, typed in function.blocks.items():
        variables = dict(typed.entry)
        for statement, operation in zip(typed.block.statements, typed.operations, strict=False):
            callees, *arguments = (type_of_operand(each, variables) for each in statement.operands)
            variables[statement.target] = operation.type
            if statement.operands[0] == STEP:
                yield TypedCall(label, statement, YIELD, (), operation.type)
                continue
            for callee in members(callees):
                yield TypedCall(label, statement, *_unwrapped(callee, arguments), operation.type)


def _unwrapped(callee: Any, arguments: list[Any]) -> tuple[Any, tuple[Any, ...]]:
    if is_instance(callee, Method):
        method, held = callee.fields["function"].value, callee.fields["arguments"]
        return method if isinstance(method, Function) else method.__name__, (*held, *arguments)
    function = callee.value if isinstance(callee, Known) else None
    if function is call_method:
        return arguments[1].value, (arguments[0], *arguments[2:])
    return function, (*arguments,)


def is_instance(type: Any, cls: Any) -> bool:
    """Tell whether a type is, or as a union may be, a struct of that class."""
    return any(isinstance(each, Struct) and issubclass(each.cls, cls) for each in members(type))


def is_whole(type: Any) -> bool:
    return all(number(each) in (INT, BOOL) for each in members(type))
