"""Synthetic graphs. All are directed, and their weights, if any, are whole numbers from 1 to 255."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bsp.graph.data import GraphData
from bsp.graph.graph import Graph
from bsp.graph.ids import Ids
from bsp.io.limits import check_memory, check_vertex_count
from bsp.model.errors import InputError

_RMAT_A, _RMAT_B, _RMAT_C = 0.57, 0.19, 0.19
_EDGES_AT_ONCE = 1 << 16
_BYTES_PER_EDGE = 32


def rmat(scale: int, edge_factor: int = 16, seed: int = 0, weighted: bool = True) -> Graph:
    """Draw `edge_factor * 2**scale` edges among `2**scale` shuffled ids, with Graph500's probabilities.

    Loops, duplicates and unused ids are dropped, and the edges come in no order.
    Chakrabarti, Zhan and Faloutsos, "R-MAT: A Recursive Model for Graph Mining", 2004.
    """
    if not 0 <= scale <= 30:
        raise InputError(f"the scale must be from 0 to 30, not {scale}")
    _check_size(1 << scale, edge_factor << scale)
    rng = np.random.default_rng(seed)
    shuffled = rng.permutation(1 << scale)
    keys = np.empty(edge_factor << scale, np.int64)
    for start in range(0, len(keys), _EDGES_AT_ONCE):
        batch = keys[start : start + _EDGES_AT_ONCE]
        rows, columns = np.zeros((2, len(batch)), np.int32)
        for _ in range(scale):
            draw = rng.random(len(batch), np.float32)
            lower = draw >= _RMAT_A + _RMAT_B
            right = (draw >= _RMAT_A) ^ lower ^ (draw >= _RMAT_A + _RMAT_B + _RMAT_C)
            rows += rows + lower
            columns += columns + right
        batch[:] = np.where(rows == columns, -1, shuffled[rows] << scale | shuffled[columns])

    keys.sort()
    keep = keys >= 0
    keep[1:] &= keys[1:] != keys[:-1]
    keys = keys[keep]
    rng.shuffle(keys)
    sources, targets = (keys >> scale).astype(np.int32), (keys & ((1 << scale) - 1)).astype(np.int32)
    del keys
    used = np.zeros(1 << scale, np.bool_)
    used[sources] = used[targets] = True
    position = np.cumsum(used, dtype=np.int32) - 1
    weights = _weights(len(sources), rng, weighted)
    return _graph(np.flatnonzero(used), position[sources], position[targets], weights)


def grid(rows: int, columns: int | None = None, seed: int = 0, weighted: bool = True) -> Graph:
    """Join neighbours both ways, with one weight for the pair. Ids run row by row, from 0 in a corner."""
    columns = rows if columns is None else columns
    _check_size(min(rows, columns), 0)
    _check_size(rows * columns, 4 * rows * columns)
    cells = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
    near = np.concatenate((cells[:, :-1].ravel(), cells[:-1].ravel()))
    far = np.concatenate((cells[:, 1:].ravel(), cells[1:].ravel()))
    weights = _weights(len(near), np.random.default_rng(seed), weighted)
    both_ways = None if weights is None else np.tile(weights, 2)
    return _graph(cells.ravel(), np.concatenate((near, far)), np.concatenate((far, near)), both_ways)


def binary_tree(vertices: int, seed: int = 0, weighted: bool = True) -> Graph:
    """Lead from each vertex v to 2v + 1 and 2v + 2. The root is 0."""
    _check_size(vertices, vertices)
    ids = np.arange(vertices)
    return _graph(ids, ids[:-1] // 2, ids[1:], _weights(vertices - 1, np.random.default_rng(seed), weighted))


def path(vertices: int, seed: int = 0, weighted: bool = True) -> Graph:
    """Lead from each vertex v to v + 1, starting at 0."""
    _check_size(vertices, vertices)
    ids = np.arange(vertices)
    return _graph(ids, ids[:-1], ids[1:], _weights(vertices - 1, np.random.default_rng(seed), weighted))


def log_normal(
    vertices: int, mu: float = 4.0, sigma: float = 1.3, seed: int = 0, weighted: bool = True
) -> Graph:
    """Draw log-normal out-degrees, capped at `vertices`, and uniform targets, which may repeat.

    The defaults are those of the Pregel paper (Malewicz et al., 2010), for a mean out-degree of 127.
    """
    _check_size(vertices, 0)
    if not (np.isfinite(mu) and 0 <= sigma < np.inf):
        raise InputError(f"mu must be finite and sigma at least 0, not {mu} and {sigma}")
    rng = np.random.default_rng(seed)
    degrees = np.minimum(np.rint(rng.lognormal(mu, sigma, vertices)), vertices).astype(np.int64)
    _check_size(vertices, int(degrees.sum()))
    ids = np.arange(vertices, dtype=np.int32)
    sources = np.repeat(ids, degrees)
    targets = rng.integers(vertices, size=len(sources), dtype=np.int32)
    return _graph(ids, sources, targets, _weights(len(sources), rng, weighted))


def _check_size(vertices: int, edges: int) -> None:
    if vertices < 1 or edges < 0:
        raise InputError("the size of a generated graph must be at least 1")
    check_vertex_count(vertices)
    check_memory(edges * _BYTES_PER_EDGE, f"{edges:,} edges")


def _weights(count: int, rng: np.random.Generator, weighted: bool) -> NDArray[np.float64] | None:
    return rng.integers(1, 256, count, np.uint8).astype(np.float64) if weighted else None


def _graph(
    ids: NDArray[Any], sources: NDArray[Any], targets: NDArray[Any], weights: NDArray[np.float64] | None
) -> Graph:
    sources, targets = sources.astype(np.int32, copy=False), targets.astype(np.int32, copy=False)
    return Graph(GraphData(Ids(ids.astype(np.int64)), sources, targets, weights, directed=True))
