"""Reading in splits: each worker parses its own and keeps the edges, and the master merges the ids.

A worker numbers its ids as they are written, and sends the distinct ones, its labels, to the master. Only
all splits together show whether "1.0" is the integer 1, so the master numbers the labels as a single reader
would have numbered the ends of the edges.
"""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bsp import heap
from bsp.comm.communicator import Communicator
from bsp.graph import formats
from bsp.graph.arrays import add_vertices, id_parts
from bsp.graph.data import GraphData, VertexValues
from bsp.graph.edge_data.table import EdgeTable
from bsp.graph.ids import Ids
from bsp.graph.numbering import IdColumn, Part, Positions
from bsp.graph.parsing.split_text import CutInsideQuotes
from bsp.graph.reading import completed, opened
from bsp.graph.splits.planning import SplitPlan, checksum_of, stamp_of
from bsp.graph.splits.records import EdgeCounts, FileSplit, Labels, Reading, Survey, Unsplittable
from bsp.graph.summary import count_both_ways, keys_by_way
from bsp.io.writing.arrow import from_strings
from bsp.model.edge_schema import WEIGHT
from bsp.model.errors import InputError, printable


@dataclasses.dataclass
class SplitEdges:
    """The edges of one split, in input order, which stay on the worker that read them.

    `sources` and `targets` are positions in the split's labels until `renumber`, and then in `ids`.
    """

    sources: Positions
    targets: Positions
    table: EdgeTable
    columns: dict[str, NDArray[Any]]
    """Those of `Adjacency`: the weights, and once they are filled from `table`, the program's fields."""
    ids: NDArray[np.int64] = dataclasses.field(default_factory=lambda: np.empty(0, np.int64))
    positions: Positions = dataclasses.field(default_factory=lambda: np.empty(0, np.int32))
    """Where `ids` are among those of the whole graph."""

    def renumber(self, positions: Positions, ids: NDArray[np.int64]) -> None:
        """Take each label's position and id in the whole graph, where labels may merge or change order."""
        self.positions, first, moved = np.unique(positions, return_index=True, return_inverse=True)
        self.ids = ids[first]
        if not np.array_equal(self.positions, positions):
            self.sources = moved.astype(np.int32)[self.sources]
            self.targets = moved.astype(np.int32)[self.targets]

    def pairs_listed_both_ways(self, peers: Communicator) -> int:
        """Return this worker's share of the number of vertex pairs that are listed in both directions.

        All workers must call it together. They exchange the pairs, so that both listings meet on one worker.
        """
        ways = keys_by_way(self.positions[self.sources], self.positions[self.targets])
        for way in range(len(ways)):
            counters = (ways[way] % peers.size).astype(np.uint16)
            ways[way] = np.concatenate(
                peers.exchange([ways[way][counters == rank] for rank in range(peers.size)])
            )
        return count_both_ways(*ways)


class Joined(NamedTuple):
    """What the master knows of the whole graph once it has merged the surveys: all but the edges."""

    ids: Ids
    values: VertexValues | None
    directed: bool
    weighted: bool
    positions: list[Positions]
    """For each split, where its labels are in `ids`."""
    notes: list[str]


def read_split(split: FileSplit) -> tuple[Reading, SplitEdges | None]:
    copies = None
    try:
        copies = _check_files(split)
        survey, edges = _read(split)
    except InputError as error:
        return Reading(error=str(error), copies=copies), None
    except Unsplittable as reason:
        return Reading(unsplittable=str(reason)), None
    except CutInsideQuotes as cut:
        return Reading(open_row=cut.row_start, copies=copies), None
    except OSError as error:
        return Reading(unsplittable=f"a worker cannot read it ({error.strerror})"), None
    finally:
        heap.release_unused()
    return Reading(survey, copies=copies), edges


