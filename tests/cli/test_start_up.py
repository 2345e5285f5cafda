"""A short run is mostly imports, so these tests say what must not be imported."""

import subprocess
import sys

import pytest

from tests.processes import command, script

HEAVY = {"pyarrow", "pandas", "rich", "zmq", "cloudpickle", "numba", "llvmlite", "charset_normalizer"}
UNUSED = {"bsp.report.page", "bsp.cluster.dask", "bsp.mapreduce"}


def modules_after(code, *arguments):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = subprocess.run(
        [sys.executable, "-c", f"{listing}; {code}", *arguments], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


@pytest.mark.parametrize("program", [["pagerank"], ["sssp", "--source", "A"]], ids=lambda each: each[0])
def test_a_small_run_imports_nothing_heavy(tmp_path, program):
    (tmp_path / "small.csv").write_text("from,to,weight\nA,B,1\nB,C,2.5\n")
    loaded = modules_after("import bsp.__main__", "run", *program, tmp_path / "small.csv")
    assert "bsp.result" in loaded
    assert not loaded & (HEAVY | UNUSED)


def test_the_command_starts_before_numpy():
    assert "numpy" not in modules_after("import bsp.cli.main")


def test_a_mapreduce_worker_imports_neither_the_master_nor_other_parsers(tmp_path):
    text = """
        import sys
        from bsp import mapreduce
        class Modules(mapreduce.Job):
            output = ("module",)
            def mapper(self, *_):
                return [(name, None) for name in sys.modules]
    """
    job = script(tmp_path, text)
    loaded = set(command("mapreduce", job, job, "--workers", 1).stdout.split())
    assert "bsp.mapreduce.rounds" in loaded
    assert not loaded & {"pyarrow", "bsp.master.running", "bsp.graph.reading", "bsp.graph.parsing.cells"}
