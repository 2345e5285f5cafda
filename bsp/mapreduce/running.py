"""`mapreduce.run`: from jobs and their input to their output."""

import contextlib
import dataclasses
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from bsp.arguments import bytes_of, whole_number
from bsp.cluster.pool import Cluster
from bsp.engine.tier import Fault
from bsp.graph.graph import Graph
from bsp.io.writing.files import StrPath
from bsp.mapreduce.blocks import Budget, pairs_in
from bsp.mapreduce.driver import Driver
from bsp.mapreduce.input_splits import Input, Records, input_of
from bsp.mapreduce.job import Job, Pair, chain_of
from bsp.mapreduce.outputs import PendingOutput, pending_output
from bsp.mapreduce.rounds import MapReduce, Stopped
from bsp.mapreduce.tasks import error_of
from bsp.mapreduce.workload import ChainWorkload
from bsp.master.checkpoints.checkpointing import Checkpoints, checkpoints_for
from bsp.master.options import Options
from bsp.master.running import execute, options_among
from bsp.model.errors import Error, InputError
from bsp.model.failure import Failure
from bsp.resources import cores
from bsp.result import account_of
from bsp.statistics import Recovery

DEFAULT_MEMORY = "512M"
MAX_BUCKETS = 4096
# With less input than this for each, workers take longer to start than they save.
_BYTES_PER_WORKER = 4 << 20


@dataclasses.dataclass(frozen=True)
class Details:
    """What an `Output` holds besides its public fields."""

    recoveries: list[Recovery]
    columns: tuple[str, ...]
    blocks: list[bytes] | None
    """The pairs, or None if they went to a file."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Output:
    """The last reducer's (key, value) pairs, to iterate over, and what the run took."""

    rounds: int
    shuffled: int
    """The records that crossed a shuffle, after combining, in all rounds."""
    max_reducer_input: int
    """The most values that one key had in one round."""
    counters: dict[str, Any]
    seconds: float
    _details: Details

    @property
    def recoveries(self) -> int:
        return len(self._details.recoveries)

    def __iter__(self) -> Iterator[Pair]:
        if self._details.blocks is None:
            raise InputError("the pairs went to the file that output= names, and are not in memory")
        return pairs_in(self._details.blocks)

    def __repr__(self) -> str:
        return f"<mapreduce.Output after {self.rounds:,} rounds, {self.shuffled:,} records shuffled>"


def details_of(output: Output) -> Details:
    return output._details  # noqa: SLF001


def run(
    job: Job | Sequence[Job],
    records: Records,
    *,
    workers: int | None = None,
    cluster: Cluster | None = None,
    output: StrPath | None = None,
    raw_names: bool = False,
    memory: int | str = DEFAULT_MEMORY,
    buckets: int | None = None,
    reducer_limit: int | None = None,
    checkpoint_dir: StrPath | None = None,
    checkpoint_every: int | None = None,
    resume: bool = False,
    progress: bool | None = None,
) -> Output:
    """Run a job, or a list of jobs one after another. Other arguments are as in `bsp.run`.

    Args:
        records: Files, as from `mapreduce.text`, or any iterable of (key, value) pairs.
        output: A .tsv, .csv, .jsonl, .parquet or .txt file to write. None keeps the pairs in memory.
        raw_names: Do not guard text that a spreadsheet would take for a formula.
        memory: Each worker's budget for records, in bytes or as in "2G". The rest spills to disk.
        buckets: How many tasks map and reduce. None chooses by the input's size.
        reducer_limit: Fail if a key has more values than this in a round.
    """
    options = dataclasses.replace(options_among(locals()), explain=_first_failure)
    chain = chain_of(job)
    writing = (
        contextlib.nullcontext() if output is None else pending_output(output, chain[-1].output, raw_names)
    )
    with writing as pending, checkpoints_for(options) as checkpoints:
        return run_chain(chain, records, cluster, options, checkpoints, buckets, reducer_limit, pending)


def run_chain(
    chain: list[Job],
    records: Records,
    cluster: Cluster | None,
    options: Options,
    checkpoints: Checkpoints | None,
    buckets: int | None = None,
    reducer_limit: int | None = None,
    pending: PendingOutput | None = None,
    workload: Callable[[Driver, Input], ChainWorkload] = ChainWorkload,
) -> Output:
    started = time.perf_counter()
    budget = Budget(bytes_of("memory", DEFAULT_MEMORY if options.memory is None else options.memory))
    limit = None if reducer_limit is None else whole_number("reducer_limit", reducer_limit, 1)
    buckets = None if buckets is None else whole_number("buckets", buckets, 1, MAX_BUCKETS)
    given = input_of(records)
    buckets = buckets or _buckets_for(given.size)
    if options.workers is None and cluster is None:
        worthwhile = min(cores(), given.size // _BYTES_PER_WORKER)
        options = dataclasses.replace(options, workers=worthwhile if worthwhile > 1 else 0)
    options = dataclasses.replace(options, compile=False, partition="range", memory=budget.memory)

    driver = Driver(chain, buckets, budget.fan_in)
    program = MapReduce(driver, given.stamp, budget, limit, pending)
    vars(program)["input_classes"] = [*given.classes]  # So that they are shipped with the program.
    if checkpoints is not None:
        checkpoints.workload = workload(driver, given)
    graph = Graph.from_edges([], [], vertices=range(buckets), values=dict(enumerate(given.assign(buckets))))
    try:
        result = execute(program, graph, cluster, options, checkpoints=checkpoints)
    except Stopped as stopped:
        raise stopped.args[0] from None
    if pending is not None:
        pending.publish(buckets)
    plan = result.aggregators["plan"]
    counters = {
        name: counter.value
        for step in range(len(chain))
        for name, counter in driver.counters(plan, step).items()
        if not name.startswith("_")
    }
    return Output(
        rounds=plan.rounds,
        shuffled=plan.shuffled,
        max_reducer_input=plan.max_reducer_input,
        counters=counters,
        seconds=time.perf_counter() - started,
        _details=Details(
            recoveries=account_of(result).recoveries,
            columns=chain[-1].output,
            blocks=None if pending else [block for blocks in result.values for block in blocks],
        ),
    )


def _buckets_for(size: int) -> int:
    """Choose the number of buckets for an input of so many bytes.

    Even a tiny input gets several, so that a job whose tasks wrongly share state fails in a small test.
    """
    return 4 if size < 1 << 25 else min(8 * (1 + size // (1 << 28)), 256)


def _first_failure(faults: Sequence[Fault]) -> Error:
    failures = [each for each in faults if isinstance(each, Failure)]
    return error_of(min(failures, key=lambda each: each.vertex or 0))
