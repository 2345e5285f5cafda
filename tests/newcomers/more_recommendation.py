"""Recommendation: item neighbourhoods, Swing and content profiles."""

import heapq
import math
import random
from collections import Counter, defaultdict
from itertools import combinations
from operator import itemgetter
from typing import NamedTuple

import numpy as np

import bsp

USERS, ITEMS = 25, 15


def star_matrix(seed):
    rng = np.random.default_rng(seed)
    stars = np.zeros((USERS, ITEMS))
    for row in stars:
        row[rng.choice(ITEMS, 6, replace=False)] = rng.integers(1, 6, 6)
    return stars


class Rating(NamedTuple):
    stars: float


class ItemNeighbours(bsp.VertexProgram[list[tuple[bsp.VertexId, float]], dict[bsp.VertexId, float], Rating]):
    """The k most similar items by adjusted cosine (Sarwar et al. 2001). Edges go from users to items."""

    k: int = 4
    initial_value = []  # noqa: RUF012

    def compute(self, vertex, messages):
        if vertex.superstep == 0 and vertex.degree:
            ratings = {edge.target: edge.data.stars for edge in vertex.edges}
            mean = sum(ratings.values()) / len(ratings)
            vertex.send_to_neighbors({item: stars - mean for item, stars in ratings.items()})
        elif messages:
            sums = defaultdict(lambda: [0.0, 0.0, 0.0])
            for ratings in messages:
                mine = ratings[vertex.id]
                for item, theirs in ratings.items():
                    if item != vertex.id:
                        sums[item][0] += mine * theirs
                        sums[item][1] += mine**2
                        sums[item][2] += theirs**2
            similar = {item: dot / math.sqrt(a * b) for item, (dot, a, b) in sums.items() if a and b}
            vertex.value = heapq.nlargest(self.k, similar.items(), key=itemgetter(1))
        vertex.vote_to_halt()


def case_item_neighbours():
    stars = star_matrix(5)
    users, items = stars.nonzero()
    graph = bsp.Graph.from_edges(users, items + USERS, edge_data={"stars": stars[users, items]})

    def judge(result):
        rated = stars > 0
        centred = (stars - stars.sum(1, keepdims=True) / 6) * rated
        squares = (centred**2).T @ rated
        with np.errstate(invalid="ignore"):
            cosine = np.nan_to_num(centred.T @ centred / np.sqrt(squares * squares.T), nan=-9)
        np.fill_diagonal(cosine, -9)
        for i in range(ITEMS):
            found, scores = zip(*result[USERS + i], strict=False)
            assert np.allclose(scores, np.sort(cosine[i])[::-1][:4])
            assert np.allclose(scores, cosine[i, np.array(found) - USERS])

    return ItemNeighbours(), graph, judge


class Swing(bsp.VertexProgram[dict[bsp.VertexId, float], frozenset[bsp.VertexId]]):
    """Substitute products, from pairs of users who share few others (Yang et al. 2020)."""

    alpha: float = 1.0

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.send_to_neighbors(frozenset(edge.target for edge in vertex.edges))
        scores = defaultdict(float)
        for first, second in combinations(messages, 2):
            shared = first & second
            weight = (len(first) * len(second)) ** -0.5 / (self.alpha + len(shared))
            for item in shared - {vertex.id}:
                scores[item] += weight
        vertex.value = dict(scores)
        vertex.vote_to_halt()


def case_swing():
    clicks = (star_matrix(6) > 1).astype(float)
    users, items = clicks.nonzero()

    def judge(result):
        overlap = clicks @ clicks.T
        weight = np.triu(1 / np.sqrt(np.outer(overlap.diagonal(), overlap.diagonal())) / (1 + overlap), 1)
        expected = np.einsum("uv,ui,vi,uj,vj->ij", weight, clicks, clicks, clicks, clicks)
        np.fill_diagonal(expected, 0)
        found = [[result[USERS + i].get(USERS + j, 0) for j in range(ITEMS)] for i in range(ITEMS)]
        assert np.allclose(found, expected)

    return Swing(), bsp.Graph.from_edges(users, items + USERS), judge


class Reader(NamedTuple):
    text: str
    profile: dict[str, float]


class Rocchio(bsp.VertexProgram[Reader, tuple[bool, dict[str, float]], Rating]):
    """A user's profile of words, from items liked and disliked (Rocchio 1971).

    Edges go from items to users.
    """

    beta: float = 0.75
    gamma: float = 0.25
    stop_words: tuple[str, ...] = ("the", "and", "of")

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            words = [word.strip(".,!") for word in vertex.value.text.lower().split()]
            counts = Counter(word for word in words if word not in self.stop_words)
            weights = {word: 1 + math.log(count) for word, count in counts.items()}
            norm = math.hypot(*weights.values())
            for edge in vertex.edges:
                vertex.send(edge, (edge.data.stars >= 3, {word: w / norm for word, w in weights.items()}))
        else:
            likes = sum(liked for liked, _ in messages)
            profile = {}
            for liked, weights in messages:
                factor = self.beta / likes if liked else -self.gamma / (len(messages) - likes)
                for word, w in weights.items():
                    profile[word] = profile.get(word, 0) + factor * w
            vertex.value = vertex.value._replace(profile={word: w for word, w in profile.items() if w > 0})
        vertex.vote_to_halt()


def case_rocchio():
    rng = random.Random(7)
    vocabulary = ["space", "ocean", "robot", "desert", "heist", "jazz", "winter", "train"]
    documents = [rng.choices(vocabulary, k=7) for _ in range(ITEMS)]
    stars = star_matrix(7)
    users, items = stars.nonzero()
    values = {u: Reader("", {}) for u in range(USERS)}
    values |= {
        USERS + i: Reader(f"The {', '.join(d).title()} and {d[0]}!", {}) for i, d in enumerate(documents)
    }
    graph = bsp.Graph.from_edges(items + USERS, users, edge_data={"stars": stars[users, items]})

    def judge(result):
        counts = np.array([[(d + d[:1]).count(w) for w in vocabulary] for d in documents])
        tf = (counts > 0) + np.log(np.maximum(counts, 1))
        tf /= np.linalg.norm(tf, axis=1, keepdims=True)
        for u, row in enumerate(stars):
            good, bad = row >= 3, (row > 0) & (row < 3)
            expected = 0.75 * good @ tf / max(good.sum(), 1) - 0.25 * bad @ tf / max(bad.sum(), 1)
            assert set(result[u].profile) <= set(vocabulary)
            assert np.allclose([result[u].profile.get(w, 0) for w in vocabulary], expected.clip(0))

    return Rocchio(), graph.with_values(values), judge
