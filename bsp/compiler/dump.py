"""Writes each stage of a compilation as text, into the folder that BSP_DUMP_DIR names."""

import linecache
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from bsp.compiler.codegen.lowering import Specialization
from bsp.compiler.frontend.flow import Block, Const, Function, Operand, Statement
from bsp.compiler.types.lattice import NEVER, NOTHING, describe
from bsp.compiler.types.operation import Author, Unsupported
from bsp.model.errors import InputError


class Stages:
    """The files of one kernel in a folder. Without a folder, nothing is written or worked out."""

    def __init__(self, folder: Path | None, kernel: str) -> None:
        self._folder, self._kernel = folder, kernel
        self._started = False

    def write(self, stage: str, text: Callable[[], str]) -> None:
        if self._folder is None:
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if not self._started:
                # A refusal writes only two stages, which must not stand beside those of an earlier run.
                for stale in self._folder.glob(f"{self._kernel}.[1-5]-*"):
                    stale.unlink(missing_ok=True)
                self._started = True
            (self._folder / f"{self._kernel}.{stage}").write_text(text(), encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write into BSP_DUMP_DIR, {self._folder}: {error.strerror}") from None


def blocks_text(functions: Iterable[Specialization]) -> str:
    """Show each function once, as the front end has read it."""
    lines = []
    for function in dict.fromkeys(each.function for each in _users_first(functions)):
        lines.append(_origin(function))
        lines.append(f"def {function.code.co_qualname}({', '.join(function.parameters)}):")
        for label, block in (function.blocks or {}).items():
            lines += [f"  block {label}:", *_with_source(function, block, map(_statement, block.statements))]
            lines.append(f"    {_ending(block, block.successors)}")
        lines.append("")
    return "\n".join(lines)


def types_text(functions: Iterable[Specialization]) -> str:
    """Show each function once for each list of argument types, with the blocks that those can reach."""
    return "\n".join(line for function in _users_first(functions) for line in _typed_lines(function))


def _typed_lines(function: Specialization) -> Iterator[str]:
    arguments = (
        f"{name}: {describe(type)}" for name, type in zip(function.names, function.arguments, strict=True)
    )
    result = describe(function.result) or "never"
    yield _origin(function.function)
    yield f"def {function.function.code.co_qualname}({', '.join(arguments)}) -> {result}:"
    for label, typed in function.blocks.items():
        yield f"  block {label}:"
        results = [
            "does not return" if each.type is NEVER else describe(each.type) for each in typed.operations
        ]
        returns = all(each.type is not NEVER for each in typed.operations)
        if returns:
            results.append("REFUSED")  # Shown only if there is a statement that got no operation.
        texts = (
            f"{_statement(statement)}  # {shown}"
            for statement, shown in zip(typed.block.statements, results, strict=False)
        )
        yield from _with_source(function.function, typed.block, texts)
        if returns and len(typed.operations) == len(typed.block.statements):
            yield f"    {_ending(typed.block, [label for label, _ in typed.successors])}"
    yield ""


def _origin(function: Function) -> str:
    return (
        f"# {function.author.name.lower()} code, {function.code.co_filename}:{function.code.co_firstlineno}"
    )


def _with_source(function: Function, block: Block, texts: Iterable[str]) -> Iterator[str]:
    """Indent the texts of a block's statements, and put each line of source above those that it gave."""
    line = None
    for statement, text in zip(block.statements, texts, strict=False):
        if statement.line != line:
            line = statement.line
            yield f"    # {line}: {linecache.getline(function.code.co_filename, line).strip()}".rstrip()
        yield f"    {text}"


def _users_first(functions: Iterable[Specialization]) -> list[Specialization]:
    return sorted(functions, key=lambda each: each.function.author is not Author.USER)


def _statement(statement: Statement) -> str:
    callee, *operands = map(_operand, statement.operands)
    for position, name in enumerate(statement.names, len(operands) - len(statement.names)):
        operands[position] = f"{name}={operands[position]}"
    handler = "" if statement.handler is None else f" or go to {statement.handler}"
    return f"{statement.target} = {callee}({', '.join(operands)}){handler}"


def _ending(block: Block, successors: Iterable[int]) -> str:
    match [*successors]:
        case [true, false]:
            return f"go to {true} if {_operand(block.outcome)} else {false}"
        case [only]:
            return f"go to {only}"
    return f"return {_operand(block.outcome)}"


def _operand(operand: Operand) -> str:
    if not isinstance(operand, Const):
        return operand
    if operand.value is NOTHING:
        return "<unset>"
    if isinstance(operand.value, Unsupported):
        return f"<{operand.value.reason}>"
    if isinstance(operand.value, int | float | str | tuple | None):
        return repr(operand.value)
    return str(getattr(operand.value, "__name__", type(operand.value).__name__))
