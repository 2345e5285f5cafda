"""One bucket's part of a round: calling a job's methods, and saying where they failed."""

import collections
import contextlib
import dataclasses
import itertools
import operator
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from bsp.engine.storage.arrays import Array
from bsp.engine.tier import ProgramFault
from bsp.mapreduce import shuffle
from bsp.mapreduce.blocks import Budget, blocks_of
from bsp.mapreduce.buffer import Buffer, Bundle, Groups, combined
from bsp.mapreduce.job import BatchJob, Job, Pair, Pairs, has, shuffles
from bsp.mapreduce.keys import Shape, buckets_of, comparable, shape_of
from bsp.mapreduce.readers import Reader, Unreadable
from bsp.model.errors import Error
from bsp.model.failure import Failure, Raised

Send = Callable[[int, Any], None]

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80
_UNLIMITED = 1 << 62


class ReducerLimitError(Exception):
    """A key has more values than `reducer_limit` allows."""


class Work:
    """Runs one bucket's map, merge or reduce task, and sends its output as messages.

    A map task fills a `Buffer`, combines it, and sends it as one sorted run whenever it is full. A reduce
    task merges the runs, and sends its output to its own bucket. `shuffled`, `runs` and `largest_input`
    count the records shuffled, the runs sent, and the most values of one key.
    """

    def __init__(self, job: Job, round_name: str, budget: Budget, send: Send) -> None:
        self._job, self._round_name, self._budget, self._send = job, round_name, budget, send
        self._key: Any = None
        self.shuffled = self.runs = self.largest_input = 0

    def map(self, pairs: Iterator[Pair], reader: Reader | None) -> None:
        """`reader` knows where in a file the pairs come from."""

        def place() -> str:
            return (reader and reader.place()) or self._at_key()

        if has(self._job, "mapper"):
            pairs = self._calling(self._job.mapper, pairs)
        if not shuffles(self._job):
            with self._blamed("mapper", place):
                return self._keep(pairs)
        buffer, more, combines = Buffer(), True, has(self._job, "combiner")
        while more:
            with self._blamed("mapper", place):
                more = buffer.fill(pairs, self._budget.buffer)
            bundle = self._combine(buffer) if combines else buffer.take()
            if more and combines and bundle.size <= self._budget.buffer // 2:
                buffer.fill(zip(bundle.keys, bundle.values, strict=True), _UNLIMITED)
            elif bundle.keys:
                self._send_run(bundle)
            del bundle  # It is not to be held while the buffer fills again.
        return None

    def merge(self, messages: Sequence[Any]) -> None:
        for message in shuffle.fewer_runs(messages, self._budget):
            self._send(self._job.task.bucket, message)

    def reduce(self, messages: Sequence[Any], limit: int | None) -> None:
        job, groups = self._job, self._counted(shuffle.groups_in(messages, self._budget), limit)
        with self._blamed("reducer", self._at_key):
            self._keep(
                job.reduce_all(groups) if isinstance(job, BatchJob) else self._calling(job.reducer, groups)
            )

    def _keep(self, pairs: Pairs) -> None:
        """A round's output waits in the bucket's own mailbox, which spills and is checkpointed."""
        for block in blocks_of(pairs, self._budget.block):
            self._send(self._job.task.bucket, block)

    def _combine(self, buffer: Buffer) -> Bundle:
        with self._blamed("combiner", self._at_key):
            return combined(self._calls(self._job.combiner, buffer.take_groups()))

    def _send_run(self, bundle: Bundle) -> None:
        self.runs += 1
        self.shuffled += bundle.records
        with self._blamed("combiner" if has(self._job, "combiner") else "mapper", lambda: "one of its keys"):
            shape = shape_of(bundle.keys)
            order = comparable(bundle.keys, shape)
        buckets = self._buckets(bundle.keys, shape)
        for bucket, message in shuffle.runs_of(bundle, order, shape, buckets, self._budget):
            self._send(bucket, message)

    def _buckets(self, keys: list[Any], shape: Shape) -> Array:
        count, buckets = self._job.task.buckets, []
        if not has(self._job, "partition"):
            return buckets_of(keys, shape, count)
        with self._blamed("partition", self._at_key):
            for self._key in keys:
                buckets.append(operator.index(self._job.partition(self._key)))
                if not 0 <= buckets[-1] < count:
                    raise ValueError(f"there is no bucket {buckets[-1]}: they go from 0 to {count - 1}")
        return np.array(buckets)

    def _calling(self, method: Callable[[Any, Any], Pairs], arguments: Iterable[Pair]) -> Iterator[Pair]:
        return itertools.chain.from_iterable(self._calls(method, arguments))

    def _calls(self, method: Callable[[Any, Any], Pairs], arguments: Iterable[Pair]) -> Iterator[Pairs]:
        for self._key, second in arguments:
            yield method(self._key, second) or ()

    def _counted(self, groups: Groups, limit: int | None) -> Groups:
        """Count each key's values, also those that the reducer leaves unread."""
        drain = collections.deque[Any](maxlen=0).extend
        for self._key, values in groups:
            taken = itertools.count(1)
            values = itertools.compress(values, taken)
            yield self._key, values if limit is None else _at_most(limit, values)
            drain(values)
            size = next(taken) - 1
            if size > self.largest_input:
                self.largest_input = size
                if limit is not None and size > limit:
                    raise _too_many(size, limit)

    def _at_key(self) -> str:
        return f"the key {_SHORT.repr(self._key)}"

    @contextlib.contextmanager
    def _blamed(self, method: str, place: Callable[[], str]) -> Iterator[None]:
        """Turn an exception into a fault that names the method, the round and the record.

        That headline is the first entry of the fault's chain, where `error_of` finds it on the master.
        """
        try:
            yield
        except ProgramFault:
            raise
        except (Exception, SystemExit) as error:
            failure = Failure.of(error, self._job.task.bucket)
            if failure.refusal is not None and not isinstance(error, Unreadable):
                failure = dataclasses.replace(failure, refusal=f"{place()}: {failure.refusal}")
            headline = f"{type(self._job).__name__}.{method} failed in {self._round_name} at {place()}"
            chain = failure.chain
            if isinstance(error, ReducerLimitError):
                headline, chain = f"{headline}: {error}", []
            elif not chain[-1].frames and any(word in chain[-1].text for word in ("unpack", "iterable")):
                headline += ": it must yield (key, value) pairs"
            raise ProgramFault(dataclasses.replace(failure, chain=[Raised(headline, []), *chain])) from error


def error_of(failure: Failure) -> Error:
    headline, *chain = failure.chain
    error = dataclasses.replace(failure, chain=chain).to_error(headline.text)
    return type(error)(str(error).rstrip())


def _at_most(limit: int, values: Iterator[Any]) -> Iterator[Any]:
    yield from itertools.islice(values, limit)
    if extra := sum(1 for _ in values):
        raise _too_many(limit + extra, limit)


def _too_many(size: int, limit: int) -> ReducerLimitError:
    return ReducerLimitError(f"it has {size:,} values, and reducer_limit is {limit:,}")
