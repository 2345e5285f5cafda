"""Programs compile wherever they are defined, with their source or without."""

import dataclasses
import subprocess
import sys

import numba
import numpy as np
import psutil
import pytest

import bsp
from bsp.kernels import build
from bsp.kernels.compiled_program import CompiledProgram
from bsp.model.spec import describe

PROGRAM = """
import bsp

class Strongest(bsp.VertexProgram[float, float]):
    def compute(self, vertex, messages):
        total = sum(edge.weight for edge in vertex.edges)
        vertex.value = max(vertex.edges, key=lambda edge: edge.weight / total).target + total
        vertex.vote_to_halt()

graph = bsp.Graph.from_edges([0, 0, 1], [0, 1, 0], [1.0, 2.0, 4.0])
print(bsp.run(Strongest(), graph, workers=0, compile=True).to_dict())
"""


@pytest.mark.parametrize("arguments", [["script.py"], ["-c", PROGRAM], ["-"]], ids=["script", "-c", "stdin"])
def test_a_program_needs_no_source_file(tmp_path, arguments):
    (tmp_path / "script.py").write_text(PROGRAM)
    done = subprocess.run(
        [sys.executable, *arguments], input=PROGRAM, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "{0: 4.0, 1: 4.0}\n", done.stderr


@numba.njit
def doubled(x):
    return x * 2


class UsesJitted(bsp.VertexProgram[int, int]):
    def compute(self, vertex, messages):
        vertex.value = doubled(vertex.id)
        vertex.vote_to_halt()


def test_a_users_jitted_function_can_be_called_and_keeps_numbas_own_rules():
    result = bsp.run(UsesJitted(), bsp.Graph.from_edges([1], [2]), workers=0, compile=True)
    assert result.to_dict() == {1: 2, 2: 4}
    assert doubled(2**62) == -(2**63)


def test_a_worker_with_another_processor_makes_its_own_object_file(monkeypatch, on):
    build.compile_program(describe(UsesJitted(), None))
    cached = build.compile_program(describe(UsesJitted(), None)).compute
    foreign = dataclasses.replace(cached, object_file=b"junk", processor=(cached.processor[0], "other", ""))
    monkeypatch.setattr(
        build, "compile_program", lambda *_: CompiledProgram(foreign, None, build.sort_kernel())
    )
    result = bsp.run(UsesJitted(), bsp.Graph.from_edges([1], [2]), compile=True, **on(2))
    assert result.to_dict() == {1: 2, 2: 4}


class Hoarder(bsp.VertexProgram[int, int]):
    """Each call takes some hundred kilobytes, through all the ways that references are passed."""

    def compute(self, vertex, messages):
        groups = {}
        best = None
        for n in range(6):
            row = [n] * 500
            groups.setdefault(n % 2, []).append((row, np.zeros(500)))
            best = row if best is None or n % 3 else np.ones(500)
        groups[0][0] = ([0.5] * 500, None)
        del groups[1]
        longest = max((row[1:] for row, _ in groups.pop(0)), key=len)
        vertex.value = len(sorted(longest)) + len(best) + any([n] * 500 for n in range(3))
        vertex.vote_to_halt()


@pytest.mark.slow
def test_containers_are_freed_after_each_call():
    def run(count):
        graph = bsp.Graph.from_edges([], [], vertices=range(count))
        assert set(bsp.run(Hoarder(), graph, workers=0, compile=True).values) == {1000}
        return psutil.Process().memory_info().rss

    warm = run(100)
    # One row that is lost for each vertex would come to 80 MB.
    assert run(20_000) - warm < 20e6
