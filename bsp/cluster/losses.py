"""The loss of a worker, as a cluster reports it."""

from dataclasses import dataclass

from bsp.model.errors import ClusterError


@dataclass(frozen=True)
class Ending:
    """How a worker ended."""

    cause: str
    """As in "was killed by SIGKILL"."""
    out_of_memory: bool = False
    suspicion: str | None = None
    """A sentence on why a lack of memory may be the cause. It is shown if the loss recurs."""


class WorkerLost(ClusterError):
    """A worker was lost. The run can go on from its last checkpoint once the worker has been replaced."""

    def __init__(self, text: str, ending: Ending | None = None, command: type | None = None) -> None:
        """`command` is the type of the command that the workers were carrying out."""
        super().__init__(text)
        self.ending, self.command = ending or Ending(text), command
