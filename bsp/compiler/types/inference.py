"""Infers the type of every variable at every point of a function, for given types of arguments.

This is a forward data-flow analysis. Where paths meet, their types are joined, into a union if need be. A
branch on a constant is followed one way only, so code that cannot run need not compile.
"""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

from bsp.compiler.codegen.constants import constant
from bsp.compiler.codegen.lowering import Specialization, TypedBlock, emit_call
from bsp.compiler.frontend.bytecode import blocks_of
from bsp.compiler.frontend.flow import RAISED, STATE, STEP, Block, Const, Function, Operand, Statement
from bsp.compiler.types import calls
from bsp.compiler.types.calls import Path
from bsp.compiler.types.handlers import CAUGHT
from bsp.compiler.types.lattice import NEVER, UNBOUND, Buffer, Known, join, nested, widened
from bsp.compiler.types.narrowing import narrowings
from bsp.compiler.types.operation import Author, Operation, Unsupported, outside
from bsp.compiler.types.syntax import SUSPENDED, require_lasting

_MAX_VISITS = 40
_MAX_DEPTH = 60
_MAX_TYPE_SIZE = 400
# Stands for those of a recursive callee, which has not been typed to its end.
_UNKNOWN_BUFFERS = Buffer(NEVER)
_UNSETTLED = "a value that is nested ever deeper"


@dataclass(eq=False)
class _Visit:
    """The result of typing one function, which is reused for other calls with the same types.

    `makes_storage` says that the function or a callee creates a container, so that the result holds only for
    this `path`. `buffers` are the containers on whose item types it depends, so that it is out of date once
    one of those widens.
    """

    outcome: Specialization
    path: Path
    refusal: Unsupported | None = None
    makes_storage: bool = False
    buffers: set[Buffer] = field(default_factory=set)


class OverBudget(Exception):
    """The inference has typed more functions than it was allowed to."""


class Analysis:
    """Types a kernel and all that it calls: one `Specialization` per function and argument types.

    A callee is typed when its call is met, depth first. `_visits` holds the results, by function and argument
    types, and also by path if the function creates a container. `_stack` holds the functions being typed.

    `_buffers` has a `Buffer` type for each path that creates a container. Its item type must cover all that
    is stored anywhere in the program, so `run` repeats the analysis until no item type widens.
    """

    def __init__(self, budget: float = math.inf) -> None:
        """After typing so many functions, it raises `OverBudget`."""
        self._budget = budget
        self._visits: dict[tuple[Any, ...], _Visit] = {}
        self._stack: list[_Visit] = []
        self._buffers: dict[Path, Buffer] = {}
        self._widened: set[Buffer] = set()

    def run(self, kernel: Function, *arguments: Any) -> Specialization:
        for _ in range(_MAX_VISITS):
            self._widened = set()
            visit = self._visit(kernel, arguments, ())
            if not self._widened:
                if visit.refusal:
                    raise visit.refusal
                return visit.outcome
            stale = self._widened | {_UNKNOWN_BUFFERS}
            self._visits = {key: each for key, each in self._visits.items() if each.buffers.isdisjoint(stale)}
        raise outside(_UNSETTLED)

    def forget_storage(self) -> None:
        """Start afresh with all that involves a container or a channel."""
        self._visits = {key: each for key, each in self._visits.items() if not each.buffers}
        self._buffers = {}

    def functions(self) -> list[Specialization]:
        """Return all that have been typed."""
        return [each.outcome for each in self._visits.values()]

    def call(self, function: Function, arguments: tuple[Any, ...], path: Path) -> Operation:
        visit, caller = self._visit(function, arguments, path), self._stack[-1]
        caller.makes_storage |= visit.makes_storage
        caller.buffers |= visit.buffers
        if visit.refusal:
            refusal = Unsupported(visit.refusal.reason)
            refusal.place = visit.refusal.place
            raise refusal
        return Operation(
            visit.outcome.result, lambda builder, *values: emit_call(builder, visit.outcome, values)
        )

    def buffer(self, path: Path) -> Buffer:
        if path not in self._buffers:
            self._buffers[path] = Buffer(NEVER)
        self._stack[-1].makes_storage = True
        self._stack[-1].buffers.add(self._buffers[path])
        return self._buffers[path]

    def item(self, buffer: Buffer, stored: Any) -> Any:
        self._stack[-1].buffers.add(buffer)
        item = join(buffer.item, widened(stored))
        if item is not buffer.item:
            _require_bounded(item)
            if _holds(item, buffer) and Known(SUSPENDED) in nested(item):
                raise outside("a loop over a generator that calls itself", "make a list of it")
            if _holds(item, buffer):
                raise outside("a container or a dataclass that can hold another of its own kind")
            buffer.item = item
            self._widened.add(buffer)
        return item

    def _visit(self, function: Function, arguments: tuple[Any, ...], path: Path) -> _Visit:
        for active in self._stack:
            if active.outcome.function is function:
                if active.outcome.arguments == arguments:
                    active.outcome.recursive = True
                    self._stack[-1].buffers.add(_UNKNOWN_BUFFERS)
                    return active
                if function.author is Author.USER:
                    # Reuse the outer call's path, so that a recursion makes finitely many container types.
                    path = active.path
        if function.inlined is False:  # There is one copy, and so one type for each container that it makes.
            path = (function,)
        key = (function, *arguments)
        visit = self._visits.get(key) or self._visits.get((*key, path))
        if visit is None:
            if len(self._stack) > _MAX_DEPTH:
                raise outside(f"a chain of over {_MAX_DEPTH} different calls")
            self._budget -= 1
            if self._budget < 0:
                raise OverBudget
            visit = _Visit(Specialization(function, arguments), path)
            self._stack.append(visit)
            try:
                self._settle(visit)
            finally:
                self._stack.pop()
            self._visits[(*key, path) if visit.makes_storage else key] = visit
        return visit

    def _settle(self, visit: _Visit) -> None:
        """Type a function. A recursive one is typed again until its result is what its own calls assumed."""
        outcome, before = visit.outcome, len(self._visits)
        for _ in range(_MAX_VISITS):
            assumed = outcome.result
            visit.refusal = _Inference(self, visit).run()
            if not outcome.recursive or outcome.result is assumed:
                return
            while len(self._visits) > before:
                self._visits.popitem()
        visit.refusal = outside(_UNSETTLED)


