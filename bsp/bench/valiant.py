"""Measures l and g, by which a superstep costs w + g·h + l.

Valiant, "A Bridging Model for Parallel Computation", 1990.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median

import numpy as np

from bsp.bench.records import ClusterBench, Parameters, Relation, Spread
from bsp.bench.timing import Opener, Tell, workers_of
from bsp.cluster.pool import Cluster, pool_of
from bsp.graph.graph import Graph
from bsp.master.running import run
from bsp.model.combiners import SUM
from bsp.model.program import VertexProgram
from bsp.model.vertex import Vertex
from bsp.resources import cores
from bsp.statistics import SuperstepStats
from bsp.version import __version__

_WORD_BYTES = 8
_SENDERS_PER_WORKER, _MAX_SENDERS = 1 << 17, 1 << 23
# The sizes of the measured graphs, as shares of the largest. There are four, as workers keep four loaded.
_SHARES = (1 / 8, 3 / 8, 5 / 8, 1)
# A sample is as many supersteps as fill this time, so it suits a cluster of any speed.
_SAMPLE_SECONDS, _MIN_SUPERSTEPS = 0.04, 4
# The first supersteps fill caches, and the last one sends nothing.
_WARM_UP = 2


class Relay(VertexProgram[float, float]):
    """Every vertex sends along its edges in each of so many supersteps."""

    supersteps: int
    combiner = SUM

    def compute(self, vertex: Vertex[float, float], messages: Sequence[float]) -> None:
        if vertex.superstep < self.supersteps:
            vertex.value += 1  # Or a long run would be taken for one that is stuck.
            vertex.send_to_neighbors(vertex.value)
        else:
            vertex.vote_to_halt()


def work(stats: SuperstepStats) -> float:
    """Return w, the seconds that the slowest worker computes."""
    return max(worker.computing for worker in stats.workers)


def words(stats: SuperstepStats) -> float:
    """Return h, the most words that a worker sends."""
    return max(worker.bytes for worker in stats.workers) / _WORD_BYTES


def measure_clusters(clusters: Iterable[Opener], repeats: int, tell: Tell) -> ClusterBench:
    results = []
    for opener in clusters:
        with opener() as cluster:
            results.append(measure(cluster, repeats, tell))
    return ClusterBench(__version__, cores(), repeats, results)


def measure(cluster: Cluster, repeats: int, tell: Tell = lambda *_: None) -> Parameters:
    workers = workers_of(cluster)
    tell(workers, "the barrier")
    idle = Graph.from_edges([], [], vertices=np.arange(4 * pool_of(cluster).size))
    peers, master = _sampler(cluster, idle), _sampler(cluster, idle, lambda _: None)
    # In turns, so that a slow spell of the machine does not fall on one alone.
    barriers = [(peers().seconds, master().seconds) for _ in range(repeats)]
    l_peers, l_master = map(Spread.of, zip(*barriers, strict=True))
    if workers < 2:
        return Parameters(workers, l_peers, l_master, None, None, [])

    tell(workers, "h-relations")
    size = min(_SENDERS_PER_WORKER * workers, _MAX_SENDERS)
    samplers = [_sampler(cluster, _shuffle(int(share * size))) for share in _SHARES]
    rounds = [[sample() for sample in samplers] for _ in range(repeats)]
    g = Spread.of([slope(relations, l_peers.median) for relations in rounds])
    relations = [
        Relation(median(each.h for each in same), median(each.seconds for each in same))
        for same in zip(*rounds, strict=True)
    ]
    return Parameters(
        workers, l_peers, l_master, g, r_squared(relations, g.median, l_peers.median), relations
    )


def slope(relations: Sequence[Relation], barrier: float) -> float:
    """Return the g of least squares. The line is held to the measured barrier at h = 0."""
    return sum(each.h * (each.seconds - barrier) for each in relations) / sum(each.h**2 for each in relations)


def r_squared(relations: Sequence[Relation], g: float, barrier: float) -> float:
    mean = fmean(each.seconds for each in relations)
    unexplained = sum((each.seconds - g * each.h - barrier) ** 2 for each in relations)
    return 1 - unexplained / sum((each.seconds - mean) ** 2 for each in relations)


def _shuffle(vertices: int) -> Graph:
    """Each vertex has one edge and no two share a target, so no message is combined away."""
    return Graph.from_edges(np.arange(vertices), np.random.default_rng(0).permutation(vertices))


def _sampler(
    cluster: Cluster, graph: Graph, on_superstep: Callable[[SuperstepStats], None] | None = None
) -> Callable[[], Relation]:
    """Return a function that runs the relay, and returns its mean superstep."""

    def steady(supersteps: int) -> list[SuperstepStats]:
        program = Relay(supersteps=_WARM_UP + supersteps)
        result = run(
            program,
            graph,
            cluster=cluster,
            compile=True,
            partition="hash",
            on_superstep=on_superstep,
            progress=False,
        )
        return result.history[_WARM_UP:-1]

    supersteps = _MIN_SUPERSTEPS
    # A short run overstates a superstep, as it shares the cost of its one command among few.
    while (taken := sum(stats.seconds for stats in steady(supersteps))) < _SAMPLE_SECONDS / 2:
        supersteps = math.ceil(supersteps * _SAMPLE_SECONDS / taken)

    def sample() -> Relation:
        history = steady(supersteps)
        return Relation(fmean(map(words, history)), fmean(stats.seconds - work(stats) for stats in history))

    return sample
