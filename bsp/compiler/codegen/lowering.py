"""Emits an LLVM function for each `Specialization`.

Each follows Numba's calling convention. It takes a pointer for its result, a pointer for an exception, and
then its arguments. It returns a status, and a caller that gets one other than 0 returns it at once, except
inside a `try` (see `unwinding`).

Containers and arrays are reference counted. A block owns one reference to each value that it is entered with
or that its calls return. At its end it passes on those that are still needed, and releases the rest.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from llvmlite import ir
from numba.core import callconv, cgutils

from bsp.compiler.codegen.constants import constant
from bsp.compiler.codegen.exact_errors import ends_on_stop_iteration, throws_as_python
from bsp.compiler.codegen.unwinding import CATCHABLE, GAVE_UP, STATUS, Builder, can_catch, propagate
from bsp.compiler.codegen.values import (
    NO_VALUE,
    WORD,
    convert,
    fail,
    is_counted,
    layout,
    narrow,
    pack,
    release,
    retain,
)
from bsp.compiler.frontend.flow import RAISED, Block, Function, Operand, Statement
from bsp.compiler.types.handlers import CAUGHT
from bsp.compiler.types.lattice import NEVER, UNBOUND, Buffer, Union, parts, record_class
from bsp.compiler.types.operation import Author, Operation

# This is well under Python's own limit, so that compiled code gives up before Python would raise
# RecursionError.
_MAX_RECURSION = 500

Typed = tuple[Any, Any]
"""A value and its type."""
Successor = tuple[int, dict[str, Any]]
"""A label, and the types that variables are known to have on the way there."""


@dataclass
class TypedBlock:
    """A block with the types of its live variables on entry, and its calls resolved to operations."""

    block: Block
    entry: dict[str, Any]
    operations: list[Operation] = field(default_factory=list)
    """One for each statement, up to the first that does not return."""
    successors: list[Successor] = field(default_factory=list)
    """The successors that can be reached. A branch on a constant has only one."""


@dataclass(eq=False)
class Specialization:
    """A function, typed for one list of argument types.

    Type inference fills it in, and the lowering reads it. `names` are the parameters, and `blocks` has only
    the blocks that those types can reach. `emitted` has the LLVM functions so far, by whether they throw.
    """

    function: Function
    arguments: tuple[Any, ...]
    names: tuple[str, ...] = ()
    result: Any = NEVER
    blocks: dict[int, TypedBlock] = field(default_factory=dict)
    recursive: bool = False
    emitted: dict[bool, Any] = field(default_factory=dict)


def emit_function(module: Any, source: Specialization, throws: bool = False) -> Any:
    """`throws` says that the caller can catch an error."""
    # Containers from different places have different types, but mostly the same layout. One copy of the
    # library's code serves them all, which spares most of the time to compile.
    shared = vars(module).setdefault("functions_by_signature", {})
    if not source.emitted and source.function.author is Author.LIBRARY:
        known = vars(module).setdefault("structures", {})
        signature = (
            source.function,
            *(_structure(each, known) for each in (source.result, *source.arguments)),
        )
        if (earlier := shared.setdefault(signature, source)) is not source:
            source.emitted = earlier.emitted
    if throws not in source.emitted:
        places = [layout(source.result).as_pointer(), callconv.excinfo_ptr_t.as_pointer()]
        shape = ir.FunctionType(STATUS, places + [layout(each) for each in source.arguments])
        name = module.get_unique_name(f"def.{source.function.__name__}")
        function = source.emitted[throws] = ir.Function(module, shape, name)
        if source.function.inlined is False:
            function.attributes.add("noinline")
        elif source.function.inlined or source.function.author is Author.SYSTEM:
            function.attributes.add("alwaysinline")
        _Lowering(source, throws).run()
    return source.emitted[throws]


def _structure(type: Any, known: dict[Any, Any]) -> Any:
    """Return what is equal for two types that differ only in the places where their buffers are made."""
    if type not in known:
        structure = type
        if isinstance(type, Buffer):
            structure = (Buffer, _structure(type.item, known), type.constant, type.written)
        elif held := type.members if isinstance(type, Union) else parts(type):
            kind = getattr(type, "cls", None) or record_class(type) or isinstance(type, Union)
            structure = (kind, *(_structure(each, known) for each in held))
        # A number for each structure keeps the keys short.
        known[type] = known.setdefault(("number of", structure), len(known))
    return known[type]


def emit_call(builder: Any, callee: Specialization, arguments: Sequence[Any]) -> Any:
    function = emit_function(builder.module, callee, can_catch(builder) and throws_as_python(callee.function))
    result = cgutils.alloca_once(builder, layout(callee.result))
    if callee.recursive:
        _deepen(builder)
    status = builder.call(function, [result, builder.function.args[1], *arguments])
    if callee.recursive:
        builder.atomic_rmw("sub", _depth(builder.module), WORD(1), "monotonic")
    with builder.if_then(builder.icmp_signed("!=", status, STATUS(0)), likely=False):
        propagate(builder, status)
    return builder.load(result)


def _depth(module: Any) -> Any:
    """Return the global count of nested calls. Threads share it, so they may only give up sooner."""
    if "recursion.depth" not in module.globals:
        ir.GlobalVariable(module, WORD, "recursion.depth").initializer = WORD(0)
    return module.globals["recursion.depth"]


def _deepen(builder: Any) -> None:
    depth = builder.atomic_rmw("add", _depth(builder.module), WORD(1), "monotonic")
    with builder.if_then(builder.icmp_signed(">=", depth, WORD(_MAX_RECURSION)), likely=False):
        builder.atomic_rmw("sub", _depth(builder.module), WORD(1), "monotonic")
        fail(builder, f"a recursion went over {_MAX_RECURSION} calls deep")


class _Lowering:
    """Emits the body of one function, in static single assignment form.

    Each typed block starts with a phi node for each live variable, and `_starts` holds those by label. Within
    a block, a dict maps each variable to its LLVM value and its type. A jump converts the variables to the
    types that its target expects. Arguments that are never assigned, `_unassigned`, need no phi node unless a
    branch narrows their type.
    """

    def __init__(self, source: Specialization, throws: bool) -> None:
        self._source, self._throws = source, throws
        self._builder = Builder(source.emitted[throws].append_basic_block())
        self._starts: dict[int, tuple[Any, dict[str, Typed]]] = {}
        self._waiting: list[int] = []
        arguments = zip(source.emitted[throws].args[2:], source.arguments, strict=True)
        self._arguments = dict(zip(source.names, arguments, strict=True))
        # The caller keeps an argument alive, so one that is never replaced needs no counting.
        assigned = {each.target for typed in source.blocks.values() for each in typed.block.statements}
        self._unassigned = {name: each for name, each in self._arguments.items() if name not in assigned}

    def run(self) -> None:
        self._go_to((0, {}), self._arguments, [])
        while self._waiting:
            self._emit_block(self._waiting.pop())

    def _go_to(self, successor: Successor, variables: dict[str, Typed], owned: list[Typed]) -> None:
        label, narrowed = successor
        builder, unassigned = self._builder, self._unassigned
        entry = {
            name: type
            for name, type in self._source.blocks[label].entry.items()
            if name not in unassigned or type is not unassigned[name][1]
        }
        if label not in self._starts:
            start = ir.IRBuilder(builder.append_basic_block())
            phis = {name: (start.phi(layout(type)), type) for name, type in entry.items()}
            self._starts[label] = (start.block, phis)
            self._waiting.append(label)
        block, phis = self._starts[label]
        passed = [variables.get(name, (NO_VALUE, UNBOUND)) for name in entry]
        values = []
        for name, (value, type) in zip(entry, passed, strict=True):
            known = narrowed.get(name, type)
            values.append(convert(builder, narrow(builder, value, type, known), known, entry[name]))
        self._hand_over(passed, owned)
        for (phi, _), value in zip(phis.values(), values, strict=True):
            phi.add_incoming(value, builder.block)
        builder.branch(block)

    def _hand_over(self, passed: list[Typed], owned: list[Typed]) -> None:
        """Adjust the counts so that each of `passed` has one reference, and release the rest of `owned`."""
        spare = {id(value): (value, type) for value, type in owned}
        for value, type in passed:
            if spare.pop(id(value), None) is None:
                retain(self._builder, type, value)
        for value, type in spare.values():
            release(self._builder, type, value)

    def _emit_block(self, label: int) -> None:
        builder, typed = self._builder, self._source.blocks[label]
        start, phis = self._starts[label]
        builder.position_at_end(start)
        variables = self._unassigned | phis
        owned = [each for each in phis.values() if is_counted(each[1])]

        def evaluate(operand: Operand) -> Typed:
            if isinstance(operand, str):
                return variables[operand]
            literal = constant(operand.value)
            return literal.emit(builder), literal.type

        for statement, operation in zip(typed.block.statements, typed.operations, strict=False):
            is_guarded = self._throws or statement.handler is not None
            builder.unwind = (
                functools.partial(self._unwind, statement, variables, owned) if is_guarded else None
            )
            value = operation.emit(builder, *(evaluate(each)[0] for each in statement.operands))
            if operation.type is NEVER:
                if not builder.block.is_terminated:
                    builder.unreachable()
                return
            variables[statement.target] = (value, operation.type)
            if not operation.borrowed and is_counted(operation.type):
                if any(value is each for each, _ in owned):
                    release(builder, operation.type, value)
                else:
                    owned.append((value, operation.type))
        self._leave(typed.successors, evaluate(typed.block.outcome), variables, owned)

    def _unwind(
        self, statement: Statement, variables: dict[str, Typed], owned: list[Typed], status: Any
    ) -> None:
        builder = self._builder
        if statement.handler is not None:
            caught = pack(builder, CAUGHT, [status]), CAUGHT
            self._go_to((statement.handler, {}), variables | {RAISED: caught}, owned)
            return
        self._hand_over([], owned)
        if ends_on_stop_iteration(self._source.function):
            status = builder.select(
                builder.icmp_signed("==", status, CATCHABLE[StopIteration]), GAVE_UP, status
            )
        builder.ret(status)

    def _leave(
        self, successors: list[Successor], outcome: Typed, variables: dict[str, Typed], owned: list[Typed]
    ) -> None:
        builder = self._builder
        if not successors:
            builder.store(convert(builder, *outcome, self._source.result), builder.function.args[0])
            self._hand_over([outcome], owned)
            builder.ret(STATUS(0))
        elif len(successors) == 1:
            self._go_to(successors[0], variables, owned)
        else:
            edges = [builder.append_basic_block() for _ in successors]
            builder.cbranch(outcome[0], *edges)
            for edge, successor in zip(edges, successors, strict=True):
                builder.position_at_end(edge)
                self._go_to(successor, variables, owned)
