"""Looks for the mistakes that make a program's answer depend on how it is run."""

import copy
import itertools
import random
import warnings
from collections.abc import Iterator
from typing import Any

from bsp.agreement import Answer, Tolerance, differing_aggregators, differing_rows, same
from bsp.cluster.local import LocalCluster
from bsp.graph.graph import Graph, data_of
from bsp.master.loading.inputs import program_for
from bsp.master.loading.sources import HeldGraph
from bsp.master.naming import Naming
from bsp.master.running import run
from bsp.model.aggregators import Aggregator, arguments_of
from bsp.model.combiners import Combine, Standard
from bsp.model.kinds import Kind
from bsp.model.program import VertexProgram
from bsp.model.spec import ProgramSpec, describe
from bsp.result import Result

_GROUPS, _GROUP_SIZE = 40, 4
_TOLERANCE = Tolerance(relative=1e-9)


def check(
    program: VertexProgram[Any, Any], graph: Graph, *, seed: int = 0, max_supersteps: int = 10_000
) -> None:
    """Run a program on a small graph in several ways, and raise AssertionError for a classic mistake.

    Those are: it does not halt; its own combiner or aggregator op is not commutative or associative
    on what it was given; its result changes with the workers, the partitioner or the tier.
    """
    spec = describe(program_for(program, HeldGraph(graph)), Naming(data_of(graph).ids).number)
    watched, samplers = _watched(spec)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the run did not converge")
        first = run(watched, graph, workers=0, compile=False, seed=seed, max_supersteps=max_supersteps)
        for sampler in samplers:
            sampler.check_laws()
        if not first.converged:
            raise AssertionError(
                f"{spec.name} has not ended after {max_supersteps} supersteps, and "
                "vertices are still active. Does each vote_to_halt()?"
            )
        for way, options in _other_ways(spec):
            other = run(program, graph, seed=seed, max_supersteps=max_supersteps, **options)
            if difference := _difference(first, other):
                raise AssertionError(f"{spec.name} gives another result {way}: {difference}")


def _other_ways(spec: ProgramSpec) -> Iterator[tuple[str, dict[str, Any]]]:
    from bsp.kernels.build import compile_program
    from bsp.kernels.compiled_program import CompiledProgram

    for workers, partition in ((2, "hash"), (3, "range")):
        with LocalCluster(workers) as cluster:
            way = f"on {workers} workers, partitioned by {partition}"
            yield way, {"cluster": cluster, "partition": partition, "compile": False}
    if isinstance(compile_program(spec), CompiledProgram):
        yield "when compiled", {"workers": 0, "compile": True}


class _Sampler:
    """Wraps a combiner, and keeps a random sample of the operands that it is called with."""

    def __init__(self, name: str, combine: Combine, kind: Kind) -> None:
        self._name, self._combine, self._kind = name, combine, kind
        self._groups: list[list[Any]] = []
        self._random = random.Random(0)
        self._calls = 0

    def __call__(self, a: Any, b: Any) -> Any:
        # A group holds the operands of consecutive calls, as messages from different phases of a program may
        # not be meant to be combined. The groups are chosen by reservoir sampling.
        if self._calls % (_GROUP_SIZE // 2) == 0:
            self._latest: list[Any] = []
            place = self._random.randrange(2 * self._calls // _GROUP_SIZE + 1)
            if len(self._groups) < _GROUPS:
                self._groups.append(self._latest)
            elif place < _GROUPS:
                self._groups[place] = self._latest
        self._calls += 1
        self._latest += [self._kind.copy(a), self._kind.copy(b)]
        return self._combine(a, b)

    def check_laws(self) -> None:
        def f(a: Any, b: Any) -> Any:
            return self._kind.fit(self._combine(self._kind.copy(a), self._kind.copy(b)))

        for group in self._groups:
            for a, b in itertools.combinations(group, 2):
                if not same(f(a, b), f(b, a), _TOLERANCE):
                    raise AssertionError(
                        f"{self._name} is not commutative: it makes {f(a, b)!r} of {a!r} and {b!r}, "
                        f"but {f(b, a)!r} the other way round"
                    )
        for group in self._groups:
            for a, b, c in itertools.permutations(group, 3):
                if not same(f(f(a, b), c), f(a, f(b, c)), _TOLERANCE):
                    raise AssertionError(
                        f"{self._name} is not associative: of {a!r}, {b!r} and {c!r} it makes "
                        f"{f(f(a, b), c)!r} or {f(a, f(b, c))!r}, by where it starts"
                    )


def _watched(spec: ProgramSpec) -> tuple[VertexProgram[Any, Any], list[_Sampler]]:
    """Return a copy of the program with a sampler for each op of its own."""
    watched, samplers = copy.copy(spec.program), []
    vars(watched)["for_graph"] = lambda _: watched
    if spec.combiner is not None and not isinstance(spec.combiner, Standard):
        samplers.append(_Sampler(f"the combiner of {spec.name}", spec.combiner, spec.message))
        watched.combiner = samplers[-1]
    for each in spec.aggregators:
        if not isinstance(each.combine, Standard):
            samplers.append(_Sampler(f"the op of {spec.name}.{each.name}", each.combine, each.kind))
            setattr(
                watched, each.name, Aggregator(samplers[-1], *arguments_of(getattr(watched, each.name))[1:])
            )
    return watched, samplers


def _difference(first: Result, other: Result) -> str | None:
    """Describe the first vertex or aggregator in which two results differ, or return None."""
    if only_in_one := set(first) ^ set(other):
        return f"the vertex {next(iter(only_in_one))!r} exists in only one"
    expected, found = Answer.of(first), Answer.of(other)
    if rows := differing_rows(expected, found, _TOLERANCE):
        vertex = first.ids.item(min(each[0] for each in rows.values()))
        what, a, b = f"vertex {vertex!r}", first[vertex], other[vertex]
    elif names := differing_aggregators(expected, found, _TOLERANCE):
        what, a, b = f"the aggregator {names[0]}", first.aggregators[names[0]], other.aggregators[names[0]]
    else:
        return None
    return f"{what} is {b!r}, and {a!r} when interpreted in one process"
