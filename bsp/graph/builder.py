"""The options that a format's reader is given, and the builder in which it collects the graph."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bsp.graph.data import GraphData
from bsp.graph.edge_data.table import TEXT, EdgeTable, EdgeTableBuilder, Wanted
from bsp.graph.ids import Ids
from bsp.graph.numbering import IdColumn, Part, Positions, number, objects
from bsp.graph.parsing.cells import as_integer
from bsp.graph.parsing.columns import Choices
from bsp.graph.splits.records import EdgeCounts
from bsp.graph.summary import count_both_ways, keys_by_way
from bsp.graph.values import first_repeat, place
from bsp.io.limits import check_vertex_count
from bsp.io.reading.text import quote
from bsp.io.writing import formulas
from bsp.io.writing.text import Table
from bsp.model.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """The user's options to `read_graph`, once checked. None means that the reader infers it."""

    format: str | None = None
    directed: bool | None = None
    columns: Choices = field(default_factory=Choices)
    header: bool | None = None
    delimiter: str | None = None
    edge_columns: Wanted = field(default_factory=Wanted)


class Claim(NamedTuple):
    """The number of edges that a comment says the input has."""

    edges: int
    line: int


class Settled(NamedTuple):
    """Whether the graph is directed and weighted, as decided from the counts of all its edges."""

    directed: bool
    mirrors: bool
    """Whether the undirected edges must be added the other way too."""
    weighted: bool


