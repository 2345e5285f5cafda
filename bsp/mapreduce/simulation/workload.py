"""What checkpoints need to know of a vertex program that runs as MapReduce."""

from bsp.mapreduce.driver import Driver
from bsp.mapreduce.input_splits import Input
from bsp.mapreduce.workload import ChainWorkload, plan_of
from bsp.master.checkpoints.code_fingerprint import Fingerprint
from bsp.master.checkpoints.workload import Workload
from bsp.master.control import Control
from bsp.model.spec import ProgramSpec


class SimulatedWorkload(ChainWorkload):
    """A simulation, which is identified by its program and its graph, as a native run is."""

    def __init__(self, spec: ProgramSpec, native: dict[str, str], driver: Driver, given: Input) -> None:
        super().__init__(driver, given)
        self._spec, self._native = spec, native

    def identity(self, of_engine: dict[str, str]) -> dict[str, str]:
        program = f"{self._native['the program']} via MapReduce"
        return self._native | {"the program": program, "the number of buckets": str(self._driver.buckets)}

    def fingerprint(self, spec: ProgramSpec) -> Fingerprint | None:
        return Workload().fingerprint(self._spec)

    def position(self, control: Control) -> str:
        (state,) = plan_of(control).counters.get("state") or [None]
        return f"superstep {state['superstep'] if state else 0}, at {super().position(control)}"
