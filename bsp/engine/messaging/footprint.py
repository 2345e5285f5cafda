"""About how much memory plain data takes."""

import itertools
import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from bsp.model.plain_data.plain_types import plain_type

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def footprint(data: Any) -> int:
    """Return bytes. Unlike sys.getsizeof, this follows containers, and is the same in every process."""
    cls = type(data)
    if cls is str:
        return 56 + len(data) if data.isascii() else 80 + 2 * len(data)
    if cls is int or cls is float:
        return 32
    if cls is bytes:
        return 40 + len(data)
    if isinstance(data, (tuple, list)):
        return 56 + 8 * len(data) + sum(map(footprint, data))
    if isinstance(data, dict):
        return 160 + 40 * len(data) + sum(map(footprint, data)) + sum(map(footprint, data.values()))
    if isinstance(data, (set, frozenset)):
        return 216 + 40 * len(data) + sum(map(footprint, data))
    if cls is np.ndarray:
        return 112 + int(data.nbytes)
    row = plain_type(cls)
    if row is None or row.immutable:
        return 32
    parts = row.parts(data)
    return 56 + 8 * len(parts) + sum(map(footprint, parts))


def total_footprint(items: Sequence[Any]) -> int:
    """Return the sum of their footprints, in bulk where they are all ASCII text or numbers."""
    types = set(map(type, items))
    if types <= {int, float}:
        return 32 * len(items)
    if types == {str} and all(map(str.isascii, items)):
        return 56 * len(items) + sum(map(len, items))
    return sum(map(footprint, items))


def sampled_footprint(data: Any, budget: int = 100_000, depth: int = 20) -> int:
    """Estimate the bytes of data of any size from about `budget` of its objects. Shared ones count once."""
    is_array = isinstance(data, np.ndarray)
    own = int(data.nbytes) if is_array else sys.getsizeof(data)
    if is_array:
        data = data.reshape(-1) if data.dtype.hasobject else ()
    elif not isinstance(data, (tuple, list, dict, set, frozenset)):
        row = plain_type(type(data))
        if row is None or row.immutable or isinstance(data, bytearray):
            return own
        data = row.parts(data)
    if not (len(data) and budget and depth):
        return own
    count = min(len(data), 1 + budget // 8)
    if isinstance(data, dict):
        sample = [each for pair in itertools.islice(data.items(), count) for each in pair]
    elif isinstance(data, (set, frozenset)) or count == len(data):
        sample = [*itertools.islice(data, count)]
    else:
        # Irregular steps, as even ones might sample only one column of a flat list of rows.
        places = {int(turn * _GOLDEN_RATIO % 1 * len(data)) for turn in range(count)}
        sample, count = [data[place] for place in places], len(places)
    times, total = Counter(map(id, sample)), float(own)
    for item in {id(each): each for each in sample}.values():
        size = sampled_footprint(item, budget // (len(times) + 1), depth - 1)
        total += size * len(data) / count if times[id(item)] == 1 else size
    return int(total)
