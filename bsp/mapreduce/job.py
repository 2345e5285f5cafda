"""The base class of MapReduce jobs."""

import copy
import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, cast

from bsp.model.aggregators import Aggregator, AggregatorSpec
from bsp.model.annotations import signature_of
from bsp.model.errors import InputError, ProgramError
from bsp.model.program import VertexProgram

Pair = tuple[Any, Any]
Pairs = Iterable[Pair]

_SIGNATURES = {
    "mapper": ("key", "value"),
    "combiner": ("key", "values"),
    "reducer": ("key", "values"),
    "partition": ("key",),
    "repeat": (),
}


class Task(NamedTuple):
    """Where a job's code is running. None of it depends on the number of workers."""

    round: int
    """How many rounds this job has done."""
    bucket: int
    buckets: int


class Job:
    """Subclass this, and write `mapper`, `reducer` or both. Each yields (key, value) pairs.

    Annotated fields are parameters, as in a vertex program. A `bsp.Aggregator` is a counter: what a
    round adds to it is its value in `repeat` and in later rounds, also of other jobs that declare it.
    """

    output: ClassVar[tuple[str, ...]] = ("key", "value")
    """The columns of an output file. One name is for keys alone, and three or more spread a tuple."""

    input_format: ClassVar[str | None] = None
    """How `bsp mapreduce` reads files for this job. None goes by their extension."""

    task: ClassVar[Task]

    def __init__(self, *values: Any, **named: Any) -> None:
        VertexProgram.__init__(cast(Any, self), *values, **named)

    def mapper(self, key: Any, value: Any, /) -> Pairs:
        yield key, value

    def combiner(self, key: Any, values: Iterator[Any], /) -> Pairs:
        """Shrink some of a key's values before the shuffle. It may also be given its own output."""
        raise NotImplementedError

    def reducer(self, key: Any, values: Iterator[Any], /) -> Pairs:
        """Take all values of a key, as a stream. A job without a reducer has no shuffle."""
        raise NotImplementedError

    def partition(self, key: Any, /) -> int:
        """Return the key's bucket, in range(self.task.buckets). By default, a fixed hash chooses."""
        raise NotImplementedError

    def repeat(self) -> bool:
        """Return whether to run again on this round's output. It runs on the master, and may set counters."""
        return False

    def steps(self) -> "Sequence[Job]":
        """Return the chain of jobs that this one stands for, which may include itself."""
        return [self]

    def __repr__(self) -> str:
        return VertexProgram.__repr__(cast(Any, self))


class BatchJob(Job):
    """A job that reduces all keys of a bucket in one call, so that it can process several at a time."""

    def reduce_all(self, groups: Iterator[tuple[Any, Iterator[Any]]]) -> Pairs:
        raise NotImplementedError


def has(job: Job, method: str) -> bool:
    return getattr(type(job), method) not in (None, getattr(Job, method))


def shuffles(job: Job) -> bool:
    return has(job, "reducer") or isinstance(job, BatchJob)


def counters_of(job: Job) -> dict[str, AggregatorSpec]:
    members = inspect.getmembers_static(job)
    return {name: AggregatorSpec.of(name, each) for name, each in members if isinstance(each, Aggregator)}


def bound(job: Job, task: Task, counters: Mapping[str, object]) -> Job:
    """Return a copy of the job for one task, so that what the task assigns to `self` reaches no other."""
    own = copy.copy(job)
    vars(own).update(counters, task=task)
    return own


def chain_of(jobs: Any) -> list[Job]:
    """Check a job or a list of jobs, and return its steps."""
    chain = []
    for job in jobs if isinstance(jobs, list | tuple) else [jobs]:
        _require_job(job)
        for step in job.steps():
            chain += [_checked(job)] if step is job else chain_of(step)
    if not chain:
        raise InputError("the list of jobs is empty")
    return chain


def _require_job(job: Any) -> None:
    if isinstance(job, type) and issubclass(job, Job):
        raise InputError(f"pass an instance of the job, as in {job.__name__}(), not its class")
    if not isinstance(job, Job):
        raise InputError(f"a job must be a mapreduce.Job, not {type(job).__name__}")


def _checked(job: Job) -> Job:
    name = type(job).__name__
    if not has(job, "mapper") and not shuffles(job):
        raise ProgramError(f"{name} has neither mapper(self, key, value) nor reducer(self, key, values)")
    for method, arguments in _SIGNATURES.items():
        if not has(job, method):
            continue
        if method in ("combiner", "partition") and not shuffles(job):
            raise ProgramError(f"{name} has a {method} but no reducer, so it has no shuffle")
        try:
            signature_of(getattr(job, method)).bind(*arguments)
            fits = inspect.isroutine(getattr(job, method))
        except TypeError:
            fits = False
        if not fits:
            raise ProgramError(f"{name}.{method} must be a method of ({', '.join(['self', *arguments])})")
    columns = job.output
    names = isinstance(columns, tuple) and all(isinstance(each, str) for each in columns)
    if not names or not columns or len({*columns}) < len(columns):
        raise ProgramError(f"{name}.output must be a tuple of different names, not {columns!r}")
    return job
