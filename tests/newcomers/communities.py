"""Vertex programs that find communities."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


def planted(seed, inside=0.6, between=0.03):
    return nx.Graph(nx.planted_partition_graph(4, 12, inside, between, seed=seed).edges)


class Copra(bsp.VertexProgram[dict[int, float], dict[int, float]]):
    """COPRA (Gregory): label propagation with belonging coefficients, for overlapping communities."""

    memberships: int = 3
    rounds: int = 12

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {vertex.id: 1.0}
        elif messages:
            belonging = defaultdict(float)
            for labels in messages:
                for label, share in labels.items():
                    belonging[label] += share / len(messages)
            kept = {label: b for label, b in belonging.items() if b >= 1 / self.memberships - 1e-9}
            if not kept:
                best = max(belonging, key=lambda label: (round(belonging[label], 9), -label))
                kept = {best: 1.0}
            total = sum(kept.values())
            vertex.value = {label: b / total for label, b in kept.items()}
        if vertex.superstep < self.rounds:
            vertex.send_to_neighbors(vertex.value)
        vertex.vote_to_halt()


def case_copra():
    network = planted(1, between=0.05)

    def judge(result):
        walk = nx.to_numpy_array(network, nodelist=range(48))
        walk /= walk.sum(axis=1, keepdims=True)
        belonging = np.eye(48)
        for _ in range(12):
            mean = walk @ belonging
            keep = mean >= 1 / 4 - 1e-9
            keep[np.arange(48), mean.round(9).argmax(axis=1)] = True
            belonging = mean * keep / (mean * keep).sum(axis=1, keepdims=True)
        for node, row in enumerate(belonging):
            assert sorted(result[node]) == np.flatnonzero(row).tolist()
            assert all(math.isclose(share, row[label]) for label, share in result[node].items())

    return Copra(memberships=4), bsp.Graph.from_networkx(network), judge


class Role(Enum):
    CORE = auto()
    BORDER = auto()
    NOISE = auto()


@dataclass
class Member:
    role: Role = Role.NOISE
    cluster: int | None = None
    similar: list[int] = field(default_factory=list)


class Scan(bsp.VertexProgram[Member, object]):
    """SCAN, structural clustering (Xu, Yuruk, Feng and Schweiger). A border joins its smallest cluster."""

    epsilon: float = 0.62
    mu: int = 4

    def compute(self, vertex, messages):
        if vertex.superstep < 2:
            closed = {vertex.id} | {edge.target for edge in vertex.edges}
        if vertex.superstep == 0:
            vertex.value = Member()
            vertex.send_to_neighbors((vertex.id, closed))
            return
        me = vertex.value
        if vertex.superstep == 1:
            me.similar = [
                other
                for other, theirs in messages
                if len(closed & theirs) / math.sqrt(len(closed) * len(theirs)) >= self.epsilon
            ]
            if len(me.similar) + 1 >= self.mu:
                me.role, me.cluster = Role.CORE, vertex.id
                for other in me.similar:
                    vertex.send(other, me.cluster)
        elif me.cluster is None or min(messages) < me.cluster:
            me.cluster = min(messages)
            if me.role is Role.CORE:
                for other in me.similar:
                    vertex.send(other, me.cluster)
            else:
                me.role = Role.BORDER
        vertex.vote_to_halt()


def case_scan():
    network = planted(2)

    def judge(result):
        closed = nx.to_numpy_array(network, nodelist=range(48)) + np.eye(48)
        sizes = closed.sum(axis=1)
        similar = nx.from_numpy_array(closed * (closed @ closed / np.sqrt(np.outer(sizes, sizes)) >= 0.62))
        cores = similar.subgraph(node for node in similar if len(similar[node]) >= 4)
        cluster = {node: min(part) for part in nx.connected_components(cores) for node in part}
        for node in network:
            near = [cluster[other] for other in similar[node] if other in cluster]
            role = Role.CORE if node in cluster else Role.BORDER if near else Role.NOISE
            assert (result[node].role, result[node].cluster) == (role, min(near, default=None))
        assert {result[node].role for node in network} == set(Role)

    return Scan(), bsp.Graph.from_networkx(network), judge


class Truss(bsp.VertexProgram[set[bsp.VertexId], tuple[bsp.VertexId, set[bsp.VertexId]]]):
    """The k-truss (Cohen): delete the edges in fewer than k - 2 triangles, until there are none."""

    k: int = 4
    removed = bsp.Aggregator(bsp.SUM, int)

    def compute(self, vertex, messages):
        vertex.value = {edge.target for edge in vertex.edges}
        if vertex.superstep % 2 == 1:
            for other, theirs in messages:
                if len(vertex.value & theirs) < self.k - 2:
                    vertex.remove_edge(other)
                    self.removed.add(1)
        elif vertex.superstep > 0 and self.removed.value == 0:
            vertex.vote_to_halt()
        else:
            for other in sorted(vertex.value):
                if other > vertex.id:
                    vertex.send(other, (vertex.id, vertex.value))


def case_truss():
    network = planted(3, between=0.06)

    def judge(result):
        truss = nx.k_truss(network, 4)
        assert 0 < truss.number_of_edges() < network.number_of_edges()
        for node in network:
            assert result[node] == (set(truss[node]) if node in truss else set())

    return Truss(), bsp.Graph.from_networkx(network), judge


class MarkovClustering(bsp.VertexProgram):
    """Markov clustering (van Dongen): square the flow matrix, inflate and prune, with a row per vertex."""

    inflation: float = 2.0
    cutoff: float = 1e-4
    change = bsp.Aggregator(bsp.MAX, float)

    def compute(self, vertex, messages):
        if vertex.superstep % 2 == 1:
            for asker in messages:
                vertex.send(asker, (vertex.id, vertex.value))
            if vertex.superstep > 1 and self.change.value < 1e-10:
                vertex.vote_to_halt()
            else:
                self.change.add(1.0)  # Tells the next superstep to go on.
            return
        if vertex.superstep == 0:
            targets = [vertex.id] + [edge.target for edge in vertex.edges]
            vertex.value = dict.fromkeys(targets, 1 / len(targets))
        elif self.change.value < 1e-10:
            vertex.vote_to_halt()
            return
        else:
            old, flow = vertex.value, {}
            for middle, row in messages:
                for target, p in row.items():
                    flow[target] = flow.get(target, 0.0) + old[middle] * p
            flow = {target: p**self.inflation for target, p in flow.items() if p >= self.cutoff}
            total = sum(flow.values())
            new = vertex.value = {target: p / total for target, p in flow.items()}
            self.change.add(max(abs(new.get(t, 0.0) - old.get(t, 0.0)) for t in old.keys() | new.keys()))
        for target in vertex.value:
            vertex.send(target, vertex.id)


def case_markov_clustering():
    network = planted(4)

    def judge(result):
        flow = nx.to_numpy_array(network, nodelist=range(48)) + np.eye(48)
        flow /= flow.sum(axis=1, keepdims=True)
        for _ in range(100):
            flow = flow @ flow
            flow = np.where(flow >= 1e-4, flow**2, 0)
            flow /= flow.sum(axis=1, keepdims=True)
        assert np.allclose([[result[i].get(j, 0) for j in range(48)] for i in range(48)], flow)
        assert 1 < len(set(flow.argmax(axis=1))) < 12

    return MarkovClustering(), bsp.Graph.from_networkx(network), judge


class Move(NamedTuple):
    gain: float
    mover: int
    community: int


def add_counters(a, b):
    return a + b


class LocalMoving(bsp.VertexProgram[int, int]):
    """The local moving phase of the Louvain method (Blondel et al.), taking the best move of each round."""

    volumes = bsp.Aggregator(add_counters, Counter, initial=Counter())
    best = bsp.Aggregator(bsp.MAX, Move, initial=Move(0.0, -1, -1))
    output = "community"

    def compute(self, vertex, messages):
        if vertex.superstep % 2 == 0:
            move = self.best.value
            if vertex.superstep == 0:
                vertex.value = vertex.id
            elif move.gain <= 0:
                vertex.vote_to_halt()
                return
            elif move.mover == vertex.id:
                vertex.value = move.community
            self.volumes.add(Counter({vertex.value: vertex.degree}))
            vertex.send_to_neighbors(vertex.value)
            return
        links, volumes = Counter(messages), self.volumes.value
        total, degree = volumes.total(), vertex.degree

        def score(community):
            others = volumes[community] - (degree if community == vertex.value else 0)
            return links[community] * total - degree * others

        for community in links:
            gain = 2 * (score(community) - score(vertex.value)) / total**2
            if gain > 0:
                self.best.add(Move(gain, vertex.id, community))


def case_local_moving():
    network = planted(5)

    def modularity(labels):
        return nx.community.modularity(network, nx.utils.groups(labels).values())

    def judge(result):
        labels = result.to_dict()
        found = modularity(labels)
        assert found > 0.4
        for node in network:
            for label in {labels[other] for other in network[node]}:
                assert modularity({**labels, node: label}) <= found + 1e-12

    return LocalMoving(), bsp.Graph.from_networkx(network), judge
