"""Decides whether the iterations of a loop give the same result in any order."""

import collections
import heapq
import operator
from collections.abc import Iterable, Mapping
from typing import Any

from bsp.compiler.codegen.lowering import Specialization
from bsp.compiler.frontend.flow import Const, Function, Operand
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.containers.sets import AnySet, Set
from bsp.compiler.library.iteration import put
from bsp.compiler.types.lattice import NEVER, NONE, Known, members, nested, number
from bsp.compiler.types.set_order.typed_calls import YIELD, TypedCall, is_instance, is_whole
from bsp.compiler.types.syntax import bound, kept, make_closure, make_tuple, same

# Updates of one variable commute if they are all of one group.
_COMMUTING = (
    {operator.add, operator.iadd, operator.isub},
    {operator.mul, operator.imul},
    {operator.or_, operator.ior},
    {operator.and_, operator.iand},
    {operator.xor, operator.ixor},
    {min},
    {max},
)
# So do changes to one container, apart from the order of its items.
_COMMUTING_CHANGES = (
    {"add", "update", operator.ior},
    {"discard", "remove", "difference_update", "intersection_update", operator.isub, operator.iand},
    {"append", "extend", operator.iadd},
)
_IN_PLACE = {
    getattr(operator, f"i{name}") for name in ("add", "sub", "mul", "truediv", "pow", "or", "and", "xor")
}
# Besides these, a method that returns None is taken to change something.
_CHANGES = {
    *(setattr, put, operator.setitem, operator.delitem, heapq.heappush, heapq.heappop, heapq.heapify),
    *(heapq.heapreplace, heapq.heappushpop),
    *("pop", "popleft", "popitem", "setdefault", "random"),
}
_BY_KEY = {
    *(operator.getitem, operator.setitem, operator.delitem, operator.contains),
    *("__setitem__", "get", "setdefault", "add", "discard"),
}
_CONSTRUCTORS = {list, set, dict, sorted, collections.Counter, collections.defaultdict, collections.deque}
_PASSING_ON = {same, kept, bound, getattr, make_closure, make_tuple}


