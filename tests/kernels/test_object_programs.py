"""Whole programs with dataclasses, strings and `try` give the same compiled as interpreted."""

import enum
from dataclasses import dataclass, field, replace

import pytest

import bsp
from tests.kernels.test_plain_data import GRAPH, assert_tiers_agree

pytestmark = pytest.mark.slow


class Role(enum.Enum):
    FREE = enum.auto()
    TAKEN = enum.auto()

    def describe(self):
        return self.name.lower()


@dataclass(frozen=True, order=True)
class Bid:
    price: float
    bidder: int


@dataclass(frozen=True)
class Award:
    seller: str


@dataclass
class Trader:
    role: Role = Role.FREE
    best: Bid | None = None
    log: list[str] = field(default_factory=list)


class Auction(bsp.VertexProgram[Trader, Bid | Award]):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = Trader()
            for edge in vertex.edges:
                vertex.send(edge, Bid(edge.weight, vertex.id))
        me = vertex.value
        for message in messages:
            match message:
                case Bid(price) if me.best is None or message > me.best:
                    me.best = replace(message, price=price * 1.1)
                case Award(seller):
                    me.role = Role.TAKEN
                    me.log.append(f"{me.role.describe()} from {seller}")
        if vertex.superstep == 1 and me.best:
            vertex.send(me.best.bidder, Award(f"v{vertex.id:03d} at {me.best.price:.2f}"))
        me.log.sort()
        vertex.vote_to_halt()


class Routes(bsp.VertexProgram[dict, str]):
    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = {}
            vertex.send_to_neighbors(str(vertex.id))
        for route in sorted(messages):
            hops = route.split("/")
            try:
                vertex.value[hops[0]] += 1 / (int(hops[-1]) % 3)
            except KeyError:
                vertex.value[hops[0]] = 0.0
            except ZeroDivisionError:
                continue
            if len(hops) < 3 and str(vertex.id) not in hops:
                vertex.send_to_neighbors("/".join([*hops, str(vertex.id)]))
        vertex.vote_to_halt()


@pytest.mark.parametrize("program", [Auction, Routes])
def test_the_tiers_agree(program, on):
    assert_tiers_agree(program(), GRAPH, on, workers=(0,))
