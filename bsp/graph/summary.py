"""The figures that describe a graph."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bsp.graph.data import GraphData


class Spread(NamedTuple):
    """The range and the centre of some numbers, such as degrees or weights."""

    min: float
    median: float
    mean: float
    max: float


class Summary(NamedTuple):
    """The figures of one graph. An undirected one has `degree`, and a directed one the other two."""

    vertices: int
    edges: int
    directed: bool
    weighted: bool
    ids: str
    loops: int
    parallel_edges: int  # all but the first between the same ends
    isolated: int
    weights: Spread | None
    degree: Spread | None
    out_degree: Spread | None
    in_degree: Spread | None
    values: list[str] | None


def summarize(data: GraphData) -> Summary:
    count = len(data.ids)
    is_loop = data.sources == data.targets
    outgoing = np.bincount(data.sources, minlength=count)
    incoming = np.bincount(data.targets, minlength=count)
    degrees = outgoing + incoming - np.bincount(data.sources[is_loop], minlength=count)
    if data.directed:
        keys = pair_keys(data.sources, data.targets)
    else:
        keys = pair_keys(np.minimum(data.sources, data.targets), np.maximum(data.sources, data.targets))
    keys.sort()
    return Summary(
        vertices=count,
        edges=len(data.sources),
        directed=data.directed,
        weighted=data.weights is not None,
        ids="names" if data.ids.named else "integers",
        loops=int(is_loop.sum()),
        parallel_edges=int((keys[1:] == keys[:-1]).sum()),
        isolated=int((degrees == 0).sum()),
        weights=_spread(data.weights),
        degree=None if data.directed else _spread(degrees),
        out_degree=_spread(outgoing) if data.directed else None,
        in_degree=_spread(incoming) if data.directed else None,
        values=list(data.values.columns) if data.values else None,
    )


def keys_by_way(sources: NDArray[np.int32], targets: NDArray[np.int32]) -> list[NDArray[np.int64]]:
    """Return the keys of the edges that lead to a larger vertex, and of those that lead to a smaller.

    An edge and its reverse get the same key.
    """
    up, down = sources < targets, sources > targets
    return [pair_keys(sources[up], targets[up]), pair_keys(targets[down], sources[down])]


def count_both_ways(ups: NDArray[np.int64], downs: NDArray[np.int64]) -> int:
    """Count the distinct keys that are in both arrays, which are sorted on the way."""
    if not len(ups) or not len(downs):
        return 0
    ups.sort()
    downs.sort()
    both = downs[ups.take(np.searchsorted(ups, downs), mode="clip") == downs]
    return int(np.count_nonzero(both[1:] != both[:-1])) + bool(len(both))


def pair_keys(firsts: NDArray[Any], seconds: NDArray[Any]) -> NDArray[np.int64]:
    """Return one integer for each pair of positions, which sorts as the pair does."""
    keys = firsts.astype(np.int64)
    keys <<= 32
    keys |= seconds
    return keys


def _spread(numbers: NDArray[Any] | None) -> Spread | None:
    if numbers is None or not len(numbers):
        return None
    with np.errstate(all="ignore"):
        return Spread(
            numbers.min().item(), float(np.median(numbers)), float(numbers.mean()), numbers.max().item()
        )
