"""The text of out-of-memory errors: which process ran out, while doing what, and what would help."""

import dataclasses
import errno
import os

from bsp import resources
from bsp.engine import memory_use
from bsp.engine.state import State
from bsp.engine.tier import Divergence, ProgramFault
from bsp.model.errors import ClusterError
from bsp.model.failure import Failure
from bsp.service import protocol

EXIT_STATUS = 71
"""The exit status of a worker with too little memory to receive a command: EX_OSERR of sysexits.h."""

# How the error starts when an allocation fails in bsp's compiled code, and in Numba's arrays.
_COMPILED_CAUSES = ("out of memory", "Allocation failed")
# Data that takes less than this share of a process's memory is not named as a cause.
_NOTABLE_SHARE = 0.1

_ACTIVITIES: dict[type, str] = {
    protocol.Read: "while reading its share of the file",
    protocol.Renumber: "while numbering the vertices",
    protocol.FillFields: "while converting the edge data",
    protocol.Attach: "while building its partition",
    protocol.Load: "while building its partition",
    protocol.Start: "while setting up the vertices' values",
    protocol.Save: "while writing a checkpoint",
    protocol.Restore: "while reading a checkpoint",
    protocol.Collect: "while handing over the result",
    protocol.Mentions: "while writing the result",
    protocol.Write: "while writing the result",
}


class OutOfMemory(ClusterError, MemoryError):
    """A worker or the master has run out of memory. A handler of either base class catches it."""


def is_shortage(error: BaseException | None) -> bool:
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM


def activity_of(command: type | None) -> str | None:
    """Say what a worker does for a command, unless that is supersteps or takes no memory to speak of."""
    return None if command is None else _ACTIVITIES.get(command)


def size_and_limit(error: BaseException) -> str:
    """Return a sentence on how much memory this process holds, and how much it may have."""
    size = resources.size_text(resources.resident_size(os.getpid()))
    wanted = memory_use.failed_allocation(error)
    more = f" and asked for {resources.size_text(wanted)} more" if wanted else ""
    return f"The process held {size}{more}, and {resources.memory_limit()}."


def advice(*remedies: str | None, last: str = "allow more memory, or spread the work over more hosts") -> str:
    return f"To go on, {'; or '.join(filter(None, [*remedies, last]))}."


def explained(error: Exception, who: str, command: type, state: State | None) -> Exception:
    """Return what to raise for a worker's error: the same one, unless it is about memory."""
    if is_shortage(error):
        return OutOfMemory(_account(error, who, command, state, memory_use.was_computing(error)))
    if not isinstance(error, ProgramFault):
        return error
    # The user's traceback stays, as it shows the line that asked for the memory.
    fault, cause = error.faults[0], error.__cause__
    if isinstance(fault, Failure) and is_shortage(cause):
        *earlier, last = fault.chain
        text = f"{last.text}\n\n{_account(error, who, command, state, in_program=True)}"
        fault = dataclasses.replace(fault, chain=[*earlier, dataclasses.replace(last, text=text)])
    elif isinstance(fault, Divergence) and fault.cause.startswith(_COMPILED_CAUSES):
        fault = Divergence(_account(error, who, command, state, in_program=True).rstrip("."), fault.vertex)
    else:
        return error
    return ProgramFault(fault, superstep=error.superstep)


def _account(error: Exception, who: str, command: type, state: State | None, in_program: bool) -> str:
    superstep, cause = memory_use.superstep_at(error), error.__cause__ or error
    where = activity_of(command) if superstep is None else f"in superstep {superstep}"
    sentences = [f"{who} ran out of memory {where or 'between supersteps'}.", size_and_limit(cause)]
    remedy = None
    if state is not None:
        held = memory_use.holdings(state, error)
        size = resources.resident_size(os.getpid()) + memory_use.failed_allocation(cause)
        if in_program and held[0].size < _NOTABLE_SHARE * size:
            known = resources.size_text(sum(each.size for each in held))
            sentences.append(
                f"Most is in the program's own variables: values, edges and messages take {known}."
            )
            remedy = "have the program build less at a time, and keep less between its calls"
        else:
            others = [str(each) for each in held[1:] if each.size > _NOTABLE_SHARE * held[0].size]
            sentences.append(f"The largest part is {', then '.join([str(held[0]), *others])}.")
            remedy = held[0].remedy
    return " ".join([*sentences, advice(remedy)])
