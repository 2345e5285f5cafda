"""Functions inside functions: lambdas, comprehensions and nested definitions.

Python's closures share variables with the enclosing function through cells. A compiled closure holds copies
instead, which are taken at the moment when it is called or passed as an argument. Storing a closure for later
is refused, so the copies always equal what Python would read from the cells. Only a variable that a nested
function assigns to is a cell here too.
"""

import collections
import contextlib
import dis
import itertools
import types
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from bsp.compiler.frontend.flow import Block, Const, Function, named_defaults
from bsp.compiler.frontend.instructions import BasicBlock
from bsp.compiler.types.operation import outside

# What Python can set on a new function. Since 3.14, annotations are a function that computes them.
_DEFAULTS, _KEYWORD_DEFAULTS, _ANNOTATIONS, _CLOSURE, _LAZY_ANNOTATIONS = 1, 2, 4, 8, 16
_STORES = ("STORE_FAST", "STORE_DEREF", "DELETE_FAST", "DELETE_DEREF")
_COMPREHENSIONS = ("<listcomp>", "<setcomp>", "<dictcomp>", "<genexpr>")


@dataclass(frozen=True, eq=False)
class Shadowed:
    """A variable whose value is saved in `saved_as` while a comprehension uses the same name.

    Since Python 3.12, a comprehension is inlined into its function, and keeps the outer value on the stack.
    """

    name: str
    saved_as: str


@dataclass(eq=False)
class Definition:
    """A nested function that has been defined, and has not yet captured its variables."""

    code: types.CodeType
    shadowed: list[Shadowed]
    """The variables that were already shadowed where it is defined."""
    defaults: dict[str, Any] = field(default_factory=dict)
    function: Function | None = None

    def set(self, attribute: int, operand: Any, block: Block) -> None:
        if attribute == _ANNOTATIONS:
            _drop_computation(operand, block)
        elif attribute == _DEFAULTS and isinstance(operand, Const):
            self.defaults = named_defaults(self.code, operand.value)
        elif attribute in (_DEFAULTS, _KEYWORD_DEFAULTS):
            raise outside("such a default of a nested function", "use a literal, or the variable itself")
        elif attribute not in (_CLOSURE, _LAZY_ANNOTATIONS):
            raise outside("such a nested function")

    def variable(self, name: str, shadowed: list[Shadowed]) -> str:
        """Return the variable that holds what this function calls `name`, given what is shadowed now."""
        since = (each for each in shadowed if each not in self.shadowed)
        return next((each.saved_as for each in since if each.name == name), name)


def _drop_computation(result: Any, block: Block) -> None:
    """Remove the statements at the end of a block that only serve to compute `result`."""
    unused = {result}
    while block.statements and block.statements[-1].target in unused:
        statement = block.statements.pop()
        unused |= {each for each in statement.operands if isinstance(each, str) and not each.isidentifier()}


class Definitions:
    """The functions that one function defines."""

    def __init__(self, outer: Function, basic_blocks: dict[int, BasicBlock]) -> None:
        self._outer = outer
        self._instructions = [each for block in basic_blocks.values() for each in block.instructions]
        self._stores = collections.Counter(each.value for each in self._instructions if each.name in _STORES)
        self._stores.update(outer.parameters)
        self._capturing: set[Definition] = set()
        self.named: dict[str, Definition] = {}
        shadowed = {each.value for each in self._instructions if each.name == "LOAD_FAST_AND_CLEAR"}
        self.own_cells = [
            name for name in outer.code.co_cellvars if self._needs_cell(name) and name not in shadowed
        ]
        self.cells = outer.cells.union(self.own_cells)

    def _needs_cell(self, variable: str) -> bool:
        inner = (each for each in self._outer.code.co_consts if variable in getattr(each, "co_freevars", ()))
        return any(_assigns(each, variable) for each in inner) and self._is_shared(variable)

    def name(self, entry: Any, variable: str) -> bool:
        """Let a variable stand for a definition, if it never holds anything else."""
        if isinstance(entry, Definition) and self._stores[variable] == 1:
            self.named[variable] = entry
        return variable in self.named

    def is_constant(self, variable: str) -> bool:
        """Tell whether a variable is from a closure that was made before the compilation."""
        outer = self._outer
        return variable in outer.code.co_freevars and variable not in (*outer.captured, outer.own_name)

    def require_own(self, variable: str) -> None:
        code = self._outer.code
        if variable in code.co_freevars and (
            code.co_name not in _COMPREHENSIONS or self.is_constant(variable)
        ):
            raise outside("assigning to a variable from outside the compiled code")

    def function_of(self, definition: Definition) -> Function:
        if definition.function is None:
            code, outer = definition.code, self._outer
            own_name = next((name for name in code.co_freevars if self.named.get(name) is definition), None)
            captured = tuple(
                name for name in code.co_freevars if not self.is_constant(name) and name != own_name
            )
            copied = tuple(name for name in captured if name not in self.cells)
            for name in copied:
                if _assigns(code, name) and self._is_shared(name):
                    raise outside(f"assigning to {name} from a nested function or a comprehension")
            definition.function = Function(code, outer.author, outer.lookup, definition.defaults, captured)
            definition.function.captures_changing = self._assigns_after(code, copied)
            definition.function.cells, definition.function.own_name = (
                self.cells.intersection(captured),
                own_name,
            )
        return definition.function

    def _assigns_after(self, code: types.CodeType, variables: tuple[str, ...]) -> bool:
        later = itertools.dropwhile(lambda each: each.value is not code, self._instructions)
        return any(each.name in _STORES and each.value in variables for each in later)

    def _is_shared(self, variable: str) -> bool:
        """Tell whether any code besides one nested function uses a variable.

        In `[y for x in xs if (y := f(x))]`, y belongs to the outer function, which may never use it.
        """
        inner = [each for each in self._outer.code.co_consts if variable in getattr(each, "co_freevars", ())]
        used = any(each.name.endswith("_DEREF") and each.value == variable for each in self._instructions)
        return used or len(inner) > 1 or variable in self._outer.parameters

    @contextlib.contextmanager
    def capturing(self, definition: Definition) -> Iterator[None]:
        if definition in self._capturing:
            raise outside(
                "a pair of nested functions that call each other", "move them to the module or the class"
            )
        self._capturing.add(definition)
        try:
            yield
        finally:
            self._capturing.remove(definition)


def _assigns(code: types.CodeType, variable: str) -> bool:
    inner = (each for each in code.co_consts if variable in getattr(each, "co_freevars", ()))
    changed = (
        each.argval for each in dis.get_instructions(code) if each.opname in ("STORE_DEREF", "DELETE_DEREF")
    )
    return variable in changed or any(_assigns(each, variable) for each in inner)
