"""The shuffle: mappers sort their records into runs, and reducers merge the runs as streams.

A run is some blocks in the order of their keys, and then a trailer: their number and their keys' shape.
Sorts and merges are stable, and messages come by sender, so a key's values keep the order of the input.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from bsp.engine.storage.arrays import Array
from bsp.mapreduce.blocks import Budget, blocks_of, cut_into_blocks, pairs_in
from bsp.mapreduce.buffer import Bundle, Groups
from bsp.mapreduce.job import Pair
from bsp.mapreduce.keys import Shape, form_of

_KEY, _VALUE = itemgetter(0), itemgetter(1)


def runs_of(
    bundle: Bundle, order: list[Any], shape: Shape, buckets: Array, budget: Budget
) -> Iterator[tuple[int, Any]]:
    """Yield (bucket, message). For each key, `order` has what it is sorted by, and `buckets` its bucket."""
    # Once unpacked, records no longer share their keys and their constants.
    average = bundle.size // bundle.records + 64
    # Keys are partitioned before they are sorted, so that those of one bucket stay in the CPU's cache until
    # they are packed.
    by_bucket = np.split(
        np.argsort(buckets.astype(np.uint16), kind="stable"), np.cumsum(np.bincount(buckets))
    )
    for bucket, members in enumerate(by_bucket):
        if not len(members):
            continue
        places = sorted(members.tolist(), key=order.__getitem__)
        keys, values = [bundle.keys[at] for at in places], [bundle.values[at] for at in places]
        if bundle.grouped:
            keys = [*itertools.chain.from_iterable(map(itertools.repeat, keys, map(len, values)))]
            values = [*itertools.chain.from_iterable(values)]
        blocks = cut_into_blocks(keys, values, budget.block // average + 1, budget.block)
        yield from ((bucket, message) for message in _with_trailer(blocks, shape))


def fewer_runs(messages: Sequence[Any], budget: Budget) -> Iterator[Any]:
    """Merge neighbouring runs, as many at a time as the budget allows."""
    runs = _find_runs(messages)
    for first in range(0, len(runs), budget.fan_in):
        pairs, shape = _merged(messages, runs[first : first + budget.fan_in], budget)
        yield from _with_trailer(blocks_of(pairs, budget.block), shape)


def groups_in(messages: Sequence[Any], budget: Budget) -> Groups:
    """Return each key, in order, with the stream of its values."""
    pairs, shape = _merged(messages, _find_runs(messages), budget)
    groups = itertools.groupby(pairs, _order(shape))
    if shape is None:
        return (_by_first_key(group) for _, group in groups)
    return ((key, map(_VALUE, group)) for key, group in groups)


def _by_first_key(group: Iterator[Pair]) -> tuple[Any, Iterator[Any]]:
    key, value = next(group)
    return key, itertools.chain([value], map(_VALUE, group))


class _Run(NamedTuple):
    positions: range
    shape: Shape


def _with_trailer(blocks: Iterator[bytes], shape: Shape) -> Iterator[Any]:
    count = 0
    for block in blocks:
        count += 1
        yield block
    yield count, shape


def _find_runs(messages: Sequence[Any]) -> list[_Run]:
    runs, end = [], len(messages) - 1
    while end > 0:
        count, shape = messages[end]
        runs.append(_Run(range(end - count, end), shape))
        end -= count + 1
    return runs[::-1]


def _merged(messages: Sequence[Any], runs: list[_Run], budget: Budget) -> tuple[Iterator[Pair], Shape]:
    shapes = {run.shape for run in runs}
    shape = shapes.pop() if len(shapes) == 1 else None
    streams = [pairs_in(map(messages.__getitem__, run.positions)) for run in runs]
    if sum(len(run.positions) for run in runs) <= budget.fan_in:
        # They all fit, and Python's sort merges runs faster than a heap does.
        return iter(sorted(itertools.chain(*streams), key=_order(shape))), shape
    return iter(heapq.merge(*streams, key=_order(shape))), shape


def _order(shape: Shape) -> Callable[[Any], Any]:
    return _KEY if shape is not None else lambda pair: form_of(pair[0])
