"""The right answers, from SciPy. Every run of every contender is held to them, as far as it shows its own."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.compare.edges import Array
from benchmarks.compare.graphs import Dataset
from benchmarks.compare.peers.scipy import SciPy

_ORACLES = {
    "pagerank": SciPy.pagerank,
    "pagerank-leaking": lambda scipy: scipy.pagerank(leaking=True),
    "pagerank-rescaled": lambda scipy: scipy.pagerank(leaking=True, rescaled=True),
    "pagerank-converged": lambda scipy: scipy.pagerank(iterations=200),
    "sssp": SciPy.sssp,
    "bfs": SciPy.bfs,
    "components": SciPy.components,
}
_TOLERANCES = {"pagerank": 1e-9, "pagerank-rescaled": 1e-9, "pagerank-converged": 1e-6}


class WrongAnswer(Exception):
    """A contender's answer differs from SciPy's."""


def expected(algorithm: str, data: Dataset) -> Array:
    def solve(path: Path) -> None:
        np.save(path, _ORACLES[algorithm](SciPy(data.edges))[1])

    return np.load(data.file(f"{algorithm}.npy", solve))


def check(algorithm: str, data: Dataset, answer: Array) -> str:
    """Compare the value of each vertex, and say that this was checked."""
    require_same(algorithm, answer, expected(algorithm, data))
    return "every vertex"


def require_same(algorithm: str, answer: Array, right: Array) -> None:
    """Allow for the rounding of ranks, and for other labels of the same components."""
    if algorithm == "components":
        answer, right = _by_smallest_id(answer), _by_smallest_id(right)
    require(answer, right, _TOLERANCES.get(algorithm, 0))


def check_csv(algorithm: str, data: Dataset, path: Path) -> str:
    ids, values = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    path.unlink()  # Or a later run that writes nothing would pass.
    require(ids, np.arange(data.edges.vertices))
    return check(algorithm, data, values)


def require(answer: ArrayLike, right: ArrayLike, tolerance: float = 0) -> None:
    answer, right = np.atleast_1d(answer, right)
    if answer.shape != right.shape:
        raise WrongAnswer(f"{answer.size} values, not {right.size}")
    if len(wrong := np.flatnonzero(~np.isclose(answer, right, rtol=tolerance, atol=0))):
        first = f"{answer[wrong[0]]} at {wrong[0]}, not {right[wrong[0]]}"
        raise WrongAnswer(f"{len(wrong)} of {right.size} values differ, first {first}")


def _by_smallest_id(labels: Array) -> Array:
    _, first, component = np.unique(labels, return_index=True, return_inverse=True)
    return first[component]
