"""What checkpoints need to know of the thing that a run computes."""

from bsp.master.checkpoints.code_fingerprint import Fingerprint, fingerprint_of
from bsp.master.control import Control
from bsp.model.kinds import Record
from bsp.model.spec import ProgramSpec


class Workload:
    """A vertex program. MapReduce, which runs the user's code inside a program of its own, overrides this."""

    def identity(self, of_engine: dict[str, str]) -> dict[str, str]:
        """Return what a resuming run must share, given the identity of the engine's program and graph."""
        return of_engine

    def fingerprint(self, spec: ProgramSpec) -> Fingerprint | None:
        records = [kind.cls for kind in (spec.value, spec.message) if isinstance(kind, Record)]
        # The parameters are part of the identity.
        return fingerprint_of([spec.program, *records], ignored=spec.arguments)

    def position(self, control: Control) -> str:
        """Return the point that the run has reached, as its user counts."""
        return f"superstep {control.superstep}"

    def is_worth_saving(self, control: Control) -> bool:
        return True
