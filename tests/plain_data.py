"""Random nested plain data, and a comparison that also holds types and the order of dicts."""

import collections
import dataclasses
import enum
import struct
from typing import Any, NamedTuple

import numpy as np


class Colour(enum.Enum):
    RED = 1
    GREEN = 2


class Pair(NamedTuple):
    left: Any
    right: Any


@dataclasses.dataclass
class Box:
    content: Any
    label: Any = None


@dataclasses.dataclass
class Crate(Box):
    pass


@dataclasses.dataclass
class Pallet(Box):
    pass


# A dataclass that holds its own class does not compile, so each level of nesting has another.
BOXES = {1: Box, 2: Crate, 3: Pallet}

KEYS = [
    lambda rng: rng.choice([0, 1, -7, 2**63 - 1, -(2**63), rng.randrange(1000)]),
    lambda rng: rng.choice([0.5, -2.25, 1e300, rng.random()]),
    lambda rng: rng.random() < 0.5,
    lambda rng: None,
    lambda rng: "".join(rng.choices("ab é\U0001f600", k=rng.randrange(12))),
    lambda rng: rng.randbytes(rng.randrange(4)),
    lambda rng: rng.choice([*Colour]),
]
LEAVES = [
    *KEYS,
    lambda rng: rng.choice([-0.0, float("nan"), float("inf")]),
    lambda rng: np.float64(rng.random()),
    lambda rng: np.float32(rng.random()),
    lambda rng: np.arange(rng.randrange(12), dtype=np.uint8),
    lambda rng: np.int64(rng.randrange(99)),
    lambda rng: np.arange(rng.randrange(4)) * rng.random(),
    lambda rng: np.full((rng.randrange(3), 3), rng.random() < 0.5),
]


def random_type(rng, depth=3, hashable=False):
    """Return a function that draws items of one random type."""
    if not depth or rng.random() < 0.15:
        return rng.choice(KEYS if hashable else LEAVES)
    first, second = (random_type(rng, depth - 1, hashable) for _ in range(2))
    key = random_type(rng, min(depth - 1, 1), hashable=True)

    def some(draw, rng):
        return [draw(rng) for _ in range(rng.choice([0, 1, 2, 3, 11]))]

    def pairs(rng):
        return {each: first(rng) for each in some(key, rng)}

    makers = [
        lambda rng: (first(rng), second(rng)),
        lambda rng: frozenset(some(key, rng)),
        lambda rng: Pair(first(rng), second(rng)),
        lambda rng: rng.choice([first, second])(rng),
    ]
    if not hashable:
        makers += [
            lambda rng: some(first, rng),
            lambda rng: set(some(key, rng)),
            pairs,
            lambda rng: tuple(some(first, rng)),
            lambda rng: collections.deque(some(first, rng), rng.choice([None, 2])),
            lambda rng: BOXES[depth](first(rng), second(rng)),
            lambda rng: collections.defaultdict(list, pairs(rng)),
            lambda rng: collections.Counter(some(key, rng)),
        ]
    return rng.choice(makers)


def exactly(item):
    """Return what is equal for two items only if they have the same types and bits throughout."""
    name = type(item).__name__
    if isinstance(item, np.ndarray | np.generic):
        return name, item.dtype.str, item.shape, item.tobytes()
    if isinstance(item, float):
        return name, struct.pack("d", item)
    if isinstance(item, dict):
        return name, getattr(item, "default_factory", None), [*map(exactly, item.items())]
    if isinstance(item, set | frozenset):
        return name, sorted(map(exactly, item), key=repr)
    if isinstance(item, list | tuple | collections.deque):
        return name, getattr(item, "maxlen", None), [*map(exactly, item)]
    return name, [*map(exactly, vars(item).values())] if hasattr(item, "__dataclass_fields__") else item
