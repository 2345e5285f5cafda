"""What a run returns."""

import collections
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.frozen import frozen
from bsp.graph.graph import Graph
from bsp.graph.ids import Ids
from bsp.output import display, tables
from bsp.output.files import StrPath
from bsp.report.run import Run
from bsp.statistics import Balance, Recovery, Seconds, SuperstepStats, TraceStep

_REPR_ROWS = 3


@frozen
class Account:
    """What the statistics and the report tell besides the result's public fields."""

    program: str
    num_vertices: int
    num_edges: int
    """At the end."""
    recoveries: list[Recovery]
    balance: Callable[[], Balance]
    replay: "Callable[[int], tuple[Graph, Result]] | None"
    """For a small graph: returns it as it was given, and a run of up to so many supersteps, all traced."""


@frozen
class Collected:
    ids: Ids
    columns: tables.Table
    graph: Callable[[], Graph]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Each vertex's final value, by the user's own id, and how the run went."""

    aggregators: dict[str, Any]
    supersteps: int
    converged: bool
    """False if `max_supersteps` ended the run."""
    compiled: bool
    recoveries: int
    history: list[SuperstepStats]
    seconds: Seconds
    trace: dict[Any, list[TraceStep]]
    """For each traced vertex, the supersteps in which it ran."""
    _collected: Collected
    _value_class: Any
    _account: Account

    @cached_property
    def graph(self) -> Graph:
        """The graph after any mutations. One that the workers read from a file is read here on first use."""
        return self._collected.graph()

    @property
    def _columns(self) -> tables.Table:
        return self._collected.columns

    @property
    def ids(self) -> NDArray[Any]:
        """All ids, ascending. The array is the graph's own, so it is read-only."""
        ids = self._collected.ids.labels.view()
        ids.flags.writeable = False
        return ids

    @cached_property
    def values(self) -> NDArray[Any]:
        """The values in the order of `ids`: a plain array for one column, a structured one for several."""
        if len(self._columns) == 1:
            return next(iter(self._columns.values()))
        values = np.empty(len(self), [(name, column.dtype) for name, column in self._columns.items()])
        for name, column in self._columns.items():
            values[name] = column
        return values

    def __getitem__(self, vertex: int | str) -> Any:
        position = self._collected.ids.find(vertex)
        if position < 0:
            raise KeyError(vertex)
        return self._rows(slice(position, position + 1))[0]

    def __contains__(self, vertex: object) -> bool:
        return self._collected.ids.find(vertex) >= 0

    def __iter__(self) -> Iterator[Any]:
        ids: list[Any] = self.ids.tolist()
        return iter(ids)

    def __len__(self) -> int:
        return len(self._collected.ids)

    def __repr__(self) -> str:
        rows = zip(self.ids[:_REPR_ROWS].tolist(), self._rows(slice(_REPR_ROWS)), strict=True)
        first = [f"{display.shown(vertex)}: {display.shown(row)}" for vertex, row in rows]
        rest = ", ..." if len(self) > _REPR_ROWS else ""
        return f"<bsp.Result: {self._description()} {{{', '.join(first)}{rest}}}>"

    def _repr_html_(self) -> str:
        notes = [f"{self._account.program} took {display.duration(self.seconds.total)}"]
        notes += [f"{name} = {display.shown(value)}" for name, value in self.aggregators.items()]
        return display.notebook_html(
            f"bsp.Result: {self._description()}", notes, self._table(), len(self), "vertices"
        )

    def _description(self) -> str:
        tier = "compiled" if self.compiled else "interpreted"
        return (
            f"{', '.join(self._columns)} of {display.counted(len(self), 'vertex', 'vertices')} after "
            f"{display.counted(self.supersteps, 'superstep')}, {tier}"
            f"{'' if self.converged else ', not converged'}"
        )

    def to_dict(self) -> dict[Any, Any]:
        return dict(zip(self, self._rows(slice(None)), strict=True))

    def to_pandas(self) -> Any:
        """Return a DataFrame with the column `vertex`, and then the program's."""
        return tables.to_pandas(self._table())

    def to_arrow(self) -> Any:
        """Return a pyarrow Table with the column `vertex`, and then the program's."""
        return tables.to_arrow(self._table())

    def write(self, path: StrPath, *, raw_names: bool = False) -> None:
        """Write a .csv, .tsv, .parquet or .jsonl file. `raw_names` leaves formula-like names as they are."""
        tables.write_table(self._table(), path, raw_names=raw_names)

    def report(self, path: StrPath) -> None:
        """Write the run as one .html file. To draw a small graph's steps, this runs the program again."""
        from bsp.report.page import write_report

        write_report(self._as_reported(), path)

    def _as_reported(self) -> Run:
        account = self._account

        def replay(supersteps: int) -> tuple[Graph, Run]:
            assert account.replay is not None
            given, again = account.replay(supersteps)
            return given, again._as_reported()

        return Run(
            program=account.program,
            num_vertices=account.num_vertices,
            num_edges=account.num_edges,
            converged=self.converged,
            compiled=self.compiled,
            seconds=self.seconds,
            history=self.history,
            recoveries=account.recoveries,
            aggregators=self.aggregators,
            trace=self.trace,
            ids=self.ids,
            columns=self._columns,
            graph=lambda: self.graph,
            balance=account.balance,
            replay=replay if account.replay else None,
        )

    def _table(self) -> tables.Table:
        return {"vertex": self.ids, **self._columns}

    def _rows(self, which: slice) -> list[Any]:
        columns: list[list[Any]] = [column[which].tolist() for column in self._columns.values()]
        return columns[0] if len(columns) == 1 else [*map(self._row_class._make, zip(*columns, strict=True))]

    @cached_property
    def _row_class(self) -> Any:
        if self._value_class._fields == tuple(self._columns):
            return self._value_class
        return collections.namedtuple(self._value_class.__name__, self._columns)
