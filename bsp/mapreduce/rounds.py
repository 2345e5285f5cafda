"""MapReduce as a vertex program: a vertex is a bucket, and a round is a superstep to map and one to reduce.

A vertex starts with its share of the input as its value. From then on records are in mailboxes alone, so
the engine spills, checkpoints and recovers them as it does any messages.
"""

import contextlib
import gc
import operator
from collections.abc import Iterator, Sequence
from typing import Any

from bsp import notes
from bsp.mapreduce.blocks import Budget, pairs_in
from bsp.mapreduce.driver import DELIVER, MAP, MERGE, Driver, Plan, Tally
from bsp.mapreduce.job import Task, bound
from bsp.mapreduce.outputs import PendingOutput
from bsp.mapreduce.readers import Reader
from bsp.mapreduce.tasks import Work
from bsp.model.aggregators import Aggregator, WorkerAggregator
from bsp.model.combiners import MAX
from bsp.model.program import VertexProgram
from bsp.model.vertex import Master, Vertex


class Stopped(BaseException):
    """Carries the driver's error past the engine, which would report it as one of `master_compute`."""


@contextlib.contextmanager
def _rare_collections() -> Iterator[None]:
    """Collect garbage less often: a task keeps millions of containers, and each collection visits them."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], 200_000))
    try:
        yield
    finally:
        gc.set_threshold(*before)


class MapReduce(VertexProgram[object, object]):
    """The vertex program that runs a chain of jobs, with one vertex for each bucket.

    In each superstep a vertex reads the phase from the aggregator `plan`, maps, merges or reduces, and adds
    a `Tally` to `tallies`. From those, `master_compute` has the `Driver` make the next plan. Messages are
    packed blocks of records: sorted runs in a shuffle, and else the output that a bucket sends to itself.
    """

    # A checkpoint of release 0.1 identifies its run by these two parameters.
    jobs: str
    input: str

    plan: Aggregator[Any] = Aggregator(MAX, object, persistent=True, initial=Plan({}, {}))
    tallies: Aggregator[Any] = Aggregator(operator.add, object, initial=[])
    delivered_to: Aggregator[Any] = Aggregator(MAX, object, initial="")
    noted: Aggregator[Any] = Aggregator(notes.joined, object, initial={})
    rounds_done = Aggregator(MAX, int, persistent=True, initial=0)

    def __init__(
        self, driver: Driver, input: str, budget: Budget, limit: int | None, pending: PendingOutput | None
    ) -> None:
        super().__init__(jobs=", ".join(map(repr, driver.chain)), input=input)
        self._driver, self._budget, self._limit, self._pending = driver, budget, limit, pending
        self._destination = "memory" if pending is None else pending.folder

    def compute(self, vertex: Vertex[object, object], messages: Sequence[Any]) -> None:
        if vertex.superstep == 0 and self._pending is not None:
            self._pending.require_visible()
        with _rare_collections(), notes.held_back() as noted:
            if self.plan.value.phase == DELIVER:
                self._deliver(vertex, messages)
            else:
                self._work(vertex, messages, self.plan.value)
        if noted:
            self.noted.add(noted)

    def _work(self, vertex: Vertex[object, object], messages: Sequence[Any], plan: Plan) -> None:
        driver = self._driver
        counters = {name: WorkerAggregator(spec) for name, spec in driver.specs[plan.step].items()}
        for name, published in driver.counters(plan, plan.step).items():
            counters[name].reset(published.value)
        job = bound(driver.chain[plan.step], Task(plan.repeats, vertex.id, driver.buckets), counters)
        work = Work(job, driver.round_name(plan), self._budget, vertex.send)
        if vertex.superstep == 0:
            reader, vertex.value = Reader(vertex.value), None
            work.map(reader.pairs(), reader)
        elif plan.phase == MAP:
            work.map(pairs_in(messages), None)
        elif plan.phase == MERGE:
            work.merge(messages)
        else:
            work.reduce(messages, self._limit)
        added = {name: counter.partial for name, counter in counters.items()}
        self.tallies.add([Tally(vertex.id, added, work.runs, work.shuffled, work.largest_input)])

    def _deliver(self, vertex: Vertex[object, object], blocks: Sequence[bytes]) -> None:
        if self._pending is None:
            vertex.value = [*blocks]
        else:
            self._pending.write_part(vertex.id, blocks)
        self.delivered_to.add(self._destination)

    def master_compute(self, master: Master) -> None:
        notes.show(self.noted.value)
        if self.delivered_to.value == self._destination:
            master.halt()
        elif self.tallies.value:
            try:
                self.plan.value = self._driver.after(self.plan.value, self.tallies.value)
            except Exception as error:
                raise Stopped(error) from None
            self.rounds_done.value = self.plan.value.rounds
