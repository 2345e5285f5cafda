"""A program's faults, as the errors that the user sees."""

import reprlib
from collections.abc import Iterable
from typing import Any

from bsp.engine.tier import BadValue, Divergence, Fault, MissingVertex, SumOverflow
from bsp.master.naming import Naming
from bsp.model.errors import Error, ProgramError
from bsp.model.failure import Failure
from bsp.model.kinds import Kind
from bsp.model.spec import ProgramSpec


class NeedsInterpreter(ProgramError):
    """Compiled code met a case that it cannot compute as Python would, so the run must be interpreted."""

    misfit: tuple[str, Any] | None = None
    """As in `Divergence`. With one, compiling for a wider shape will do."""


def error_for(faults: Iterable[Fault], spec: ProgramSpec, superstep: int, naming: Naming) -> Error:
    """Return the error for the fault at the lowest vertex, which is the same on any number of workers."""
    fault = min(faults, key=lambda each: (each.vertex is None, each.vertex, getattr(each, "target", 0)))
    program, where = spec.name, f"in superstep {superstep}"
    if fault.vertex is not None:
        where = f"at vertex {naming.label(fault.vertex)!r} {where}"
    if isinstance(fault, MissingVertex):
        target = naming.label(fault.target)
        return ProgramError(
            f"vertex {naming.label(fault.vertex)!r} sent a message in superstep {superstep} to "
            f"{'bsp.NO_VERTEX' if target is None else repr(target)}, which is not in the graph. "
            f'If that is meant, set missing_vertex = "create" or "drop" on {program}.'
        )
    if isinstance(fault, SumOverflow):
        return ProgramError(
            f"the sum of the messages sent to vertex {naming.label(fault.vertex)!r} in superstep "
            f"{fault.superstep} overflows: {fault.cause}. Have {program} send floats, or declare the type "
            "as object and send Python's ints, which have no limit."
        )
    if isinstance(fault, BadValue):
        return ProgramError(
            f"{program} left a bad value at vertex {naming.label(fault.vertex)!r}: {fault.cause}"
        )
    if isinstance(fault, Divergence):
        error = NeedsInterpreter(f"compiled code cannot follow Python for {program} {where}: {fault.cause}")
        error.misfit = fault.misfit
        return error
    if fault.vertex is None:
        return fault.to_error(f"the combiner of {program} failed {where}")
    return fault.to_error(f"{program} failed {where}, with {_messages_text(fault, spec.message, naming)}")


def _messages_text(failure: Failure, kind: Kind, naming: Naming) -> str:
    if not failure.messages:
        return "no messages"
    shown = failure.messages
    if kind.typed or kind.holds_ids:
        shown = [(repr if kind.typed else reprlib.repr)(naming.shown(kind, each)) for each in shown]
    more = failure.num_messages - len(shown)
    return f"the messages [{', '.join(shown)}]" + (f" and {more:,} more" if more else "")
