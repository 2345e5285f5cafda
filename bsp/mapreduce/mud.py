"""The MUD model: massive, unordered, distributed aggregation.

Each record is summarised alone, and summaries are combined two at a time in any tree. Here a bucket
combines its own, and then each round combines those of four neighbours: log4(buckets) rounds.

Feldman, Muthukrishnan, Sidiropoulos, Stein and Svitkina, "On distributing symmetric streaming
computations", 2008.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

from bsp.mapreduce.job import Job, Pairs
from bsp.model.errors import InputError

_FAN_IN = 4


def mud(local: Callable[[Any], Any], combine: Callable[[Any, Any], Any], finish: Callable[[Any], Any]) -> Job:
    """Return a job whose output is (None, finish(summary)), or nothing if the input is empty.

    `local(value)` summarises one record's value as plain data. `combine(a, b)` must be associative.
    """
    for function in (local, combine, finish):
        if not callable(function):
            raise InputError(f"mud takes three functions, not {function!r}")
    return Mud(local, combine, finish)


class Mud(Job):
    """The job that `mud` returns. A key is a node of the combining tree, and also that node's bucket."""

    def __init__(self, *functions: Callable[..., Any]) -> None:
        self._local, self._combine, self._finish = functions

    def mapper(self, node: Any, value: Any) -> Pairs:
        if self.task.round == 0:
            node, value = self.task.bucket, self._local(value)
        yield node // _FAN_IN, value

    def partition(self, node: int) -> int:
        return node

    def combiner(self, node: int, summaries: Iterator[Any]) -> Pairs:
        yield node, functools.reduce(self._combine, summaries)

    def reducer(self, node: int, summaries: Iterator[Any]) -> Pairs:
        summary = functools.reduce(self._combine, summaries)
        at_root = _FAN_IN ** (self.task.round + 1) >= self.task.buckets
        yield (None, self._finish(summary)) if at_root else (node, summary)

    def repeat(self) -> bool:
        return bool(_FAN_IN**self.task.round < self.task.buckets)

    def __repr__(self) -> str:
        functions = (self._local, self._combine, self._finish)
        return f"mud({', '.join(getattr(each, '__name__', type(each).__name__) for each in functions)})"
