"""Sample sort, in two rounds. It is stable.

The first round draws a sample, whose quantiles cut the order into one range for each bucket. The second
sends each record to its range, and the shuffle sorts it there. A record's place in the input breaks ties,
so a cut can fall among equal keys, and the ranges are balanced whatever the keys are.

O'Malley, "TeraByte sort on Apache Hadoop", 2008; Tao, Lin and Xiao, "Minimal MapReduce algorithms", 2013.
"""

import bisect
import functools
import itertools
import random
from collections.abc import Iterator
from typing import Any

from bsp.mapreduce.job import Job, Pairs
from bsp.mapreduce.keys import form_of
from bsp.model.aggregators import Aggregator
from bsp.model.combiners import MAX

_SAMPLES = 400
"""For each bucket, the records that drew the lowest random priorities, each with its priority."""

Samples = dict[int, list[tuple[float, Any]]]

# Both rounds declare it: the first sets the keys that divide the buckets, and the second reads them.
_CUTS: Aggregator[Any] = Aggregator(MAX, object, initial=[])


def _merged(a: Samples, b: Samples) -> Samples:
    for bucket, more in b.items():
        drawn = a.get(bucket, []) + more
        a[bucket] = drawn if len(drawn) < 1.25 * _SAMPLES else sorted(drawn)[:_SAMPLES]
    return a


class Sort(Job):
    """The lines, or any values, in order.

    Args:
        by_key: Sort (key, value) pairs by key, and keep both.
    """

    by_key: bool = False

    input_format = "text"
    _cuts = _CUTS
    _seen = 0

    def steps(self) -> list[Job]:
        last = self if self.by_key else _SortValues()
        return [_Sample(self.by_key), last]

    def mapper(self, key: Any, value: Any) -> Pairs:
        self._seen += 1
        place = (form_of(key), self.task.bucket, self._seen)
        yield (key, bisect.bisect(self._cuts.value, place)), value

    def partition(self, key_and_range: tuple[Any, int]) -> int:
        return key_and_range[1]

    def reducer(self, key_and_range: tuple[Any, int], values: Iterator[Any]) -> Pairs:
        for value in values:
            yield key_and_range[0], value


class _SortValues(Sort):
    output = ("value",)

    def steps(self) -> list[Job]:
        return [self]


class _Sample(Job):
    by_key: bool

    _samples: Aggregator[Any] = Aggregator(_merged, object, initial={})
    _cuts = _CUTS
    _seen = 0

    @functools.cached_property
    def _rng(self) -> random.Random:
        return random.Random(self.task.bucket)

    def mapper(self, key: Any, value: Any) -> Pairs:
        key, value = (key, value) if self.by_key else (value, None)
        self._seen += 1
        # A record with a higher priority than this is unlikely to end among the lowest _SAMPLES.
        if (priority := self._rng.random()) * self._seen < 1.25 * _SAMPLES:
            self._samples.add({self.task.bucket: [(priority, (form_of(key), self.task.bucket, self._seen))]})
        yield key, value

    def repeat(self) -> bool:
        weighted = []
        for drawn in self._samples.value.values():
            lowest = sorted(drawn)[:_SAMPLES]
            records_each = 1 / lowest[-1][0] if len(lowest) == _SAMPLES else 1
            weighted += [(place, records_each) for _, place in lowest]
        weighted.sort()
        ranks = [*itertools.accumulate(weight for _, weight in weighted)]
        shares = [each / self.task.buckets for each in range(1, self.task.buckets) if ranks]
        self._cuts.value = [weighted[bisect.bisect(ranks, ranks[-1] * share)][0] for share in shares]
        self._samples.value = {}
        return False