def join(plan: SplitPlan, surveys: list[Survey]) -> Joined:
    notes: list[str] = []
    empty = plan.split((0, 0), (0, 0))
    with opened(plan.path, notes, empty, **empty.options) as (parts, builder):
        formats.read(parts, builder)
    by_topic = _by_topic([*plan.notes, *notes])
    for survey in surveys:
        for topic, note in survey.notes.items():
            by_topic.setdefault(topic, note)
    notes[:] = by_topic.values()

    counts = EdgeCounts(*map(sum, zip(*(dataclasses.astuple(each.counts) for each in surveys), strict=True)))
    directed, mirrors, weighted = builder.settle(counts)
    if mirrors:
        raise Unsplittable("it mixes directed and undirected edges")
    lefts = [_unpacked(survey.labels) for survey in surveys]
    rights = [_unpacked(survey.right_labels) for survey in surveys]
    builder.add_parts(lefts, rights, None, None)
    options = plan.options
    data = completed(
        builder.numbered(), counts.edges, builder, options.get("vertices"), options.get("encoding")
    )
    sides = (
        np.split(ends, np.cumsum([len(part) for part in side])[:-1])
        for ends, side in ((data.sources, lefts), (data.targets, rights))
    )
    positions = [np.concatenate(both) for both in zip(*sides, strict=True)]
    return Joined(data.ids, data.values, directed, weighted, positions, notes)


def read_whole(plan: SplitPlan, ids: Ids) -> GraphData:
    """Read all edges in this process, for a caller that needs them after the workers have read them.

    The vertices come from `ids`, because the vertex file may have been a pipe that cannot be read again.
    """
    plan.check_unchanged()
    whole = plan.split(*plan.cuts(1))
    with opened(plan.path, [], whole, **whole.options) as (parts, builder):
        formats.read(parts, builder)
    return add_vertices(builder.finish(), IdColumn(*id_parts(ids.labels, "ids")))[0]


def _check_files(split: FileSplit) -> dict[str, str]:
    """Return the checksums of the files that may or may not be faithful copies of the master's."""
    copies = {}
    for path, wanted in split.stamps.items():
        try:
            found = stamp_of(Path(split.folder, path))
        except InputError as error:
            raise Unsplittable(f"a worker cannot read {error}") from None
        if (found.size, found.ends) != (wanted.size, wanted.ends):
            raise other_content(path)
        if found != wanted:
            copies[path] = checksum_of(Path(split.folder, path))
    return copies


def other_content(path: str) -> Unsplittable:
    return Unsplittable(f"a worker sees other content in {printable(path)}")


def _read(split: FileSplit) -> tuple[Survey, SplitEdges]:
    notes: list[str] = []
    with opened(split.path, notes, split, **split.options) as (parts, builder):
        formats.read(parts, builder)
    counts = builder.counts()
    table = builder.finish_edge_table()
    left, right, sources, targets = builder.numbered_verbatim()
    weights = builder.weights() if counts.with_weight else None
    extremes = (1.0, 1.0) if weights is None else (float(weights.min()), float(weights.max()))
    survey = Survey(
        _packed(left), _packed(right), counts, extremes, _by_topic(notes), table.offered, (*table.columns,)
    )
    return survey, SplitEdges(sources, targets, table, {} if weights is None else {WEIGHT.name: weights})


def _by_topic(notes: list[str]) -> dict[str, str]:
    by_topic: dict[str, str] = {}
    for note in notes:
        by_topic.setdefault(getattr(note, "topic", note), str(note))
    return by_topic


def _packed(ids: Ids) -> Labels:
    """Pack ids into arrays. As Python strings, the names of all splits could fill the master's memory."""
    if not ids.named:
        return Labels(ids.labels, None)
    _, starts, text = from_strings(ids.labels.tolist()).buffers()
    return Labels(np.frombuffer(starts, np.int64), np.frombuffer(text, np.uint8))


def _unpacked(labels: Labels) -> Part:
    if labels.text is None:
        return labels.numbers
    import pyarrow as pa

    buffers = map(pa.py_buffer, (labels.numbers, labels.text))
    return pa.LargeStringArray.from_buffers(len(labels.numbers) - 1, *buffers)
