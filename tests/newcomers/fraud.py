"""Fraud: laundering patterns, collusion and unfair ratings."""

import itertools
import math
from collections import deque
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import Enum, auto
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


class Transfer(NamedTuple):
    time: int
    amount: float


@dataclass
class Trail:
    accounts: list[bsp.VertexId]
    started: int
    last: Transfer


class RoundTrips(bsp.VertexProgram[set[tuple[bsp.VertexId, ...]], Trail, Transfer]):
    """Temporal cycle enumeration: money that returns to its sender within a window, less a commission."""

    window: int = 60
    longest: int = 5
    kept: float = 0.7

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = set()
            for edge in vertex.edges:
                vertex.send(edge, Trail([vertex.id], edge.data.time, edge.data))
        for trail in messages:
            if trail.accounts[0] == vertex.id:
                vertex.value.add(tuple(trail.accounts))
            elif vertex.id not in trail.accounts and len(trail.accounts) < self.longest:
                for edge in vertex.edges:
                    time, amount = edge.data
                    timely = trail.last.time < time <= trail.started + self.window
                    if timely and self.kept * trail.last.amount <= amount <= trail.last.amount:
                        vertex.send(
                            edge, replace(trail, accounts=[*trail.accounts, vertex.id], last=edge.data)
                        )
        vertex.vote_to_halt()


def case_round_trips():
    rng = np.random.default_rng(1)
    g = nx.gnm_random_graph(40, 200, seed=1, directed=True)
    for _, _, data in g.edges(data=True):
        data.update(time=int(rng.integers(100)), amount=rng.uniform(600, 1000))
    for ring in [(1, 7, 19), (3, 30, 12, 25, 8)]:
        for i, (u, v) in enumerate(nx.utils.pairwise(ring, cyclic=True)):
            g.add_edge(u, v, time=10 + 5 * i, amount=900 * 0.95**i)
    g = nx.relabel_nodes(g, lambda v: f"acct{v}")

    def judge(result):
        expected = {v: set() for v in g}
        for cycle in nx.simple_cycles(g, length_bound=5):
            for i in range(len(cycle)):
                ring = cycle[i:] + cycle[:i]
                hops = [g.edges[e] for e in nx.utils.pairwise(ring, cyclic=True)]
                if hops[-1]["time"] - hops[0]["time"] <= 60 and all(
                    a["time"] < b["time"] and 0.7 * a["amount"] <= b["amount"] <= a["amount"]
                    for a, b in itertools.pairwise(hops)
                ):
                    expected[ring[0]].add(tuple(ring))
        assert expected["acct1"]
        assert expected["acct3"]
        assert result.to_dict() == expected

    return RoundTrips(), bsp.Graph.from_networkx(g, edge_columns=True), judge


class Role(Enum):
    FRAUD = auto()
    ACCOMPLICE = auto()
    HONEST = auto()


class Verdict(NamedTuple):
    role: Role
    belief: np.ndarray


PROPAGATION = np.array([[0.05, 0.9, 0.05], [0.5, 0.1, 0.4], [0.05, 0.475, 0.475]])


class NetProbe(bsp.VertexProgram[Verdict, tuple[bsp.VertexId, np.ndarray]]):
    """NetProbe (Pandit, Chau, Wang and Faloutsos): belief propagation over the roles of auction users."""

    priors: dict[int, list[float]]
    iterations: int = 8

    def compute(self, vertex, messages):
        inbox = dict(messages)
        belief = np.array(self.priors.get(vertex.id, [1 / 3] * 3))
        for message in inbox.values():
            belief *= message
        belief /= belief.sum()
        vertex.value = Verdict(list(Role)[belief.argmax()], belief)
        if vertex.superstep == self.iterations:
            vertex.vote_to_halt()
            return
        for edge in vertex.edges:
            outgoing = (belief / inbox.get(edge.target, np.ones(3))) @ PROPAGATION
            vertex.send(edge, (vertex.id, outgoing / outgoing.sum()))


def case_net_probe():
    g = nx.gnm_random_graph(45, 80, seed=2)
    priors = {v: [0.8, 0.05, 0.15] if v < 5 else [0.1, 0.1, 0.8] for v in range(12)}

    def judge(result):
        sent = {e: np.ones(3) for e in g.to_directed().edges}

        def product(v, without=None):
            return np.prod([priors.get(v, np.ones(3)), *(sent[u, v] for u in g[v] if u != without)], axis=0)

        for _ in range(8):
            raw = {(u, v): PROPAGATION.T @ product(u, v) for u, v in sent}
            sent = {e: message / message.sum() for e, message in raw.items()}
        for v in g:
            belief = product(v) / product(v).sum()
            assert np.allclose(result[v].belief, belief)
            assert math.isclose(belief[result[v].role.value - 1], belief.max())

    return NetProbe(priors=priors), bsp.Graph.from_networkx(g), judge


class Review(NamedTuple):
    score: float
    reliability: float = 1.0


class Rev2(bsp.VertexProgram[float, tuple[int, float], Review]):
    """The core of REV2 (Kumar and others): raters' fairness, products' goodness, reviews' reliability."""

    rounds: int = 10
    initial_value = 1.0
    direction = "both"

    def compute(self, vertex, messages):
        others = dict(messages)
        reviews = list(vertex.edges)
        is_product = any(edge.incoming for edge in reviews)
        if others:
            for edge in reviews:
                other = others[edge.target]
                fairness, goodness = (other, vertex.value) if is_product else (vertex.value, other)
                agreement = 1 - abs(edge.data.score - goodness) / 2
                edge.data = edge.data._replace(reliability=(fairness + agreement) / 2)
            if is_product:
                vertex.value = fmean(edge.data.reliability * edge.data.score for edge in vertex.edges)
            else:
                vertex.value = fmean(edge.data.reliability for edge in vertex.edges)
        if vertex.superstep < self.rounds:
            vertex.send_to_neighbors((vertex.id, vertex.value))
        vertex.vote_to_halt()


