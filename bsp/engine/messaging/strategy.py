"""The choice of how a superstep's broadcasts travel. It changes no bit of any result.

A *broadcast* is one call of `send_to_neighbors`, logged as one message for its sender.

- **Push** goes along each sender's edges. It costs what those edges cost, at a random write for each.
- **Pull**, with a combiner, goes through every neighbour's in-edges, at a cheaper random read for each.
- **Relay**, without a combiner, sends a broadcast once to each worker, which copies it to the recipients.
  Single sends along most of the edges are relayed too.
"""

import enum
import math
from collections.abc import Container
from typing import NamedTuple

from bsp.engine.state import State
from bsp.engine.storage.adjacency import ALL, IN, OUT
from bsp.engine.storage.arrays import Array
from bsp.model.combiners import MAX, MIN, has_neutral

# The share of all edges that the broadcasts must cover for each way to beat a push. The first two are where
# a sweep on R-MAT and log-normal graphs had push and pull break even.
_SHARE_TO_PULL = 1 / 2
_SHARE_TO_PULL_EQUAL = 1 / 10
# Building a relay's index costs about as much as pushing along every edge, and using it a tenth of that.
_SHARE_TO_BUILD_RELAY = 1 / 2
_SHARE_TO_RELAY = 1 / 10
_SHARE_TO_RELAY_SENDS = 1 / 3

BY_EDGE = -1
"""In place of a direction: what is relayed is a message for each edge, and not one for each sender."""


class Mode(enum.Enum):
    """The ways for broadcasts to travel."""

    PUSH = enum.auto()
    PULL = enum.auto()
    RELAY = enum.auto()


class Strategy(NamedTuple):
    """A mode, and for a pull or a relay what is known of the broadcasts."""

    mode: Mode
    along: int = ALL
    """The edges that they all follow."""
    all_broadcast: bool = False
    """Whether every vertex that has such an edge has broadcast."""
    all_equal: bool = False
    """Whether they are one value under MIN or MAX, so that a pull may stop at a row's first sender."""


PUSH = Strategy(Mode.PUSH)


def choose_strategy(state: State, messages: int, pullable: int, relay_indexes: Container[int]) -> Strategy:
    """Choose between push, pull and relay, once `compute` has run.

    `messages` and `pullable` are as in `Computed`. `relay_indexes` are the values of `along` for which a
    relay's index is at hand. A relay is only proposed, as all workers must agree to it.
    """
    spec, broadcasts = state.spec, state.broadcasts
    if spec.combiner is None and state.sends.count:
        is_dense = messages >= _SHARE_TO_RELAY_SENDS * state.partition.edges.count
        along_edges = not state.addresses.count and not state.requests.count
        return Strategy(Mode.RELAY, BY_EDGE) if is_dense and along_edges else PUSH
    if not pullable:
        return PUSH
    along = int(broadcasts.columns["along"][0]) if spec.lists_incoming else ALL
    edges = state.partition.edges.count_along(along)

    if spec.combiner is None:
        if state.requests.count:
            return PUSH
        share = _SHARE_TO_RELAY if along in relay_indexes else _SHARE_TO_BUILD_RELAY
        return Strategy(Mode.RELAY, along) if pullable >= share * edges else PUSH

    # A message along a single edge is in the outbox already, where a pull would not see it.
    if pullable != messages - state.addresses.count or pullable < _SHARE_TO_PULL_EQUAL * edges:
        return PUSH
    values = broadcasts.columns["message"][: broadcasts.count]
    all_equal, all_broadcast = spec.combiner in (MIN, MAX) and _are_identical(values), pullable == edges
    if pullable < _SHARE_TO_PULL * edges and not all_equal:
        return PUSH
    # A pull reads a value even for a vertex that did not broadcast. That must be the combiner's identity.
    if not (all_broadcast or all_equal or has_neutral(spec.combiner, spec.message)):
        return PUSH
    # Under MIN and MAX values settle, so that few supersteps have so many broadcasts.
    may_pull = state.partition.may_pull(few_expected=spec.combiner in (MIN, MAX))
    return Strategy(Mode.PULL, along, all_broadcast, all_equal) if may_pull else PUSH


def fewest_to_pull(state: State) -> int:
    """Return the least `pullable` for which `choose_strategy` may choose a pull."""
    ways = (ALL, OUT, IN) if state.spec.lists_incoming else (ALL,)
    edges = min(filter(None, map(state.partition.edges.count_along, ways)), default=1)
    share = _SHARE_TO_PULL_EQUAL if state.spec.combiner in (MIN, MAX) else _SHARE_TO_PULL
    return math.ceil(share * edges)


def _are_identical(items: Array) -> bool:
    """Compare by bits, as 0.0 equals -0.0; and by field, as a record's padding may be anything."""
    if items.dtype.names:
        return all(_are_identical(items[name]) for name in items.dtype.names)
    bits = items.view(f"u{items.itemsize}")
    return bool(bits[0] == bits[-1] and (bits == bits[0]).all())
