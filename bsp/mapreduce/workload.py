"""What checkpoints need to know of a chain of jobs."""

from bsp.mapreduce.driver import DELIVER, REDUCE, Driver, Plan
from bsp.mapreduce.input_splits import Input
from bsp.mapreduce.job import Job, shuffles
from bsp.master.checkpoints.code_fingerprint import Fingerprint, fingerprint_of
from bsp.master.checkpoints.run_identity import container_text
from bsp.master.checkpoints.workload import Workload
from bsp.master.control import Control
from bsp.model.program import parameters_of_program
from bsp.model.spec import ProgramSpec


class ChainWorkload(Workload):
    """A run of jobs, which is identified by their parameters, its buckets and the content of its input."""

    def __init__(self, driver: Driver, given: Input) -> None:
        self._driver, self._given = driver, given

    def identity(self, of_engine: dict[str, str]) -> dict[str, str]:
        return {
            "the program": of_engine["the program"],
            "the job": ", ".join(map(_job_text, self._driver.chain)),
            "the input": self._given.name,
            "the checksum of the input": self._given.checksum(),
            "the number of buckets": str(self._driver.buckets),
        }

    def fingerprint(self, spec: ProgramSpec) -> Fingerprint | None:
        return fingerprint_of(self._driver.chain)

    def position(self, control: Control) -> str:
        # A checkpoint comes before `master_compute`, so the plan is still that of the superstep just done.
        plan = plan_of(control)
        if plan.phase == DELIVER:
            return f"the end of round {plan.rounds}"
        ended = plan.phase == REDUCE or not shuffles(self._driver.chain[plan.step])
        return f"the {'end' if ended else 'shuffle'} of round {plan.rounds + 1}"

    def is_worth_saving(self, control: Control) -> bool:
        """Delivery empties the mailboxes, so a run could not go on from there to another output."""
        return plan_of(control).phase != DELIVER


def _job_text(job: Job) -> str:
    """The repr of a container will not do: it shortens an array, and shows a set in any order."""
    parameters = parameters_of_program(type(job)).values()
    if not any(each.is_container for each in parameters):
        return repr(job)
    texts = (f"{each.name}={container_text(getattr(job, each.name, None))}" for each in parameters)
    return f"{type(job).__name__}({', '.join(texts)})"


def plan_of(control: Control) -> Plan:
    plan: Plan = control.aggregators["plan"].value
    return plan
