"""The examples that store vectors, dicts and lists, and the same work in SciPy and NetworkX.

They run on the graph made undirected and simple. The peers run in this process, on one thread.
"""

import functools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import bsp
from benchmarks.compare import answers
from benchmarks.compare.contenders import CORES, Contender, Runs, Sample, Task
from benchmarks.compare.edges import Array
from benchmarks.compare.graphs import Dataset
from examples.landmarks import Landmarks
from examples.smoothing import Smoothing
from examples.triangles import Triangles

FEATURES, LANDMARKS = 32, 4


class _Input(NamedTuple):
    """A graph as the symmetric matrix of its weights, with all else that the three works need."""

    matrix: Any
    features: Array
    landmarks: list[int]


@functools.lru_cache(maxsize=1)
def _input_of(data: Dataset) -> _Input:
    from scipy import sparse

    sources, targets, weights, size, _ = data.edges
    matrix = sparse.csr_array((weights.astype(np.float64), (sources, targets)), (size, size))
    matrix = matrix.maximum(matrix.T).tocsr()
    hubs = np.argsort(-np.diff(matrix.indptr), kind="stable")[:LANDMARKS]
    return _Input(matrix, np.random.default_rng(data.seed).random((size, FEATURES)), hubs.tolist())


def _peer(algorithm: str, given: _Input) -> Callable[[], Any]:
    """Return the timed call. What it works on is built beforehand."""
    from scipy import sparse
    from scipy.sparse import csgraph

    if algorithm == "landmarks":
        return lambda: csgraph.dijkstra(given.matrix, indices=given.landmarks).T
    if algorithm == "triangles":
        import networkx as nx

        graph = nx.from_scipy_sparse_array(given.matrix)
        return lambda: [*nx.triangles(graph).values()]
    links = (given.matrix != 0) + sparse.eye_array(len(given.features))
    scale = sparse.diags_array(links.sum(axis=1) ** -0.5)
    matrix = (scale @ links @ scale).tocsr()
    return lambda: matrix @ (matrix @ (matrix @ given.features))


def _expected(task: Task) -> Array:
    def solve(path: Any) -> None:
        np.save(path, _peer(task.algorithm, _input_of(task.data))())

    return np.load(task.data.file(f"{task.algorithm}.npy", solve))


def _sample(task: Task, seconds: float, answer: Any) -> Sample:
    answers.require(np.ravel(answer), _expected(task).ravel(), 1e-9)
    return Sample({"seconds": seconds}, "every vertex")


def _theirs(task: Task) -> Runs:
    call = _peer(task.algorithm, _input_of(task.data))
    while True:
        start, answer = time.perf_counter(), call()
        yield _sample(task, time.perf_counter() - start, answer)


def _ours(task: Task) -> Runs:
    given = _input_of(task.data)
    graph = bsp.Graph.from_scipy(given.matrix, directed=False)
    programs = {"smoothing": Smoothing(), "landmarks": Landmarks(given.landmarks), "triangles": Triangles()}
    if task.algorithm == "smoothing":
        graph = graph.with_values(given.features)
    with bsp.LocalCluster(CORES) as cluster:
        while True:
            result = bsp.run(programs[task.algorithm], graph, cluster=cluster, compile=True, progress=False)
            if task.algorithm == "landmarks":
                answer: Any = [[row.get(each, math.inf) for each in given.landmarks] for row in result.values]
            else:
                answer = result.to_numpy()
            yield _sample(task, result.seconds.supersteps, answer)


EXAMPLE = Contender("bsp, an example", _ours)
SCIPY_HERE = Contender("SciPy", _theirs, "scipy")
NETWORKX_HERE = Contender("NetworkX", _theirs, "networkx", warm_up=False, slow=True)
