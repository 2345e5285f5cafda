"""`collections.Counter`, with CPython's steps, so that the order and the types of the counts are the same."""

import collections
import operator
from dataclasses import dataclass
from typing import Any, ClassVar

from bsp.compiler.library.containers.buffers import new_buffer
from bsp.compiler.library.containers.dicts import Mapping, any_keywords, same_items, updated, with_pairs
from bsp.compiler.library.containers.tables import hash_of, value_at
from bsp.compiler.library.iteration import fold
from bsp.compiler.types.operation import by_case, refuse, replaces
from bsp.compiler.types.structs import struct


def _with_counter(method: Any) -> Any:
    def apply(self: Any, other: Any) -> Any:
        if not isinstance(other, Counter):
            refuse("a Counter is needed here, not {}", other)
        return method(self, other)

    return by_case(apply)


def _combination(combine: Any, alone: Any) -> Any:
    """Make an operator that keeps positive counts. `alone` gives the count of a key only on the right."""

    def apply(self: Any, other: Any) -> Any:
        made = self._empty()
        for key, count in self.items():
            if (combined := combine(count, other[key])) > 0:
                made[key] = combined
        if alone is not None:
            for key, count in other.items():
                if key not in self and alone(count) > 0:
                    made[key] = alone(count)
        return made

    return _with_counter(apply)


def _holds_for_all(test: Any, left: Any, right: Any) -> Any:
    return all(test(left[key], right[key]) for key in left) and all(
        test(left[key], right[key]) for key in right
    )


@struct
@dataclass(eq=False)
class Counter(Mapping):
    """A `Counter` in compiled code."""

    _shown_as: ClassVar[str] = "Counter"
    _stands_for = collections.Counter

    def _empty(self) -> Any:
        return Counter(new_buffer())

    def __getitem__(self, key: Any) -> Any:
        return self.get(key, 0)

    def __delitem__(self, key: Any) -> None:
        self.pop(key, None)

    @any_keywords
    def update(self, items: Any = None, /, *, pairs: Any = ()) -> None:
        if pairs:
            self.update(items)
            self.update(with_pairs({}, pairs))
        elif isinstance(items, Mapping):
            if not self:
                updated(self, items)
                return
            for key, count in items.items():
                self[key] = count + self[key]
        elif items is not None:
            fold(items, _tally, self)

    @any_keywords
    def subtract(self, items: Any = None, /, *, pairs: Any = ()) -> None:
        if pairs:
            self.subtract(items)
            self.subtract(with_pairs({}, pairs))
        elif isinstance(items, Mapping):
            for key, count in items.items():
                self[key] -= count
        elif items is not None:
            for key in items:
                self[key] -= 1

    def total(self) -> Any:
        return sum(self.values())

    def elements(self) -> Any:
        return (key for key, count in self.items() for _ in range(count))

    def most_common(self, n: Any = None) -> Any:
        ranked = sorted(self.items(), key=lambda item: item[1], reverse=True)
        return ranked if n is None else ranked[: max(n, 0)]

    @by_case
    def __eq__(self, other: Any) -> Any:
        if isinstance(other, Counter):
            return _holds_for_all(operator.eq, self, other)
        return same_items(self, other)

    __le__ = _with_counter(lambda self, other: _holds_for_all(operator.le, self, other))
    __ge__ = _with_counter(lambda self, other: _holds_for_all(operator.ge, self, other))
    __lt__ = _with_counter(lambda self, other: self <= other and self != other)
    __gt__ = _with_counter(lambda self, other: self >= other and self != other)

    __add__ = _combination(operator.add, lambda count: count)
    __sub__ = _combination(operator.sub, lambda count: 0 - count)
    __or__ = _combination(lambda own, other: other if own < other else own, lambda count: count)
    __and__ = _combination(lambda own, other: own if own < other else other, None)

    def __pos__(self) -> Any:
        return self.copy()._only_positive()

    def __neg__(self) -> Any:
        return self._empty() - self

    def _only_positive(self) -> Any:
        for key in [key for key, count in self.items() if not count > 0]:
            del self[key]
        return self

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        for key, count in other.items():
            self[key] += count
        return self._only_positive()

    def __isub__(self, other: Any) -> Any:  # type: ignore[misc]
        for key, count in other.items():
            self[key] -= count
        return self._only_positive()

    def __ior__(self, other: Any) -> Any:  # type: ignore[misc]
        for key, count in other.items():
            if count > self[key]:
                self[key] = count
        return self._only_positive()

    def __iand__(self, other: Any) -> Any:  # type: ignore[misc]
        for key, count in self.items():
            if (limit := other[key]) < count:
                self[key] = limit
        return self._only_positive()


def _tally(counter: Counter, key: Any) -> tuple[Counter, bool]:
    code = hash_of(key)
    entry = counter._find(key, code)
    if entry < 0:
        counter._insert(key, code, 1)
    else:
        counter._replace_value(entry, value_at(counter, entry) + 1)
    return counter, False


@replaces(collections.Counter)
@any_keywords
def _counter(iterable: Any = None, /, *, pairs: Any = ()) -> Counter:
    made = Counter(new_buffer())
    made.update(iterable)
    if pairs:
        made.update(with_pairs({}, pairs))
    return made
