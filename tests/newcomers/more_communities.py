"""Communities: ego-splitting, speakers and listeners, and power iteration clustering."""

import random
from collections import Counter, deque
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


class EgoSplitting(bsp.VertexProgram[list[set[bsp.VertexId]], tuple[bsp.VertexId, list[bsp.VertexId]]]):
    """A vertex's personas: the components of its neighbourhood without it (Epasto et al. 2017)."""

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.send_to_neighbors((vertex.id, [edge.target for edge in vertex.edges]))
        else:
            adjacent = dict(messages)
            unseen = set(adjacent)
            personas = []
            while unseen:
                queue = deque([unseen.pop()])
                persona = set(queue)
                while queue:
                    found = unseen.intersection(adjacent[queue.popleft()])
                    unseen -= found
                    persona |= found
                    queue.extend(found)
                personas.append(persona)
            vertex.value = sorted(personas, key=min)
        vertex.vote_to_halt()


def case_ego_splitting():
    g = nx.powerlaw_cluster_graph(50, 3, 0.6, seed=15)

    def judge(result):
        for v in g:
            assert result[v] == sorted(nx.connected_components(g.subgraph(g[v])), key=min)

    return EgoSplitting(), bsp.Graph.from_edges(*zip(*g.edges, strict=False), directed=False), judge


class Listener(NamedTuple):
    memory: list[bsp.VertexId]
    communities: set[bsp.VertexId]


class SpeakerListener(bsp.VertexProgram[Listener, bsp.VertexId]):
    """Overlapping communities by SLPA (Xie, Szymanski and Liu 2011)."""

    rounds: int = 40
    threshold: float = 0.25
    initial_value = Listener([], set())

    def compute(self, vertex, messages):
        memory = vertex.value.memory
        if messages:
            heard = Counter(messages)
            loudest = max(heard.values())
            tied = [label for label, n in heard.items() if n == loudest]
            memory.append(tied[int(vertex.random() * len(tied))])
        else:
            memory.append(vertex.id)
        if vertex.superstep < self.rounds:
            for edge in vertex.edges:
                vertex.send(edge, memory[int(vertex.random() * len(memory))])
        else:
            vertex.value.communities.update(
                label for label, n in Counter(memory).items() if n / len(memory) >= self.threshold
            )
            vertex.vote_to_halt()


def case_speaker_listener():
    g = nx.ring_of_cliques(4, 10)

    def judge(result):
        members = {}
        for v in g:
            memory, communities = result[v]
            assert len(memory) == 41
            assert memory[0] == v
            assert all(any(memory[t] in result[u].memory[:t] for u in g[v]) for t in range(1, 41))
            assert communities == {label for label in memory if memory.count(label) >= 11}
            members.setdefault(max(memory, key=memory.count), set()).add(v)
        assert sorted(members.values(), key=min) == [set(range(i, i + 10)) for i in range(0, 40, 10)]

    return SpeakerListener(), bsp.Graph.from_edges(*zip(*g.edges, strict=False), directed=False), judge


class Embedded(NamedTuple):
    position: np.ndarray
    cluster: int


class PowerIteration(bsp.VertexProgram[Embedded, np.ndarray]):
    """Power iteration clustering (Lin and Cohen 2010): smooth random vectors, then run k-means on them."""

    seeds: tuple[bsp.VertexId, ...]
    smoothing: int = 5
    rounds: int = 4
    combiner = bsp.SUM
    totals = bsp.Aggregator(bsp.SUM, np.ndarray)

    def compute(self, vertex, messages):
        position, cluster = vertex.value
        if messages:
            position = messages[0] / sum(edge.weight for edge in vertex.edges)
        if vertex.superstep < self.smoothing:
            for edge in vertex.edges:
                vertex.send(edge, edge.weight * position)
        elif vertex.superstep == self.smoothing:
            if vertex.id in self.seeds:
                cluster = self.seeds.index(vertex.id)
        else:
            centres = self.totals.value[:, :-1] / self.totals.value[:, -1:]
            cluster = int(np.argmin(np.linalg.norm(centres - position, axis=1)))
        if cluster >= 0:
            share = np.zeros((len(self.seeds), position.size + 1))
            share[cluster] = np.append(position, 1.0)
            self.totals.add(share)
        vertex.value = Embedded(position, cluster)
        if vertex.superstep == self.smoothing + self.rounds:
            vertex.vote_to_halt()


def case_power_iteration():
    from scipy.cluster.vq import kmeans2

    rng = random.Random(17)
    g = nx.planted_partition_graph(3, 15, 0.6, 0.04, seed=17)
    nx.set_edge_attributes(g, {e: rng.uniform(0.5, 2) for e in g.edges}, "weight")
    start = np.random.default_rng(17).random((45, 4))
    sources, targets, weights = zip(*g.edges(data="weight"), strict=False)
    graph = bsp.Graph.from_edges(sources, targets, weights=weights, directed=False)

    def judge(result):
        a = nx.to_numpy_array(g, range(45))
        positions = np.linalg.matrix_power(a / a.sum(1, keepdims=True), 5) @ start
        _, labels = kmeans2(positions, positions[[0, 15, 30]], iter=4, minit="matrix")
        assert np.allclose([result[v].position for v in range(45)], positions)
        assert [result[v].cluster for v in range(45)] == labels.tolist()

    return PowerIteration((0, 15, 30)), graph.with_values({v: Embedded(start[v], -1) for v in g}), judge
