"""Local clustering: the share of the ordered pairs of a vertex's neighbours that an edge joins.

Neighbours are the other vertices at either end of its edges, each once. With fewer than two, it is 0.
A triangle is found from its vertex of least degree, which asks one neighbour whether it knows the
others, and then the next. That keeps the messages of a superstep linear in the m edges. In all there
are O(m^1.5) of them, in O(sqrt(m)) supersteps.

Watts and Strogatz, "Collective dynamics of 'small-world' networks", 1998, as defined for directed
graphs by LDBC Graphalytics; Chiba and Nishizeki, "Arboricity and subgraph listing algorithms", 1985.
"""

from collections.abc import Sequence
from typing import NamedTuple

import bsp


class Tally(NamedTuple):
    """A vertex's value: its coefficient so far, and the counts that it comes from."""

    coefficient: float = 0.0
    neighbors: int = 0
    links: int = 0
    """The edges among the neighbours."""
    asked: int = 0
    """The position in `edges` from which to look for the next neighbour to ask."""


class Note(NamedTuple):
    """A message: a degree, a question whether the recipient is joined to `third`, or the answer."""

    sender: bsp.VertexId
    number: int
    """A degree at first; then the links between the sender and `third`; in an answer, links to count."""
    third: bsp.VertexId = bsp.NO_VERTEX


Vertex = bsp.Vertex[Tally, Note]


def links_to(vertex: Vertex, other: int) -> int:
    return (vertex.find_edge(other) >= 0) + (vertex.find_edge(other, incoming=True) >= 0)


def meet_neighbors(vertex: Vertex, degrees: Sequence[Note]) -> None:
    """Count them, and note the links to each one of higher degree on one of its edges."""
    neighbors, previous = 0, bsp.NO_VERTEX
    for other, degree, _ in degrees:
        if other != previous and other != vertex.id:
            neighbors, previous = neighbors + 1, other
            if (degree, other) > (vertex.degree, vertex.id):
                index = max(vertex.find_edge(other), vertex.find_edge(other, incoming=True))
                vertex.edges[index].value = links_to(vertex, other)
    vertex.value = Tally(neighbors=neighbors)


def ask_next_neighbor(vertex: Vertex) -> None:
    edges, turn = vertex.edges, vertex.value.asked
    while turn < len(edges) and not edges[turn].value:
        turn += 1
    for edge in edges[turn + 1 :]:
        if edge.value:
            vertex.send(edges[turn], Note(vertex.id, int(edge.value), edge.target))
    vertex.value = vertex.value._replace(asked=turn + 1)


def answer(vertex: Vertex, questions: Sequence[Note]) -> int:
    """Find the triangles that the questions close, and credit each corner with the links opposite it.

    The other two corners are sent theirs. This vertex's are returned.
    """
    across = 0
    for asker, asker_to_third, third in questions:
        to_third = links_to(vertex, third)
        if to_third:
            vertex.send(asker, Note(vertex.id, to_third))
            vertex.send(third, Note(vertex.id, links_to(vertex, asker)))
            across += asker_to_third
    return across


class LocalClustering(bsp.VertexProgram[Tally, Note]):
    """The local clustering coefficient of each vertex."""

    initial_value = Tally()
    direction = "both"
    output = "coefficient"
    pairs_per_link = 1

    def compute(self, vertex: Vertex, messages: Sequence[Note]) -> None:
        found = 0
        if vertex.superstep == 0:
            vertex.send_to_neighbors(Note(vertex.id, vertex.degree))
        elif vertex.superstep == 1:
            meet_neighbors(vertex, messages)
        elif vertex.superstep % 2 == 0:
            found = sum(note.number for note in messages)
            ask_next_neighbor(vertex)
        else:
            found = answer(vertex, messages)
        me = vertex.value
        if found:
            links, pairs = me.links + found, me.neighbors * (me.neighbors - 1)
            vertex.value = me._replace(links=links, coefficient=self.pairs_per_link * links / pairs)
        if me.asked >= vertex.degree:
            vertex.vote_to_halt()

    def for_graph(self, info: bsp.GraphInfo) -> "LocalClustering":
        return self if info.directed else _Undirected()


class _Undirected(LocalClustering):
    pairs_per_link = 2
