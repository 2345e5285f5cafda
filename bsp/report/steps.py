"""One call of `compute`, in words."""

from typing import NamedTuple

from bsp.io.writing.display import shown
from bsp.statistics import TraceStep

_LISTED = 6


class Described(NamedTuple):
    """The parts of a `TraceStep`, each as the text that the report shows."""

    received: str
    before: str
    after: str
    sent: str
    vote: str


def described(step: TraceStep) -> Described:
    received = [shown(message) for message in step.messages[:_LISTED]]
    sent = [f"{shown(message)} to {shown(target)}" for target, message in step.sent[:_LISTED]]
    return Described(
        _listed(received, len(step.messages)),
        shown(step.before),
        shown(step.after),
        _listed(sent, len(step.sent)),
        "voted to halt" if step.halted else "stays active",
    )


def _listed(first: list[str], count: int) -> str:
    more = f" and {count - len(first):,} more" if count > len(first) else ""
    return (", ".join(first) or "nothing") + more
