"""Vertex programs that simulate epidemics, opinions and financial contagion."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import Enum, IntEnum
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np

import bsp


class Health(IntEnum):
    SUSCEPTIBLE = 0
    EXPOSED = 1
    INFECTIOUS = 2
    RECOVERED = 3


@dataclass
class Person:
    health: Health = Health.SUSCEPTIBLE
    entered: dict[Health, int] = field(default_factory=dict)
    coughed_on: list[tuple[int, bsp.VertexId]] = field(default_factory=list)

    def advance(self, day):
        self.health = Health(self.health + 1)
        self.entered[self.health] = day


class Seir(bsp.VertexProgram[Person, bool]):
    """A stochastic SEIR epidemic on a contact network, one day to a superstep."""

    index_cases: tuple[bsp.VertexId, ...]
    transmission: float = 0.2
    onset: float = 0.5
    recovery: float = 0.3
    combiner = bsp.MAX
    infected = bsp.Aggregator(bsp.SUM, int, persistent=True)

    def compute(self, vertex, messages):
        day = vertex.superstep
        if day == 0:
            vertex.value = Person()
        person = vertex.value
        match person.health:
            case Health.SUSCEPTIBLE if messages or vertex.id in self.index_cases:
                person.advance(day)
                self.infected.add(1)
            case Health.EXPOSED if vertex.random() < self.onset:
                person.advance(day)
            case Health.INFECTIOUS:
                for edge in vertex.edges:
                    if vertex.random() < self.transmission:
                        person.coughed_on.append((day, edge.target))
                        vertex.send(edge, True)
                if vertex.random() < self.recovery:
                    person.advance(day)
        if person.health in (Health.SUSCEPTIBLE, Health.RECOVERED):
            vertex.vote_to_halt()


def case_seir():
    network = nx.connected_watts_strogatz_graph(70, 6, 0.1, seed=1)
    index_cases = (0, 20, 45)

    def judge(result):
        exposed, trials, hits = dict.fromkeys(index_cases, 0), 0, 0
        for node in network:
            person = result[node]
            if person.entered:
                start, end = person.entered[Health.INFECTIOUS], person.entered[Health.RECOVERED]
                trials += (end - start) * network.degree(node)
            for day, other in person.coughed_on:
                assert network.has_edge(node, other)
                assert person.entered[Health.EXPOSED] < start < day <= end
                exposed[other] = min(exposed.get(other, math.inf), day + 1)
                hits += 1
        for node in network:
            assert result[node].entered.get(Health.EXPOSED) == exposed.get(node)
            assert result[node].health is (Health.RECOVERED if node in exposed else Health.SUSCEPTIBLE)
        assert result.aggregators["infected"] == len(exposed) > len(index_cases)
        assert abs(hits - 0.2 * trials) < 4 * math.sqrt(0.16 * trials)

    return Seir(index_cases), bsp.Graph.from_networkx(network), judge


class Meeting(NamedTuple):
    start: datetime
    length: timedelta
    masked: bool


class Exposure(NamedTuple):
    time: datetime
    chain: tuple[str, ...]


class ContactTracing(bsp.VertexProgram[Exposure | None, Exposure, Meeting]):
    """An SI epidemic with a latent period on a temporal network: the earliest time-respecting chains."""

    patient: bsp.VertexId
    latent_hours: int = 24
    combiner = bsp.MIN

    def compute(self, vertex, messages):
        if vertex.superstep == 0 and vertex.id == self.patient:
            offer = Exposure(datetime(2020, 3, 1), ())
        else:
            offer = min(messages, default=None)
        if offer is not None and (vertex.value is None or offer.time < vertex.value.time):
            chain = (*offer.chain, vertex.name)
            vertex.value = Exposure(offer.time, chain)
            infectious = offer.time + timedelta(hours=self.latent_hours)
            for edge in vertex.edges:
                start, length, masked = edge.data
                if start >= infectious and length >= timedelta(minutes=60 if masked else 15):
                    vertex.send(edge, Exposure(start + length, chain))
        vertex.vote_to_halt()


def case_contact_tracing():
    rng = np.random.default_rng(2)
    network = nx.relabel_nodes(nx.gnm_random_graph(50, 220, seed=2), lambda node: f"p{node}")
    for _, _, data in network.edges(data=True):
        data["start"] = datetime(2020, 3, 1) + timedelta(hours=int(rng.integers(0, 500)))
        data["length"] = timedelta(minutes=int(rng.integers(5, 120)))
        data["masked"] = bool(rng.random() < 0.4)

    def judge(result):
        times = {"p0": datetime(2020, 3, 1)}
        for a, b, data in sorted(network.edges(data=True), key=lambda edge: edge[2]["start"]):
            if data["length"].total_seconds() >= (3600 if data["masked"] else 900):
                for source, target in [(a, b), (b, a)]:
                    if source in times and data["start"] - times[source] >= timedelta(days=1):
                        times[target] = min(times.get(target, datetime.max), data["start"] + data["length"])
        assert len(times) > 10
        for name in network:
            if name in times:
                time, chain = result[name]
                assert (time, chain[0], chain[-1]) == (times[name], "p0", name)
                assert nx.is_path(network, chain)
            else:
                assert result[name] is None

    return ContactTracing("p0"), bsp.Graph.from_networkx(network, edge_columns=True), judge


class BoundedConfidence(bsp.VertexProgram[list[float], list[float]]):
    """Hegselmann-Krause opinion dynamics on a network, with opinions on several topics."""

    opinions: list[list[float]]
    confidence: float = 0.4
    tolerance: float = 1e-3
    movement = bsp.Aggregator(bsp.MAX, float)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = list(self.opinions[vertex.id])
        elif vertex.superstep > 1 and self.movement.value < self.tolerance:
            vertex.vote_to_halt()
            return
        else:
            own = vertex.value
            trusted = [own] + [other for other in messages if math.dist(own, other) <= self.confidence]
            vertex.value = [fmean(topic) for topic in zip(*trusted, strict=False)]
            self.movement.add(math.dist(own, vertex.value))
        vertex.send_to_neighbors(vertex.value)


def case_bounded_confidence():
    network = nx.gnp_random_graph(50, 0.25, seed=3)
    start = np.random.default_rng(3).random((50, 2))

    def judge(result):
        linked = nx.to_numpy_array(network) + np.eye(50)
        opinions, movement = start, math.inf
        while movement >= 1e-3:
            trust = linked * (np.linalg.norm(opinions[:, None] - opinions, axis=2) <= 0.4)
            old, opinions = opinions, trust @ opinions / trust.sum(axis=1, keepdims=True)
            movement = np.linalg.norm(opinions - old, axis=1).max()
        assert np.allclose([result[node] for node in range(50)], opinions)

    return BoundedConfidence(start.tolist()), bsp.Graph.from_networkx(network), judge


def interbank_network(seed):
    rng = np.random.default_rng(seed)
    network = nx.gnm_random_graph(40, 160, seed=seed, directed=True)
    for _, _, data in network.edges(data=True):
        data["amount"] = rng.uniform(5, 50)
    return network, nx.to_numpy_array(network, weight="amount")


class Loan(NamedTuple):
    amount: float
    paid: float = 0.0


@dataclass
class Bank:
    assets: float
    owes: float
    default_round: int | None = None

    @property
    def recovery_rate(self):
        return min(1.0, self.assets / self.owes) if self.owes else 1.0


class Clearing(bsp.VertexProgram[Bank, float, Loan]):
    """The clearing payments of Eisenberg and Noe, by passing on changes from full payment downwards."""

    cash: dict[bsp.VertexId, float]
    combiner = bsp.SUM
    defaults = bsp.Aggregator(bsp.SUM, int, persistent=True)

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Bank(self.cash[vertex.id], sum(edge.data.amount for edge in vertex.edges))
        bank = vertex.value
        bank.assets += sum(messages)
        rate = bank.recovery_rate if vertex.superstep else 1.0
        if rate < 1 and bank.default_round is None:
            bank.default_round = vertex.superstep
            self.defaults.add(1)
        for edge in vertex.edges:
            payment = rate * edge.data.amount
            if abs(payment - edge.data.paid) > 1e-9:
                vertex.send(edge, payment - edge.data.paid)
                edge.data = edge.data._replace(paid=payment)
        if vertex.superstep:
            vertex.vote_to_halt()


def case_clearing():
    network, owed = interbank_network(4)
    cash = np.random.default_rng(40).uniform(1, 40, 40)

    def judge(result):
        total, rates = owed.sum(axis=1), np.ones(40)
        for _ in range(2000):
            rates = np.minimum(1, np.divide(cash + rates @ owed, total, out=np.ones(40), where=total > 0))
        assert np.allclose([result[bank].recovery_rate for bank in range(40)], rates)
        assert [result[bank].default_round is not None for bank in range(40)] == (rates < 1).tolist()
        assert 0 < result.aggregators["defaults"] == (rates < 1).sum() < 40

    graph = bsp.Graph.from_networkx(network, edge_columns=["amount"])
    return Clearing(dict(enumerate(cash.tolist()))), graph, judge


class Status(Enum):
    UNDISTRESSED = "U"
    DISTRESSED = "D"
    INACTIVE = "I"


class Distress(NamedTuple):
    level: float
    status: Status


class DebtRank(bsp.VertexProgram[Distress, float, Loan]):
    """DebtRank (Battiston, Puliga, Kaushik, Tasca and Caldarelli): each bank passes its distress on once."""

    equity: np.ndarray
    shocks: dict[bsp.VertexId, float]
    initial_value = Distress(0.0, Status.UNDISTRESSED)
    loss = bsp.Aggregator(bsp.SUM, float, persistent=True)

    def compute(self, vertex, messages):
        level, status = vertex.value
        equity = self.equity[vertex.id]
        if vertex.superstep == 0:
            raised = self.shocks.get(vertex.id, 0.0)
        else:
            raised = min(1.0, level + sum(messages) / equity)
            self.loss.add((raised - level) * equity)
        if status is Status.DISTRESSED:
            status = Status.INACTIVE
        elif status is Status.UNDISTRESSED and raised > 0:
            status = Status.DISTRESSED
            for edge in vertex.edges:
                vertex.send(edge, raised * min(edge.data.amount, self.equity[edge.target]))
        vertex.value = Distress(raised, status)
        if status is not Status.DISTRESSED:
            vertex.vote_to_halt()


def case_debt_rank():
    network, owed = interbank_network(5)
    equity = np.random.default_rng(50).uniform(30, 150, 40)
    shocks = {3: 1.0, 17: 0.5}

    def judge(result):
        impact = np.minimum(1, owed / equity)
        level = first = np.array([shocks.get(bank, 0.0) for bank in range(40)])
        spent = np.zeros(40, dtype=bool)
        while (active := (level > 0) & ~spent).any():
            level = np.minimum(1, level + (level * active) @ impact)
            spent |= active
        assert np.allclose([result[bank].level for bank in range(40)], level)
        assert [result[bank].status is Status.INACTIVE for bank in range(40)] == spent.tolist()
        assert math.isclose(result.aggregators["loss"], (level - first) @ equity)

    return DebtRank(equity, shocks), bsp.Graph.from_networkx(network, edge_columns=["amount"]), judge