class _Inference:
    """One pass of the data-flow analysis over one function.

    `_entries` has the types of the live variables on entry to each block. A block is put on the work list,
    `_waiting`, whenever those widen, and the pass ends when the list is empty.
    """

    def __init__(self, analysis: Analysis, visit: _Visit) -> None:
        self._analysis, self._outcome, self._path = analysis, visit.outcome, visit.path
        self._function = visit.outcome.function
        self._blocks = blocks_of(self._function)
        self._entries: dict[int, dict[str, Any]] = {}
        self._waiting: dict[int, None] = {}
        self._result = self._outcome.result

    def run(self) -> Unsupported | None:
        function, outcome = self._function, self._outcome
        outcome.names = (*function.parameters, *((STEP, STATE) if function.is_generator else ()))
        outcome.blocks = {}
        self._enter(0, dict(zip(outcome.names, outcome.arguments, strict=True)))
        refusals: dict[int, Unsupported] = {}
        while self._waiting:
            # Take the blocks in the order of the bytecode. One with a negative label continues the block that
            # was just typed, and so rightly comes first.
            label = min(self._waiting)
            del self._waiting[label]
            refusals.pop(label, None)
            try:
                self._go_through(label, self._blocks[label])
            except Unsupported as refusal:
                # This is not final: the block is typed again if another path widens its entry types.
                refusals[label] = refusal
        outcome.result = self._result
        return next(iter(refusals.values()), None)

    def _enter(self, label: int, variables: dict[str, Any]) -> None:
        old = self._entries.get(label)
        new = {name: variables.get(name, UNBOUND) for name in sorted(self._blocks[label].live)}
        if old is not None:
            new = {name: join(old[name], type) for name, type in new.items()}
            for name, type in new.items():
                if type is not old[name]:  # Else a loop in the library could widen it for ever.
                    _require_bounded(type, _MAX_TYPE_SIZE * 4)
        if old is None or any(type is not old[name] for name, type in new.items()):
            self._entries[label], self._waiting[label] = new, None

    def _go_through(self, label: int, block: Block) -> None:
        variables = dict(self._entries[label])
        typed = self._outcome.blocks[label] = TypedBlock(block, self._entries[label])

        line = self._function.code.co_firstlineno
        try:
            if self._function.author is Author.USER:
                self._require_lasting_arguments()
            for statement in block.statements:
                line = statement.line
                if statement.handler is not None:
                    self._enter(statement.handler, variables | {RAISED: CAUGHT})
                operation = self._resolve(statement, variables)
                typed.operations.append(operation)
                if operation.type is NEVER:
                    return
                variables[statement.target] = operation.type
            outcome = type_of_operand(block.outcome, variables)
            for type in (outcome, *variables.values()) if self._function.author is Author.USER else ():
                _require_bounded(type)
        except Unsupported as refusal:
            if refusal.place is None and self._function.author is Author.USER:
                refusal.place = (self._function.code.co_filename, line)
            raise
        if not block.successors:
            self._result = join(self._result, outcome)
        elif len(block.successors) == 1 or isinstance(outcome, Known):
            typed.successors = [(block.successors[len(block.successors) == 2 and not outcome.value], {})]
        else:
            typed.successors = [
                *zip(block.successors, narrowings(block, variables, self._resolve), strict=True)
            ]
        for successor, narrowed in typed.successors:
            self._enter(successor, variables | narrowed)

    def _require_lasting_arguments(self) -> None:
        for name, type in zip(self._outcome.names, self._outcome.arguments, strict=True):
            if name.isidentifier():
                require_lasting(type, closures=False)

    def _resolve(self, statement: Statement, variables: dict[str, Any]) -> Operation:
        site = calls.Site(self._analysis, self._function.author, (*self._path, statement))
        return site.apply(
            *(type_of_operand(each, variables) for each in statement.operands), names=statement.names
        )


def type_of_operand(operand: Operand, variables: dict[str, Any]) -> Any:
    return variables[operand] if isinstance(operand, str) else _type_of_constant(operand)


@functools.lru_cache(maxsize=1 << 14)
def _type_of_constant(operand: Const) -> Any:
    return constant(operand.value).type


def _require_bounded(type: Any, most: int = _MAX_TYPE_SIZE) -> None:
    if sum(1 for _ in nested(type)) > most:
        raise outside(_UNSETTLED)


def _holds(type: Any, buffer: Buffer) -> bool:
    """Tell whether a type contains `buffer`, at any depth.

    A container of such items could hold itself, and reference counting would then never free it.
    """
    return any(
        each is buffer or _holds(each.item, buffer) for each in nested(type) if isinstance(each, Buffer)
    )
