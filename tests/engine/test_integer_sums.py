"""`bsp.SUM` of integers is exact or an error, and which of the two does not depend on how it is run."""

import math
import random
import re
from typing import NamedTuple

import numpy as np
import pytest

import bsp
from bsp import mapreduce

LIMIT = 2**63
WAYS = [(workers, compile) for workers in (0, 2, 3) for compile in (False, True)]
ALONG_EDGES, BROADCAST, BY_ID, MIXED = range(4)


class Sum(bsp.VertexProgram[int, int]):
    """Each vertex sends its value along its edges, and takes the sum that it gets."""

    route: int = ALONG_EDGES
    combiner = bsp.SUM

    def compute(self, vertex, messages):
        route = vertex.id % 3 if self.route == MIXED else self.route
        if vertex.superstep == 1:
            vertex.value = messages[0]
        elif route == BROADCAST:
            vertex.send_to_neighbors(vertex.value)
        else:
            for edge in vertex.edges:
                if route == BY_ID:
                    vertex.send(edge.target + 0, vertex.value)
                else:
                    vertex.send(edge, vertex.value)
        vertex.vote_to_halt()


class Triple(NamedTuple):
    first: int
    real: float
    second: int


class Tagged(NamedTuple):
    first: int
    real: object
    second: int


class TripleSum(Sum, bsp.VertexProgram[Triple, Triple]):
    pass


class TaggedSum(Sum, bsp.VertexProgram[Tagged, Tagged]):
    pass


class ObjectSum(Sum, bsp.VertexProgram[tuple, tuple]):
    pass