def case_rev2():
    rng = np.random.default_rng(3)
    quality = rng.uniform(-1, 1, 15)
    scores = np.clip(quality + rng.normal(0, 0.2, (30, 15)), -1, 1)
    scores[:5] *= -1
    rated = rng.random((30, 15)) < 0.3
    rated[np.arange(30), np.arange(30) % 15] = True
    users, products = np.nonzero(rated)

    def judge(result):
        fairness, goodness = np.ones(30), np.ones(15)
        for _ in range(10):
            reliability = rated * (fairness[:, None] + 1 - np.abs(scores - goodness) / 2) / 2
            fairness = reliability.sum(axis=1) / rated.sum(axis=1)
            goodness = (reliability * scores).sum(axis=0) / rated.sum(axis=0)
        assert np.allclose([result[v] for v in range(45)], np.append(fairness, goodness))

    return Rev2(), bsp.Graph.from_edges(users, products + 30, edge_data={"score": scores[rated]}), judge


class Deposit(NamedTuple):
    day: date
    amount: int
    channel: str


@dataclass(frozen=True)
class Alert:
    since: date
    total: int
    senders: frozenset[str]


class Structuring(bsp.VertexProgram[Alert | None, tuple[date, int, str], Deposit]):
    """Smurfing detection by sliding window: the largest burst of cash deposits, each under the reporting
    limit, that several senders pay into one account."""

    limit: int = 10_000
    days: int = 7
    min_senders: int = 3

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            for edge in vertex.edges:
                day, amount, channel = edge.data
                if channel in {"cash", "atm"} and amount < self.limit:
                    vertex.send(edge, (day, amount, vertex.name))
        window = deque()
        for day, amount, sender in sorted(messages):
            window.append((day, amount, sender))
            while (day - window[0][0]).days >= self.days:
                window.popleft()
            total = sum(paid for _, paid, _ in window)
            senders = frozenset(name for *_, name in window)
            if total >= self.limit and len(senders) >= self.min_senders:  # noqa: SIM102
                if vertex.value is None or total > vertex.value.total:
                    vertex.value = Alert(window[0][0], total, senders)
        vertex.vote_to_halt()


def case_structuring():
    rng = np.random.default_rng(4)
    g = nx.MultiDiGraph()
    for u, v in rng.integers(40, size=(400, 2)):
        g.add_edge(
            f"acct{u}",
            f"acct{v}",
            day=date(2024, 1, 1) + timedelta(days=int(rng.integers(45))),
            amount=int(rng.integers(500, 13_000)),
            channel=str(rng.choice(["cash", "atm", "wire"])),
        )

    def judge(result):
        for v in g:
            paid = [
                (u, d)
                for u, _, d in g.in_edges(v, data=True)
                if d["channel"] != "wire" and d["amount"] < 10_000
            ]
            alerts = []
            for end in sorted({d["day"] for _, d in paid}):
                burst = [(u, d) for u, d in paid if 0 <= (end - d["day"]).days < 7]
                total, senders = sum(d["amount"] for _, d in burst), frozenset(u for u, _ in burst)
                if total >= 10_000 and len(senders) >= 3:
                    alerts.append(Alert(min(d["day"] for _, d in burst), total, senders))
            assert result[v] == max(alerts, key=lambda alert: alert.total, default=None)
        assert 0 < sum(result[v] is not None for v in g) < len(g)

    return Structuring(), bsp.Graph.from_networkx(g, edge_columns=True), judge


@dataclass
class Member:
    partners: set[bsp.VertexId]
    peeled: int | None = None


class CollusionBlock(bsp.VertexProgram[Member, bsp.VertexId]):
    """Densest subgraph by batch peeling (Bahmani, Kumar and Vassilvitskii), to find colluding accounts.
    The block is those peeled in the round that `best` names, or later."""

    epsilon: float = 0.05
    totals = bsp.Aggregator(bsp.SUM, tuple[int, int])
    best = bsp.Aggregator(bsp.MAX, tuple[float, int], persistent=True)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Member({edge.target for edge in vertex.edges})
        member = vertex.value
        turn, peeling = divmod(vertex.superstep, 2)
        if member.peeled is not None:
            vertex.vote_to_halt()
        elif not peeling:
            member.partners.difference_update(messages)
            self.totals.add((1, len(member.partners)))
        else:
            accounts, ends = self.totals.value
            density = ends / 2 / accounts
            self.best.add((density, turn))
            if len(member.partners) <= 2 * (1 + self.epsilon) * density:
                member.peeled = turn
                for partner in sorted(member.partners):
                    vertex.send(partner, vertex.id)
                vertex.vote_to_halt()


def case_collusion_block():
    g = nx.gnm_random_graph(70, 110, seed=5)
    g.add_edges_from(nx.complete_bipartite_graph(8, 8).edges)

    def judge(result):
        rest, rounds = g.copy(), []
        while rest:
            density = rest.number_of_edges() / len(rest)
            leaving = [v for v, degree in rest.degree if degree <= 2 * 1.05 * density]
            assert all(result[v].peeled == len(rounds) for v in leaving)
            rounds.append((density, len(rounds)))
            rest.remove_nodes_from(leaving)
        assert result.aggregators["best"] == max(rounds)

    return CollusionBlock(), bsp.Graph.from_networkx(g), judge
