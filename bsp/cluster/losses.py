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
    """Why memory may be the cause, should this recur."""


class WorkerLost(ClusterError):
    """The run can go on from its last checkpoint, once the cluster is whole again."""

    def __init__(self, text: str, ending: Ending | None = None, command: type | None = None) -> None:
        """`command` is the type of the one that the workers were at."""
        super().__init__(text)
        self.ending, self.command = ending or Ending(text), command
