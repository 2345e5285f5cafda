"""A maximal matching of a two-sided graph, whose edges go from the left side to the right.

A round is a handshake of four supersteps. Each free left vertex asks its neighbours. Each free right
vertex grants one request at random, and denies the others. A left vertex accepts one grant at random,
and the right one takes note. The expected number of rounds is logarithmic.

Malewicz et al., "Pregel", 2010, section 5.3; Anderson, Owicki, Saxe and Thacker, "High-speed switch
scheduling for local-area networks", 1993.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import bsp

ASK, GRANT, ACCEPT, CONFIRM = range(4)


class Ticket(NamedTuple):
    """A request, a grant or an acceptance, with a random number by which one is chosen among several."""

    lot: float
    """The least lot wins, so the combiner makes the random choice."""
    sender: bsp.VertexId


DENIAL = Ticket(math.inf, bsp.NO_VERTEX)


class BipartiteMatching(bsp.VertexProgram[bsp.VertexId, Ticket]):
    """The partner of each vertex in a random maximal matching. Edges go from the left side to the right."""

    initial_value = bsp.NO_VERTEX
    combiner = bsp.MIN
    direction = "both"
    output = "partner"

    def compute(self, vertex: bsp.Vertex[int, Ticket], messages: Sequence[Ticket]) -> None:
        if 0 < vertex.out_degree < vertex.degree:
            raise bsp.InputError(
                f"matching needs a two-sided graph, but the vertex {vertex.name!r} has edges both in and out"
            )
        step, winner = vertex.superstep % 4, min(messages, default=DENIAL).sender
        if vertex.value == bsp.NO_VERTEX:
            if step == ASK:
                for edge in vertex.edges[: vertex.out_degree]:
                    vertex.send(edge, Ticket(vertex.random(), vertex.id))
            elif step == GRANT:
                vertex.send_to_neighbors(DENIAL)
                vertex.send(winner, Ticket(vertex.random(), vertex.id))
            elif winner == bsp.NO_VERTEX:
                return  # It was denied, so a neighbour may still be free: it stays awake to ask again.
            else:
                vertex.value = winner
                if step == ACCEPT:
                    vertex.send(winner, Ticket(0.0, vertex.id))
        vertex.vote_to_halt()

    def for_graph(self, info: bsp.GraphInfo) -> "BipartiteMatching":
        if not info.directed and info.num_edges:
            raise bsp.InputError(
                "matching needs a two-sided graph, directed from left to right, but this one is undirected"
            )
        return self
