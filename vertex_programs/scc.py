"""Strongly connected components: the smallest id among the vertices that each reaches and is reached by.

Three phases repeat on the vertices that are left. Trim: one with no edge in, or none out, is a
component. Colour: each draws a random colour, and takes the least that reaches it. Collect: those that
lead back, within their colour, to the vertex that drew it are a component. A phase takes about as many
supersteps as its longest path. Most graphs need a few rounds, and random colours halve a chain of
components where ids as colours could take it apart one by one.

Orzan, "On distributed verification and verified distribution", 2004; Salihoglu and Widom,
"Optimizing graph algorithms on Pregel-like systems", 2014.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import bsp
from vertex_programs.wcc import ConnectedComponents

TRIM, COLOUR, COLLECT = range(3)


class Member(NamedTuple):
    """A vertex's value: its component, its edges to unfinished vertices, and its colour in this round."""

    component: bsp.VertexId = bsp.NO_VERTEX
    finished: bool = False
    edges_in: int = 0
    edges_out: int = 0
    colour: float = 0.0
    root: bsp.VertexId = bsp.NO_VERTEX
    """The vertex that drew the colour."""


class News(NamedTuple):
    """A message. Colour and Collect use the first three fields, and Trim counts removed edges in the rest."""

    colour: float = 0.0
    root: int = 0
    smallest: bsp.VertexId = bsp.NO_VERTEX
    lost_in: int = 0
    lost_out: int = 0


Vertex = bsp.Vertex[Member, News]


class StronglyConnectedComponents(bsp.VertexProgram[Member, News]):
    """The strongly connected component of each vertex, named by its smallest id."""

    initial_value = Member()
    direction = "both"
    output = "component"
    _phase = bsp.Aggregator(bsp.MAX, int, persistent=True, initial=TRIM)
    _finished = bsp.Aggregator(bsp.SUM, int, persistent=True)

    @staticmethod
    def combiner(a: News, b: News) -> News:
        return min(a, b)._replace(lost_in=a.lost_in + b.lost_in, lost_out=a.lost_out + b.lost_out)

    def compute(self, vertex: Vertex, messages: Sequence[News]) -> None:
        vertex.vote_to_halt()
        if vertex.superstep == 0:
            loops = sum(edge.target == vertex.id for edge in vertex.edges[: vertex.out_degree])
            edges_in = vertex.degree - vertex.out_degree
            vertex.value = Member(edges_in=edges_in - loops, edges_out=vertex.out_degree - loops)
        if vertex.value.finished:
            return
        if self._phase.value == TRIM:
            self.trim(vertex, messages[0] if messages else News())
        elif self._phase.value == COLOUR:
            self.colour(vertex, messages)
        else:
            self.collect(vertex, messages)

    def trim(self, vertex: Vertex, news: News) -> None:
        me = vertex.value
        me = me._replace(edges_in=me.edges_in - news.lost_in, edges_out=me.edges_out - news.lost_out)
        if me.component != bsp.NO_VERTEX or me.edges_in == 0 or me.edges_out == 0:
            me = me._replace(component=min(me.component, vertex.id), finished=True)
            self._finished.add(1)
            for edge in vertex.edges:
                vertex.send(edge, News(lost_out=1) if edge.incoming else News(lost_in=1))
        vertex.value = me

    def colour(self, vertex: Vertex, messages: Sequence[News]) -> None:
        me = vertex.value
        news = messages[0] if messages else News(vertex.random(), vertex.id)
        if not messages or (news.colour, news.root) < (me.colour, me.root):
            vertex.value = me._replace(colour=news.colour, root=news.root)
            vertex.send_to_neighbors(news, along="out")

    def collect(self, vertex: Vertex, messages: Sequence[News]) -> None:
        me = vertex.value
        # No edge leads to a greater colour. With the order reversed, the combiner keeps this vertex's.
        mine = News(-me.colour, ~me.root, vertex.id)
        for news in messages:
            if news.root != mine.root:
                return
            mine = min(mine, news)
        if (messages or vertex.id == me.root) and mine.smallest < me.component:
            vertex.value = me._replace(component=mine.smallest)
            vertex.send_to_neighbors(mine, along="in")

    def master_compute(self, master: bsp.Master) -> None:
        if master.quiet and self._finished.value < master.num_vertices:
            self._phase.value = (self._phase.value + 1) % 3
            master.wake_all()

    def for_graph(self, info: bsp.GraphInfo) -> bsp.VertexProgram[Any, Any]:
        return self if info.directed else ConnectedComponents()
