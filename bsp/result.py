"""What a run returns."""

import collections
from collections.abc import Callable, Iterator, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.graph.graph import Graph
from bsp.graph.ids import Ids
from bsp.io.writing import display, tables
from bsp.io.writing.files import StrPath
from bsp.model.errors import InputError
from bsp.report.run import ReportedRun
from bsp.statistics import Balance, Recovery, Seconds, SuperstepStats, TraceStep

_REPR_ROWS = 3


@dataclass(frozen=True)
class Account:
    """What the statistics and the report tell besides the result's public fields."""

    program: str
    num_vertices: int
    num_edges: int
    """Both counts are those at the end of the run."""
    recoveries: list[Recovery]
    balance: Callable[[], Balance]
    replay: "Callable[[int], tuple[Graph, Result]] | None"
    """Reruns up to so many supersteps with every vertex traced. It is None unless the graph is small.

    It returns the input graph and the result of the new run.
    """


@dataclass(frozen=True)
class Collected:
    """What the master gathered at the end of a run: the ids, their output columns, and the final graph."""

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
    seconds: Seconds
    trace: dict[Any, list[TraceStep]]
    """For each traced vertex, the supersteps in which it ran."""
    _history: Callable[[], list[SuperstepStats]]
    _collected: Collected
    _value_class: Any
    _account: Account

    @cached_property
    def history(self) -> list[SuperstepStats]:
        """A record for each superstep. They are built on first use, as they take ten times the room."""
        return self._history()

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
            f"bsp.Result: {self._description()}", notes, table_of(self), len(self), "vertices"
        )

    def _description(self) -> str:
        tier = "compiled" if self.compiled else "interpreted"
        return (
            f"{', '.join(self._columns)} of {display.counted(len(self), 'vertex', 'vertices')} after "
            f"{display.counted(self.supersteps, 'superstep')}, {tier}"
            f"{'' if self.converged else ', not converged'}"
        )

    def __bsp_table__(self) -> tables.Table:
        """`Graph.with_values` knows a result by this method."""
        return table_of(self)

    def to_dict(self) -> dict[Any, Any]:
        return dict(zip(self, self._rows(slice(None)), strict=True))

    def to_numpy(self) -> NDArray[Any]:
        """Return a new array with a row for each of `ids`.

        Vectors of one length are stacked into a matrix, and so are several columns.
        """
        columns = [self._stacked(name, column) for name, column in self._columns.items()]
        return columns[0] if len(columns) == 1 else np.column_stack(columns)

    def _stacked(self, name: str, column: NDArray[Any]) -> NDArray[Any]:
        rows = column.tolist() if column.dtype == object else []
        types = set(map(type, rows))
        if not any(issubclass(cls, np.ndarray | list | tuple) for cls in types):
            is_numbers = len(types) == 1 and isinstance(rows[0], np.number | np.bool_ | float)
            return np.array(rows) if is_numbers else column.copy()
        try:
            return np.array(rows)
        except ValueError:
            sizes = [len(row) if isinstance(row, Sized) else None for row in rows]
            other = next((at for at, size in enumerate(sizes) if size != sizes[0]), len(rows) - 1)
            first, second = (f"{self.ids.item(at)!r} has {display.shown(rows[at])}" for at in (0, other))
            raise InputError(
                f"to_numpy stacks vectors of one length, but as its {name} the vertex {first}, and {second}. "
                "result.values holds them as they are."
            ) from None

    def to_pandas(self) -> Any:
        """Return a DataFrame with the column `vertex`, and then the program's."""
        return tables.to_pandas(table_of(self))

    def to_arrow(self) -> Any:
        """Return a pyarrow Table with the column `vertex`, and then the program's."""
        return tables.to_arrow(table_of(self))

    def write(self, path: StrPath, *, raw_names: bool = False) -> None:
        """Write a .csv, .tsv, .parquet or .jsonl file. `raw_names` leaves formula-like names as they are."""
        tables.write_table(table_of(self), path, raw_names=raw_names)

    def report(self, path: StrPath) -> None:
        """Write the run as one .html file. To draw a small graph's steps, this runs the program again."""
        from bsp.report.page import write_report

        write_report(as_reported(self), path)

    def _rows(self, which: slice) -> list[Any]:
        columns: list[list[Any]] = [column[which].tolist() for column in self._columns.values()]
        return columns[0] if len(columns) == 1 else [*map(self._row_class._make, zip(*columns, strict=True))]

    @cached_property
    def _row_class(self) -> Any:
        if self._value_class._fields == tuple(self._columns):
            return self._value_class
        return collections.namedtuple(self._value_class.__name__, self._columns)


# Other packages of bsp call these. They are functions, as methods of `Result` would be public API.


def account_of(result: Result) -> Account:
    return result._account  # noqa: SLF001


def columns_of(result: Result) -> tables.Table:
    """Return the program's columns."""
    return result._columns  # noqa: SLF001


def table_of(result: Result) -> tables.Table:
    """Return the column of ids, and then the program's."""
    return {"vertex": result.ids, **columns_of(result)}


def as_reported(result: Result) -> ReportedRun:
    account = account_of(result)

    def replay(supersteps: int) -> tuple[Graph, ReportedRun]:
        assert account.replay is not None
        given, again = account.replay(supersteps)
        return given, as_reported(again)

    return ReportedRun(
        program=account.program,
        num_vertices=account.num_vertices,
        num_edges=account.num_edges,
        converged=result.converged,
        compiled=result.compiled,
        seconds=result.seconds,
        history=result.history,
        recoveries=account.recoveries,
        aggregators=result.aggregators,
        trace=result.trace,
        ids=result.ids,
        columns=columns_of(result),
        graph=lambda: result.graph,
        balance=account.balance,
        replay=replay if account.replay else None,
    )
