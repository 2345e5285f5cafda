"""Records travel as blocks: their keys and their values, packed into one message of bytes."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from bsp.comm.packing import pack, unpack
from bsp.engine.messaging.footprint import footprint
from bsp.mapreduce.job import Pair, Pairs
from bsp.model.plain_data.plain import ATOMS, snapshot


@dataclass(frozen=True)
class Budget:
    """How a task spends its share of a worker's memory, in bytes as Python holds them."""

    memory: int

    @property
    def buffer(self) -> int:
        """For what a mapper has yielded, or for the blocks that a reducer is merging."""
        return max(self.memory // 4, 1 << 14)

    @property
    def block(self) -> int:
        return min(max(self.buffer // 256, 1 << 11), 1 << 18)

    @property
    def fan_in(self) -> int:
        """How many runs can be merged at once."""
        return self.buffer // self.block


def blocks_of(pairs: Pairs, limit: int) -> Iterator[bytes]:
    """Pack a stream of records into blocks of about `limit` bytes.

    Each record is copied as it arrives, since the job may change the object after yielding it.
    """
    keys, values, size = [], [], 0
    for key, value in pairs:
        keys.append(key if type(key) in ATOMS else snapshot(key))
        values.append(value if type(value) in ATOMS else snapshot(value))
        size += footprint(key) + footprint(value)
        if size >= limit:
            yield pack([keys, values])
            keys, values, size = [], [], 0
    if keys:
        yield pack([keys, values])


def cut_into_blocks(keys: list[Any], values: list[Any], records: int, limit: int) -> Iterator[bytes]:
    """Pack so many records at a time, and fewer where they turn out to be large."""
    for start in range(0, len(keys), records):
        some = [keys[start : start + records], values[start : start + records]]
        block = pack(some)
        if len(block) <= limit or len(some[0]) == 1:
            yield block
        else:
            yield from cut_into_blocks(some[0], some[1], (len(some[0]) + 1) // 2, limit)


def pairs_in(blocks: Iterable[bytes]) -> Iterator[Pair]:
    return itertools.chain.from_iterable(zip(*unpack(block), strict=True) for block in blocks)
