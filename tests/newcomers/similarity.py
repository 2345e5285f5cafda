"""Similarity and entity resolution."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp

PRIME = 2**31 - 1


class Suggestion(NamedTuple):
    candidate: bsp.VertexId
    score: float
    shared: int


class AdamicAdar(bsp.VertexProgram[list[Suggestion], list[int]]):
    """Link prediction by the index of Adamic and Adar: the best few non-neighbours of each vertex."""

    k: int = 3

    def compute(self, vertex, messages):
        neighbors = {edge.target for edge in vertex.edges}
        if vertex.superstep == 0:
            vertex.value = []
            if len(neighbors) > 1:
                vertex.send_to_neighbors(sorted(neighbors))
        else:
            terms = defaultdict(list)
            for friends in messages:
                for other in friends:
                    if other != vertex.id and other not in neighbors:
                        terms[other].append(1 / math.log(len(friends)))
            ranked = [Suggestion(other, math.fsum(parts), len(parts)) for other, parts in terms.items()]
            ranked.sort(key=lambda s: (-s.score, s.candidate))
            vertex.value = ranked[: self.k]
        vertex.vote_to_halt()


def case_adamic_adar():
    g = nx.powerlaw_cluster_graph(60, 3, 0.4, seed=6)

    def judge(result):
        for v in g:
            scores = {u: s for _, u, s in nx.adamic_adar_index(g, [(v, u) for u in nx.non_neighbors(g, v)])}
            best = sorted((s for s in scores.values() if s), reverse=True)[:3]
            assert len(result[v]) == len(best)
            assert np.allclose([s.score for s in result[v]], best)
            for candidate, score, shared in result[v]:
                assert math.isclose(score, scores[candidate])
                assert shared == len(set(g[v]) & set(g[candidate]))

    return AdamicAdar(), bsp.Graph.from_networkx(g), judge


class MinHashBuckets(bsp.VertexProgram):
    """Broder's MinHash of neighbourhoods, with banded locality-sensitive hashing to find near duplicates."""

    multipliers: np.ndarray
    offsets: np.ndarray
    bands: int = 8

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {}
            if vertex.degree:
                members = np.array([edge.target for edge in vertex.edges])
                signature = ((np.outer(members, self.multipliers) + self.offsets) % PRIME).min(axis=0)
                for band, rows in enumerate(signature.reshape(self.bands, -1)):
                    owner = int(rows.sum()) % vertex.num_vertices
                    vertex.send(owner, ((band, rows.tobytes()), vertex.id, signature))
        elif vertex.superstep == 1:
            buckets = {}
            for key, sender, signature in messages:
                buckets.setdefault(key, []).append((sender, signature))
            for bucket in buckets.values():
                for (a, first), (b, second) in combinations(bucket, 2):
                    estimate = float(np.mean(first == second))
                    vertex.send(a, (b, estimate))
                    vertex.send(b, (a, estimate))
        else:
            vertex.value = dict(messages)
        vertex.vote_to_halt()


def case_min_hash_buckets():
    g = nx.planted_partition_graph(6, 9, 0.85, 0.02, seed=7)
    multipliers, offsets = np.random.default_rng(7).integers(1, PRIME, (2, 24))

    def judge(result):
        hashes = list(zip(multipliers.tolist(), offsets.tolist(), strict=True))
        signatures = {v: [min((a * u + b) % PRIME for u in g[v]) for a, b in hashes] for v in g}
        for v in g:
            expected = {}
            for u in g:
                same = [x == y for x, y in zip(signatures[u], signatures[v], strict=True)]
                if u != v and any(all(same[i : i + 3]) for i in range(0, 24, 3)):
                    expected[u] = sum(same) / 24
            assert result[v] == expected
        assert any(result[v] for v in g)

    return MinHashBuckets(multipliers=multipliers, offsets=offsets), bsp.Graph.from_networkx(g), judge


@dataclass
class Entity:
    matches: list[int]
    spellings: dict[int, str]
    canonical: str = ""


def trigrams(name):
    words = re.findall(r"[a-z]+", name.lower())
    text = f" {' '.join(sorted(words))} "
    return {text[i : i + 3] for i in range(len(text) - 2)}


class ResolveEntities(bsp.VertexProgram[Entity, dict[int, str]]):
    """Entity resolution: match candidate pairs on trigrams, close transitively, and vote on a spelling."""

    names: tuple[str, ...]
    threshold: float = 0.6

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Entity([], {vertex.id: self.names[vertex.id]})
            vertex.send_to_neighbors(vertex.value.spellings)
            return
        entity = vertex.value
        fresh = {k: name for message in messages for k, name in message.items() if k not in entity.spellings}
        if vertex.superstep == 1:
            mine = trigrams(self.names[vertex.id])
            for other, name in list(fresh.items()):
                theirs = trigrams(name)
                if len(mine & theirs) / len(mine | theirs) >= self.threshold:
                    entity.matches.append(other)
                else:
                    del fresh[other]
        entity.spellings |= fresh
        votes = Counter(name.strip().title() for name in entity.spellings.values())
        entity.canonical = min(votes, key=lambda name: (-votes[name], -len(name), name))
        if fresh:
            for other in entity.matches:
                vertex.send(other, fresh)
        vertex.vote_to_halt()


