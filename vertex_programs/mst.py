"""A minimum spanning forest: each vertex's parent, and the weight of the edge to it.

Edges count as undirected. In a phase, the leader of each tree learns the lightest edge that leaves it,
and tosses a coin. Tails joins the tree across that edge if that one has heads, so no cycle can form,
even among equal weights. A quarter of the trees are expected to join, which makes O(log n) phases of 8
supersteps. Then the joins are gone through backwards to point each edge at the root, in O(log n)
supersteps a phase, however deep the forest is.

Borůvka, "O jistém problému minimálním", 1926, with the random mate of Reif, "Optimal parallel
algorithms for integer sorting and graph connectivity", 1985.
"""

from collections.abc import Sequence
from typing import NamedTuple

import bsp

OFFER, PROPOSE, FORWARD, ACCEPT, JOIN, ANSWER, ANNOUNCE, CLOSE, ORIENT = range(9)
INSIDE = 1.0
"""The value of an edge with both ends in one tree."""
NEVER = 2**62


class Link(NamedTuple):
    """An edge. Other messages use `near` for the vertex that they are from, and `far` for a leader."""

    near: bsp.VertexId
    far: bsp.VertexId = bsp.NO_VERTEX
    weight: float = 0.0


class Member(NamedTuple):
    """A vertex's value: its edge in the forest, and the leader of its tree."""

    parent: bsp.VertexId = bsp.NO_VERTEX
    weight: float = 0.0
    leader: bsp.VertexId = bsp.NO_VERTEX
    on_border: bool = True
    """Whether an edge leaves the tree here. Other vertices need not keep up with their leader."""
    # The rest is about the tree that this vertex leads or led: its lightest edge, and whom it joined.
    heads: bool = False
    near: bsp.VertexId = bsp.NO_VERTEX
    far: bsp.VertexId = bsp.NO_VERTEX
    lightest: float = 0.0
    joined: bsp.VertexId = bsp.NO_VERTEX
    joined_in: int = NEVER
    holds_root: bool = False
    """Whether the way to the root leaves the merged tree from this part, so that its edge turns round."""


Vertex = bsp.Vertex[Member, Link]


def close_edges(vertex: Vertex, other: int) -> None:
    for incoming in (False, True):
        index = vertex.find_edge(other, incoming)
        while 0 <= index < vertex.degree and vertex.edges[index].target == other:
            vertex.edges[index].value = INSIDE
            index += 1


def offer_lightest_edge(vertex: Vertex) -> None:
    lightest = min(
        (edge for edge in vertex.edges if edge.value != INSIDE), key=lambda edge: edge.weight, default=None
    )
    if lightest is not None:
        vertex.send(vertex.value.leader, Link(vertex.id, lightest.target, lightest.weight))
    else:
        vertex.value = vertex.value._replace(on_border=False)


def mate(vertex: Vertex, messages: Sequence[Link], step: int) -> None:
    """Tails proposes across its lightest edge. The far end passes that to its leader, and heads accepts."""
    me = vertex.value
    if step == PROPOSE:
        near, far, weight = min(messages, key=lambda link: link.weight)
        vertex.value = me._replace(heads=vertex.random() < 0.5, near=near, far=far, lightest=weight)
        if not vertex.value.heads:
            vertex.send(far, Link(vertex.id))
    elif step == FORWARD:
        for proposal in messages:
            vertex.send(me.leader, proposal)
    elif me.heads:
        for proposal in messages:
            vertex.send(proposal.near, Link(vertex.id))


def merge(vertex: Vertex, messages: Sequence[Link], step: int, phase: int) -> None:
    """Vertices ask their leader for a new one, and tell it to neighbours, who close the edges inside."""
    me = vertex.value
    if step == JOIN:
        if messages:
            vertex.value = me._replace(joined=messages[0].near, joined_in=phase)
        if me.on_border:
            vertex.send(me.leader, Link(vertex.id))
    elif step == ANSWER:
        if me.joined_in == phase:
            for question in messages:
                vertex.send(question.near, Link(vertex.id, me.joined))
    elif step == ANNOUNCE:
        vertex.value = me._replace(leader=messages[0].far)
        for edge in vertex.edges:
            if edge.value != INSIDE:
                vertex.send(edge, Link(vertex.id, vertex.value.leader))
    else:
        for news in messages:
            if news.far == me.leader:
                close_edges(vertex, news.near)
                vertex.send(news.near, Link(vertex.id))


def orient(vertex: Vertex, messages: Sequence[Link], phase: int) -> None:
    """Point the edges of one phase at the root. Each child is in turn the root of the tree that it was in."""
    me = vertex.value
    if not messages and me.joined_in == phase:
        child, parent = (me.far, me.near) if me.holds_root else (me.near, me.far)
        vertex.send(child, Link(child, parent, me.lightest))
    for link in messages:
        if link.near == vertex.id:
            me = me._replace(parent=link.far, weight=link.weight)
        if me.joined_in < phase:
            me = me._replace(holds_root=True)
            vertex.send(me.joined, link)
    vertex.value = me


class MinimumSpanningForest(bsp.VertexProgram[Member, Link]):
    """The parent of each vertex in a minimum spanning forest, and the weight of the edge to it."""

    initial_value = Member()
    direction = "both"
    output = ("parent", "weight")
    _step = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=OFFER)
    _phase = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=0)

    def compute(self, vertex: Vertex, messages: Sequence[Link]) -> None:
        step = self._step.value
        if vertex.superstep == 0:
            vertex.value = Member(leader=vertex.id)
            close_edges(vertex, vertex.id)
        if step == OFFER:
            for reply in messages:
                close_edges(vertex, reply.near)
            if vertex.value.on_border:
                offer_lightest_edge(vertex)
        elif step <= ACCEPT:
            mate(vertex, messages, step)
        elif step <= CLOSE:
            merge(vertex, messages, step, self._phase.value)
        else:
            orient(vertex, messages, self._phase.value)
        vertex.vote_to_halt()

    def master_compute(self, master: bsp.Master) -> None:
        step, phase = self._step.value, self._phase.value
        if master.superstep == 0 or (step == ORIENT and not master.quiet):
            return
        if master.quiet and step in (OFFER, ORIENT):
            step, phase = ORIENT, phase - 1
        elif master.quiet or step == CLOSE:
            step, phase = OFFER, phase + 1
        else:
            step += 1
        self._step.value, self._phase.value = step, phase
        if step in (OFFER, JOIN, ORIENT) and phase >= 0:
            master.wake_all()
