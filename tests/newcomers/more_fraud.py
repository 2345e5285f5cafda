"""Fraud: tracing stolen coins, accounts that act in step, and amounts that break Benford's law."""

import math
import random
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.stats import chisquare

import bsp


class Payment(NamedTuple):
    index: int
    coins: int


class Slice(NamedTuple):
    origin: str
    coins: int


@dataclass
class Transaction:
    minted: list[Slice] = field(default_factory=list)
    inputs: list[tuple[int, list[Slice]]] = field(default_factory=list)
    holdings: dict[str, int] = field(default_factory=dict)


class FifoTaint(bsp.VertexProgram[Transaction, tuple[int, list[Slice]], Payment]):
    """Where each coin came from, first in and first out (Anderson, Shumailov and Ahmed 2018)."""

    direction = "both"

    def compute(self, vertex, messages):
        state = vertex.value
        state.inputs.extend(messages)
        if len(state.inputs) == sum(1 for edge in vertex.edges if edge.incoming):
            queue = deque(state.minted)
            for _, slices in sorted(state.inputs):
                queue.extend(slices)
            for edge in sorted((e for e in vertex.edges if not e.incoming), key=lambda e: e.data.index):
                due, paid = edge.data.coins, []
                while due:
                    origin, coins = queue.popleft()
                    if coins > due:
                        queue.appendleft(Slice(origin, coins - due))
                    paid.append(Slice(origin, min(coins, due)))
                    due -= paid[-1].coins
                vertex.send(edge, (edge.data.index, paid))
            for origin, coins in queue:
                state.holdings[origin] = state.holdings.get(origin, 0) + coins
        vertex.vote_to_halt()


def case_fifo_taint():
    rng = random.Random(18)
    minted = {v: [Slice(f"theft-{v}" if v % 2 else "clean", 200)] for v in range(6)}
    purse = {v: [s.origin for s in minted.get(v, []) for _ in range(s.coins)] for v in range(30)}
    rows = []
    for v in range(27):
        for target in rng.sample(range(v + 1, min(v + 9, 30)), 3):
            coins = rng.randint(0, len(purse[v]) // 2)
            purse[target] += purse[v][:coins]
            del purse[v][:coins]
            rows.append((v, target, len(rows), coins))
    sources, targets, indices, amounts = zip(*rows, strict=False)
    graph = bsp.Graph.from_edges(sources, targets, edge_data={"index": indices, "coins": amounts})

    def judge(result):
        assert {v: result[v].holdings for v in purse} == {
            v: dict(Counter(coins)) for v, coins in purse.items()
        }

    return FifoTaint(), graph.with_values({v: Transaction(minted.get(v, [])) for v in purse}), judge


class Like(NamedTuple):
    at: datetime


class SynchroTrap(bsp.VertexProgram[dict[bsp.VertexId, float], list[tuple[bsp.VertexId, int]], Like]):
    """Accounts that like the same pages at nearly the same times (Cao et al. 2014)."""

    minutes: int = 30
    threshold: float = 0.2
    direction = "both"
    initial_value = {}  # noqa: RUF012

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            for edge in vertex.edges:
                if not edge.incoming:
                    vertex.send(edge, [(vertex.id, vertex.degree)])
        elif vertex.superstep == 1:
            activity = dict(pair for message in messages for pair in message)
            window = timedelta(minutes=self.minutes)
            likes = [(edge.target, edge.data.at) for edge in vertex.edges]
            for account, at in likes:
                near = [
                    (other, activity[other])
                    for other, t in likes
                    if other != account and abs(t - at) <= window
                ]
                vertex.send(account, near)
        else:
            matches = Counter(pair for message in messages for pair in message)
            for (other, actions), n in matches.items():
                jaccard = n / (vertex.degree + actions - n)
                if jaccard >= self.threshold:
                    vertex.value[other] = jaccard
        vertex.vote_to_halt()


def case_synchro_trap():
    rng = random.Random(19)
    minute = {}
    for account in range(30):
        pages = rng.sample(range(100, 106 if account < 6 else 112), rng.randint(4, 6))
        minute[account] = {
            p: (p - 100) * 50 + rng.randrange(40) if account < 6 else rng.randrange(900) for p in pages
        }
    rows = [(a, p, datetime(2024, 3, 1) + timedelta(minutes=m)) for a in minute for p, m in minute[a].items()]
    sources, targets, times = zip(*rows, strict=False)

    def judge(result):
        assert len(result[0]) >= 4
        for a, mine in minute.items():
            expected = {}
            for b, theirs in minute.items():
                n = sum(abs(mine[p] - theirs[p]) <= 30 for p in mine.keys() & theirs.keys())
                if a != b and (score := n / (len(mine) + len(theirs) - n)) >= 0.2:
                    expected[b] = score
            assert result[a] == expected

    return SynchroTrap(), bsp.Graph.from_edges(sources, targets, edge_data={"at": times}), judge


BENFORD = np.log10(1 + 1 / np.arange(1, 10))


class Invoice(NamedTuple):
    amount: float


class Audit(NamedTuple):
    chi_square: float
    pressure: float
    verdict: str


class AntiBenford(bsp.VertexProgram[Audit, float, Invoice]):
    """Accounts whose first digits are odd, and whose partners' are too (Chen and Tsourakakis 2022)."""

    limit: float = 20.09
    combiner = bsp.SUM

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            digits = [int(f"{edge.data.amount:e}"[0]) for edge in vertex.edges]
            observed = np.bincount(digits, minlength=10)[1:]
            expected = BENFORD * len(digits)
            score = float(np.sum((observed - expected) ** 2 / expected))
            vertex.value = Audit(score, 0.0, "")
            vertex.send_to_neighbors(math.sqrt(score))
        else:
            score = vertex.value.chi_square
            pressure = math.sqrt(score) * sum(messages) / vertex.degree
            vertex.value = Audit(score, pressure, "suspect" if pressure > self.limit else "clear")
        vertex.vote_to_halt()


def case_anti_benford():
    rng = random.Random(20)
    rows = [(*rng.sample(range(30), 2), round(10 ** rng.uniform(0, 4), 2)) for _ in range(400)]
    rows += [(*rng.sample(range(5), 2), round(rng.uniform(8000, 9990), 2)) for _ in range(60)]
    sources, targets, amounts = zip(*rows, strict=False)
    graph = bsp.Graph.from_edges(sources, targets, directed=False, edge_data={"amount": amounts})

    def judge(result):
        g = nx.MultiGraph()
        g.add_weighted_edges_from(rows)
        score = {}
        for v in g:
            counts = defaultdict(int)
            for _, _, amount in g.edges(v, data="weight"):
                counts[int(str(amount)[0])] += 1
            score[v] = chisquare([counts[d] for d in range(1, 10)], BENFORD * g.degree(v)).statistic
        for v in g:
            pressure = np.mean([math.sqrt(score[v] * score[u]) for _, u in g.edges(v)])
            assert np.allclose(result[v][:2], (score[v], pressure))
            assert result[v].verdict == ("suspect" if pressure > 20.09 else "clear")
        assert all(result[v].verdict == "suspect" for v in range(5))

    return AntiBenford(), graph, judge