class Loop:
    """One `for` loop of a typed function, given by the header block that calls `_has` on its source.

    It collects the blocks of the body, their calls, and the calls of the user's functions that they use. The
    order does not matter if all that one iteration passes to the next is updated by operations that commute.
    """

    def __init__(
        self,
        function: Specialization,
        header: int,
        own_calls: list[TypedCall],
        calls_by_function: Mapping[Function, list[TypedCall]],
    ) -> None:
        self._blocks, self._header = function.blocks, header
        self._body = self._find_body()
        self._own = [call for call in own_calls if call.label in self._body]
        self._calls = _with_callees(self._own, calls_by_function)
        self._assignments = collections.defaultdict(list)
        for call in self._own:
            self._assignments[call.statement.target].append(call)
        temporary = {call.result for call in self._calls if call.callee in _CONSTRUCTORS}
        self.changed = {call.first for call in self._calls if _changes(call)} - temporary
        """The types of what the loop changes, unless it also makes it."""
        self.yields = any(call.callee == YIELD for call in self._own)

    def depends_on_order(self) -> bool:
        """Tell whether the order of the iterations may change the result.

        The order of what the loop yields or adds to a container does not count: `search` tracks that.
        """
        # An inlined comprehension saves its variables, and restores them afterwards.
        saved = {call.statement.operands[1] for call in self._own if call.callee is same}
        assigned = {name for name in self._assignments if name.isidentifier()} - saved
        carried = assigned & self._blocks[self._header].block.live
        exits = self._early_exits()
        if exits and (self.changed or self.yields or carried or len(exits) > 1 or len(self._body) == 1):
            return True
        if any(assigned & self._blocks[label].block.live for label in exits):
            return True
        return not (all(map(self._accumulates, carried)) and all(map(self._changes_commute, self.changed)))

    def _successors(self, label: int) -> list[int]:
        return [successor for successor, _ in self._blocks[label].successors]

    def _find_body(self) -> set[int]:
        """Return the blocks that can be reached only through the header, and that lead back to it."""
        before, waiting = {self._header}, [0]
        while waiting:
            if (label := waiting.pop()) not in before:
                before.add(label)
                waiting += self._successors(label)
        body, rest = {self._header}, self._blocks.keys() - before
        while more := {label for label in rest - body if body.intersection(self._successors(label))}:
            body |= more
        return body

    def _early_exits(self) -> set[int]:
        """Return where a `break` or a `return` leads. A `yield` has an exit too, for its consumer."""
        yielding = {call.label for call in self._own if call.callee == YIELD}
        targets = {each for label in self._body - yielding for each in self._successors(label)}
        targets -= {*self._body, self._blocks[self._header].block.successors[1]}
        return {
            label
            for label in targets
            if all(each.type is not NEVER for each in self._blocks[label].operations)
        }

    def _sources(self, operand: Operand | None) -> list[Any]:
        """Return the constants and the calls that an operand may come from, past any copies."""
        found: list[Any] = []
        waiting, seen = [operand], set()
        while waiting:
            if isinstance(current := waiting.pop(), Const):
                found.append(current)
            elif current is not None and current not in seen:
                seen.add(current)
                for call in self._assignments.get(current, ()):
                    if call.callee in (same, kept):
                        waiting.append(call.statement.operands[1])
                    else:
                        found.append(call)
        return found

    def _accumulates(self, variable: str) -> bool:
        """Tell whether it is a flag, or is read only to update it, as in `count += 1`."""
        reads = {call for call in self._own if variable in call.statement.operands}
        updates = self._sources(variable)
        if any(isinstance(each, Const) for each in updates):
            return not reads and len({getattr(each, "value", each) for each in updates}) == 1
        if all(update.callee in _IN_PLACE and _changes(update) for update in updates):
            return True  # It stays the same container, whose changes are judged with the others.
        consumed: set[TypedCall] = set()
        for update in updates:
            old = reads & {source for each in update.statement.operands for source in self._sources(each)}
            is_exact = is_whole(update.result) or is_instance(update.result, AnySet)
            if len(old) != 1 or update.statement.names or not (is_exact or update.callee in (min, max)):
                return False
            consumed |= old
        return consumed == reads and any({each.callee for each in updates} <= group for group in _COMMUTING)

    def _changes_commute(self, container: Any) -> bool:
        uses = [
            call
            for call in self._calls
            if container in call.arguments and call.callee not in _PASSING_ON
            if not isinstance(call.callee, Function)
        ]
        if all(call.callee in _BY_KEY and call in self._own and self._is_keyed(call) for call in uses):
            return True
        callees = {call.callee for call in uses}
        if is_instance(container, List):
            return callees <= _COMMUTING_CHANGES[-1]
        return is_instance(container, Set) and any(callees <= group for group in _COMMUTING_CHANGES)

    def _is_keyed(self, call: TypedCall) -> bool:
        """Tell whether the key is the loop's item, so that no other iteration touches the same entry."""
        first_block = self._blocks[self._header].block.successors[0]
        reads = self._sources(call.second_operand)
        if not reads or any(getattr(each, "callee", None) is not bound for each in reads):
            return False
        values = [value for each in reads for value in self._sources(each.statement.operands[1])]
        return bool(values) and all(
            isinstance(each, TypedCall) and (each.label, each.callee) == (first_block, "_at")
            for each in values
        )


def _changes(call: TypedCall) -> bool:
    if call.callee in _IN_PLACE:
        return not all(map(number, members(call.first)))
    reads = call.callee in ("get", "_at", YIELD)
    return call.callee in _CHANGES or (isinstance(call.callee, str) and call.result is NONE and not reads)


def _with_callees(calls: Iterable[TypedCall], known: Mapping[Function, list[TypedCall]]) -> list[TypedCall]:
    """Add the calls in each of the user's functions that these call or pass on."""
    found, seen = [*calls], set()
    for call in found:  # It grows meanwhile.
        passed = [each.value for type in call.arguments for each in nested(type) if isinstance(each, Known)]
        for function in (call.callee, *passed):
            if isinstance(function, Function) and function not in seen:
                seen.add(function)
                found += known.get(function, ())
    return found
