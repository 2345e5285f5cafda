"""The rows of the table: what runs against whom, and the targets, as our figure over theirs."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.compare import memory, ours, plain_data
from benchmarks.compare.contenders import Contender, Runs, Task
from benchmarks.compare.peers.bare_barrier import BARE_BARRIER
from benchmarks.compare.peers.gap import GAP, GAP_COMMAND
from benchmarks.compare.peers.ligra import LIGRA
from benchmarks.compare.peers.plain_pregel import PLAIN_PREGEL
from benchmarks.compare.python_peers import (
    GRAPHX,
    IGRAPH,
    NETWORKIT,
    NETWORKIT_SCRIPT,
    NETWORKX_SCRIPT,
    SCIPY,
    SCIPY_SYMMETRIC,
)


class Work(NamedTuple):
    """The rows of one work run together, and share their peers' runs."""

    measure: str
    algorithm: str
    graph: str | None = None
    """None is the graph that --graph chooses."""


class Row(NamedTuple):
    """One figure of bsp's, and the peers that it is compared with."""

    name: str
    """For --rows."""
    title: str
    work: Work
    ours: Contender
    against: dict[Contender, float | None]
    figure: str = "seconds"
    unit: str = "s"


def _usual_size(runs: Callable[[Task], Runs]) -> Contender:
    return Contender(
        "the usual size", lambda task: runs(task._replace(data=dataclasses.replace(task.data, kind="rmat")))
    )


_PAGERANK, _SSSP = Work("supersteps", "pagerank"), Work("supersteps", "sssp")
_EMPTY = Work("barriers", "nothing", "small")
_PAGERANK_TARGETS = {GAP: 1.5, SCIPY: 0.45, GRAPHX: 0.02, NETWORKIT: None}
_TENFOLD_TIME = Contender("bsp", ours.from_file, warm_up=False), {_usual_size(ours.from_file): 2.0}
_TENFOLD_MEMORY = Contender("bsp", memory.runs, warm_up=False), {_usual_size(memory.runs): 1.0}
_PHASES = {"loading": "at the peak of loading", "running": "while running"}

# fmt: off
ROWS = [
    Row("pagerank", "PageRank, 20 iterations", _PAGERANK, ours.BUILT_IN, _PAGERANK_TARGETS),
    Row("user-pagerank", "PageRank, a user's", _PAGERANK, ours.USERS, _PAGERANK_TARGETS),
    Row("no-combiner", "PageRank, a user's, no combiner", _PAGERANK, ours.UNCOMBINED,
        dict.fromkeys(_PAGERANK_TARGETS)),
    Row("no-combiner", "The same, with a send for each edge", _PAGERANK, ours.EDGE_BY_EDGE,
        {SCIPY: 3.0, GAP: None, GRAPHX: None}),
    Row("two-workers", "PageRank, two workers", _PAGERANK, ours.BUILT_IN, {ours.ONE_WORKER: 0.6}),
    Row("sssp", "SSSP", _SSSP, ours.BUILT_IN,
        {LIGRA: 1.5, SCIPY: 0.4, GAP: None, NETWORKIT: None, IGRAPH: None}),
    Row("user-sssp", "SSSP, a user's", _SSSP, ours.USERS, {LIGRA: 1.5, SCIPY: 0.4, GAP: None}),
    Row("bfs", "BFS", Work("supersteps", "bfs"), ours.BUILT_IN,
        {LIGRA: 3.0, SCIPY: 0.5, GAP: None, NETWORKIT: None, IGRAPH: None}),
    Row("components", "Components", Work("supersteps", "components"), ours.BUILT_IN,
        {LIGRA: 2.0, SCIPY: 0.35, **dict.fromkeys([SCIPY_SYMMETRIC, GAP, NETWORKIT, IGRAPH, GRAPHX])}),
    Row("grid", "SSSP on the grid", Work("supersteps", "sssp", "grid"), ours.BUILT_IN,
        {SCIPY: 0.6, **dict.fromkeys([LIGRA, GAP, NETWORKIT, IGRAPH])}),
    Row("empty", "An empty superstep, in machine code", _EMPTY, ours.IN_MACHINE_CODE, {BARE_BARRIER: 0.035}),
    Row("empty", "An empty superstep, among the peers", _EMPTY, ours.AMONG_PEERS, {BARE_BARRIER: 1.0}),
    Row("empty", "An empty superstep, through the master", _EMPTY, ours.THROUGH_MASTER, {BARE_BARRIER: 1.0}),
    Row("command", "Text file to written PageRank", Work("command", "pagerank"), ours.LARGE_COMMAND,
        {GAP_COMMAND: 2.0, NETWORKIT_SCRIPT: 0.35}),
    Row("small", "A small graph, whole command, PageRank", Work("command", "pagerank-converged", "small"),
        ours.SMALL_COMMAND, {NETWORKX_SCRIPT: 1.0}),
    Row("small", "A small graph, whole command, SSSP", Work("command", "sssp", "small"),
        ours.SMALL_COMMAND, {NETWORKX_SCRIPT: 1.0}),
    Row("interpreter", "The interpreter, PageRank, a core", Work("supersteps", "pagerank", "reduced"),
        ours.INTERPRETED, {PLAIN_PREGEL: 1.0}),
    Row("smoothing", "Smoothing 32 features, 3 rounds", Work("supersteps", "smoothing"), plain_data.EXAMPLE,
        {plain_data.SCIPY_HERE: 1.0}),
    Row("landmarks", "Distances from 4 landmarks, as dicts", Work("supersteps", "landmarks"),
        plain_data.EXAMPLE, {plain_data.SCIPY_HERE: 3.0}),
    Row("triangles", "Triangles, by neighbour lists", Work("supersteps", "triangles"), plain_data.EXAMPLE,
        {plain_data.NETWORKX_HERE: 1.0}),
    *(Row("memory", f"Memory an edge {when}, {name}", Work("memory", name.lower()), memory.MEMORY,
          {memory.LIMIT: 1.0}, phase, "B")
      for name in ("PageRank", "SSSP") for phase, when in _PHASES.items()),
    *(Row("tenfold", f"Ten times the edges, time an edge, {phase}", Work("time", "pagerank", "tenfold"),
          *_TENFOLD_TIME, phase)
      for phase in ("supersteps", "load")),
    *(Row("tenfold", f"Ten times the edges, memory an edge, {phase}", Work("memory", "pagerank", "tenfold"),
          *_TENFOLD_MEMORY, phase, "B")
      for phase in _PHASES),
]
# fmt: on

NAMES = list(dict.fromkeys(row.name for row in ROWS))
# These are meant for the scales 16 and 18.
_PLAIN_DATA = ["smoothing", "landmarks", "triangles"]
GROUPS = {
    "default": [name for name in NAMES if name not in ("tenfold", *_PLAIN_DATA)],
    "plain-data": _PLAIN_DATA,
    "algorithms": ["pagerank", "user-pagerank", "sssp", "user-sssp", "bfs", "components"],
    "all": NAMES,
    "none": [],
}
PEERS = sorted({peer.peer for row in ROWS for peer in row.against if peer.peer})
