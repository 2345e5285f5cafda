"""Where to draw the vertices of a small graph.

Stress majorization (Gansner, Koren and North, 2004): distances on the page follow those in the graph.
"""

import numpy as np
from numpy.typing import NDArray

_ROUNDS = 80
_ROOM = 0.55
"""The least distance between two vertices, which leaves room for a circle and its name."""


def positions(size: int, edges: list[tuple[int, int]]) -> NDArray[np.float64]:
    """Return (x, y) for each vertex, from 0, wider than high, with an edge about 1 long or more."""
    if size < 2:
        return np.zeros((size, 2))
    hops = _hops(size, edges)
    centring = np.eye(size) - 1 / size
    strengths, axes = np.linalg.eigh(-0.5 * centring @ hops**2 @ centring)
    points = axes[:, [-1, -2]] * np.sqrt(np.abs(strengths[[-1, -2]]))
    # Vertices with the same neighbours start on one spot, which they would never leave.
    points += np.random.default_rng(0).normal(0, 0.02, points.shape)
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(1)) - weights + 1 / size)
    for _ in range(_ROUNDS):
        points = inverse @ _pushed(points, weights * hops / _distances(points))
    points = _uncrowded(points)
    points = points @ np.linalg.svd(points - points.mean(0), full_matrices=False)[2].T
    if points[0, 0] > points[-1, 0]:
        points[:, 0] *= -1
    return np.asarray(points - points.min(0), np.float64)


def _uncrowded(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Enlarge a dense drawing, and then move apart the vertices that still overlap."""
    area = np.prod(np.ptp(points, axis=0) + 1)
    points = points * max(1.0, 1.5 * _ROOM * float(np.sqrt(len(points) / area)))
    for _ in range(_ROUNDS):
        overlaps = np.maximum(_ROOM / _distances(points) - 1, 0)
        np.fill_diagonal(overlaps, 0)
        points += _pushed(points, overlaps) / 2
    return points


def _distances(points: NDArray[np.float64]) -> NDArray[np.float64]:
    across, down = (np.subtract.outer(axis, axis) for axis in points.T)
    return np.asarray(np.maximum(np.sqrt(across**2 + down**2), 1e-9))


def _pushed(points: NDArray[np.float64], strengths: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return, for each point, the weighted sum of its offsets from the others."""
    return np.asarray(strengths.sum(1, keepdims=True) * points - strengths @ points)


def _hops(size: int, edges: list[tuple[int, int]]) -> NDArray[np.float64]:
    hops = np.full((size, size), np.inf, np.float32)
    for source, target in edges:
        hops[source, target] = hops[target, source] = 1
    np.fill_diagonal(hops, 0)
    for via in range(size):
        np.minimum(hops, hops[:, via, None] + hops[via], out=hops)
    apart = np.isinf(hops)
    hops[apart] = max(hops[~apart].max() * 0.6 + 1, np.sqrt(size) / 2)
    return hops.astype(np.float64)
