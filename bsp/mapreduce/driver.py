"""The master's side of MapReduce: what the next superstep is, and the counters between rounds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bsp.mapreduce.job import BatchJob, Job, Task, bound, counters_of, shuffles
from bsp.master.control import users_code
from bsp.model.aggregators import MasterAggregator
from bsp.model.plain_data.plain import snapshot

MAP, MERGE, REDUCE, DELIVER = "map", "merge", "reduce", "deliver"

Partials = dict[str, list[Any]]
"""For each counter, a list that holds its partial value, or is empty if nothing was added."""


class Plan(NamedTuple):
    """All of the master's state. It lives in an aggregator, so checkpoints hold it and workers read it."""

    counters: Partials
    added: Partials
    """What the tasks have added to the counters in this round so far."""
    phase: str = MAP
    step: int = 0
    repeats: int = 0
    rounds: int = 0
    runs: int = 0
    """An upper bound on the number of sorted runs that a bucket has to merge."""
    shuffled: int = 0
    max_reducer_input: int = 0


class Tally(NamedTuple):
    """What a bucket did in a superstep."""

    bucket: int
    added: Partials
    runs: int
    shuffled: int
    largest_input: int


class Driver:
    """Decides after each superstep what the next one does, and folds the counters between rounds.

    A round is a MAP superstep, MERGE supersteps while a bucket has more sorted runs than `fan_in`, and a
    REDUCE superstep. A job without a reducer has only the first. The job then repeats or the chain moves on,
    and after the last job DELIVER hands over the output. All state is in the `Plan`.
    """

    def __init__(self, chain: Sequence[Job], buckets: int, fan_in: int) -> None:
        self.chain, self.buckets, self._fan_in = chain, buckets, fan_in
        self.specs = [counters_of(job) for job in chain]

    def round_name(self, plan: Plan) -> str:
        step = f" (step {plan.step + 1} of {len(self.chain)})" if len(self.chain) > 1 else ""
        return f"round {plan.rounds + 1}{step}"

    def counters(self, plan: Plan, step: int) -> dict[str, MasterAggregator]:
        counters = {name: MasterAggregator(spec) for name, spec in self.specs[step].items()}
        for name in counters.keys() & plan.counters.keys():
            counters[name].total = plan.counters[name]
        return counters

    def after(self, plan: Plan, tallies: list[Tally]) -> Plan:
        """Return the plan that follows a superstep."""
        job = self.chain[plan.step]
        added: Partials = {name: [*plan.added.get(name, ())] for name in self.specs[plan.step]}
        with users_code(f"a counter of {type(job).__name__} failed in {self.round_name(plan)}"):
            # By bucket, not by worker, so that even a sum of floats is the same on any workers.
            for tally in sorted(tallies, key=lambda each: each.bucket):
                for name, partial in tally.added.items():
                    for item in partial:
                        self.specs[plan.step][name].fold(added[name], snapshot(item))
        plan = plan._replace(
            added=added,
            runs=-(-plan.runs // self._fan_in) if plan.phase == MERGE else sum(each.runs for each in tallies),
            shuffled=plan.shuffled + sum(each.shuffled for each in tallies),
            max_reducer_input=max(plan.max_reducer_input, *(each.largest_input for each in tallies)),
        )
        if plan.phase == REDUCE or not shuffles(job):
            return self._after_round(plan)
        return plan._replace(phase=MERGE if plan.runs > self._fan_in else REDUCE)

    def _after_round(self, plan: Plan) -> Plan:
        counters, job = self.counters(plan, plan.step), self.chain[plan.step]
        name, when = type(job).__name__, self.round_name(plan)
        with users_code(f"a counter of {name} failed in {when}"):
            for each, counter in counters.items():
                counter.reduce([plan.added[each]])
        job = bound(job, Task(plan.repeats + 1, 0, self.buckets), counters)
        if isinstance(job, BatchJob):  # It is bsp's own code, which reports its own errors.
            again = job.repeat()
        else:
            with users_code(f"{name}.repeat failed after {when}"):
                again = bool(job.repeat())
        totals = plan.counters | {each: counter.total for each, counter in counters.items()}
        plan = plan._replace(counters=totals, added={}, phase=MAP, rounds=plan.rounds + 1)
        if again:
            return plan._replace(repeats=plan.repeats + 1)
        if plan.step + 1 < len(self.chain):
            return plan._replace(step=plan.step + 1, repeats=0)
        return plan._replace(phase=DELIVER)
