"""Maximum flow from `source` to `sink`, with weights as capacities, and a minimum cut.

The source floods its edges. Then, in turns, vertices push their excess downhill, and those that cannot
rise and tell their neighbours. Whenever that has cost as much as the last search did, a search back
from the sink sets every height to the true distance. The run ends when it finds no excess, and the
vertices that it missed are the source's side. That takes O(n^2) supersteps at worst, and mostly a few
searches. A push empties an edge or a vertex exactly, so the bound holds whatever is rounded.

Goldberg and Tarjan, "A new approach to the maximum-flow problem", 1988; Cherkassky and Goldberg,
"On implementing the push-relabel method for the maximum flow problem", 1997.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import bsp

RESET, SEARCH, PUSH, RELABEL = range(4)
MESSAGES_PER_BARRIER = 2000
"""Roughly what a superstep costs by itself."""


class Node(NamedTuple):
    """A vertex's value: its side of the cut, its height, and the flow that it has not yet passed on."""

    source_side: bool
    height: float
    """At most the hops to the sink along edges with room, and inf if there is no such way."""
    excess: float


class Note(NamedTuple):
    """A message: the sender's height, and the amount of flow that it pushes, which may be 0."""

    sender: bsp.VertexId
    height: float
    amount: float


Vertex = bsp.Vertex[Node, Note]


def edge_to(vertex: Vertex, other: int) -> bsp.Edge:
    """Return the one edge that stands for all edges to or from `other`.

    Its weight is the residual capacity, and its value is the last known height of `other`.
    """
    index = vertex.find_edge(other)
    return vertex.edges[index if index >= 0 else vertex.find_edge(other, incoming=True)]


def merge_edges(vertex: Vertex) -> None:
    for edge in vertex.edges:
        capacity, edge.weight = edge.weight, 0.0
        if not edge.incoming and edge.target != vertex.id:
            edge_to(vertex, edge.target).weight += capacity


def push(vertex: Vertex, height: float, excess: float) -> float:
    """Send what fits to lower neighbours, and return the rest."""
    for edge in vertex.edges:
        if excess > 0 and edge.weight > 0 and edge.value < height:
            amount = min(excess, edge.weight)
            vertex.send(edge, Note(vertex.id, height, amount))
            edge.weight -= amount
            excess -= amount
    return excess


class MaxFlow(bsp.VertexProgram[Node, Note]):
    """The source's side of a minimum cut. The aggregator `flow` is the value of a maximum flow.

    Args:
        source: The vertex that the flow leaves.
        sink: The vertex that it goes to.
    """

    source: bsp.VertexId
    sink: bsp.VertexId
    initial_value = Node(True, math.inf, 0.0)
    direction = "both"
    output = "source_side"
    flow = bsp.Aggregator(bsp.SUM, float, persistent=True)
    _step = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=RESET)
    _found_excess = bsp.Aggregator(bsp.MAX, bool, persistent=True)
    _budget = bsp.Aggregator(bsp.SUM, int, persistent=True)
    """The messages of the last search, less those since."""

    def compute(self, vertex: Vertex, messages: Sequence[Note]) -> None:
        if vertex.superstep == 0:
            self.start(vertex)
        step, (_, height, excess) = self._step.value, vertex.value
        for note in messages:
            edge = edge_to(vertex, note.sender)
            edge.value = note.height
            edge.weight += note.amount
            excess += note.amount
            if step == SEARCH and edge.weight > 0:
                height = min(height, note.height + 1)

        if step == RESET:
            height = math.inf
            for edge in vertex.edges:
                edge.value = math.inf
        if vertex.id == self.sink:
            self.flow.add(excess)
            height, excess = 0.0, 0.0
        elif step == PUSH and height < math.inf and excess > 0:
            excess = push(vertex, height, excess)
        elif step == RELABEL and height < math.inf and excess > 0:
            height = 1 + min((edge.value for edge in vertex.edges if edge.weight > 0), default=math.inf)
            height = height if height < vertex.num_vertices else math.inf

        is_news = vertex.id == self.sink if step == RESET else height != vertex.value.height
        if is_news:
            vertex.send_to_neighbors(Note(vertex.id, height, 0.0))
            self._budget.add(-vertex.degree if step == RELABEL else vertex.degree)
            self._found_excess.add(excess > 0)
        vertex.value = Node(height == math.inf, height, excess)
        if step in (RESET, SEARCH) or height == math.inf or excess == 0:
            vertex.vote_to_halt()

    def start(self, vertex: Vertex) -> None:
        merge_edges(vertex)
        if vertex.id == self.source:
            if self.source == self.sink:
                raise bsp.InputError("the source and the sink must be different vertices")
            if sum(edge.weight for edge in vertex.edges) == math.inf:
                raise bsp.InputError("the edges out of the source must have a finite capacity")
            push(vertex, math.inf, math.inf)

    def master_compute(self, master: bsp.Master) -> None:
        if master.superstep == 0:
            return
        last = self._step.value
        self._budget.value += MESSAGES_PER_BARRIER if last in (RESET, SEARCH) else -MESSAGES_PER_BARRIER
        if last in (RESET, SEARCH):
            self._step.value = PUSH if master.quiet else SEARCH
            if master.quiet and self._found_excess.value:
                master.wake_all()
        # A search starts only after a push, as heights that are still on their way would mislead it.
        elif master.quiet or (last == PUSH and self._budget.value < 0):
            self._step.value, self._budget.value, self._found_excess.value = RESET, 0, False
            master.wake_all()
        else:
            self._step.value = RELABEL if last == PUSH else PUSH

    def for_graph(self, info: bsp.GraphInfo) -> "MaxFlow":
        if info.min_weight < 0:
            raise bsp.InputError(f"capacities must not be negative, but an edge has {info.min_weight:g}")
        return self