class GraphBuilder:
    """Collects the edges, vertices and values that a format's reader finds, and makes a `GraphData`.

    The reader adds edges a block at a time, and sets the attributes that its header implies. Ids stay as the
    input wrote them until `finish`, because only all of them together show whether they are integers or
    names.

    Sources and targets are two `IdColumn`s in input order. Weights and undirected flags, which some blocks
    lack, are lists of (index of the block's first edge, array).
    """

    def __init__(self, name: str, options: ReadOptions, notes: list[str]) -> None:
        self.name = name
        self.options = options
        self.notes = notes
        self.vertices = IdColumn()
        self.directed = True
        # A symmetric matrix stands for both directions even to a user who asks for a directed graph.
        self.symmetric = False
        # Sources and targets are numbered apart, and become L1, L2, ... and R1, R2, ...
        self.two_sided = False
        # False where ids have types of their own, so that the string "7" is a name.
        self.ids_are_text = True
        # True for edge lists, in which bsp's own writer puts an apostrophe before a name that a spreadsheet
        # would run as a formula.
        self.may_be_guarded = False
        self.weighted = False
        self.claim: Claim | None = None
        self.edge_table = EdgeTableBuilder(options.edge_columns)
        self._sources, self._targets, self._valued = IdColumn(), IdColumn(), IdColumn()
        self._declared = range(0), range(0)
        self._listings: dict[str, list[Part]] = {}
        self._values: Table = {}
        self._weights: list[tuple[int, NDArray[np.float64]]] = []
        self._undirected: list[tuple[int, NDArray[np.bool_]]] = []

    @property
    def num_edges(self) -> int:
        return len(self._sources)

    @property
    def wants_weights(self) -> bool:
        return not self.options.columns.unweighted

    def note(self, assumption: str) -> None:
        self.notes.append(f"{self.name}: {assumption}")

    def add_edges(
        self,
        sources: Part,
        targets: Part,
        weights: NDArray[np.float64] | None = None,
        undirected: Any = None,
        data: Table | None = None,
    ) -> None:
        """Add some edges. A NaN weight is one that the input left out.

        `undirected`, if given, has one flag for each edge. `data` has the columns that `edge_table` chose.
        """
        self.add_parts([sources], [targets], weights, undirected, data)

    def add_parts(
        self,
        sources: list[Part],
        targets: list[Part],
        weights: NDArray[np.float64] | None,
        undirected: Any,
        data: Table | None = None,
    ) -> None:
        """Like `add_edges`, for ends that come in several parts."""
        self.edge_table.add(self.num_edges, data or {})
        if weights is not None and self.wants_weights:
            self._weights.append((self.num_edges, weights))
        if undirected is not None:
            self._undirected.append((self.num_edges, np.asarray(undirected, np.bool_)))
        for column, parts in ((self._sources, sources), (self._targets, targets)):
            for part in parts:
                column.append(part)

    def list_vertices(self, ids: Part, listing: str = "vertices") -> None:
        """Add vertices that the input lists one by one.

        Two ids of one listing, such as "1" and "1.0", are never merged into one vertex.
        """
        self.vertices.append(ids)
        self._listings.setdefault(listing, []).append(ids)

    def declare(self, count: int, where: str, right: int | None = None, first: int = 1) -> None:
        """Add the vertices that a header counts: on one side, or with `right` on two."""
        check_vertex_count(count + (right or 0), where, named=right is not None)
        # Only the ranges are kept until the end, so a false header in a bad file allocates nothing.
        self._declared = range(first, first + count), range(first, first + (right or 0))
        self.two_sided |= right is not None

    def set_values(self, ids: IdColumn, columns: Table) -> None:
        self._valued, self._values = ids, columns

    def check_count(self, promised: int, found: int, what: str, line: int, advice: str = "") -> None:
        if found != promised:
            cause = f"the header promises {promised} {what}, but the file has {found}"
            raise InputError(f"{self.name}, line {line}: {cause}{advice}")

    def finish(self) -> GraphData:
        directed, mirrors, weighted = self.settle(self.counts())
        table = self.finish_edge_table()
        data = self.numbered()
        sources, targets, weights = data.sources, data.targets, self.weights() if weighted else None
        if mirrors:
            mirrored = self._undirected_flags() & (sources != targets)
            sources, targets = np.append(sources, targets[mirrored]), np.append(targets, sources[mirrored])
            weights = None if weights is None else np.append(weights, weights[mirrored])
            table = table.take(np.append(np.arange(len(mirrored)), np.flatnonzero(mirrored)))
        if not directed and (sources > targets).any():
            self.notes += both_ways_note(self.name, count_both_ways(*keys_by_way(sources, targets)))
        return replace(
            data, sources=sources, targets=targets, weights=weights, directed=directed, edge_table=table
        )

    def finish_edge_table(self) -> EdgeTable:
        """Return the edge columns, with any guards against formulas taken off their text."""
        table = self.edge_table.finish(self.num_edges, self.name)
        for column in table.columns.values() if self.may_be_guarded else ():
            marked = np.strings.startswith(column, "'") if column.dtype == TEXT else np.False_
            if marked.any() and (example := formulas.first_guarded(column.tolist())):
                self.note(formulas.restoring_note(example))
                column[marked] = [*map(formulas.unguarded, column[marked].tolist())]
        return table

    def counts(self) -> EdgeCounts:
        return EdgeCounts(
            self.num_edges,
            sum(len(part) - int(np.count_nonzero(np.isnan(part))) for _, part in self._weights),
            sum(len(flags) for _, flags in self._undirected),
            sum(int(np.count_nonzero(flags)) for _, flags in self._undirected),
        )

    def settle(self, counts: EdgeCounts) -> Settled:
        """Decide on direction and weights from the counts of the whole input, and check its claim."""
        if self.claim and counts.edges < self.claim.edges:
            advice = "; if it was shortened on purpose, remove that line"
            self.check_count(self.claim.edges, counts.edges, "edges", self.claim.line, advice)
        if self.claim and counts.edges > self.claim.edges:
            self.note(
                f"line {self.claim.line} counts {self.claim.edges} edges, but all {counts.edges} were read"
            )
        if 0 < counts.with_weight < counts.edges:
            missing = counts.edges - counts.with_weight
            self.note(f"{missing:,} of {counts.edges:,} edges have no weight, and were given 1")
        weighted = bool(counts.with_weight) or (self.weighted and self.wants_weights)
        if self.options.directed is not None:
            return Settled(self.options.directed, self.options.directed and self.symmetric, weighted)
        if not counts.with_direction:
            return Settled(self.directed and not self.symmetric, False, weighted)
        if counts.undirected in (0, counts.edges):
            return Settled(not counts.undirected, False, weighted)
        self.note("it mixes directed and undirected edges, so each undirected one became two directed ones")
        return Settled(True, True, weighted)

    def numbered(self) -> GraphData:
        """Return the vertices, their values and the edges' ends, with no weights or direction yet."""
        left, right = (np.arange(side.start, side.stop, dtype=np.int32) for side in self._declared)
        self.vertices.append(left)
        if self.two_sided:
            ids, sources, targets = self._number_sides(IdColumn(right))
            valued = np.empty(0, np.int32)
        else:
            columns = [self._sources, self._targets, self.vertices, self._valued]
            ids, (sources, targets, _, valued) = number(
                columns, self._interpret if self.ids_are_text else None
            )
        if (row := first_repeat(valued)) is not None:
            raise InputError(f"{self.name}: vertex {quote(ids.labels[valued[row]])} is given two values")
        return GraphData(ids, sources, targets, None, True, place(self._values, valued, len(ids)))

    def numbered_verbatim(self) -> tuple[Ids, Ids, Positions, Positions]:
        """Number the ids of one split as they are written, without taking "1.0" for the integer 1.

        Return the ids, the ids of the right side (none unless the graph is two-sided), and the sources and
        targets as positions in those two, one after the other.
        """
        if not self.two_sided:
            ids, (sources, targets, _) = number([self._sources, self._targets, self.vertices])
            return ids, Ids(np.empty(0, np.int64)), sources, targets
        left, (sources, _) = number([self._sources, self.vertices])
        right, (targets,) = number([self._targets])
        targets += len(left)
        return left, right, sources, targets

    def weights(self) -> NDArray[np.float64]:
        """Return a weight for each edge, 1 where the input has none. The parts are used up."""
        weights, end = np.empty(self.num_edges), self.num_edges
        while self._weights:
            start, part = self._weights.pop()
            absent = np.isnan(part)
            weights[start : start + len(part)] = np.where(absent, 1.0, part) if absent.any() else part
            weights[start + len(part) : end] = 1.0
            end = start
        weights[:end] = 1.0
        return weights

    def _undirected_flags(self) -> NDArray[np.bool_]:
        undirected = np.full(self.num_edges, self.symmetric)
        for start, flags in self._undirected:
            undirected[start : start + len(flags)] = flags
        return undirected

    def _number_sides(self, right_vertices: IdColumn) -> tuple[Ids, NDArray[np.int32], NDArray[np.int32]]:
        left, (sources, _) = number([self._sources, self.vertices])
        right, (targets, _) = number([self._targets, right_vertices])
        names = objects(
            f"{side}{id}" for side, ids in (("L", left), ("R", right)) for id in ids.labels.tolist()
        )
        ids, (position,) = number([IdColumn(names.tolist())])
        self.note("it has two sides, so its vertices are L1, L2, ... and R1, R2, ..., with edges from L to R")
        return ids, position[sources], position[len(left) :][targets]

    def _interpret(self, names: list[str]) -> list[int] | list[str]:
        """Return the ids that the distinct cells stand for."""
        has_apostrophe = self.may_be_guarded and any(name.startswith("'") for name in names)
        if has_apostrophe and (example := formulas.first_guarded(names)):
            self.note(formulas.restoring_note(example))
            return [*map(formulas.unguarded, names)]
        return self._as_integers(names) or names

    def _as_integers(self, names: list[str]) -> list[int] | None:
        """Return the integers that the ids stand for, if they all do."""
        integers, words = [], []
        for name in names:
            if (integer := as_integer(name)) is not None:
                integers.append(integer)
                continue
            words.append(name)
            if len(words) > 3:
                return None
        if words:
            if len(integers) >= 3 * len(words):
                self.note(f"{quote(words[0])} is not a plain integer, so all ids were read as names")
            return None
        if twins := _written_two_ways(names):
            for parts in self._listings.values():
                if _written_two_ways([str(id) for part in parts for id in part]):
                    self.note("it lists one number as two vertices, so all ids were read as names")
                    return None
            self.note(f"took {quote(twins[0])} and {quote(twins[1])}, and ids like them, for one integer")
        for name, integer in zip(names, integers, strict=True):
            digits = name.lower().partition("e")[0].lstrip("-")
            if "." in digits and (abs(integer) > 2**53 or len(digits) - 1 < len(str(abs(integer)))):
                self.note(f"ids such as {quote(name)} were saved as floats, which may have rounded them")
                break
        return integers


def _written_two_ways(names: list[str]) -> tuple[str, str] | None:
    """Return two of the names that stand for the same integer, such as "1" and "1.0"."""
    if all(name.removeprefix("-").isdigit() for name in names):
        return None
    first_forms: dict[int | None, str] = {}
    for name in sorted(names):  # So that the example is the same however the file was split.
        if (first := first_forms.setdefault(as_integer(name), name)) != name:
            return first, name
    return None


def both_ways_note(name: str, pairs: int) -> list[str]:
    listed = "1 pair is" if pairs == 1 else f"{pairs:,} pairs are"
    note = f"{name}: {listed} listed both ways, which in an undirected graph makes parallel edges"
    return [note] if pairs else []
