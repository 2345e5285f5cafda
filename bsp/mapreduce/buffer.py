"""What a mapper has yielded, grouped by key, and about how much memory that takes."""

import collections
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from bsp.engine.messaging.footprint import footprint, total_footprint
from bsp.mapreduce.job import Pair, Pairs
from bsp.mapreduce.keys import Form, form_of
from bsp.model.plain_data.plain import ATOMS, snapshot

Groups = Iterator[tuple[Any, Iterator[Any]]]

_END = object()
# What a record and a key cost here, and while they are sorted, besides their own objects.
_RECORD_BYTES, _KEY_BYTES = 24, 240
_MAX_STRIDE = 8192


class Bundle(NamedTuple):
    """Records on their way to the shuffle."""

    keys: list[Any]
    values: list[Any]
    grouped: bool
    """Whether a key has a list of values, rather than one."""
    size: int

    @property
    def records(self) -> int:
        return sum(map(len, self.values)) if self.grouped else len(self.values)


def combined(outputs: Iterable[Pairs]) -> Bundle:
    """Collect what a combiner yields. That is mostly one record for a key, so it is not grouped."""
    keys, values, calls = [], [], 0
    for pairs in outputs:
        calls += 1
        for key, value in pairs:
            keys.append(key if type(key) in ATOMS else snapshot(key))
            values.append(value if type(value) in ATOMS else snapshot(value))
    size = total_footprint(keys) + total_footprint(values) + calls * _KEY_BYTES + len(keys) * _RECORD_BYTES
    return Bundle(keys, values, False, size)


class Buffer:
    """A mapper's output, grouped by key, with an estimate in `size` of the bytes that it takes.

    `_groups` maps each key to the list of its values, and `_unhashable` does so, by `form_of`, for keys such
    as lists. While every value is the same integer, as in word count, `_counts` holds only a count for each
    key.

    The loops here take most of a job's time, so the size of new keys is measured only once for each stride
    of records. The stride doubles while it adds little to the size, and else halves.
    """

    def __init__(self) -> None:
        self._groups: collections.defaultdict[Any, list[Any]] = collections.defaultdict(list)
        self._unhashable: dict[Form, tuple[Any, list[Any]]] = {}
        # Counts cause fewer cache misses than lists of the same value would.
        self._counts: dict[Any, int] = {}
        self._constant = 0
        self._stride = 1
        self.size = 0

    def fill(self, pairs: Iterator[Pair], limit: int) -> bool:
        """Take records until the size passes the limit. Return False if they ran out first."""
        pairs, self._stride = itertools.chain(pairs, [(_END, _END)]), 1
        if not self.size:
            unusual = self._count(pairs, limit)
            if unusual is None:
                return True
            if unusual[1] is _END:
                return False
            pairs = itertools.chain([unusual], pairs)
        self._expand_counts()
        return self._group(pairs, limit)

    def take(self) -> Bundle:
        self._expand_counts()
        keys, values = [*self._groups], [*self._groups.values()]
        for key, group in self._unhashable.values():
            keys.append(key)
            values.append(group)
        bundle = Bundle(keys, values, True, self.size)
        self._groups.clear()
        self._unhashable.clear()
        self.size = 0
        return bundle

    def take_groups(self) -> Groups:
        """Return each key with the stream of its values."""
        counts, self._counts = self._counts, {}
        bundle = self.take()
        if not counts:
            return zip(bundle.keys, map(iter, bundle.values), strict=True)
        streams = map(itertools.repeat, itertools.repeat(self._constant), counts.values())
        return zip(counts, streams, strict=True)

    def _count(self, pairs: Iterator[Pair], limit: int) -> Pair | None:
        """Return the first record that cannot just be counted, or None at the limit."""
        key, constant = next(pairs)
        if type(constant) is not int:
            return key, constant
        counts, self._constant = self._counts, constant
        pairs, unusual = itertools.chain([(key, constant)], pairs), None
        while unusual is None and self.size < limit:
            known, before = len(counts), self.size
            for key, value in itertools.islice(pairs, self._stride):
                if value is constant:
                    try:
                        counts[key] = counts.get(key, 0) + 1
                        continue
                    except TypeError:
                        pass
                unusual = key, value
                break
            self._add_size(counts, known, before, limit)
        return unusual

    def _expand_counts(self) -> None:
        self._groups.update((key, [self._constant] * count) for key, count in self._counts.items())
        self._counts.clear()

    def _group(self, pairs: Iterator[Pair], limit: int) -> bool:
        groups, last_atom = self._groups, object()
        while True:
            known, before = len(groups), self.size
            size, more = before, True
            for key, value in itertools.islice(pairs, self._stride):
                if value is not last_atom:
                    if value is _END:
                        more = False
                        break
                    size += footprint(value)
                    if type(value) in ATOMS:
                        last_atom = value
                    else:
                        value = snapshot(value)
                try:
                    groups[key].append(value)
                except TypeError:
                    size += self._add_unhashable(key, value)
                if size > limit:
                    break
            self.size = size
            self._add_size(groups, known, before, limit)
            if not more or self.size >= limit:
                return more

    def _add_size(self, keys: dict[Any, Any], known: int, before: int, limit: int) -> None:
        """Add the last stride's records and new keys, and choose a next stride that stays near the limit."""
        new = [*itertools.islice(reversed(keys), len(keys) - known)]
        self.size += total_footprint(new) + len(new) * _KEY_BYTES + self._stride * _RECORD_BYTES
        short = self.size - before < limit // 32
        self._stride = min(2 * self._stride, _MAX_STRIDE) if short else self._stride // 2 + 1

    def _add_unhashable(self, key: Any, value: Any) -> int:
        form = form_of(key)
        if form in self._unhashable:
            self._unhashable[form][1].append(value)
            return 0
        self._unhashable[form] = snapshot(key), [value]
        return footprint(form) + footprint(key) + _KEY_BYTES