def cancelling(rng, count):
    """Numbers near the limits whose sum fits, in an order in which partial sums do not."""
    numbers = [rng.randrange(LIMIT // 2, LIMIT) for _ in range(count)]
    numbers += [-each + rng.randrange(1000) for each in numbers]
    return numbers if rng.random() < 0.5 else rng.sample(numbers, len(numbers))


def stars(groups):
    """Vertex -1 - g gets the items of group g."""
    values = dict(enumerate(item for group in groups for item in group))
    centres = [-1 - number for number, group in enumerate(groups) for _ in group]
    return bsp.Graph.from_edges([*values], centres, values=values)


def centres(result, groups):
    return [result[-1 - number] for number in range(len(groups))]


@pytest.mark.parametrize("route", range(4))
@pytest.mark.parametrize(("workers", "compile"), WAYS)
def test_a_total_that_fits_is_exact_whatever_its_partial_sums(on, workers, compile, route):
    rng = random.Random(route)
    groups = [cancelling(rng, rng.randrange(1, 12)) for _ in range(9)]
    groups += [[LIMIT - 1, 5, -5], [-LIMIT, -LIMIT, LIMIT - 1, 1], [-LIMIT] * 4 + [2**62] * 8, [1, 2]]
    result = bsp.run(Sum(route), stars(groups), compile=compile, **on(workers))
    assert centres(result, groups) == [*map(sum, groups)]


@pytest.mark.parametrize("route", range(4))
@pytest.mark.parametrize(("workers", "compile"), WAYS)
@pytest.mark.parametrize("group", [[2**62] * 2, [2**62] * 4, [-LIMIT, -1], [LIMIT - 1] * 40], ids=sum)
def test_a_total_past_64_bits_is_the_same_error_everywhere(on, workers, compile, route, group):
    graph = stars([[2**62] * 6, group, [LIMIT - 1, 5, -5]])
    said = f"sent to vertex -2 in superstep 0 overflows: {sum(group)} does not fit in 64 bits"
    with pytest.raises(bsp.ProgramError, match=said):
        bsp.run(Sum(route), graph, compile=compile, **on(workers))


@pytest.mark.parametrize("route", [BROADCAST, MIXED])
@pytest.mark.parametrize(
    ("cls", "workers", "compile"), [(TripleSum, *way) for way in WAYS] + [(TaggedSum, 2, False)]
)
def test_each_field_of_a_tuple_is_summed_exactly(on, cls, workers, compile, route):
    rng = random.Random(5)
    groups = [[*zip(cancelling(rng, 6), [0.5] * 12, cancelling(rng, 6), strict=True)] for _ in range(5)]
    result = bsp.run(cls(route), stars(groups), compile=compile, **on(workers))
    assert centres(result, groups) == [tuple(map(sum, zip(*group, strict=True))) for group in groups]
    with pytest.raises(bsp.ProgramError, match=f"second: {LIMIT} does not fit"):
        bsp.run(cls(route), stars([[(1, 0.5, 2**62)] * 2]), compile=compile, **on(workers))


def test_broadcasts_of_small_integers_are_still_pulled():
    result = bsp.run(Sum(BROADCAST), stars([[1, 2, 3]]), compile=True, workers=0)
    assert (result[-1], result.history[0].workers[0].mode) == (6, "pull")


@pytest.mark.parametrize("workers", [0, 2, 3])
@pytest.mark.parametrize("dtype", [np.int8, np.int64])
@pytest.mark.parametrize("shape", [(), (2,)])
def test_numpy_integers_do_not_wrap(on, workers, dtype, shape):
    def run(numbers):
        class Sends(ObjectSum):
            def compute(self, vertex, messages):
                if vertex.superstep == 0 and vertex.has_value:
                    vertex.value = (np.full(shape, vertex.value, dtype)[()], 1)
                super().compute(vertex, messages)

        return bsp.run(Sends(MIXED), stars([numbers]), **on(workers))[-1]

    most = int(np.iinfo(dtype).max)
    total, count = run([most] * 5 + [-most] * 5 + [7])
    assert (total.tolist(), total.dtype, count) == (np.full(shape, 7).tolist(), dtype, 11)
    with pytest.raises(bsp.ProgramError, match=f"{most + 1} does not fit in {dtype.__name__}"):
        run([most, 1])


def test_calling_sum_directly_is_exact_or_an_error():
    assert bsp.SUM((2**64, np.uint8(200)), (1, 55)) == (2**64 + 1, 255)
    assert bsp.SUM(np.array([1, 2]), np.array([0.5, 0.5])).tolist() == [1.5, 2.5]
    with pytest.raises(OverflowError, match="256 does not fit in uint8"):
        bsp.SUM(np.array([1, 200], np.uint8), np.array([1, 56], np.uint8))


class Total(bsp.VertexProgram[int, int]):
    """The workers pass these barriers among themselves, and so each reduces the aggregators."""

    plain = bsp.Aggregator(bsp.SUM, int)
    lasting = bsp.Aggregator(bsp.SUM, Triple, persistent=True)

    def compute(self, vertex, messages):
        if vertex.superstep < 3:
            self.plain.add(vertex.value)
            self.lasting.add(Triple(1, 0.5, vertex.value))
        else:
            vertex.value = self.plain.value
            vertex.vote_to_halt()


def alone(numbers):
    return bsp.Graph.from_edges([], [], vertices=range(len(numbers)), values=dict(enumerate(numbers)))


@pytest.mark.parametrize("partition", ["hash", "range"])
@pytest.mark.parametrize(("workers", "compile"), WAYS)
def test_aggregators_are_exact_or_fail(on, workers, compile, partition):
    options = {"compile": compile, "partition": partition, **on(workers)}
    numbers = sorted(cancelling(random.Random(1), 20))
    result = bsp.run(Total(), alone(numbers), **options)
    assert set(result.values.tolist()) == {sum(numbers)}
    assert result.aggregators["lasting"] == (120, 60.0, 3 * sum(numbers))
    said = (
        f"aggregator lasting of Total failed in superstep 1\nOverflowError: Triple.second: {LIMIT} does not"
    )
    with pytest.raises(bsp.ProgramError, match=said):
        bsp.run(Total(), alone([2**60] * 4), **options)


def test_the_simulation_on_mapreduce_agrees():
    groups = [cancelling(random.Random(2), 8)]
    assert mapreduce.simulate(Sum(), stars(groups), workers=0)[-1] == sum(groups[0])
    assert mapreduce.simulate(Total(), alone(groups[0]), workers=0)[0] == sum(groups[0])
    for route in (ALONG_EDGES, BY_ID):
        with pytest.raises(bsp.ProgramError, match="vertex -1 in superstep 0 overflows"):
            mapreduce.simulate(Sum(route), stars([[2**62] * 2]), workers=0)


def test_a_counter_of_a_job_is_exact():
    class Count(mapreduce.Job):
        total = bsp.Aggregator(bsp.SUM, int)

        def mapper(self, key, number):
            self.total.add(number)
            yield key, number

    numbers = sorted(cancelling(random.Random(3), 200))
    assert mapreduce.run(Count(), enumerate(numbers), workers=0).counters == {"total": sum(numbers)}


class Paths(bsp.VertexProgram[int, int]):
    combiner = bsp.SUM

    def compute(self, vertex, messages):
        if messages or vertex.id == 0:
            vertex.value = sum(messages) or 1
            vertex.send_to_neighbors(vertex.value)
        vertex.vote_to_halt()


class AnyNumberOfPaths(bsp.VertexProgram[object, object]):
    combiner, compute = bsp.SUM, Paths.compute


@pytest.mark.parametrize(("workers", "compile"), WAYS)
def test_the_paths_across_a_lattice_are_counted_or_refused(on, workers, compile):
    cells = np.arange(1600).reshape(40, 40)
    sources = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    graph = bsp.Graph.from_edges(sources, np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()]))
    first = next(
        f"vertex {40 * row + steps - row} in superstep {steps - 1} overflows: {math.comb(steps, row)} "
        for steps in range(79)
        for row in range(40)
        if 0 <= steps - row < 40 and math.comb(steps, row) >= LIMIT
    )
    with pytest.raises(bsp.ProgramError, match=re.escape(first)):
        bsp.run(Paths(), graph, compile=compile, **on(workers))
    assert bsp.run(AnyNumberOfPaths(), graph, **on(workers))[1599] == math.comb(78, 39)


class Draw(bsp.VertexProgram[float, float]):
    def compute(self, vertex, messages):
        vertex.value = vertex.random()
        vertex.vote_to_halt()


@pytest.mark.parametrize("seed", [-LIMIT, -1, LIMIT, 2 * LIMIT - 1])
def test_every_seed_that_is_allowed_draws_the_same_in_both_tiers(seed):
    interpreted, compiled = (
        bsp.run(Draw(), alone([0, 0]), seed=seed, compile=each) for each in (False, True)
    )
    assert interpreted.to_dict() == compiled.to_dict()
