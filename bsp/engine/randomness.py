"""`vertex.random()`: a hash of the seed, vertex, superstep and draw, so it is the same on any workers."""

from typing import Any

MASK = 2**64 - 1
# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
INCREMENT, FIRST_FACTOR, SECOND_FACTOR = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


def mixed(*parts: Any) -> Any:
    """Hash integers, or arrays of uint64, to 64 bits."""
    bits = 0
    for part in parts:
        bits = ((bits ^ part) + INCREMENT) & MASK
        bits = ((bits ^ (bits >> 30)) * FIRST_FACTOR) & MASK
        bits = ((bits ^ (bits >> 27)) * SECOND_FACTOR) & MASK
        bits ^= bits >> 31
    return bits


def draw(seed: int, vertex: int, superstep: int, count: int) -> float:
    return float(mixed(seed, vertex, superstep, count) >> 11) * 2.0**-53
