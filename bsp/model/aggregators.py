"""Aggregators: values that all vertices add to in one superstep, and read in the next."""

import builtins
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from bsp.model.combiners import SUM, Combine, Standard, checked_combiner
from bsp.model.errors import ProgramError
from bsp.model.kinds import Kind, kind_of
from bsp.model.plain_data.plain import snapshot
from bsp.model.plain_data.sums import partial_sum, total_of

T = TypeVar("T")


class Aggregator(Generic[T]):
    """Declares an aggregator, as a class attribute of a program.

    What `self.x.add(v)` adds in one superstep is combined by `op`, and is `self.x.value` in the next.
    It starts from `initial` in each superstep or, if `persistent`, from its last value.
    """

    value: T

    def __init__(
        self,
        op: Callable[[T, T], T],
        type: builtins.type[T],
        persistent: bool = False,
        initial: T | Any = ...,
    ) -> None:
        self._declared = (op, type, persistent, initial)

    def add(self, value: T) -> None:
        raise ProgramError("add to an aggregator through `self`, in compute()")


def arguments_of(declaration: Aggregator[Any]) -> tuple[Any, Any, bool, Any]:
    """Return the op, the type, `persistent` and `initial`, as they were given."""
    return declaration._declared  # noqa: SLF001


@dataclass(frozen=True)
class AggregatorSpec:
    """A checked declaration of an aggregator, with the code that combines its values.

    A partial result is a list that is empty until something is added, and then holds the one combined value.
    """

    name: str
    combine: Combine
    kind: Kind
    persistent: bool
    initial: Any
    # True if no initial value was given. `initial` is then the op's identity, which is read while nothing was
    # added but is never combined: for `object`, min(inf, "a") would fail.
    starts_empty: bool

    @classmethod
    def of(cls, name: str, declaration: Aggregator[Any]) -> "AggregatorSpec":
        op, annotation, persistent, initial = arguments_of(declaration)
        kind = kind_of(annotation)
        combine = checked_combiner(op, kind, f"the op of the aggregator {name}")
        if initial is not ...:
            try:
                return cls(name, combine, kind, persistent, kind.copy(initial), starts_empty=False)
            except (TypeError, OverflowError) as error:
                raise ProgramError(f"the initial value of the aggregator {name}: {error}") from None
        if not isinstance(combine, Standard):
            raise ProgramError(f"the aggregator {name} has its own op, so it needs initial=...")
        return cls(name, combine, kind, persistent, combine.identity(kind), starts_empty=True)

    def fold(self, partial: list[Any], item: Any) -> None:
        """Combine an item, or another partial result, into `partial`: a list of no item or one."""
        if not partial:
            partial.append(item)
        elif self.combine is SUM:
            partial[0] = partial_sum(partial[0], item)
        else:
            partial[0] = self.kind.fit(self.combine(partial[0], item))

    def finished(self, partial: list[Any]) -> list[Any]:
        """Return all that was folded in the declared type. Only now does a sum have to fit it."""
        return [self.kind.fit(total_of(item) if self.combine is SUM else item) for item in partial]


class WorkerAggregator:
    """An aggregator as `compute` sees it."""

    __slots__ = ("_spec", "_value", "partial")

    def __init__(self, spec: AggregatorSpec) -> None:
        self._spec = spec
        self.reset(spec.initial)

    def reset(self, value: Any) -> None:
        self._value = self._spec.kind.fit(value)
        self.partial: list[Any] = []

    @property
    def value(self) -> Any:
        return self._value

    @value.setter
    def value(self, _: Any) -> None:
        raise AttributeError(f"only master_compute sets an aggregator; use self.{self._spec.name}.add(...)")

    def add(self, value: Any) -> None:
        self._spec.fold(self.partial, self._spec.kind.copy(value))


class MasterAggregator:
    """An aggregator as `master_compute` sees it."""

    __slots__ = ("_spec", "_total")

    def __init__(self, spec: AggregatorSpec) -> None:
        self._spec = spec
        self._restart()

    def _restart(self) -> None:
        self._total = [] if self._spec.starts_empty else [self._spec.kind.copy(self._spec.initial)]

    def reduce(self, partials: Iterable[list[Any]]) -> None:
        """Take in what each worker's vertices added in a superstep."""
        if not self._spec.persistent:
            self._restart()
        for partial in partials:
            for item in partial:
                # An op may change its arguments, and in one process the partials are the worker's own.
                self._spec.fold(self._total, item if self._spec.kind.typed else snapshot(item))
        self._total = self._spec.finished(self._total)

    @property
    def total(self) -> list[Any]:
        """No item, or the value."""
        return self._total

    @total.setter
    def total(self, items: list[Any]) -> None:
        self._total = [self._spec.kind.fit(item) for item in items]

    @property
    def value(self) -> Any:
        return self._total[0] if self._total else self._spec.initial

    @value.setter
    def value(self, value: Any) -> None:
        self._total = [self._spec.kind.copy(value)]

    def add(self, _: Any) -> None:
        raise AttributeError(f"only compute adds to an aggregator; set self.{self._spec.name}.value instead")