def case_resolve_entities():
    rng = np.random.default_rng(8)
    names = []
    for first in ["Margaret", "Jonathan", "Priyanka", "Olumide"]:
        for last in ["Okafor", "Lindqvist", "Fernandez"]:
            forms = [
                f"{first} {last}",
                f"{last}, {first}",
                f" {first} {last}".upper(),
                f"{first[:-1]} {last}",
            ]
            names += [forms[i] for i in rng.integers(0, 4, 5)]
    g = nx.gnp_random_graph(len(names), 0.45, seed=8)

    def judge(result):
        grams = []
        for name in names:
            text = " " + " ".join(sorted(name.replace(",", " ").lower().split())) + " "
            grams.append(set(zip(text, text[1:], text[2:], strict=False)))
        links = nx.empty_graph(len(names))
        links.add_edges_from(
            (u, v) for u, v in g.edges if 5 * len(grams[u] & grams[v]) >= 3 * len(grams[u] | grams[v])
        )
        for group in nx.connected_components(links):
            forms = sorted(names[v].strip().title() for v in group)
            winner = max(forms, key=lambda name: (forms.count(name), len(name)))
            for v in group:
                assert result[v] == Entity(sorted(links[v]), {u: names[u] for u in group}, winner)

    return ResolveEntities(names=tuple(names)), bsp.Graph.from_networkx(g), judge


class SimRank(bsp.VertexProgram[np.ndarray, object]):
    """SimRank of Jeh and Widom. Each vertex holds a row; a round averages, transposes and averages again."""

    decay: float = 0.8
    rounds: int = 5

    def compute(self, vertex, messages):
        n = vertex.num_vertices
        finished, stage = divmod(vertex.superstep, 3)
        if stage == 0:
            row = self.decay * np.mean(messages, axis=0) if messages else np.zeros(n)
            row[vertex.id] = 1.0
            vertex.value = row
            if finished == self.rounds:
                vertex.vote_to_halt()
            else:
                vertex.send_to_neighbors(row)
        elif stage == 1 and messages:
            average = sum(messages) / len(messages)
            for other in np.flatnonzero(average):
                vertex.send(other, (vertex.id, average[other]))
        elif stage == 2:
            column = np.zeros(n)
            for sender, score in messages:
                column[sender] = score
            vertex.send_to_neighbors(column)


def case_sim_rank():
    g = nx.gnm_random_graph(30, 80, seed=9, directed=True)

    def judge(result):
        adjacency = nx.to_numpy_array(g)
        walk = adjacency / np.maximum(adjacency.sum(axis=0), 1)
        scores = np.eye(len(g))
        for _ in range(5):
            scores = 0.8 * walk.T @ scores @ walk
            np.fill_diagonal(scores, 1)
        assert np.allclose(result.to_numpy(), scores)

    return SimRank(), bsp.Graph.from_networkx(g), judge


class PathSim(bsp.VertexProgram[dict[str, float], Counter]):
    """PathSim of Sun, Han, Yan, Yu and Wu: peers of a vertex along a symmetric meta-path of vertex kinds."""

    meta_path: tuple[str, ...] = ("author", "paper", "venue", "paper", "author")
    combiner = bsp.SUM
    round_trips = bsp.Aggregator(bsp.SUM, Counter, initial=Counter())

    def compute(self, vertex, messages):
        step, last = vertex.superstep, len(self.meta_path) - 1
        kind, _, _ = vertex.name.partition(":")
        if step == 0:
            vertex.value = {}
        if step > last:
            own = self.round_trips.value
            vertex.value = {
                peer: 2 * paths / (own[vertex.name] + own[peer])
                for peer, paths in vertex.value.items()
                if peer != vertex.name
            }
        elif kind == self.meta_path[step]:
            counts = Counter([vertex.name]) if step == 0 else sum(messages, Counter())
            if step == last:
                vertex.value = {peer: float(paths) for peer, paths in counts.items()}
                self.round_trips.add(Counter({vertex.name: counts[vertex.name]}))
                return
            vertex.send_to_neighbors(counts)
        vertex.vote_to_halt()


def case_path_sim():
    rng = np.random.default_rng(10)
    g = nx.Graph()
    published = np.zeros((15, 5))
    for paper in range(40):
        venue = rng.integers(5)
        g.add_edge(f"paper:{paper}", f"venue:{venue}")
        for author in rng.choice(15, 2, replace=False):
            g.add_edge(f"paper:{paper}", f"author:{author}")
            published[author, venue] += 1

    def judge(result):
        paths = published @ published.T
        for a in np.flatnonzero(paths.diagonal()):
            assert result[f"author:{a}"] == {
                f"author:{b}": 2 * paths[a, b] / (paths[a, a] + paths[b, b])
                for b in np.flatnonzero(paths[a])
                if b != a
            }

    return PathSim(), bsp.Graph.from_networkx(g), judge
